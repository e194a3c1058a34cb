//! What is public of each linear under momentum: the scale and the worst case of its errors, and
//! the rings that hold them. All follow from the network and the size of a whole batch.

use super::update::Stepping;
use crate::base::Bounds;
use crate::learn::linear::Linear;
use crate::learn::network::Network;
use crate::learn::outline::Outline;
use crate::learn::recipe::Recipe;
use crate::learn::site::{BRANCH_SHIFT, BlockPart, Wiring};
use crate::learn::windows::Windows;
use crate::learn::{BYTES, precise, round_log2, softmax};
use alloc::vec::Vec;

/// An error that is clipped has this many bits and a sign.
pub(super) const CLIP_BITS: u32 = 11;

/// The output layer's errors are 2 to this power times the true gradient.
const OUTPUT_SCALE: i32 = 13;
/// Those of a precise loss are 2 to this power larger.
const PRECISE_SCALE: i32 = (precise::CERTAIN_BITS - softmax::CERTAIN_BITS) as i32;
/// A bias moves as a weight would whose sums are divided by 2 to this power.
const BIAS_ALPHA: i32 = 10;
/// Encoded inputs have twice the deviation that suits the other layers. So the first weights start
/// half as large, and move 2 to this power times slower.
const FIRST_SLOWDOWN: i32 = 2;

// Errors go unclipped if their products stay within these. The first is the longest chain of
// carries, and the second leaves the lattice a modulus of two primes.
const MOST_BACKWARD_BITS: u32 = 31;
const MOST_GRADIENT_BITS: u32 = 40;

/// The most rows that a batch may have. Up to here, a sum of patches fits a factor, and a channel's
/// total times a reciprocal fits a formula.
pub(in crate::learn) fn most_rows(network: &Network) -> u64 {
    let of_linear = |linear: &Linear| {
        let convolution = linear.convolution(1);
        let limit =
            if linear.is_centred { (1 << 36) / convolution.fan_in() as u64 } else { u64::MAX };
        limit.min(1 << 24) / convolution.positions() as u64
    };
    network.linears().iter().map(of_linear).min().unwrap_or(0)
}

#[derive(Clone, Copy)]
pub(in crate::learn) struct Scales {
    pub(super) pool: Option<Windows>,
    pub(super) input: Bounds,
    /// The input times the weights, before anything is added.
    pub(super) products: Bounds,
    /// What it adds to their worst case to take away their mean, or another of their channel.
    pub(super) other_product: Bounds,
    pub(super) is_clipped: bool,
    /// Its errors, before and after any centring.
    pub(in crate::learn) errors: Bounds,
    pub(in crate::learn) centred_errors: Bounds,
    /// The error below is u·Wᵀ divided by 2 to this power.
    pub(super) shift: u32,
    pub(in crate::learn) rings: Rings,
    pub(in crate::learn) weights: Stepping,
    pub(in crate::learn) bias: Stepping,
}

#[derive(Clone, Copy)]
pub(in crate::learn) struct Rings {
    // Those of the three products.
    pub(in crate::learn) forward: u32,
    pub(super) backward: u32,
    pub(in crate::learn) gradient: u32,
    // Those of their factors.
    pub(in crate::learn) input: u32,
    pub(in crate::learn) errors: u32,
    pub(in crate::learn) weights: u32,
}

/// 6 + round(log₂(fan-out) / 2), which keeps the errors' size. In a residual block, the two
/// convolutions together leave the scale as it was, so that the branch meets the skip.
fn error_shift(linear: &Linear, wiring: Wiring) -> u32 {
    let overlap = linear.kernel.map(|size| size.max(linear.stride)).iter().product::<usize>();
    let fan_out = linear.outputs * overlap / linear.stride.pow(2);
    match wiring.in_block {
        None => 6 + (2 * fan_out - 1).ilog2() / 2,
        Some(BlockPart::Outer) => linear.alpha - BRANCH_SHIFT,
        Some(BlockPart::Inner) => linear.alpha + BRANCH_SHIFT,
    }
}

impl Scales {
    /// For each linear of `outline`, which is that of a whole batch, if the output layer's errors
    /// are within `errors`.
    pub(in crate::learn) fn all(
        outline: &Outline<'_>,
        network: &Network,
        (recipe, weight_bits): (&Recipe, u32),
        mut errors: Bounds,
    ) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        let mut scale = OUTPUT_SCALE + if network.is_precise() { PRECISE_SCALE } else { 0 };
        for (linear, &wiring) in outline.linears.iter().zip(&network.wirings).rev() {
            let mut own =
                Self::of(outline, network, (linear, wiring), errors, (recipe, weight_bits, scale));
            let mut below = own.backward_sums(linear, own.centred_errors);
            if let (Some(BlockPart::Inner), Some(outer)) = (wiring.in_block, all.last_mut()) {
                below = below.plus(outer.errors.times(1 << own.shift));
                outer.rings.errors = outer.rings.errors.max(below.bits() + 1 - own.shift);
            }
            errors = Bounds::around_zero(below.map(|sum| sum >> own.shift).magnitude());
            if linear.index > 0 {
                // Only a division needs a spare bit, to widen its ring.
                let is_divided =
                    !Self::needs_clip(outline, &outline.linears[linear.index - 1], errors);
                own.rings.backward = (below.bits() + u32::from(is_divided)).max(own.shift + 2);
                own.rings.errors = own.rings.errors.max(own.rings.backward);
                own.rings.weights = own.rings.weights.max(own.rings.backward);
            }
            scale += (linear.alpha + wiring.averaged_bits) as i32 - own.shift as i32;
            all.push(own);
        }
        all.reverse();
        all
    }

    fn needs_clip(outline: &Outline<'_>, linear: &Linear, errors: Bounds) -> bool {
        let convolution = linear.convolution(outline.rows);
        let centred = errors.times(1 << u32::from(linear.is_centred));
        let backward = convolution.reversed().product_bounds(centred, BYTES, None, 0);
        let gradient = convolution.gradient_bounds(outline.bounds_into(linear), centred);
        let is_too_wide = linear.index > 0 && backward.bits() > MOST_BACKWARD_BITS
            || gradient.bits() > MOST_GRADIENT_BITS
            || centred.is_wide();
        is_too_wide
            && errors.magnitude() > 1 << CLIP_BITS
            && linear.index + 1 < outline.linears.len()
    }

    /// All but the backward product's ring, for `errors` of this `scale` that are not yet clipped.
    fn of(
        outline: &Outline<'_>,
        network: &Network,
        (linear, wiring): (&Linear, Wiring),
        errors: Bounds,
        (recipe, weight_bits, scale): (&Recipe, u32, i32),
    ) -> Self {
        let convolution = linear.convolution(outline.rows);
        let is_clipped = Self::needs_clip(outline, linear, errors);
        let errors = if is_clipped { Bounds::around_zero(1 << CLIP_BITS) } else { errors };
        let centred_errors = errors.times(1 << u32::from(linear.is_centred));
        let input = outline.bounds_into(linear);
        let products = input.dot(outline.weights[linear.index], convolution.fan_in());
        // Without negative inputs, a channel's products span no more than the worst case of one.
        let other_product = if input.is_signed() { products } else { Bounds::exactly(0) };
        let positions = convolution.positions() as i64;
        let gradient = convolution.gradient_bounds(input, centred_errors);

        let power = (recipe.rate + round_log2(recipe.batch)) as i32 + scale;
        let slowdown = if linear.index == 0 { FIRST_SLOWDOWN } else { 0 };
        let bits = [weight_bits, network.weight_width()];
        let weights =
            Stepping::new(gradient, power + slowdown - linear.alpha as i32, recipe.decay, bits);
        // The steps in a bias that move an output by its unit.
        let finer =
            (linear.alpha + network.weight_width() - 1) as i32 - network.bias_bits(linear) as i32;
        let bias = Stepping::new(errors.times(positions), power - BIAS_ALPHA - finer, None, bits);

        let forward = Self::forward_ring(outline, linear, wiring, other_product);
        let totals = if linear.is_centred { products.times(positions).bits() } else { 0 };
        let gradient = gradient.bits() + 1;
        let rings = Rings {
            forward,
            backward: 0,
            gradient,
            input: forward.max(totals).max(gradient),
            errors: gradient.max(errors.times(positions).bits() + 1),
            weights: forward.max(totals).max(weights.whole_ring),
        };
        let shift = error_shift(linear, wiring);
        Self {
            pool: wiring.pool,
            input,
            products,
            other_product,
            is_clipped,
            errors,
            centred_errors,
            shift,
            rings,
            weights,
            bias,
        }
    }

    /// It holds the sums with their mean and their skip, and any difference of two in a max-pool.
    fn forward_ring(
        outline: &Outline<'_>,
        linear: &Linear,
        wiring: Wiring,
        other_product: Bounds,
    ) -> u32 {
        let sums = outline.sums_bounds(linear);
        let subtracts = linear.is_centred || wiring.pool.is_some();
        let mut all = if subtracts { sums.plus(other_product) } else { sums };
        if wiring.in_block == Some(BlockPart::Outer) {
            let skip = outline.bounds_into(&outline.linears[linear.index - 1]);
            all = all.plus(skip.times(1 << linear.alpha));
        }
        all.bits()
    }

    /// Added to the error below, so that dividing it rounds half up.
    pub(super) fn rounding(&self) -> i32 {
        1 << (self.shift - 1)
    }

    fn backward_sums(&self, linear: &Linear, errors: Bounds) -> Bounds {
        linear.convolution(1).reversed().product_bounds(errors, BYTES, None, self.rounding())
    }
}
