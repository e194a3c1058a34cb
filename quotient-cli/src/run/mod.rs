//! Runs of training, on any engine.

pub(crate) mod agreement;
pub(crate) mod checkpoint;
pub(crate) mod evaluation;
pub(crate) mod local;
mod machine;
mod notice;
pub(crate) mod peer;
pub(crate) mod profile;
mod progress;
mod protocol;
pub(crate) mod remote;
pub(crate) mod shared_prediction;
pub(crate) mod version;

pub(crate) use machine::{Machine, secret_seed};
pub(crate) use notice::{Notice, Notify};
pub(crate) use progress::Progress;
pub(crate) use protocol::{ProtocolOptions, WireOptions};

use crate::data::Examples;
use anyhow::Result;
use quotient_core::{
    Boolean, Engine, Model, Network, Party, Plain, Plan, Recipe, Role, Schedule, Trainer,
};
use serde::Serialize;

/// Everything public that shapes a run.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) network: Network,
    pub(crate) recipe: Recipe,
    pub(crate) weight_bits: u32,
    pub(crate) has_bias: bool,
    pub(crate) schedule: Schedule,
    pub(crate) plan: Plan,
    /// Local: whether to find out where the cost goes.
    pub(crate) profile: bool,
}

/// The line that `train --json` ends with.
#[derive(Default, Serialize)]
pub(crate) struct Report {
    pub(crate) steps: u64,
    /// Those of the steps that were done before this process resumed from a checkpoint.
    pub(crate) resumed_steps: u64,
    pub(crate) accuracy: Option<f64>,
    pub(crate) weights_sha256: Option<String>,
    pub(crate) setup_seconds: f64,
    pub(crate) train_seconds: f64,
    pub(crate) bytes: u64,
    pub(crate) rounds: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) profile: Option<Vec<profile::Line>>,
}

impl Settings {
    pub(crate) fn initial_model(&self) -> Model<Plain> {
        Model::initial(self.network.clone(), self.weight_bits, self.has_bias, self.schedule.seed)
    }

    pub(crate) fn shared_trainer(&self, role: Role) -> Trainer<Boolean> {
        Trainer::new(self.initial_model().map(|_, tensor| tensor.public_share(role)), self.recipe)
    }

    /// The size of the latent weights in a file.
    pub(crate) fn model_bytes(&self) -> u64 {
        let shapes = self.network.tensor_shapes(self.has_bias);
        2 * shapes.map(|shape| shape.iter().product::<usize>() as u64).sum::<u64>()
    }

    /// To two decimals.
    pub(crate) fn epochs(&self) -> f64 {
        (self.schedule.steps as f64 / self.schedule.steps_per_epoch() as f64 * 100.0).round()
            / 100.0
    }

    /// Trains from step `first` to the end, calls `after_step` with the steps done, and reports
    /// the cost. Of two parties in one process, only one `shows_progress`.
    pub(crate) fn train_securely(
        &self,
        party: &mut Party<'_>,
        trainer: &mut Trainer<Boolean>,
        data: &dyn Examples<Boolean>,
        first: u64,
        shows_progress: bool,
        mut after_step: impl FnMut(&mut Party<'_>, &mut Trainer<Boolean>, u64) -> Result<()>,
    ) -> Result<Report> {
        let (steps, before, started) =
            (self.schedule.steps, party.traffic(), std::time::Instant::now());
        let mut progress = shows_progress.then(|| Progress::start(first..steps));
        let mut profile = self.profile.then(|| profile::Profile::of(party));
        for step in first..steps {
            self.step(party, trainer, data, step)?;
            party.enter(None, "between steps");
            after_step(party, trainer, step + 1)?;
            profile.iter_mut().for_each(profile::Profile::update);
            progress.iter_mut().for_each(|progress| {
                progress.update(step + 1, party.traffic().since(before).bytes)
            });
        }
        let (traffic, train_seconds) =
            (party.traffic().since(before), started.elapsed().as_secs_f64());
        let profile = profile.map(|profile| profile.lines(steps - first));
        Ok(Report {
            steps,
            resumed_steps: first,
            train_seconds,
            bytes: traffic.bytes,
            rounds: traffic.rounds,
            profile,
            ..Report::default()
        })
    }

    /// Trains on the batch of `step`, which counts from 0.
    pub(crate) fn step<E: Engine>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<E::Kind>,
        data: &dyn Examples<E::Kind>,
        step: u64,
    ) -> Result<()> {
        let [rows, labels] = data.batch(&self.schedule.rows_of(step))?;
        Ok(trainer.step(engine, rows, &labels, self.schedule.halvings(step))?)
    }
}
