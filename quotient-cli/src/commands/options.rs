//! The options for learning, which several commands share.

use crate::{Augment, LearningOptions, Loss, Named, Optimizer, RecipeKind, ranges};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use std::path::PathBuf;
use std::time::Duration;

pub(super) fn seconds(count: u32) -> Duration {
    Duration::from_secs(count.into())
}

/// Reads the word of a choice.
pub(super) fn word<T: Named + Send + Sync>() -> impl TypedValueParser<Value = T> {
    let words = PossibleValuesParser::new(T::NAMES.iter().map(|entry| entry.0));
    words.try_map(|word| T::named(&word).ok_or("it is none of the possible values"))
}

/// The last `=` splits them, since a class may be named `<=50K`.
fn class_weight(text: &str) -> Result<(String, u32), &'static str> {
    let split = text.rsplit_once('=');
    let parsed =
        split.and_then(|(class, weight)| Some((class.into(), weight.trim().parse().ok()?)));
    parsed.ok_or("it must be a class and a whole number, such as fraud=8")
}

#[derive(Args)]
#[command(next_help_heading = "The model and its training")]
pub(super) struct LearningArgs {
    /// Weights of -1, 0 and 1, or of 8 bits, which learn in fewer steps and give probabilities
    /// [default: ternary, unless another option needs int8]
    #[arg(long, value_parser = word::<RecipeKind>())]
    recipe: Option<RecipeKind>,

    /// The label is a number to predict, not a class
    // It may come twice, since the words that `tune` picks have it too.
    #[arg(long, overrides_with = "regression")]
    regression: bool,

    /// Hidden layers joined by -: 128FC is dense, 32C5 a convolution, MP2 a max-pool, 16R3 a
    /// residual block, 32D3 one that halves the size and adds channels, and GAP a global average
    /// pool; 16C3S2 and 32R3S2 have a stride, and 16C5V has no padding. Or linear, for none; or linear12, which has wider weights; or
    /// lenet, resnet8 or resnet20 [default: by the rows]
    #[arg(long, value_name = "SPEC", allow_hyphen_values = true)]
    net: Option<String>,

    /// Passes over the data [default: by the number of rows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(ranges::EPOCHS))]
    epochs: Option<u64>,

    /// Train for exactly N batches instead of whole epochs
    #[arg(long, value_name = "N", conflicts_with = "epochs", value_parser = value_parser!(u64).range(ranges::STEPS))]
    steps: Option<u64>,

    /// Rows in a batch [default: 128, or 32 for under 2,000 rows; more with int8; 32 for a residual
    /// network with momentum]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(ranges::BATCH))]
    batch: Option<u64>,

    /// Decides the initial weights, the order of batches and the holdout, and no secret
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,

    /// How gradients move the weights [default: amsgrad; momentum for pictures, and for a --net
    /// with a stride, V or GAP]
    #[arg(long, value_parser = word::<Optimizer>())]
    optimizer: Option<Optimizer>,

    /// The learning rate starts at 2^-N [default: 5 for amsgrad and 3 for sgd. With int8 on images, a dense network has 4 for amsgrad, and a deep convolutional one has 7 and 5. For momentum, 3 to 5 by the network]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(ranges::RATE))]
    rate: Option<u32>,

    /// The loss: clipped takes the error as it is, mse masks it as the paper does, logistic and
    /// softmax give probabilities, huber is for a number, and poisson for a count [default: clipped; with int8, logistic
    /// for tables and huber for --regression; with momentum, softmax]
    #[arg(long, value_parser = word::<Loss>())]
    loss: Option<Loss>,

    /// Each step takes 2^-N of every weight away; 0 takes nothing [default: with int8, by the data;
    /// with momentum, 0]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(ranges::DECAY))]
    decay: Option<u32>,

    /// This class's errors weigh N times as much, up to 64; repeat it for other classes
    #[arg(long, value_name = "CLASS=N", value_parser = class_weight, allow_hyphen_values = true)]
    class_weight: Vec<(String, u32)>,

    /// Start from this model, or this party's share of one, and keep its schema and network
    #[arg(long, value_name = "MODEL")]
    init: Option<PathBuf>,

    /// The width of latent weights [default: 12, or 14 with int8]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(ranges::WEIGHT_BITS))]
    weight_bits: Option<u32>,

    /// Layers have no biases
    #[arg(long)]
    no_bias: bool,

    /// Take each channel's mean from a layer's sums; it needs momentum [default: if there is a
    /// residual block or GAP]
    #[arg(long, alias = "center", conflicts_with = "no_centre")]
    centre: bool,

    /// Leave the layers uncentred
    #[arg(long, alias = "no-center")]
    no_centre: bool,

    /// Vary the images from step to step, at no cost: mirror swaps left and right, and turns takes
    /// all eight symmetries of a square [default: none]
    #[arg(long, value_parser = word::<Augment>())]
    augment: Option<Augment>,
}

impl LearningArgs {
    pub(super) fn options(&self) -> LearningOptions {
        LearningOptions {
            recipe: self.recipe,
            regression: self.regression,
            net: self.net.clone(),
            epochs: self.epochs,
            steps: self.steps,
            batch: self.batch,
            seed: self.seed,
            optimizer: self.optimizer,
            rate: self.rate,
            loss: self.loss,
            weight_bits: self.weight_bits,
            no_bias: self.no_bias,
            decay: self.decay,
            class_weights: self.class_weight.clone(),
            init: self.init.clone(),
            centre: (self.centre || self.no_centre).then_some(self.centre),
            augment: self.augment,
        }
    }
}
