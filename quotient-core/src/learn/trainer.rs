//! One step of training.

use super::backward::Backward;
use super::forward::{Forward, Tape};
use super::loss::{ClassWeights, OutputError};
use super::{Linear, Loss, Model, Network, Optimizer};
use crate::base::{Kind, Result, Tensor};
use crate::engine::{Engine, Operand};
use alloc::vec::Vec;

/// In the ternary recipe, biases step 2 to this power times slower than weights.
const BIAS_SLOWDOWN: u32 = 2;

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
}

impl Network {
    /// For [`Plan::session_ots`](crate::Plan::session_ots): about how many OTs a session takes in
    /// each direction, if `rows` rows go through the network in all, and it trains for `steps`.
    pub fn rough_ots(&self, rows: u64, steps: u64) -> u64 {
        const FOR_A_SUM: u64 = 30;
        const FOR_A_WEIGHT: u64 = 50;
        const FOR_AN_EXPONENT: u64 = 150_000;
        let outputs = |linear: &Linear| linear.geometry(1).output_shape().iter().product::<usize>();
        let sums = self.linears().iter().map(outputs).sum::<usize>() as u64;
        let passes = if steps == 0 { 1 } else { 2 };
        let exponents = 3 * self.linears().len() as u64;
        let a_step = FOR_A_WEIGHT * self.weights() as u64 + FOR_AN_EXPONENT * exponents;
        rows.saturating_mul(passes * FOR_A_SUM * sums).saturating_add(steps.saturating_mul(a_step))
    }
}

/// The whole state of training: a model and its optimizer's moments.
#[derive(Clone)]
pub struct Trainer<K> {
    model: Model<K>,
    recipe: Recipe,
    class_weights: Vec<u32>,
    /// For each of the model's tensors.
    moments: Vec<Vec<Tensor<K>>>,
}

impl<K: Kind> Trainer<K> {
    /// Starts from `model`, with moments of zero.
    pub fn new(model: Model<K>, recipe: Recipe) -> Self {
        let zeros = |latent: &Tensor<K>| {
            recipe.optimizer.moments().iter().map(|&bounds| latent.zeros_like(bounds)).collect()
        };
        Self {
            moments: model.latent.iter().map(zeros).collect(),
            model,
            recipe,
            class_weights: Vec::new(),
        }
    }

    /// Makes each class's errors weigh as much as its entry of `weights`.
    ///
    /// # Panics
    /// Unless there is one for each class, from 1 to [`Recipe::MAX_CLASS_WEIGHT`].
    pub fn with_class_weights(self, weights: Vec<u32>) -> Self {
        let is_in_range = |weight| (1..=Recipe::MAX_CLASS_WEIGHT).contains(weight);
        let fits =
            weights.len() == self.model.network().classes() && weights.iter().all(is_in_range);
        assert!(fits, "each class needs a weight within the range");
        Self { class_weights: weights, ..self }
    }

    /// The model as it stands.
    pub fn model(&self) -> &Model<K> {
        &self.model
    }

    /// Every tensor of the state, to save or restore it. Shapes and bounds must stay as they are.
    pub fn tensors_mut(&mut self) -> impl Iterator<Item = &mut Tensor<K>> {
        self.model.latent.iter_mut().chain(self.moments.iter_mut().flatten())
    }

    /// Trains on one batch, at the recipe's learning rate halved `halvings` times. If it fails,
    /// the state is as it was.
    ///
    /// # Panics
    /// If `rows` has not the network's input shape and bounds, or `labels` has not one value a
    /// row, with [`Network::label_bounds`], or `halvings` is above 8, or the loss does not
    /// [suit](Loss::suits) the network.
    pub fn step<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        rows: Tensor<K>,
        labels: &Tensor<K>,
        halvings: u32,
    ) -> Result<()> {
        let label_bounds = self.model.network().label_bounds();
        assert!(
            labels.len() == rows.shape[0] && labels.bounds == label_bounds,
            "labels must fit the rows"
        );
        let Recipe { loss, .. } = self.recipe;
        assert!(loss.suits(self.model.network().target()), "the loss must suit the network");
        let quantized = self.model.quantize(engine)?;
        let mut tape = Tape { inputs: Vec::new(), masks: Vec::new(), winners: Vec::new() };
        let sums = Forward::new(engine, &quantized, Some(&mut tape)).run(rows)?;
        engine.enter(None, "loss");
        let weights = ClassWeights(&self.class_weights);
        let OutputError { error, mask } =
            loss.error(engine, &quantized.network, weights, &sums, labels)?;
        let gradients = Backward::new(engine, &quantized, tape).run(error, mask)?;
        self.update(engine, gradients, halvings)
    }

    /// Every tensor is updated in the same rounds.
    fn update<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        gradients: Vec<E::Gradient>,
        halvings: u32,
    ) -> Result<()> {
        engine.enter(None, "normalize gradients");
        let leading = engine.leading_gradient_bits(gradients)?;
        engine.enter(None, "update");
        let work = leading.iter().enumerate().map(|(index, leading)| {
            let is_bias = self.model.is_bias(index);
            let is_slower = is_bias && !self.model.network().is_int8();
            let rate = self.recipe.rate + halvings + if is_slower { BIAS_SLOWDOWN } else { 0 };
            let decay = self.recipe.decay.filter(|_| !is_bias).map(|decay| decay + halvings);
            let operands = [leading]
                .into_iter()
                .chain(&self.moments[index])
                .chain([&self.model.latent[index]]);
            (
                self.recipe.optimizer.update_and_decay(self.model.weight_bits(), rate, decay),
                operands.map(Operand::Values).collect(),
            )
        });
        for (index, mut outputs) in engine.map_all(work.collect())?.into_iter().enumerate() {
            self.model.latent[index] = outputs.pop().expect("the weight is the last output");
            self.moments[index] = outputs;
        }
        Ok(())
    }
}
