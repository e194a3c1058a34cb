//! All that a recipe decides about a network's numbers.

use super::Target;
use crate::formula::{Formula, Value};

/// The arithmetic of a model and of its training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// Weights of −1, 0 and 1, as in the paper.
    Ternary,
    /// Weights of 8 bits, which learn in fewer steps, and can give probabilities or a number.
    Int8,
}

/// The sizes up to which sums stay within 32 bits, so that no network needs wide tensors.
pub(super) struct Limits {
    /// The inputs to a unit.
    pub(super) fan_in: usize,
    /// The weights on one input.
    pub(super) fan_out: usize,
    /// The inputs to a unit of a residual block, whose branch's error is scaled up again.
    pub(super) residual_fan_in: usize,
}

impl Arithmetic {
    pub(super) fn limits(self) -> Limits {
        match self {
            Self::Ternary => {
                Limits { fan_in: 1 << 22, fan_out: usize::MAX, residual_fan_in: 1 << 15 }
            }
            Self::Int8 => Limits { fan_in: 1 << 16, fan_out: 1 << 16, residual_fan_in: 1 << 13 },
        }
    }

    /// Whether its weights are fine enough to learn with no hidden layer, or to give anything but
    /// scores.
    pub(super) fn is_fine(self) -> bool {
        self != Self::Ternary
    }

    /// The usual width of a latent weight.
    pub fn default_weight_bits(self) -> u32 {
        match self {
            Self::Ternary => 12,
            Self::Int8 => 14,
        }
    }

    /// A weight of 1 is worth 2 to the minus this power of a ternary one.
    fn weight_shift(self) -> u32 {
        match self {
            Self::Ternary => 0,
            Self::Int8 => 6,
        }
    }

    /// Sums of `fan_in` terms are divided by 2^α. For ternary weights, α is
    /// round(log₂(1.5 / √(6 / fan-in))).
    pub(super) fn alpha(self, fan_in: usize) -> u32 {
        (3 * fan_in / 4).max(1).ilog2() / 2 + self.weight_shift()
    }

    /// The weight that a `latent` one of so many `bits` stands for. Unless it is ternary, it has `width`.
    pub(super) fn weight(self, f: &mut Formula, latent: Value, bits: u32, width: u32) -> Value {
        match (self, bits.checked_sub(width)) {
            (Self::Ternary, _) => ternarize(f, latent, bits),
            (Self::Int8, Some(extra)) => f.shift_floor(latent, extra),
            (Self::Int8, None) => f.shift(latent, bits as i32 - width as i32),
        }
    }

    /// How many quarters of their range the first weights reach on either side of zero.
    pub(super) fn initial_quarters(self, is_table: bool, is_output: bool, target: Target) -> u64 {
        match self {
            _ if is_output && !matches!(target, Target::Scores(_)) => 0,
            Self::Int8 if is_table => 1,
            _ => 3,
        }
    }

    /// Biases step 2 to this power times slower than weights.
    pub(super) fn bias_slowdown(self) -> u32 {
        match self {
            Self::Ternary => 2,
            Self::Int8 => 0,
        }
    }

    /// In a network of dense layers, the error below one with so many `outputs` may be divided by a
    /// public power of two, and is then never normalized. This is that power, for 8-bit weights
    /// 6 + round(log₂(outputs) / 2) with ties to even.
    pub(super) fn public_error_shift(self, outputs: usize) -> Option<u32> {
        let nearest = (2 * outputs).ilog2() / 2;
        let is_tie = outputs.is_power_of_two() && outputs.ilog2() % 2 == 1;
        let rounded = if is_tie { nearest & !1 } else { nearest };
        (self == Self::Int8).then_some(self.weight_shift() + rounded)
    }
}

/// The paper's Q_w: +1 from ¼ up, −1 below −¼, else 0.
fn ternarize(f: &mut Formula, latent: Value, weight_bits: u32) -> Value {
    let [sign, half, quarter] = [1, 2, 3].map(|place| f.bit(latent, weight_bits - place));
    // A weight is zero exactly if the top three bits agree.
    let as_half = f.equal(sign, half);
    let as_quarter = f.equal(sign, quarter);
    let is_zero = f.mask(as_half, as_quarter);
    let [minus, zero, plus] = [-1, 0, 1].map(|weight| f.constant(weight));
    let unit = f.select(sign, minus, plus);
    f.select(is_zero, zero, unit)
}

#[cfg(test)]
mod tests {
    use super::Arithmetic;

    #[test]
    fn alpha_is_the_papers_formula() {
        for fan_in in 1..20_000 {
            let exact = (1.5 / (6.0 / fan_in as f64).sqrt()).log2().round().max(0.0);
            assert_eq!(Arithmetic::Ternary.alpha(fan_in), exact as u32, "fan-in {fan_in}");
        }
    }

    #[test]
    fn the_public_shift_is_its_formula() {
        for outputs in 1..5000 {
            let exact = ((outputs as f64).log2() / 2.0).round_ties_even() as u32;
            assert_eq!(Arithmetic::Int8.public_error_shift(outputs), Some(6 + exact), "{outputs}");
        }
    }
}
