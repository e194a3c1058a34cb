//! One step of training.

use super::backward::Backward;
use super::forward::{Forward, Tape};
use super::{Linear, Model, Network, ONE, Optimizer};
use crate::base::{Bounds, Kind, Result, Tensor};
use crate::engine::{Engine, Operand, map_any};
use alloc::{vec, vec::Vec};

/// Biases step 2 to this power times slower than weights.
const BIAS_SLOWDOWN: u32 = 2;

/// The error at the output layer: clip(z, 0, 127) − 127 × one-hot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// Passed back as it is.
    Clipped,
    /// The paper's: passed back through the output layer's mask.
    Mse,
}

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
}

impl Recipe {
    /// The largest `rate`.
    pub const MAX_RATE: u32 = 15;

    /// `optimizer` at its default rate, with the clipped loss.
    pub fn new(optimizer: Optimizer) -> Self {
        Self { optimizer, loss: Loss::Clipped, rate: optimizer.default_rate() }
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

    /// The bounds of a label, which is the index of its class.
    pub fn label_bounds(&self) -> Bounds {
        Bounds::new(0, self.classes() as i64 - 1)
    }
}

/// The whole state of training: a model and its optimizer's moments.
#[derive(Clone)]
pub struct Trainer<K> {
    model: Model<K>,
    recipe: Recipe,
    /// For each of the model's tensors.
    moments: Vec<Vec<Tensor<K>>>,
}

impl<K: Kind> Trainer<K> {
    /// Starts from `model`, with moments of zero.
    pub fn new(model: Model<K>, recipe: Recipe) -> Self {
        let zeros = |latent: &Tensor<K>| {
            recipe.optimizer.moments().iter().map(|&bounds| latent.zeros_like(bounds)).collect()
        };
        Self { moments: model.latent.iter().map(zeros).collect(), model, recipe }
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
    /// row, with [`Network::label_bounds`], or `halvings` is above 8.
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
        let quantized = self.model.quantize(engine)?;
        let mut tape = Tape { inputs: Vec::new(), masks: Vec::new(), winners: Vec::new() };
        let sums = Forward::new(engine, &quantized, Some(&mut tape)).run(rows)?;
        engine.enter(None, "loss");
        let (error, mask) = self.output_error(engine, &sums, labels)?;
        let gradients = Backward::new(engine, &quantized, tape).run(error, mask)?;
        self.update(engine, gradients, self.recipe.rate + halvings)
    }

    fn output_error<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        sums: &E::Sums,
        labels: &Tensor<K>,
    ) -> Result<(Tensor<K>, Option<Tensor<K>>)> {
        let output = self.model.network().output();
        let rows = labels.len();
        let shape = [rows, 1, 1, output.outputs];
        let classes =
            engine.public(Tensor::filled(engine.compute(), shape, labels.bounds, |_, row| {
                (0..).zip(row).for_each(|(class, to)| *to = class)
            }));
        let labels = labels.arranged(engine.compute(), shape, |row, to| to.fill(labels.words[row]));
        let operands =
            vec![Operand::Sums(sums), Operand::Values(&labels), Operand::Values(&classes)];
        let mut outputs = map_any(engine, operands, |f, inputs| {
            let [activation, mask] = output.activate(f, inputs[0], None);
            let is_label = f.equal(inputs[1], inputs[2]);
            let one = f.constant(ONE);
            let target = f.mask(is_label, one);
            [f.subtract(activation, target)]
                .into_iter()
                .chain((self.recipe.loss == Loss::Mse).then_some(mask))
                .collect()
        })?;
        Ok((outputs.remove(0), outputs.pop()))
    }

    /// Every tensor is updated in the same rounds.
    fn update<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        gradients: Vec<E::Gradient>,
        rate: u32,
    ) -> Result<()> {
        engine.enter(None, "normalize gradients");
        let leading = engine.leading_gradient_bits(gradients)?;
        engine.enter(None, "update");
        let work = leading.iter().enumerate().map(|(index, leading)| {
            let rate = rate + if self.model.is_bias(index) { BIAS_SLOWDOWN } else { 0 };
            let operands = [leading]
                .into_iter()
                .chain(&self.moments[index])
                .chain([&self.model.latent[index]]);
            (
                self.recipe.optimizer.update(self.model.weight_bits(), rate),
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
