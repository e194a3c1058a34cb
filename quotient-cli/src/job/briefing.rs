//! All that a worker must know of a run, besides the shares that worker 0 hands it.

use crate::base::names::Word;
use crate::files::Blueprint;
use crate::schema::build_network;
use crate::settings::settled::{Settings, trainer};
use crate::{Classify, ErrorKind, Result};
use quotient_core::{
    Boolean, Bounds, Circuits, Link, Loss, Model, Network, Optimizer, Ots, Plan, Products, Recipe,
    Role, Target, Trainer,
};
use serde::{Deserialize, Serialize};

/// The public part of [`Settings`] that a step depends on.
#[derive(Clone, PartialEq)]
pub(crate) struct Briefing {
    pub(super) role: Role,
    pub(super) network: Network,
    weight_bits: u32,
    has_bias: bool,
    pub(super) recipe: Recipe,
    class_weights: Vec<u32>,
    pub(super) plan: Plan,
}

/// A [`Briefing`] as it is sent to other processes. It is never stored.
#[derive(Serialize, Deserialize)]
pub(super) struct Written {
    is_first: bool,
    blueprint: Blueprint,
    input: [usize; 3],
    input_bounds: [i64; 2],
    classes: usize,
    mean_count: u32,
    optimizer: Word<Optimizer>,
    loss: Word<Loss>,
    rate: u32,
    decay: Option<u32>,
    batch: u64,
    class_weights: Vec<u32>,
    round_trip_micros: u64,
    bytes_per_second: u64,
    circuits: Option<Word<Circuits>>,
    products: Option<Word<Products>>,
    ots: Option<Word<Ots>>,
    session_ots: Option<u64>,
    cores: usize,
}

impl Briefing {
    pub(crate) fn new(role: Role, settings: &Settings) -> Self {
        let Settings { weight_bits, has_bias, recipe, plan, .. } = *settings;
        let (network, class_weights) = (settings.network.clone(), settings.class_weights.clone());
        Self { role, network, weight_bits, has_bias, recipe, class_weights, plan }
    }

    /// A trainer of the right shape, for the state to be copied into.
    pub(super) fn blank_trainer(&self) -> Trainer<Boolean> {
        let model = Model::zeros(self.network.clone(), self.weight_bits, self.has_bias);
        trainer(model, self.recipe, &self.class_weights)
    }

    pub(super) fn written(&self) -> Written {
        let Self { network, recipe, plan, .. } = self;
        Written {
            is_first: self.role == Role::First,
            blueprint: Blueprint::of(network, self.weight_bits, self.has_bias),
            input: network.input(),
            input_bounds: [network.input_bounds().min, network.input_bounds().max],
            classes: network.classes(),
            mean_count: if let Target::Count(mean) = network.target() { mean } else { 0 },
            optimizer: Word(recipe.optimizer),
            loss: Word(recipe.loss),
            rate: recipe.rate,
            decay: recipe.decay,
            batch: recipe.batch,
            class_weights: self.class_weights.clone(),
            round_trip_micros: plan.link.round_trip_micros,
            bytes_per_second: plan.link.bytes_per_second,
            circuits: plan.circuits.map(Word),
            products: plan.products.map(Word),
            ots: plan.ots.map(Word),
            session_ots: plan.session_ots,
            cores: plan.cores,
        }
    }
}

impl Written {
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command has workers"))]
    pub(super) fn read(self) -> Result<Briefing> {
        let Blueprint { network, int8, weight_bits, has_bias, centred } = self.blueprint;
        let bounds = Bounds::new(self.input_bounds[0], self.input_bounds[1]);
        let network =
            build_network(&network, int8, self.input, bounds, self.classes, self.mean_count)?;
        let network = if centred { network.centred().or_kind(ErrorKind::Input)? } else { network };
        let mut recipe = Recipe::new(self.optimizer.0);
        (recipe.loss, recipe.rate) = (self.loss.0, self.rate);
        (recipe.decay, recipe.batch) = (self.decay, self.batch);
        let mut plan = Plan::default();
        let Self { round_trip_micros, bytes_per_second, .. } = self;
        plan.link = Link { round_trip_micros, bytes_per_second };
        plan.circuits = self.circuits.map(|word| word.0);
        plan.products = self.products.map(|word| word.0);
        plan.ots = self.ots.map(|word| word.0);
        (plan.session_ots, plan.cores) = (self.session_ots, self.cores);
        let role = if self.is_first { Role::First } else { Role::Second };
        let class_weights = self.class_weights;
        Ok(Briefing { role, network, weight_bits, has_bias, recipe, class_weights, plan })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_briefing_is_read_as_it_was_written() {
        for (target, loss) in [(Target::Number, Loss::Huber), (Target::LogOdds(3), Loss::Logistic)]
        {
            let network = Network::int8("2C3S2-GAP", [5, 4, 3], Bounds::new(-100, 127), target);
            let (mut recipe, mut plan) = (Recipe::new(Optimizer::Momentum), Plan::default());
            (recipe.loss, recipe.rate, recipe.decay, recipe.batch) = (loss, 9, Some(5), 7);
            (plan.link, plan.session_ots, plan.cores) = (Link::WAN, Some(12), 3);
            (plan.circuits, plan.products) = (Some(Circuits::Gmw), Some(Products::Ot));
            plan.ots = Some(Ots::Silent);
            let briefing = Briefing {
                role: Role::Second,
                network: network.unwrap().centred().unwrap(),
                weight_bits: 13,
                has_bias: true,
                recipe,
                class_weights: vec![1, 2, 3],
                plan,
            };
            let text = serde_json::to_string(&briefing.written()).unwrap();
            assert!(serde_json::from_str::<Written>(&text).unwrap().read().unwrap() == briefing);
        }
    }
}
