//! How a model is trained.

use super::linear::Parameter;
use super::loss::Loss;
use super::model::Model;
use super::optimizer::Optimizer;
use crate::base::Kind;
use crate::formula::Formula;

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
}

impl Recipe {
    /// The largest `rate`.
    pub const MAX_RATE: u32 = 15;

    /// The largest weight of a class.
    pub const MAX_CLASS_WEIGHT: u32 = 64;

    /// `optimizer` at its default rate, with the clipped loss.
    pub fn new(optimizer: Optimizer) -> Self {
        Self { optimizer, loss: Loss::Clipped, rate: optimizer.default_rate(), decay: None }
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
            Parameter::Bias(_) => (model.network().arithmetic().bias_slowdown(), None),
        };
        self.optimizer.update_and_decay(model.weight_bits(), self.rate + halvings + slowdown, decay)
    }
}
