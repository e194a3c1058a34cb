//! Runs of training, on any engine.

pub(crate) mod agreement;
pub(crate) mod checkpoint;
pub(crate) mod evaluation;
pub(crate) mod local;
mod machine;
pub(crate) mod peer;
mod progress;
mod protocol;
pub(crate) mod remote;
pub(crate) mod shared_prediction;

pub(crate) use machine::{Machine, secret_seed};
pub(crate) use progress::Progress;
pub(crate) use protocol::{ProtocolOptions, WireOptions};

use crate::data::Examples;
use anyhow::Result;
use quotient_core::{
    Boolean, Engine, Model, Network, Plain, Plan, Recipe, Role, Schedule, Trainer,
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
}

impl Settings {
    pub(crate) fn initial_model(&self) -> Model<Plain> {
        Model::initial(self.network.clone(), self.weight_bits, self.has_bias, self.schedule.seed)
    }

    pub(crate) fn shared_trainer(&self, role: Role) -> Trainer<Boolean> {
        Trainer::new(self.initial_model().map(|_, tensor| tensor.public_share(role)), self.recipe)
    }

    /// To two decimals.
    pub(crate) fn epochs(&self) -> f64 {
        (self.schedule.steps as f64 / self.schedule.steps_per_epoch() as f64 * 100.0).round()
            / 100.0
    }

    /// Trains on the batch of `step`, which counts from 0.
    pub(crate) fn step<E: Engine>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<E::Kind>,
        data: &dyn Examples<E::Kind>,
        step: u64,
    ) -> Result<()> {
        let [rows, labels] = data.batch(&self.schedule.rows_of(step));
        Ok(trainer.step(engine, rows, &labels, self.schedule.halvings(step))?)
    }
}
