//! The update of one latent weight.

use super::ONE;
use super::network::Network;
use crate::base::Bounds;
use crate::engine::{LEADING, PRECISION};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};

/// How gradients move the latent weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimizer {
    /// The paper's Algorithm 3.
    Sgd,
    /// The paper's Algorithm 4, with shifts for its factors.
    AmsGrad,
    /// Fixed-point SGD with Nesterov momentum, for the int8 recipe. Its errors and its state are
    /// additive, so that it needs far fewer gates, and it trains deep networks.
    Momentum,
}

/// `normalize`, from the [leading bits](crate::Engine::leading_bits): the paper's Q_e and Q_g.
pub(super) fn normalize(f: &mut Formula, leading: Value) -> Value {
    let rounded = f.shift(leading, 1);
    f.clip_signed(rounded, PRECISION)
}

/// 8 times the running mean of g.
const MEAN: Bounds = Bounds::around_zero(8 * ONE as i64);
/// 128 times the running mean of |g|.
const SPREAD: Bounds = Bounds::new(0, 128 * ONE as i64);

/// AMSgrad's ε is 2 to the minus this power of full scale.
#[derive(Clone, Copy)]
pub(super) struct Epsilon(u32);

impl Epsilon {
    const USUAL: Self = Self(3);

    /// The wide linear model has a smaller one, so that the weights of rare inputs keep up.
    pub(super) fn of(network: &Network) -> Self {
        if network.is_wide() { Self(6) } else { Self::USUAL }
    }

    /// The OR of all spreads so far, without the bits that are below ε.
    fn peak(self) -> Bounds {
        Bounds::new(0, (1 << self.0) - 1)
    }
}

impl Optimizer {
    /// The `rate` that suits it: learning starts at 2^−rate.
    pub fn default_rate(self) -> u32 {
        match self {
            Self::Sgd => 3,
            Self::AmsGrad => 5,
            Self::Momentum => 4,
        }
    }

    /// The bounds of what it keeps for each weight. Momentum's depend on the layer.
    pub(super) fn moments(self, epsilon: Epsilon) -> Vec<Bounds> {
        match self {
            Self::Sgd | Self::Momentum => Vec::new(),
            Self::AmsGrad => vec![MEAN, SPREAD, epsilon.peak()],
        }
    }

    /// From the gradient's leading bits, the moments and the latent weight, to the new moments
    /// and weight, at a learning rate of 2^−`rate`.
    ///
    /// # Panics
    /// For momentum, whose update is not one formula.
    pub fn update(self, weight_bits: u32, rate: u32) -> Formula {
        self.update_and_decay(weight_bits, rate, None, Epsilon::USUAL)
    }

    /// The same, after which the weight loses 2^−`decay` of itself.
    pub(super) fn update_and_decay(
        self,
        weight_bits: u32,
        rate: u32,
        decay: Option<u32>,
        epsilon: Epsilon,
    ) -> Formula {
        let mut f = Formula::default();
        let leading = f.input(LEADING);
        let gradient = normalize(&mut f, leading);
        let (direction, fraction) = match self {
            Self::Sgd => (gradient, PRECISION),
            Self::AmsGrad => (amsgrad(&mut f, gradient, epsilon), PRECISION + 3),
            Self::Momentum => panic!("the update of momentum is not one formula"),
        };
        let latent = f.input(Bounds::around_zero((1 << (weight_bits - 1)) - 1));
        let step = f.shift(direction, (fraction + rate) as i32 - (weight_bits as i32 - 1));
        let moved = f.subtract(latent, step);
        let saturated = f.clip_signed(moved, weight_bits - 1);
        let decayed = decay.map_or(saturated, |decay| {
            let loss = f.shift(saturated, decay as i32);
            let rest = f.subtract(saturated, loss);
            f.narrow(rest, f.bounds(saturated))
        });
        f.output(decayed);
        f
    }
}

/// Updates the moments, and divides the mean by the next power of two of max(peak, ε).
fn amsgrad(f: &mut Formula, gradient: Value, epsilon: Epsilon) -> Value {
    let [mean, spread, peak] = [MEAN, SPREAD, epsilon.peak()].map(|bounds| f.input(bounds));
    let average = |old: Value, new: Value, decay: Value, bounds: Bounds, f: &mut Formula| {
        let change = f.subtract(new, decay);
        let sum = f.add(old, change);
        let sum = f.narrow(sum, bounds);
        f.output(sum);
        sum
    };
    // Rounding to nearest: flooring the mean's decay would make it drift.
    let decay = f.shift(mean, 3);
    let mean = average(mean, gradient, decay, MEAN, f);
    let magnitude = f.abs(gradient);
    let decay = f.shift_floor(spread, 7);
    let spread = average(spread, magnitude, decay, SPREAD, f);
    let top = f.shift_floor(spread, SPREAD.bits() - epsilon.0);
    let peak = f.or(peak, top);
    f.output(peak);

    // The mean moves left by as many bits as the peak lacks.
    let farthest = f.shift(mean, -(epsilon.0 as i32));
    (0..epsilon.0).fold(farthest, |unless_set, index| {
        let bit = f.bit(peak, index);
        let if_set = f.shift(mean, (index + 1) as i32 - epsilon.0 as i32);
        f.select(bit, if_set, unless_set)
    })
}
