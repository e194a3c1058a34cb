//! A job, and the one loop over its steps.

use super::report::TrainingReport;
use super::stopwatch::Stopwatch;
use crate::cost::profile::Profile;
use crate::data::Examples;
use crate::settings::settled::Settings;
use crate::{CancelToken, Control, Result, Schema};
use quotient_core::{Clear, Compute, Engine, Kind, Model, Party, Plain, Tensor, Traffic, Trainer};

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

impl<K: Kind> Job<'_, K> {
    /// The rows of `step` as it trains on them, and their labels.
    fn batch(&self, compute: Compute<'_>, step: u64) -> Result<[Tensor<K>; 2]> {
        let Settings { schedule, augment, .. } = &self.settings;
        let [rows, labels] = self.data.batch(&schedule.rows_of(step))?;
        Ok([augment.apply(compute, rows, schedule.seed, step), labels])
    }

    /// Trains from step `first` to the end, calls `after_step` with the steps done, and reports
    /// the cost. It tells `control` of its progress.
    pub(crate) fn run_steps<E: Metered<Kind = K>>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<K>,
        first: u64,
        control: Option<&Control>,
        mut after_step: impl FnMut(&mut E, &mut Trainer<K>, u64) -> Result<()>,
    ) -> Result<TrainingReport> {
        let schedule = &self.settings.schedule;
        let steps = schedule.steps;
        let before = engine.sent();
        let stopwatch = Stopwatch::start(control, first, steps);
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
            after_step(engine, trainer, done)?;
            profile.iter_mut().for_each(Profile::update);
            stopwatch.tell(done, engine.sent().since(before).bytes);
        }
        let Traffic { bytes, rounds, .. } = engine.sent().since(before);
        Ok(TrainingReport {
            steps,
            resumed_steps: first,
            train_seconds: stopwatch.seconds(),
            bytes,
            rounds,
            profile: profile.map(|profile| profile.lines(steps - first)),
            ..TrainingReport::default()
        })
    }
}

impl Job<'_, Plain> {
    /// Trains in the clear, and shows `after_step` the model and the steps done.
    pub(crate) fn fit(
        &self,
        compute: Compute<'_>,
        cancel: &CancelToken,
        control: Option<&Control>,
        mut after_step: impl FnMut(&Model<Plain>, u64) -> Result<()>,
    ) -> Result<(Model<Plain>, TrainingReport)> {
        let mut trainer = self.settings.trainer(self.settings.initial_model()?);
        let report =
            self.run_steps(&mut Clear(compute), &mut trainer, 0, control, |_, trainer, done| {
                cancel.check()?;
                after_step(trainer.model(), done)
            })?;
        Ok((trainer.model().clone(), report))
    }
}
