//! Options that several commands share.

use crate::data::{Files, Reading};
use crate::misuse;
use crate::read::Source;
use crate::run::Settings;
use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use quotient_core::{Bounds, Loss, Network, Optimizer, Plan, Recipe, Schedule};
use std::path::{Path, PathBuf};

#[derive(Args, Default)]
#[command(next_help_heading = "Reading the data")]
pub(super) struct DataOptions {
    /// The label's column: a name, or a number from 1 [default: the last]
    #[arg(long, value_name = "COLUMN", conflicts_with = "labels")]
    pub(super) label: Option<String>,

    /// The labels, for idx and npy data: an array, or a table of one column
    #[arg(long, value_name = "FILE")]
    pub(super) labels: Option<PathBuf>,

    /// Columns to leave out, by name or number, joined by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub(super) ignore: Vec<String>,

    /// See each row in this shape: 128x1x12 for a time series, 28x28x3 for a table of pixels
    #[arg(long, value_name = "HxWxC", value_parser = shape)]
    pub(super) input: Option<[usize; 3]>,
}

pub(super) fn shape(text: &str) -> Result<[usize; 3], &'static str> {
    let sizes: Option<Vec<usize>> = text
        .split(['x', 'X', '×'])
        .map(|size| size.trim().parse().ok().filter(|&size| size > 0))
        .collect();
    match sizes.as_deref() {
        Some(&[values]) => Ok([1, 1, values]),
        Some(&[height, width]) => Ok([height, width, 1]),
        Some(&[height, width, channels]) => Ok([height, width, channels]),
        _ => Err("it must be height, width and channels, such as 28x28x1"),
    }
}

impl DataOptions {
    pub(super) fn are_given(&self) -> bool {
        self.label.is_some() || self.labels.is_some() || !self.ignore.is_empty()
    }

    pub(super) fn reading(&self) -> Reading<'_> {
        Reading {
            label: self.label.as_deref(),
            ignore: &self.ignore,
            shape: self.input,
            ..Reading::default()
        }
    }
}

pub(super) fn open(data: &Path, labels: Option<&Path>) -> Result<Files> {
    Ok(Files { data: Source::open(data)?, labels: labels.map(Source::open).transpose()? })
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum OptimizerName {
    #[default]
    Amsgrad,
    Sgd,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum LossName {
    #[default]
    Clipped,
    Mse,
}

#[derive(Args, Default)]
#[command(next_help_heading = "The model and its training")]
pub(super) struct TrainingOptions {
    /// Hidden layers joined by -: 128FC is dense, 32C5 a convolution, MP2 a max-pool, 16R3 a
    /// residual block, and 32D3 one that halves the size and adds channels [default: by the number of rows]
    #[arg(long, value_name = "SPEC", allow_hyphen_values = true)]
    pub(super) net: Option<String>,

    /// Passes over the data [default: by the number of rows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000))]
    pub(super) epochs: Option<u64>,

    /// Train for exactly N batches instead of whole epochs
    #[arg(long, value_name = "N", conflicts_with = "epochs", value_parser = value_parser!(u64).range(1..=1 << 40))]
    steps: Option<u64>,

    /// Rows in a batch [default: 128, or 32 for under 2,000 rows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=65_536))]
    pub(super) batch: Option<u64>,

    /// Decides the initial weights, the order of batches and the holdout, and no secret
    #[arg(long, value_name = "N", default_value_t)]
    pub(super) seed: u64,

    /// How gradients move the weights
    #[arg(long, value_enum, default_value_t)]
    optimizer: OptimizerName,

    /// The learning rate starts at 2^-N [default: 5 for amsgrad, 3 for sgd]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(0..=Recipe::MAX_RATE.into()))]
    rate: Option<u32>,

    /// The output error: as it is, or through the last layer's mask as in the paper
    #[arg(long, value_enum, default_value_t)]
    loss: LossName,

    /// The width of latent weights [default: 12]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(4..=16))]
    weight_bits: Option<u32>,

    /// Layers have no biases
    #[arg(long)]
    no_bias: bool,
}

/// The most values that a batch may have at any one layer.
const MAX_BATCH_VALUES: usize = 1 << 28;

impl TrainingOptions {
    /// Fills in the defaults that suit `rows` rows of this shape.
    pub(super) fn settings(
        &self,
        rows: u64,
        input: [usize; 3],
        bounds: Bounds,
        classes: usize,
        plan: Plan,
    ) -> Result<Settings> {
        let default_net = if rows < 1000 {
            "32FC-32FC"
        } else if rows < 50_000 {
            "64FC-64FC"
        } else {
            "128FC-128FC"
        };
        let spec = self.net.as_deref().unwrap_or(default_net);
        let network = Network::new(spec, input, bounds, classes)
            .map_err(|why| misuse(format!("--net {}: {why}", crate::text::short(spec))))?;
        let batch = self.batch.unwrap_or(if rows < 2000 { 32 } else { 128 }).min(rows);
        let widest = network.widest();
        if batch as usize * widest > MAX_BATCH_VALUES {
            return Err(misuse(format!(
                "--batch {batch} is beyond the limit of {} for this network",
                MAX_BATCH_VALUES / widest
            )));
        }
        let per_epoch = rows.div_ceil(batch);
        let epochs = self
            .epochs
            .unwrap_or(600u64.div_ceil(per_epoch).clamp(if rows < 500_000 { 3 } else { 1 }, 30));
        let schedule = Schedule {
            rows,
            batch,
            steps: self.steps.unwrap_or(epochs.saturating_mul(per_epoch)),
            seed: self.seed,
        };
        let mut recipe = Recipe::new(match self.optimizer {
            OptimizerName::Amsgrad => Optimizer::AmsGrad,
            OptimizerName::Sgd => Optimizer::Sgd,
        });
        recipe.rate = self.rate.unwrap_or(recipe.rate);
        recipe.loss = match self.loss {
            LossName::Clipped => Loss::Clipped,
            LossName::Mse => Loss::Mse,
        };
        Ok(Settings {
            network,
            recipe,
            weight_bits: self.weight_bits.unwrap_or(12),
            has_bias: !self.no_bias,
            schedule,
            plan,
            profile: false,
        })
    }
}
