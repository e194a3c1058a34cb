//! One step of training, as a program that says which of its parts are independent.

use super::Trainer;
use super::backward::{Backward, Factors};
use super::forward::Forward;
use super::loss::ClassWeights;
use super::parameters::{WeightsAndBiases, ready_biases};
use super::rows::{Readying, Rows};
use crate::base::{Kind, Result, Tensor};
use crate::engine::{Driver, Engine, Operand, Outputs, Program};
use crate::session::{Branches, Urgency, join};
use alloc::{vec, vec::Vec};
use core::cell::OnceCell;

/// In the ternary recipe, biases step 2 to this power times slower than weights.
const BIAS_SLOWDOWN: u32 = 2;

impl<K: Kind> Trainer<K> {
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

pub(super) struct Step<'a, E: Engine> {
    pub(super) trainer: &'a Trainer<E::Kind>,
    pub(super) rows: Rows<E>,
    pub(super) labels: &'a Tensor<E::Kind>,
    pub(super) halvings: u32,
}

impl<E: Engine> Program<E> for Step<'_, E> {
    /// For each of the model's tensors, its new moments and latent values.
    type Output = Vec<Outputs<E>>;

    /// The weights are readied beside the first layer's input. Each layer's gradient and update run
    /// beside the backward pass below it.
    async fn run(self, driver: &impl Driver<E>) -> Result<Self::Output> {
        let Self { trainer, rows, labels, halvings } = self;
        let model = &trainer.model;
        let outline = &trainer.outline(rows.count);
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
            Ok(parameters.get_or_init(|| WeightsAndBiases { weights, biases }))
        };
        let forward = Forward::new(driver, outline, &parameters).run(rows.input);
        let (WeightsAndBiases { weights, .. }, (sums, tape)) = join(ready, forward).await?;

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

/// A step, with the next batch readied beside it.
pub(super) struct StepAndNext<'a, E: Engine> {
    pub(super) step: Step<'a, E>,
    pub(super) next: Option<Readying<'a, E::Kind>>,
}

impl<E: Engine> Program<E> for StepAndNext<'_, E> {
    type Output = (Vec<Outputs<E>>, Option<Rows<E>>);

    async fn run(self, driver: &impl Driver<E>) -> Result<Self::Output> {
        let next = driver.apart(Urgency::Slack, async {
            let Some(next) = self.next else { return Ok(None) };
            next.run(driver).await.map(Some)
        });
        join(self.step.run(driver), next).await
    }
}
