//! The options for rows and for learning, which several commands share.

use crate::{LearningOptions, Loss, Optimizer, ReadOptions, Rows, ranges};
use clap::{Args, ValueEnum, value_parser};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "Reading the data")]
pub(super) struct ReadArgs {
    /// The label's column: a name, or a number from 1 [default: the last]
    #[arg(long, value_name = "COLUMN", conflicts_with = "labels")]
    label: Option<String>,

    /// The labels, for idx and npy data: an array, or a table of one column
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// Columns to leave out, by name or number, joined by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,

    /// See each row in this shape: 128x1x12 for a time series, 28x28x3 for a table of pixels
    #[arg(long, value_name = "HxWxC", value_parser = shape)]
    input: Option<[usize; 3]>,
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

impl ReadArgs {
    pub(super) fn are_given(&self) -> bool {
        self.label.is_some() || self.labels.is_some() || !self.ignore.is_empty()
    }

    pub(super) fn options(&self) -> ReadOptions {
        ReadOptions { label: self.label.clone(), ignore: self.ignore.clone(), input: self.input }
    }

    pub(super) fn rows(&self, data: &Path) -> Rows {
        rows(data, self.labels.as_deref())
    }
}

pub(super) fn rows(data: &Path, labels: Option<&Path>) -> Rows {
    match labels {
        Some(labels) => Rows::file(data).with_labels(Rows::file(labels)),
        None => Rows::file(data),
    }
}

pub(super) fn seconds(count: u32) -> Duration {
    Duration::from_secs(count.into())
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

#[derive(Args)]
#[command(next_help_heading = "The model and its training")]
pub(super) struct LearningArgs {
    /// Hidden layers joined by -: 128FC is dense, 32C5 a convolution, MP2 a max-pool, 16R3 a
    /// residual block, and 32D3 one that halves the size and adds channels [default: by the number of rows]
    #[arg(long, value_name = "SPEC", allow_hyphen_values = true)]
    net: Option<String>,

    /// Passes over the data [default: by the number of rows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(ranges::EPOCHS))]
    epochs: Option<u64>,

    /// Train for exactly N batches instead of whole epochs
    #[arg(long, value_name = "N", conflicts_with = "epochs", value_parser = value_parser!(u64).range(ranges::STEPS))]
    steps: Option<u64>,

    /// Rows in a batch [default: 128, or 32 for under 2,000 rows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(ranges::BATCH))]
    batch: Option<u64>,

    /// Decides the initial weights, the order of batches and the holdout, and no secret
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,

    /// How gradients move the weights
    #[arg(long, value_enum, default_value_t)]
    optimizer: OptimizerName,

    /// The learning rate starts at 2^-N [default: 5 for amsgrad, 3 for sgd]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(ranges::RATE))]
    rate: Option<u32>,

    /// The output error: as it is, or through the last layer's mask as in the paper
    #[arg(long, value_enum, default_value_t)]
    loss: LossName,

    /// The width of latent weights [default: 12]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(ranges::WEIGHT_BITS))]
    weight_bits: Option<u32>,

    /// Layers have no biases
    #[arg(long)]
    no_bias: bool,
}

impl LearningArgs {
    pub(super) fn options(&self) -> LearningOptions {
        LearningOptions {
            net: self.net.clone(),
            epochs: self.epochs,
            steps: self.steps,
            batch: self.batch,
            seed: self.seed,
            optimizer: Some(match self.optimizer {
                OptimizerName::Amsgrad => Optimizer::AmsGrad,
                OptimizerName::Sgd => Optimizer::Sgd,
            }),
            rate: self.rate,
            loss: Some(match self.loss {
                LossName::Clipped => Loss::Clipped,
                LossName::Mse => Loss::Mse,
            }),
            weight_bits: self.weight_bits,
            no_bias: self.no_bias,
        }
    }
}
