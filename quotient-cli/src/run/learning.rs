//! The options that decide the weights, and their defaults.

use super::Settings;
use crate::schema::Schema;
use crate::{misuse, ranges, text};
use anyhow::{Result, ensure};
use quotient_core::{Bounds, Loss, Network, Optimizer, Plan, Recipe, Schedule};

/// The most values that a batch may have at any one layer.
const MAX_BATCH_VALUES: usize = 1 << 28;

/// The model and its training. What is not given suits the number of rows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LearningOptions {
    /// Hidden layers joined by `-`: `128FC` is dense, `32C5` a convolution, `MP2` a max-pool,
    /// `16R3` a residual block, and `32D3` one that halves the size and adds channels.
    pub net: Option<String>,
    /// Passes over the data.
    pub epochs: Option<u64>,
    /// Exactly this many batches, instead of whole epochs.
    pub steps: Option<u64>,
    /// Rows in a batch: by default 128, or 32 for under 2,000 rows.
    pub batch: Option<u64>,
    /// Decides the initial weights, the order of batches and the holdout, and no secret.
    pub seed: u64,
    /// How gradients move the weights: by default AMSgrad.
    pub optimizer: Option<Optimizer>,
    /// The learning rate starts at 2^−rate: by default 5 for AMSgrad, and 3 for SGD.
    pub rate: Option<u32>,
    /// The output error: by default [`Loss::Clipped`].
    pub loss: Option<Loss>,
    /// The width of latent weights, from 4 to 16: by default 12.
    pub weight_bits: Option<u32>,
    /// Whether layers go without biases.
    pub no_bias: bool,
}

/// What a network must know of the data.
#[derive(Clone, Copy)]
pub(crate) struct Problem {
    pub(crate) rows: u64,
    pub(crate) input: [usize; 3],
    pub(crate) bounds: Bounds,
    pub(crate) classes: usize,
}

impl Problem {
    pub(crate) fn of(schema: &Schema, rows: u64) -> Self {
        Self { rows, input: schema.shape(), bounds: schema.bounds(), classes: schema.classes.len() }
    }
}

impl LearningOptions {
    /// Checks all that can be checked without the data.
    pub(crate) fn check(&self) -> Result<()> {
        ranges::check("--epochs", self.epochs, ranges::EPOCHS)?;
        ranges::check("--steps", self.steps, ranges::STEPS)?;
        ranges::check("--batch", self.batch, ranges::BATCH)?;
        ranges::check("--rate", self.rate, ranges::RATE)?;
        ranges::check("--weight-bits", self.weight_bits, ranges::WEIGHT_BITS)?;
        ensure!(
            self.epochs.is_none() || self.steps.is_none(),
            misuse("give --epochs or --steps, not both")
        );
        Ok(())
    }

    /// Fills in the defaults that suit `problem`.
    pub(crate) fn settings(&self, problem: Problem, mut plan: Plan) -> Result<Settings> {
        self.check()?;
        let Problem { rows, input, bounds, classes } = problem;
        let default_net = match rows {
            ..1000 => "32FC-32FC",
            1000..50_000 => "64FC-64FC",
            _ => "128FC-128FC",
        };
        let spec = self.net.as_deref().unwrap_or(default_net);
        let network = Network::new(spec, input, bounds, classes)
            .map_err(|why| misuse(format!("--net {}: {why}", text::short(spec))))?;
        let batch = self.batch.unwrap_or(if rows < 2000 { 32 } else { 128 }).min(rows);
        let widest = network.widest();
        if batch as usize * widest > MAX_BATCH_VALUES {
            return Err(misuse(format!(
                "--batch {batch} is beyond the limit of {} for this network",
                MAX_BATCH_VALUES / widest
            )));
        }
        let per_epoch = rows.div_ceil(batch);
        let fewest_epochs = if rows < 500_000 { 3 } else { 1 };
        let epochs = self.epochs.unwrap_or(600u64.div_ceil(per_epoch).clamp(fewest_epochs, 30));
        let steps = self.steps.unwrap_or(epochs.saturating_mul(per_epoch));
        let mut recipe = Recipe::new(self.optimizer.unwrap_or(Optimizer::AmsGrad));
        recipe.rate = self.rate.unwrap_or(recipe.rate);
        recipe.loss = self.loss.unwrap_or(Loss::Clipped);
        plan.session_ots = Some(network.rough_ots(steps.saturating_mul(batch), steps));
        Ok(Settings {
            network,
            recipe,
            weight_bits: self.weight_bits.unwrap_or(12),
            has_bias: !self.no_bias,
            schedule: Schedule { rows, batch, steps, seed: self.seed },
            plan,
            profile: false,
        })
    }
}
