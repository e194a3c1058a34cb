//! The cost of a run before it starts. Bytes and rounds are counted by the protocol itself.

mod calibration;
mod memory;
mod notice;

pub(crate) use calibration::Speeds;
pub(crate) use memory::{Here, check_fits};
pub(crate) use notice::tell_if_long;

use crate::run::Settings;
use crate::run::link::ots_in_words;
use crate::run::profile::{Observation, record};
use crate::text;
use anyhow::Result;
use quotient_core::{
    Clear, Compute, Footprint, Kind, Link, Model, Network, Ots, Party, Role, Round, Schedule,
    Tensor, Trainer, Work,
};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

/// The rounds of a run, each with how often it comes.
pub(crate) struct Count {
    rounds: Vec<(Round, u64)>,
    steps: u64,
    /// The bytes that one party holds at most.
    memory: u64,
    ots: Ots,
}

/// The cost of a run. Rounds are exact, and so are bytes, but for a few hundred a step with silent
/// OT. Times are estimates. As JSON it is the line
/// that `estimate --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The steps of the run.
    pub steps: u64,
    /// The mean traffic of a step, both ways.
    #[serde(serialize_with = "whole_if_it_is")]
    pub bytes_per_step: f64,
    /// How often a step waits for the other party, on average.
    #[serde(serialize_with = "whole_if_it_is")]
    pub rounds_per_step: f64,
    /// The mean time of a step.
    pub seconds_per_step: f64,
    /// The traffic of all steps.
    pub bytes: u64,
    /// The part of that which depends on no input: the making of OTs.
    pub offline_bytes: u64,
    /// The rounds of all steps.
    pub rounds: u64,
    /// The time of all steps.
    pub seconds: f64,
    /// The memory of one party.
    pub memory_bytes: u64,
    /// How the run would make its OTs.
    #[serde(serialize_with = "as_typed")]
    pub ots: Ots,
}

fn whole_if_it_is<S: Serializer>(mean: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if mean.fract() == 0.0 {
        serializer.serialize_u64(*mean as u64)
    } else {
        serializer.serialize_f64(*mean)
    }
}

fn as_typed<S: Serializer>(ots: &Ots, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&format!("{ots:?}").to_lowercase())
}

fn blank_model<K: Kind>(compute: Compute<'_>, settings: &Settings) -> Model<K> {
    Model::blank(compute, settings.network.clone(), settings.weight_bits, settings.has_bias)
}

fn blank_trainer<K: Kind>(compute: Compute<'_>, settings: &Settings) -> Trainer<K> {
    settings.trainer(blank_model(compute, settings))
}

/// A batch and its labels.
fn blank_rows<K: Kind>(compute: Compute<'_>, network: &Network, rows: u64) -> [Tensor<K>; 2] {
    let [height, width, channels] = network.input();
    [
        Tensor::blank(compute, [rows as usize, height, width, channels], network.input_bounds()),
        Tensor::blank(compute, [rows as usize, 1, 1, 1], network.label_bounds()),
    ]
}

/// All that a step's cost depends on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct StepKind {
    halvings: u32,
    rows: u64,
    /// Those of the batch that it readies.
    next_rows: Option<u64>,
}

/// How many steps there are of each kind.
fn kinds_of_step(schedule: Schedule, works_ahead: bool) -> BTreeMap<StepKind, u64> {
    let per_epoch = schedule.steps_per_epoch();
    let last_rows = schedule.rows - (per_epoch - 1) * schedule.batch;
    let rows_of =
        |step: u64| if (step + 1).is_multiple_of(per_epoch) { last_rows } else { schedule.batch };
    let mut kinds = BTreeMap::new();
    let mut add = |step: u64, count: u64| {
        let next_rows = (works_ahead && step + 1 < schedule.steps).then(|| rows_of(step + 1));
        let kind = StepKind { halvings: schedule.halvings(step), rows: rows_of(step), next_rows };
        *kinds.entry(kind).or_default() += count;
    };
    let last = schedule.steps - 1;
    add(last, 1);
    let mut start = 0;
    while start < last {
        // The rate holds until half of the steps that it could have are left.
        let halvings = schedule.halvings(start);
        let is_final = halvings == schedule.halvings(last);
        let end = if is_final { last } else { schedule.steps - (schedule.steps >> (halvings + 1)) };
        // An epoch's last two steps differ from its others.
        let is_special = |step: u64| step % per_epoch + 2 >= per_epoch;
        let mut others = end - start;
        for place in per_epoch.saturating_sub(2)..per_epoch {
            let first = start + (place + per_epoch - start % per_epoch) % per_epoch;
            if first < end {
                let count = (end - first).div_ceil(per_epoch);
                add(first, count);
                others -= count;
            }
        }
        (start..end)
            .take(3)
            .find(|&step| !is_special(step))
            .into_iter()
            .for_each(|step| add(step, others));
        start = end;
    }
    kinds
}

impl Count {
    /// Each kind of step is counted once.
    pub(crate) fn of_training(settings: &Settings) -> Result<Self> {
        let schedule = settings.schedule;
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let mut party = Party::dry(Role::First, settings.plan, &footprint);
        let mut trainer = blank_trainer(compute, settings);
        let events = record(&mut party);
        let mut rounds = Vec::new();
        let mut count = |times: u64| {
            rounds.extend(events.try_iter().filter_map(|(event, _)| match event {
                Observation::Round(round) if round.work == Work::SilentStart => Some((round, 1)),
                Observation::Round(round) => Some((round, times)),
                Observation::Enter(_) => None,
            }));
        };
        let blank = |rows: u64| blank_rows(compute, &settings.network, rows);
        let [first, _] = blank(schedule.batch);
        trainer.ready(&mut party, first)?;
        count(1);
        for (kind, times) in kinds_of_step(schedule, settings.plan.works_ahead()) {
            let [rows, labels] = blank(kind.rows);
            let rows = trainer.ready(&mut party, rows)?;
            count(0);
            let next = kind.next_rows.map(blank).map(|[rows, _]| rows);
            trainer.step_and_ready(&mut party, rows, &labels, kind.halvings, next)?;
            count(times);
        }
        Ok(Self {
            rounds,
            steps: schedule.steps,
            memory: memory::resident(&footprint),
            ots: settings.plan.chosen_ots(),
        })
    }

    /// One batch of `query`.
    pub(crate) fn of_query(settings: &Settings) -> Result<Self> {
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let mut party = Party::dry(Role::First, settings.plan, &footprint);
        let events = record(&mut party);
        let [rows, _] = blank_rows(compute, &settings.network, settings.schedule.batch);
        let model = blank_model(compute, settings).quantize(&mut Clear(compute))?;
        let model = model.held_by(Role::First);
        crate::service::Request::default().swap(&mut party)?;
        crate::service::answer(&mut party, &model, rows, false)?;
        let rounds = events.try_iter().filter_map(|(event, _)| {
            if let Observation::Round(round) = event { Some((round, 1)) } else { None }
        });
        Ok(Self {
            rounds: rounds.collect(),
            steps: 1,
            memory: memory::resident(&footprint),
            ots: settings.plan.chosen_ots(),
        })
    }

    fn total(&self, of: impl Fn(&Round) -> u64) -> u64 {
        self.rounds
            .iter()
            .map(|(round, times)| of(round).saturating_mul(*times))
            .fold(0, u64::saturating_add)
    }

    /// Computing overlaps sending. Without a `link`, both parties are on this machine.
    pub(crate) fn estimate(&self, speeds: &Speeds, link: Option<Link>) -> Estimate {
        let time = |round: &Round| {
            let Some(link) = link else { return speeds.seconds(round) };
            let sending = round.bytes[0].max(round.bytes[1]) as f64 / link.bytes_per_second as f64;
            let work = speeds.seconds(round).max(sending);
            let delay = link.round_trip_micros as f64 / 2e6;
            if round.is_awaited { work + delay } else { (work - delay).max(0.0) }
        };
        let seconds: f64 =
            self.rounds.iter().map(|(round, times)| time(round) * *times as f64).sum();
        let steps = self.steps;
        let bytes = self.total(|round| round.bytes[0] + round.bytes[1]);
        let rounds = self.total(|round| round.is_awaited.into());
        Estimate {
            steps,
            bytes_per_step: bytes as f64 / steps as f64,
            rounds_per_step: rounds as f64 / steps as f64,
            seconds_per_step: seconds / steps as f64,
            bytes,
            offline_bytes: self.total(|round| {
                if round.work.is_offline() { round.bytes[0] + round.bytes[1] } else { 0 }
            }),
            rounds,
            seconds,
            memory_bytes: self.memory,
            ots: self.ots,
        }
    }
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let line = |seconds: f64, steps: u64| {
            format!(
                "about {}, {} in {} rounds",
                text::duration(seconds),
                text::bytes(self.bytes / steps),
                self.rounds / steps
            )
        };
        writeln!(f, "A step: {}", line(self.seconds_per_step, self.steps))?;
        writeln!(f, "{}: {}", text::count(self.steps as usize, "step"), line(self.seconds, 1))?;
        let offline = text::bytes(self.offline_bytes / self.steps);
        writeln!(
            f,
            "The plan takes {}. Of a step's traffic, {offline} is offline: it depends on no input.",
            ots_in_words(self.ots)
        )?;
        write!(f, "Memory: about {} for each party", text::bytes(self.memory_bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kinds_of_step_are_those_of_going_through_every_step() {
        let shapes = [(10, 10), (10, 6), (10, 4), (10, 3), (12, 3), (100, 7)];
        for ((rows, batch), steps) in
            shapes.into_iter().flat_map(|it| (1..70).map(move |steps| (it, steps)))
        {
            let schedule = Schedule { rows, batch, steps, seed: 0 };
            let rows_of = |step: u64| schedule.rows_of(step).len() as u64;
            let mut expected = BTreeMap::new();
            for step in 0..steps {
                let next_rows = (step + 1 < steps).then(|| rows_of(step + 1));
                let kind =
                    StepKind { halvings: schedule.halvings(step), rows: rows_of(step), next_rows };
                *expected.entry(kind).or_default() += 1;
            }
            assert!(
                kinds_of_step(schedule, true) == expected,
                "{rows} rows, {batch}, {steps} steps"
            );
        }
    }
}
