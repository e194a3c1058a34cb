//! Runs of training, on any engine.

pub(crate) mod evaluation;
pub(crate) mod local;
mod machine;
mod progress;

pub(crate) use machine::{Machine, secret_seed};
pub(crate) use progress::Progress;

use crate::data::Examples;
use anyhow::Result;
use quotient_core::{Engine, Model, Network, Plain, Plan, Recipe, Schedule, Trainer};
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
    pub(crate) accuracy: Option<f64>,
    pub(crate) weights_sha256: Option<String>,
    pub(crate) setup_seconds: f64,
    pub(crate) train_seconds: f64,
    pub(crate) bytes: u64,
    pub(crate) rounds: u64,
}

impl Settings {
    pub(crate) fn trainer<E: Engine>(&self, engine: &E) -> Trainer<E::Kind> {
        let initial: Model<Plain> = Model::initial(
            self.network.clone(),
            self.weight_bits,
            self.has_bias,
            self.schedule.seed,
        );
        Trainer::new(initial.map(|_, tensor| engine.public(tensor.clone())), self.recipe)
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
