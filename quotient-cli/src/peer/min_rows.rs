//! `--min-rows`: a result from only a few rows would show those rows to whoever gets it.

use super::contact::{Contact, by_party, swap};
use crate::data::Examples;
use crate::settings::settled::Settings;
use crate::{Control, Result, text};
use quotient_core::{Boolean, Role, Schedule};
use std::collections::HashSet;

/// A run that uses fewer rows than this gets a warning.
const FEW: u64 = 100;
const ROWS: &str = "different row";

/// The different rows that the steps or the test use.
#[derive(Clone, Copy)]
pub(crate) struct Used {
    by: &'static str,
    /// What is counted.
    noun: &'static str,
    all: u64,
    /// How many are party 1's and party 2's, where each row is one party's alone.
    owned: [u64; 2],
}

/// A test during the run opens a count, and with patience its weights may be the result.
fn until_first_result(Settings { schedule, testing, .. }: &Settings) -> Schedule {
    let steps = testing.map_or(schedule.steps, |it| it.every.min(schedule.steps));
    Schedule { steps, ..*schedule }
}

impl Used {
    /// By the steps, before it is known whose the rows are.
    pub(crate) fn by_schedule(settings: &Settings) -> Self {
        let schedule = until_first_result(settings);
        let all = schedule.rows.min(schedule.steps.saturating_mul(schedule.batch));
        let is_whole = schedule.steps == settings.schedule.steps;
        Self {
            by: if is_whole { "steps" } else { "steps before the first test" },
            noun: ROWS,
            all,
            owned: [0; 2],
        }
    }

    pub(crate) fn by_steps(settings: &Settings, data: &dyn Examples<Boolean>) -> Self {
        let schedule = until_first_result(settings);
        // No row comes twice in the first epoch, and none is new after it.
        let rows = (0..schedule.steps.min(schedule.steps_per_epoch()))
            .flat_map(|step| schedule.rows_of(step));
        Self::by_schedule(settings).with_owners(data, rows)
    }

    /// By a test of so many rows, before it is known whose they are.
    pub(crate) fn by_test_of(rows: u64) -> Self {
        Self { by: "test", noun: ROWS, all: rows, owned: [0; 2] }
    }

    pub(crate) fn by_test(test: &dyn Examples<Boolean>) -> Self {
        Self::by_test_of(test.len()).with_owners(test, 0..test.len())
    }

    fn with_owners(
        mut self,
        data: &dyn Examples<Boolean>,
        rows: impl Iterator<Item = u64>,
    ) -> Self {
        let mut people = HashSet::new();
        for (owner, person) in
            rows.map(|row| (data.owner(row), data.person(row))).take_while(|it| *it != (None, None))
        {
            owner.into_iter().for_each(|owner| self.owned[owner as usize] += 1);
            people.extend(person);
        }
        // One person's many rows hide that person no better than one.
        if !people.is_empty() {
            (self.all, self.noun) = (people.len() as u64, "different ID");
        }
        self
    }

    /// The rows among which each of this party's is hidden. The peer's own rows hide nothing from
    /// the peer, so they count only if no row is this party's.
    fn cover_for(&self, role: Role) -> u64 {
        match self.owned[role as usize] {
            0 => self.all,
            own => own,
        }
    }

    fn in_words(&self, role: Role) -> String {
        let cover = self.cover_for(role);
        let rows = text::count(cover as usize, self.noun);
        let whose = (cover < self.all).then(|| format!(" of party {}'s", role as u8 + 1));
        format!("the {} would use only {rows}{}", self.by, whose.unwrap_or_default())
    }

    pub(crate) fn warn_if_few(&self, role: Role, control: &Control) {
        if self.cover_for(role) < FEW {
            let few = self.in_words(role);
            control.warn(format!("{few}, so the result can tell much about single people"));
        }
    }
}

/// Party 1's and party 2's `--min-rows`. Each checks both, so that both can name the cause.
#[derive(Clone, Copy)]
pub(crate) struct MinRows([u64; 2]);

impl MinRows {
    pub(crate) const DEFAULT: u64 = 10;

    pub(crate) fn swap(contact: &mut Contact<'_>, own: u64) -> Result<Self> {
        Ok(Self(by_party(contact.role, own, swap(contact.channel, &own, 32)?)))
    }

    pub(crate) fn check(self, used: Used) -> Result<()> {
        for (role, least) in [Role::First, Role::Second].into_iter().zip(self.0) {
            ensure!(
                used.cover_for(role) >= least,
                Disagreement,
                "{}, and party {} refuses fewer than {least} (--min-rows), since the result would give those rows away",
                used.in_words(role),
                role as u8 + 1
            );
        }
        Ok(())
    }
}
