//! A job, and the one loop over its steps.

use super::crew::Crew;
use super::report::TrainingReport;
use super::stopwatch::Stopwatch;
use crate::cost::profile::Profile;
use crate::data::Examples;
use crate::settings::settled::Settings;
use crate::{Control, Result, Schema};
use quotient_core::{Clear, Compute, Engine, Kind, Party, Rows, Tensor, Traffic, Trainer};
use std::ops::Range;

/// Settings and the rows to run them on. The three ways to train differ in where those come from:
/// plain rows, shares of rows, or each party's own rows.
pub(crate) struct Job<'a, K: Kind> {
    pub(crate) settings: Settings,
    pub(crate) schema: &'a Schema,
    pub(crate) data: &'a dyn Examples<K>,
}

/// The rows of the next step, and their labels.
type Readied<E> = (Rows<E>, Tensor<<E as Engine>::Kind>);

/// An engine whose cost can be watched.
pub(crate) trait Metered: Engine {
    fn sent(&self) -> Traffic {
        Traffic::default()
    }

    fn profile(&mut self) -> Option<Profile> {
        None
    }
}

impl Metered for Clear<'_> {}

impl Metered for Party<'_> {
    fn sent(&self) -> Traffic {
        self.traffic()
    }

    fn profile(&mut self) -> Option<Profile> {
        Some(Profile::of(self))
    }
}

/// A test after a step, whose cost is not that of training.
#[derive(Clone, Copy)]
pub(crate) struct Pause {
    pub(super) seconds: f64,
    pub(super) traffic: Traffic,
    pub(super) ends_run: bool,
}

impl Pause {
    pub(super) fn add_to(self, traffic: &mut Traffic) {
        traffic.bytes += self.traffic.bytes;
        traffic.rounds += self.traffic.rounds;
    }
}

impl<K: Kind> Job<'_, K> {
    /// The rows of `step` as it trains on them, and their labels.
    fn batch(&self, compute: Compute<'_>, step: u64) -> Result<[Tensor<K>; 2]> {
        let Settings { schedule, augment, .. } = &self.settings;
        // A row's move goes by its place in the batch, and two owners' rows come in this order.
        let mut rows = schedule.rows_of(step);
        rows.sort_unstable();
        let [rows, labels] = self.data.batch(&rows)?;
        Ok([augment.apply(compute, rows, schedule.seed, step), labels])
    }

    /// Takes `step` with no other worker, and readies the next unless the run ends at `end`.
    fn step_alone<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<K>,
        readied: Option<Readied<E>>,
        Range { start: step, end }: Range<u64>,
    ) -> Result<Option<Readied<E>>> {
        let (rows, labels) = match readied {
            Some(readied) => readied,
            None => {
                let [rows, labels] = self.batch(engine.compute(), step)?;
                (trainer.ready(engine, rows)?, labels)
            }
        };
        let next = (step + 1 < end).then(|| self.batch(engine.compute(), step + 1));
        let (next, next_labels) = next.transpose()?.map(Into::into).unzip();
        let next = trainer.step_and_ready(engine, rows, &labels, self.halvings(step), next)?;
        Ok(next.zip(next_labels))
    }

    fn halvings(&self, step: u64) -> u32 {
        self.settings.recipe.halvings(&self.settings.schedule, step)
    }

    /// Runs a range of steps as the leader of any `crew`, calls `after_step` with the steps done, and
    /// reports the cost. It tells `control` of its progress.
    pub(crate) fn run_steps<E: Metered<Kind = K>>(
        &self,
        (engine, crew): (&mut E, Option<&Crew<'_>>),
        trainer: &mut Trainer<K>,
        Range { start: first, end: mut steps }: Range<u64>,
        control: Option<&Control>,
        mut after_step: impl FnMut(&mut E, &mut Trainer<K>, u64) -> Result<Option<Pause>>,
    ) -> Result<TrainingReport> {
        crew.iter().try_for_each(|crew| crew.share_state(engine, trainer))?;
        let sent = |engine: &E| Crew::with_followers(crew, engine.sent());
        let mut before = sent(engine);
        let mut stopwatch = Stopwatch::start(control, first, steps);
        let mut profile = self.settings.profile.then(|| engine.profile()).flatten();
        let (mut done, mut readied) = (first, None);
        while done < steps {
            match crew {
                Some(crew) => {
                    let batch = self.batch(engine.compute(), done)?;
                    crew.lead_step(engine, trainer, batch, self.halvings(done))?;
                }
                None => readied = self.step_alone(engine, trainer, readied, done..steps)?,
            }
            done += 1;
            engine.enter(None, "between steps");
            profile.iter_mut().for_each(Profile::update);
            if let Some(pause) = after_step(engine, trainer, done)? {
                profile.iter_mut().for_each(Profile::skip);
                stopwatch.leave_out(pause.seconds);
                pause.add_to(&mut before);
                if pause.ends_run {
                    stopwatch.end_at(done);
                    steps = done;
                }
            }
            profile.iter_mut().for_each(Profile::update);
            stopwatch.tell(done, sent(engine).since(before).bytes);
        }
        crew.into_iter().try_for_each(Crew::dismiss)?;
        let Traffic { bytes, rounds, .. } = sent(engine).since(before);
        Ok(TrainingReport {
            steps: done,
            resumed_steps: first,
            train_seconds: stopwatch.seconds(),
            bytes,
            rounds,
            profile: profile.map(|profile| profile.lines(done - first)),
            ..TrainingReport::default()
        })
    }
}
