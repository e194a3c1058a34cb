//! One step of training.

use super::backward::{Backward, Factors};
use super::forward::Forward;
use super::loss::ClassWeights;
use super::parameters::{Outline, Parameters, ready_biases};
use super::{Linear, Loss, Model, Network, Optimizer};
use crate::base::{Kind, Result, Tensor};
use crate::engine::{Driver, Engine, Operand, Outputs, Program};
use crate::session::{Branches, Urgency, join};
use alloc::{vec, vec::Vec};
use core::cell::OnceCell;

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
        let updated = engine.execute(Step { trainer: self, rows, labels, halvings })?;
        for (index, mut outputs) in updated.into_iter().enumerate() {
            self.model.latent[index] = outputs.pop().expect("the weight is the last output");
            self.moments[index] = outputs;
        }
        Ok(())
    }

    fn outline(&self, rows: usize) -> Outline<'_> {
        let bounds = |index| {
            let quantizer = self.model.quantizer(index);
            quantizer.bounds(quantizer.outputs[0])
        };
        let [weights, biases] =
            self.model.indices().map(|all| all.into_iter().map(bounds).collect());
        Outline { network: self.model.network(), weights, biases, rows, is_training: true }
    }

    /// The new moments and latent values of one linear's weights, and of its bias.
    async fn update<E: Engine<Kind = K>>(
        &self,
        driver: &impl Driver<E>,
        Factors { linear, input, errors }: Factors<E>,
        rows: usize,
        halvings: u32,
    ) -> Result<Vec<Outputs<E>>> {
        driver.enter(Some(linear.index), "gradient");
        let mut gradients =
            vec![driver.weight_gradient(&linear.geometry(rows), &input, &errors).await?];
        gradients.extend(self.model.has_bias().then(|| driver.bias_gradient(&errors)));
        drop([input, errors]);
        driver.enter(Some(linear.index), "normalize gradients");
        let leading = driver.leading_gradient_bits(gradients).await?;
        driver.enter(Some(linear.index), "update");
        let work = (linear.index * leading.len()..).zip(&leading).map(|(index, leading)| {
            let is_bias = self.model.is_bias(index);
            let is_slower = is_bias && !self.model.network().is_int8();
            let rate = self.recipe.rate + halvings + if is_slower { BIAS_SLOWDOWN } else { 0 };
            let decay = self.recipe.decay.filter(|_| !is_bias).map(|decay| decay + halvings);
            let formula =
                self.recipe.optimizer.update_and_decay(self.model.weight_bits(), rate, decay);
            let operands = [leading]
                .into_iter()
                .chain(&self.moments[index])
                .chain([&self.model.latent[index]]);
            (formula, operands.map(Operand::Values).collect())
        });
        driver.map_all(work.collect()).await
    }
}

struct Step<'a, K> {
    trainer: &'a Trainer<K>,
    rows: Tensor<K>,
    labels: &'a Tensor<K>,
    halvings: u32,
}

impl<E: Engine> Program<E> for Step<'_, E::Kind> {
    /// For each of the model's tensors, its new moments and latent values.
    type Output = Vec<Outputs<E>>;

    /// The weights are readied beside the first layer's input. Each layer's gradient and update run
    /// beside the backward pass below it.
    async fn run(self, driver: &impl Driver<E>) -> Result<Self::Output> {
        let Self { trainer, rows, labels, halvings } = self;
        let model = &trainer.model;
        let outline = &trainer.outline(rows.shape[0]);
        let [of_weights, of_biases] = model.indices();
        let quantized = OnceCell::new();
        let weights = driver.apart(Urgency::Critical, async {
            driver.enter(None, "quantize");
            let weights = driver.map_all(model.quantizing(&of_weights)).await?;
            driver.enter(None, "convert weights");
            let weights = quantized.get_or_init(|| Vec::from_iter(weights.into_iter().flatten()));
            outline.ready_weights(driver, weights).await
        });
        let biases = driver.apart(Urgency::Critical, async {
            driver.enter(None, "quantize");
            let biases = driver.map_all(model.quantizing(&of_biases)).await?;
            ready_biases(driver, biases.into_iter().flatten().collect()).await
        });
        let parameters = OnceCell::new();
        let ready = async {
            let (weights, biases) = join(weights, biases).await?;
            Ok(parameters.get_or_init(|| Parameters { weights, biases }))
        };
        let forward = Forward::new(driver, outline, &parameters).run(rows);
        let (Parameters { weights, .. }, (sums, tape)) = join(ready, forward).await?;

        driver.enter(None, "loss");
        let class_weights = ClassWeights(&trainer.class_weights);
        let error = trainer
            .recipe
            .loss
            .error(driver, outline.network, class_weights, &sums, labels)
            .await?;
        drop(sums);

        let updates = Branches::new();
        let hand_on = &|factors: Factors<E>| {
            let urgency =
                if factors.linear.index == 0 { Urgency::Critical } else { Urgency::Slack };
            updates.start(
                driver.apart(urgency, trainer.update(driver, factors, outline.rows, halvings)),
            );
        };
        let backward = Backward { driver, outline, weights, tape, hand_on }.run(error);
        Ok(updates.run(backward).await?.into_iter().rev().flatten().collect())
    }
}
