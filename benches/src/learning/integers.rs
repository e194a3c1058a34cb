//! Integer training on Quotient's own `Trainer`, with the changes that the paper tries.

use super::Learner;
use super::data::Examples;
use super::engine::{Power, VariantEngine};
use super::optimizers::{StandardAmsGrad, round_at_random};
use anyhow::Result;
use quotient_core::testing::Dice;
use quotient_core::{
    Clear, Compute, Loss, Model, Optimizer, Plain, Recipe, Target, Tensor, Trainer,
};
use quotient_simd::Backend;

/// What moves the latent weights.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Update {
    /// The recipe's optimizer: Algorithm 3 or 4.
    Own,
    /// Algorithm 6, on the normalized gradient. Its step is rounded to the latent weight's width.
    Standard { epsilon: f32 },
    /// SGD, whose step is rounded at random.
    Wage,
}

#[derive(Clone, Copy)]
pub(super) struct Integers {
    pub(super) recipe: Recipe,
    pub(super) is_int8: bool,
    pub(super) weight_bits: u32,
    pub(super) has_bias: bool,
    pub(super) power: Power,
    pub(super) update: Update,
}

impl Integers {
    /// Quotient's defaults.
    pub(super) fn ternary(optimizer: Optimizer) -> Self {
        Self {
            recipe: Recipe::new(optimizer),
            is_int8: false,
            weight_bits: 12,
            has_bias: true,
            power: Power::Next,
            update: Update::Own,
        }
    }

    /// The paper's own choices: `--loss mse --weight-bits 8 --no-bias`.
    pub(super) fn paper(optimizer: Optimizer) -> Self {
        let mut method = Self { weight_bits: 8, has_bias: false, ..Self::ternary(optimizer) };
        method.recipe.loss = Loss::Mse;
        method
    }

    pub(super) fn int8(recipe: Recipe) -> Self {
        Self { recipe, is_int8: true, weight_bits: 14, ..Self::ternary(recipe.optimizer) }
    }

    pub(super) fn at_rate(mut self, rate: u32) -> Self {
        self.recipe.rate = rate;
        self
    }

    pub(super) fn start(self, data: &Examples, net: &str, seed: u64) -> Result<Run> {
        let target = match self.recipe.loss {
            Loss::Logistic => Target::LogOdds(data.classes),
            _ => Target::Scores(data.classes),
        };
        let network = data.network(net, self.is_int8.then_some(target))?;
        let model = Model::initial(network, self.weight_bits, self.has_bias, seed);
        let moments = match self.update {
            Update::Standard { epsilon } => model
                .tensors()
                .iter()
                .map(|it| StandardAmsGrad::new(it.words().len(), epsilon))
                .collect(),
            _ => Vec::new(),
        };
        let clear = Clear(Compute::serial(Backend::fastest().kernels()));
        Ok(Run {
            method: self,
            clear,
            trainer: Trainer::new(model, self.recipe),
            moments,
            dice: Dice(seed),
        })
    }
}

pub(super) struct Run {
    method: Integers,
    clear: Clear<'static>,
    trainer: Trainer<Plain>,
    /// For each tensor, with [`Update::Standard`].
    moments: Vec<StandardAmsGrad>,
    dice: Dice,
}

impl Run {
    /// The tensor at `index` after a step at the learning rate 2^−`rate`.
    fn moved(
        &mut self,
        index: usize,
        latent: &Tensor<Plain>,
        mut gradient: Vec<f32>,
        rate: u32,
    ) -> Tensor<Plain> {
        assert_eq!(gradient.len(), latent.words().len(), "a gradient fits its tensor");
        let most = latent.bounds().max as i32;
        let scale = (most + 1) as f32 * 0.5f32.powi(rate as i32);
        let steps: Vec<i32> = if self.method.update == Update::Wage {
            gradient.iter().map(|g| round_at_random(g * scale, &mut self.dice)).collect()
        } else {
            self.moments[index].direct(&mut gradient);
            gradient.iter().map(|g| (g * scale + 0.5f32.copysign(*g)) as i32).collect()
        };
        let words =
            latent.words().iter().zip(steps).map(|(word, step)| (word - step).clamp(-most, most));
        Tensor::new(latent.shape(), latent.bounds(), words.collect())
    }
}

fn batch(data: &Examples, rows: &[u64]) -> Tensor<Plain> {
    let [height, width, channels] = data.shape;
    Tensor::new([rows.len(), height, width, channels], data.bounds, data.inputs(rows))
}

impl Learner for Run {
    fn step(&mut self, data: &Examples, rows: &[u64], halvings: u32) -> Result<()> {
        let Integers { recipe, power, update, .. } = self.method;
        let label_bounds = self.trainer.model().network().label_bounds();
        let labels = &Tensor::new([rows.len(), 1, 1, 1], label_bounds, data.labels(rows));
        let rows = batch(data, rows);
        let mut engine = VariantEngine { clear: self.clear, power, gradients: None };
        match (update, power) {
            (Update::Own, Power::Next) => {
                self.trainer.step(&mut self.clear, rows, labels, halvings)?
            }
            (Update::Own, Power::Closest) => {
                self.trainer.step(&mut engine, rows, labels, halvings)?
            }
            _ => {
                // The trainer's step serves for its gradients, which come from the last layer first.
                let before = self.trainer.model().clone();
                engine.gradients = Some(Vec::new());
                self.trainer.step(&mut engine, rows, labels, halvings)?;
                let mut gradients = engine.gradients.unwrap_or_default();
                let after = before.map(|index, latent| {
                    self.moved(
                        index,
                        latent,
                        gradients.pop().unwrap_or_default(),
                        recipe.rate + halvings,
                    )
                });
                self.trainer = Trainer::new(after, recipe);
            }
        }
        Ok(())
    }

    fn predict(&mut self, data: &Examples, rows: &[u64]) -> Result<Vec<i32>> {
        let model = self.trainer.model().quantize(&mut self.clear)?;
        Ok(model.predict(&mut self.clear, batch(data, rows))?.words().to_vec())
    }
}
