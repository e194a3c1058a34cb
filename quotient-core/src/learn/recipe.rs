//! How a model is trained.

use super::linear::Parameter;
use super::loss::Loss;
use super::model::Model;
use super::momentum;
use super::network::{Network, NetworkError};
use super::optimizer::{Epsilon, Optimizer};
use super::schedule::Schedule;
use crate::base::Kind;
use crate::formula::Formula;
use alloc::format;

/// How a model is trained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recipe {
    /// The optimizer.
    pub optimizer: Optimizer,
    /// The loss.
    pub loss: Loss,
    /// The learning rate starts at 2^−rate. At most [`Recipe::MAX_RATE`].
    pub rate: u32,
    /// After each step a weight loses 2^−decay of itself, and less as the rate falls. From 1 to
    /// [`Recipe::MAX_RATE`].
    pub decay: Option<u32>,
    /// The rows of a whole batch. Momentum's steps and rings are sized for so many, even where a
    /// batch is shorter. The other optimizers ignore it.
    pub batch: u64,
}

impl Recipe {
    /// The largest `rate`.
    pub const MAX_RATE: u32 = 15;

    /// The largest weight of a class.
    pub const MAX_CLASS_WEIGHT: u32 = 64;

    /// `optimizer` at its default rate, with the clipped loss. Momentum has softmax, and batches
    /// of 32.
    pub fn new(optimizer: Optimizer) -> Self {
        let loss = if optimizer == Optimizer::Momentum { Loss::Softmax } else { Loss::Clipped };
        Self { optimizer, loss, rate: optimizer.default_rate(), decay: None, batch: 32 }
    }

    /// Whether it can train a model of `network`, with latent weights of so many bits.
    pub fn check(
        &self,
        network: &Network,
        weight_bits: u32,
        has_bias: bool,
    ) -> Result<(), NetworkError> {
        let most_rows = momentum::most_rows(network);
        let why = match self.optimizer {
            _ if network.is_centred() && !has_bias => "centring needs biases".into(),
            Optimizer::Momentum if !network.is_int8() => "momentum needs the int8 recipe".into(),
            Optimizer::Momentum if weight_bits <= network.weight_width() => {
                format!(
                    "momentum needs latent weights of at least {} bits",
                    network.weight_width() + 1
                )
            }
            Optimizer::Momentum if !(1..=most_rows).contains(&self.batch) => {
                format!("momentum takes batches of 1 to {most_rows} rows on this network")
            }
            Optimizer::Sgd | Optimizer::AmsGrad if network.is_centred() => {
                "centring needs momentum".into()
            }
            _ => return Ok(()),
        };
        Err(NetworkError(why))
    }

    /// How often the learning rate is halved at a `step` of `schedule`. Momentum also starts slowly.
    pub fn halvings(&self, schedule: &Schedule, step: u64) -> u32 {
        let warming =
            if self.optimizer == Optimizer::Momentum { schedule.warming(step) } else { 0 };
        schedule.halvings(step).max(warming)
    }

    /// The optimizer's [`update`](Optimizer::update) of one `parameter` of `model`, once the rate has
    /// had so many `halvings`. Biases do not decay.
    pub(super) fn update<K: Kind>(
        &self,
        model: &Model<K>,
        parameter: Parameter,
        halvings: u32,
    ) -> Formula {
        let (slowdown, decay) = match parameter {
            Parameter::Weights(_) => (0, self.decay.map(|decay| decay + halvings)),
            _ => (model.network().arithmetic().bias_slowdown(), None),
        };
        self.optimizer.update_and_decay(
            model.weight_bits(),
            self.rate + halvings + slowdown,
            decay,
            Epsilon::of(model.network()),
        )
    }
}
