//! A job, and the one loop over its steps.

use super::report::TrainingReport;
use super::stopwatch::Stopwatch;
use crate::cost::profile::Profile;
use crate::data::Examples;
use crate::settings::settled::Settings;
use crate::{Control, Result, Schema};
use quotient_core::{Clear, Compute, Engine, Kind, Party, Tensor, Traffic, Trainer};
use std::ops::Range;

/// Settings and the rows to run them on. The three ways to train differ in where those come from:
/// plain rows, shares of rows, or each party's own rows.
pub(crate) struct Job<'a, K: Kind> {
    pub(crate) settings: Settings,
    pub(crate) schema: &'a Schema,
    pub(crate) data: &'a dyn Examples<K>,
}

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

    /// Runs a range of steps, calls `after_step` with the steps done, and reports
    /// the cost. It tells `control` of its progress.
    pub(crate) fn run_steps<E: Metered<Kind = K>>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<K>,
        Range { start: first, end: steps }: Range<u64>,
        control: Option<&Control>,
        mut after_step: impl FnMut(&mut E, &mut Trainer<K>, u64) -> Result<Option<Pause>>,
    ) -> Result<TrainingReport> {
        let schedule = &self.settings.schedule;
        let mut before = engine.sent();
        let mut stopwatch = Stopwatch::start(control, first, steps);
        let mut profile = self.settings.profile.then(|| engine.profile()).flatten();
        let batch =
            |engine: &E, step: u64| (step < steps).then(|| self.batch(engine.compute(), step));
        let mut current = match batch(engine, first).transpose()? {
            Some([rows, labels]) => Some((trainer.ready(engine, rows)?, labels)),
            None => None,
        };
        let mut done = first;
        while let Some((rows, labels)) = current {
            let (next, next_labels) = batch(engine, done + 1).transpose()?.map(Into::into).unzip();
            let halvings = self.settings.recipe.halvings(schedule, done);
            current =
                trainer.step_and_ready(engine, rows, &labels, halvings, next)?.zip(next_labels);
            done += 1;
            engine.enter(None, "between steps");
            profile.iter_mut().for_each(Profile::update);
            if let Some(pause) = after_step(engine, trainer, done)? {
                profile.iter_mut().for_each(Profile::skip);
                stopwatch.leave_out(pause.seconds);
                pause.add_to(&mut before);
                if pause.ends_run {
                    stopwatch.end_at(done);
                    current = None;
                }
            }
            profile.iter_mut().for_each(Profile::update);
            stopwatch.tell(done, engine.sent().since(before).bytes);
        }
        let Traffic { bytes, rounds, .. } = engine.sent().since(before);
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
