//! What a run trains, once every default has been filled in.

use super::init::{Init, InitialWeights};
use crate::base::names::Word;
use crate::files::stored_bytes;
use crate::metrics::Testing;
use crate::{Event, Result, text};
use quotient_core::{
    Augment, Boolean, Kind, Link, Model, Network, Optimizer, Plain, Plan, Recipe, Role, Schedule,
    Trainer,
};
use quotient_net::Options;
use std::sync::Arc;

/// Everything public that shapes a run.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) network: Network,
    pub(crate) recipe: Recipe,
    /// One for each class, or none if all are 1.
    pub(crate) class_weights: Vec<u32>,
    pub(crate) weight_bits: u32,
    pub(crate) has_bias: bool,
    /// The model to start from, which is the one thing here that may be secret. Without it, the
    /// seed decides the first weights.
    pub(crate) init: Option<Arc<Init>>,
    pub(crate) schedule: Schedule,
    pub(crate) augment: Augment,
    pub(crate) plan: Plan,
    /// The processes of each party.
    pub(crate) workers: usize,
    /// Whether to find out where the cost goes. The peer may choose otherwise.
    pub(crate) profile: bool,
    pub(crate) testing: Option<Testing>,
}

pub(crate) fn trainer<K: Kind>(
    model: Model<K>,
    recipe: Recipe,
    class_weights: &[u32],
) -> Trainer<K> {
    let trainer = Trainer::new(model, recipe);
    match class_weights {
        [] => trainer,
        weights => trainer.with_class_weights(weights.into()),
    }
}

/// What a party trains on.
#[derive(Clone, Copy)]
pub(crate) struct Hardware {
    /// Those of each worker.
    pub(crate) cores: usize,
    pub(crate) workers: usize,
    /// Whether the other party is in this process, with no link emulated between them.
    pub(crate) is_loopback: bool,
}

impl Settings {
    /// The same run on other hardware.
    pub(crate) fn on(mut self, Hardware { cores, workers, is_loopback }: Hardware) -> Result<Self> {
        ensure!(
            workers == 1 || self.recipe.optimizer == Optimizer::Momentum,
            Usage,
            "--optimizer {} cannot be split among {workers} workers: only momentum can",
            Word(self.recipe.optimizer)
        );
        if is_loopback {
            self.plan.link = Link::lan_for(cores);
        }
        self.plan.cores = cores;
        Ok(Self { workers, ..self })
    }

    /// The parts of a batch on each machine, with the usual number of sockets, and the plan of one.
    pub(crate) fn parts(&self) -> (usize, Plan) {
        let parts = self.recipe.parts(&self.network, &self.plan, self.workers);
        let parts = parts.min(Options::sockets_for_threads(self.plan.cores));
        (parts, self.plan.of_one_part(parts, self.workers))
    }

    pub(crate) fn trainer<K: Kind>(&self, model: Model<K>) -> Trainer<K> {
        trainer(model, self.recipe, &self.class_weights)
    }

    pub(crate) fn initial_model(&self) -> Result<Model<Plain>> {
        let Self { network, weight_bits, has_bias, schedule, .. } = self;
        match self.init.as_ref().map(|init| &init.weights) {
            None => Ok(Model::initial_for(
                self.recipe.optimizer,
                network.clone(),
                *weight_bits,
                *has_bias,
                schedule.seed,
            )),
            Some(InitialWeights::Whole(model)) => Ok(model.clone()),
            Some(InitialWeights::Share(..)) => bail!(Input, "--init has only a share of a model"),
        }
    }

    pub(crate) fn shared_trainer(&self, role: Role) -> Result<Trainer<Boolean>> {
        Ok(self.trainer(match self.init.as_ref().map(|init| &init.weights) {
            Some(InitialWeights::Share(owner, share)) if *owner == role => share.clone(),
            _ => self.initial_model()?.map(|_, tensor| tensor.public_share(role)),
        }))
    }

    /// Whether it is a linear model of a table, whose weights nothing holds back but their range.
    pub(crate) fn seeks_coefficients(&self) -> bool {
        let network = &self.network;
        network.hidden().next().is_none()
            && network.input()[..2] == [1, 1]
            && self.recipe.decay.is_none()
    }

    /// The size of the model's tensors in a share.
    pub(crate) fn model_bytes(&self) -> u64 {
        let parameters = self.network.parameters(self.has_bias);
        parameters.map(|it| stored_bytes((it.shape(), it.bounds(self.weight_bits)))).sum()
    }

    /// The number of epochs, to two decimals.
    pub(crate) fn epochs(&self) -> f64 {
        (self.schedule.steps as f64 / self.schedule.steps_per_epoch() as f64 * 100.0).round()
            / 100.0
    }

    /// The int8 recipe's defaults depend on the data, so they are spelt out.
    fn int8_options(&self) -> String {
        let Recipe { loss, optimizer, rate, decay, .. } = self.recipe;
        let (loss, optimizer, decay) = (Word(loss), Word(optimizer), decay.unwrap_or(0));
        let centre = if self.network.is_centred() { " --centre" } else { "" };
        format!(
            "Recipe: int8, with --loss {loss} --optimizer {optimizer} --rate {rate} --decay {decay}{centre}"
        )
    }

    /// Says in a few lines what is trained, and for how long.
    pub(crate) fn summary(&self) -> Vec<Event> {
        let Self { network, schedule, .. } = self;
        let layer_line = |name: &str, shape: [usize; 3], weights: usize| {
            format!("  {name:<8} {:>12} {weights:>10} weights", text::shape(shape))
        };
        let inputs = text::shape(network.input());
        let mut lines =
            vec![format!("Network: {} weights, on inputs of {inputs}", network.weights())];
        lines.extend(
            network.hidden().map(|(name, layer, shape)| layer_line(name, shape, layer.weights())),
        );
        let output = network.output();
        lines.push(layer_line("output", [1, 1, output.outputs], output.weights()));
        if network.is_int8() {
            lines.push(self.int8_options());
        }
        if self.augment != Augment::None {
            lines.push(format!("Varying the rows by --augment {}", Word(self.augment)));
        }
        lines.extend(self.init.iter().map(|init| format!("Starting from {}", init.name)));
        let Schedule { rows, steps, batch, .. } = schedule;
        let epochs = self.epochs();
        lines.push(format!("Training on {rows} rows: {steps} steps of {batch} (epochs: {epochs})"));
        lines.into_iter().map(Event::Note).collect()
    }
}
