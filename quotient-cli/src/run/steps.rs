//! The loops over a run's steps: with a peer, and in the clear.

use super::profile::Profile;
use super::{Settings, Stopwatch, TrainingReport};
use crate::data::{Dataset, Examples};
use crate::{CancelToken, Control};
use anyhow::{Context, Result};
use quotient_core::{Boolean, Clear, Compute, Engine, Model, Party, Plain, Trainer};

impl Settings {
    /// Trains from step `first` to the end, calls `after_step` with the steps done, and reports
    /// the cost. Of two parties in one process, only one tells `control` of its progress.
    pub(super) fn train_securely(
        &self,
        party: &mut Party<'_>,
        trainer: &mut Trainer<Boolean>,
        data: &dyn Examples<Boolean>,
        first: u64,
        control: Option<&Control>,
        mut after_step: impl FnMut(&mut Party<'_>, &mut Trainer<Boolean>, u64) -> Result<()>,
    ) -> Result<TrainingReport> {
        let steps = self.schedule.steps;
        let before = party.traffic();
        let stopwatch = Stopwatch::start(control, first, steps);
        let mut profile = self.profile.then(|| Profile::of(party));
        let batch = |step: u64| (step < steps).then(|| data.batch(&self.schedule.rows_of(step)));
        let mut current = match batch(first).transpose()? {
            Some([rows, labels]) => Some((trainer.ready(party, rows)?, labels)),
            None => None,
        };
        for step in first..steps {
            let (rows, labels) = current.context("every step has a batch")?;
            let (next, next_labels) = batch(step + 1).transpose()?.map(Into::into).unzip();
            let halvings = self.schedule.halvings(step);
            current =
                trainer.step_and_ready(party, rows, &labels, halvings, next)?.zip(next_labels);
            party.enter(None, "between steps");
            after_step(party, trainer, step + 1)?;
            profile.iter_mut().for_each(Profile::update);
            stopwatch.tell(step + 1, party.traffic().since(before).bytes);
        }
        let traffic = party.traffic().since(before);
        let train_seconds = stopwatch.seconds();
        let profile = profile.map(|profile| profile.lines(steps - first));
        Ok(TrainingReport {
            steps,
            resumed_steps: first,
            train_seconds,
            bytes: traffic.bytes,
            rounds: traffic.rounds,
            profile,
            ..TrainingReport::default()
        })
    }

    /// Trains in the clear, and shows `after_step` the model and the steps done.
    pub(crate) fn fit(
        &self,
        compute: Compute<'_>,
        cancel: &CancelToken,
        data: &Dataset,
        mut after_step: impl FnMut(&Model<Plain>, u64) -> Result<()>,
    ) -> Result<Model<Plain>> {
        let mut trainer = self.trainer(self.initial_model()?);
        for step in 0..self.schedule.steps {
            cancel.check()?;
            let [rows, labels] = data.batch(&self.schedule.rows_of(step))?;
            trainer.step(&mut Clear(compute), rows, &labels, self.schedule.halvings(step))?;
            after_step(trainer.model(), step + 1)?;
        }
        Ok(trainer.model().clone())
    }
}
