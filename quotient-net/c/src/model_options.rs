//! A network and its recipe, as C describes them.

use crate::status::QuotientStatus::{QuotientInvalidArgument, QuotientNullPointer};
use crate::status::{Outcome, ensure, unknown};
use quotient_core::{Bounds, Loss, Model, Network, Optimizer, Plain, Recipe, Target};
use std::ffi::{CStr, c_char};

/// An optimizer.
pub const QUOTIENT_SGD: u32 = 0;
/// An optimizer.
pub const QUOTIENT_AMSGRAD: u32 = 1;
/// An optimizer, which needs `is_int8`.
pub const QUOTIENT_MOMENTUM: u32 = 2;

/// A loss for classes.
pub const QUOTIENT_CLIPPED: u32 = 0;
/// A loss for classes.
pub const QUOTIENT_MSE: u32 = 1;
/// A loss for classes. It and those that follow need `is_int8`.
pub const QUOTIENT_LOGISTIC: u32 = 2;
/// A loss for classes.
pub const QUOTIENT_SOFTMAX: u32 = 3;
/// The loss for a number, whose label counts 64ths of a standard deviation from the mean.
pub const QUOTIENT_HUBER: u32 = 4;

/// A network and how it is trained, in the terms of the command `quotient train`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientModelOptions {
    /// The hidden layers, such as "128FC-128FC", or "linear".
    pub layers: *const c_char,
    /// A row's height, width and channels.
    pub input: [usize; 3],
    /// The least input, from -128 to 0. 127 stands for 1.
    pub input_min: i64,
    /// The greatest input, from 1 to 127.
    pub input_max: i64,
    /// The number of classes, whose labels count from 0. The Huber loss ignores it.
    pub classes: usize,
    /// Whether weights have 8 bits, and are not ternary.
    pub is_int8: bool,
    /// Whether layers have biases.
    pub has_bias: bool,
    /// Whether each channel's mean is taken from a layer's sums. It needs momentum and biases.
    pub is_centred: bool,
    /// QUOTIENT_SGD or another optimizer.
    pub optimizer: u32,
    /// QUOTIENT_CLIPPED or another loss.
    pub loss: u32,
    /// The learning rate starts at 2^-rate, up to 15. 3 suits SGD, and 5 AMSgrad.
    pub rate: u32,
    /// A weight loses 2^-decay of itself in a step, up to 15, or nothing if this is 0.
    pub decay: u32,
    /// The bits of a latent weight, from 4 to 16. 0 gives 12, or 14 with `is_int8`.
    pub weight_bits: u32,
    /// For momentum, the rows of a whole batch.
    pub batch: u64,
    /// The public seed of the first weights.
    pub seed: u64,
}

impl QuotientModelOptions {
    /// The first weights, and a recipe that suits them.
    ///
    /// # Safety
    /// Unless `layers` is null, it must be a C string.
    pub(crate) unsafe fn start(&self) -> Outcome<(Model<Plain>, Recipe)> {
        ensure(!self.layers.is_null(), QuotientNullPointer, "layers is null")?;
        // SAFETY: the caller promises it.
        let layers = unsafe { CStr::from_ptr(self.layers) }.to_string_lossy();
        let (loss, target) = match self.loss {
            QUOTIENT_CLIPPED => (Loss::Clipped, Target::Scores(self.classes)),
            QUOTIENT_MSE => (Loss::Mse, Target::Scores(self.classes)),
            QUOTIENT_LOGISTIC => (Loss::Logistic, Target::LogOdds(self.classes)),
            QUOTIENT_SOFTMAX => (Loss::Softmax, Target::Softmax(self.classes)),
            QUOTIENT_HUBER => (Loss::Huber, Target::Number),
            other => return Err(unknown("loss", other)),
        };
        let bounds = Bounds::new(self.input_min, self.input_max);
        let mut network = match self.is_int8 {
            true => Network::int8(&layers, self.input, bounds, target)?,
            false => Network::new(&layers, self.input, bounds, self.classes)?,
        };
        if self.is_centred {
            network = network.centred()?;
        }
        let mut recipe = Recipe::new(match self.optimizer {
            QUOTIENT_SGD => Optimizer::Sgd,
            QUOTIENT_AMSGRAD => Optimizer::AmsGrad,
            QUOTIENT_MOMENTUM => Optimizer::Momentum,
            other => return Err(unknown("optimizer", other)),
        });
        (recipe.loss, recipe.rate, recipe.batch) = (loss, self.rate, self.batch);
        recipe.decay = Some(self.decay).filter(|&it| it > 0);
        let bits = Some(self.weight_bits).filter(|&it| it > 0).unwrap_or(if self.is_int8 {
            14
        } else {
            12
        });
        for (holds, why) in [
            (loss.suits(network.target()), "this loss needs is_int8"),
            (self.rate.max(self.decay) <= Recipe::MAX_RATE, "rate and decay are at most 15"),
            (Network::WEIGHT_BITS.contains(&bits), "weight_bits is from 4 to 16"),
        ] {
            ensure(holds, QuotientInvalidArgument, why)?;
        }
        recipe.check(&network, bits, self.has_bias)?;
        Ok((Model::initial_for(recipe.optimizer, network, bits, self.has_bias, self.seed), recipe))
    }
}
