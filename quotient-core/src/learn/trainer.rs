//! The state of training, and the recipe that changes it.

use super::parameters::Outline;
use super::rows::{Input, Readying, Rows};
use super::step::{Step, StepAndNext};
use super::{Linear, Loss, Model, Network, Optimizer};
use crate::base::{Kind, Result, Tensor};
use crate::engine::Engine;
use alloc::vec::Vec;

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
    /// each direction, if `rows` rows go through the network in all, and it trains for `steps`. A
    /// step of AMSgrad takes about twice as many as one of SGD, which is what is counted.
    pub fn rough_ots(&self, rows: u64, steps: u64) -> u64 {
        const FOR_A_SUM: u64 = 20;
        const FOR_A_WEIGHT: u64 = 40;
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
    pub(super) model: Model<K>,
    pub(super) recipe: Recipe,
    pub(super) class_weights: Vec<u32>,
    /// For each of the model's tensors.
    pub(super) moments: Vec<Vec<Tensor<K>>>,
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
        self.model.network().check_rows(&rows);
        let rows = Rows { count: rows.shape[0], input: Input::Values(rows) };
        self.step_and_ready(engine, rows, labels, halvings, None).map(drop)
    }

    /// The first batch's rows, for [`step_and_ready`](Self::step_and_ready).
    ///
    /// # Panics
    /// If `rows` has not the network's input shape and bounds.
    pub fn ready<E: Engine<Kind = K>>(&self, engine: &mut E, rows: Tensor<K>) -> Result<Rows<E>> {
        engine.execute(self.readying(rows))
    }

    fn readying(&self, rows: Tensor<K>) -> Readying<'_, K> {
        Readying { outline: self.outline(rows.shape[0]), rows }
    }

    /// Like [`step`](Self::step), with the same result. On a slow link, it converts and encrypts the
    /// `next` batch's rows while it waits.
    ///
    /// # Panics
    /// As [`step`](Self::step).
    pub fn step_and_ready<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        rows: Rows<E>,
        labels: &Tensor<K>,
        halvings: u32,
        next: Option<Tensor<K>>,
    ) -> Result<Option<Rows<E>>> {
        let label_bounds = self.model.network().label_bounds();
        assert!(
            labels.len() == rows.count && labels.bounds == label_bounds,
            "labels must fit the rows"
        );
        let Recipe { loss, .. } = self.recipe;
        assert!(loss.suits(self.model.network().target()), "the loss must suit the network");
        let step = Step { trainer: self, rows, labels, halvings };
        let next = next.map(|rows| self.readying(rows));
        let (updated, next) = engine.execute(StepAndNext { step, next })?;
        for (index, mut outputs) in updated.into_iter().enumerate() {
            self.model.latent[index] = outputs.pop().expect("the weight is the last output");
            self.moments[index] = outputs;
        }
        Ok(next)
    }

    pub(super) fn outline(&self, rows: usize) -> Outline<'_> {
        let bounds = |index| {
            let quantizer = self.model.quantizer(index);
            quantizer.bounds(quantizer.outputs[0])
        };
        let [weights, biases] =
            self.model.indices().map(|all| all.into_iter().map(bounds).collect());
        Outline { network: self.model.network(), weights, biases, rows, is_training: true }
    }
}
