//! The losses of a [precise](Network::is_precise) network, whose outputs keep four more bits.
//!
//! A table still has an entry for each 16th of a nat, and a straight line joins two entries.
//! Without that, rows that differ only in a flag would pin its weight no closer than that 16th.

use super::softmax::RATIO;
use crate::base::Bounds;
use crate::formula::{Formula, Table, Value};

/// The bits that an output keeps below its unit.
pub(super) const FRACTION: u32 = 4;
/// An error of 2 to this power stands for a probability of 1.
pub(super) const CERTAIN_BITS: u32 = 11;
/// The errors of classes and of a number. Softmax's probabilities may be a little above 1.
pub(super) const ERRORS: Bounds = Bounds::around_zero((2 << CERTAIN_BITS) - 1);
/// A count's errors are clipped to this many bits and a sign, which is over 128 times its mean.
const COUNT_BITS: u32 = 16;
pub(super) const COUNT_ERRORS: Bounds = Bounds::around_zero((1 << COUNT_BITS) - 1);
/// A count's errors are scaled so that its mean has this many bits.
const MEAN_BITS: u32 = 9;

/// `entry` of e^(z/16), rounded, for z from −128 to 127.
fn table(entry: impl Fn(f64) -> f64) -> Table {
    let mut power = (0..129).fold(1.0, |power, _| power * RATIO);
    core::array::from_fn(|_| {
        power /= RATIO;
        (entry(power) + 0.5) as i32
    })
}

/// The rising `table` at `z`, which has a [`FRACTION`].
fn interpolate(f: &mut Formula, z: Value, table: Table) -> Value {
    // Beyond the ends the fraction must not count.
    let slopes = core::array::from_fn(|at| match at {
        0 | 255 => 0,
        _ => table[at + 1] - table[at],
    });
    let (whole, fraction) = (f.shift_floor(z, FRACTION), f.low_bits(z, FRACTION));
    let [start, slope] = [table, slopes].map(|it| f.look_up(whole, it));
    let rise = f.multiply(slope, fraction);
    let rise = f.shift(rise, FRACTION as i32);
    let sum = f.add(start, rise);
    f.narrow(sum, f.bounds(start))
}

/// `unit` × e^z, but at most `most`.
pub(super) fn exponential(f: &mut Formula, z: Value, unit: f64, most: i64) -> Value {
    interpolate(f, z, table(|power| (unit * power).min(most as f64)))
}

/// sigmoid(z) − `is_label`.
pub(super) fn logistic(f: &mut Formula, z: Value, is_label: Value) -> Value {
    let certain = 1 << CERTAIN_BITS;
    let probability = interpolate(f, z, table(|odds| f64::from(certain) * odds / (1.0 + odds)));
    let certain = f.constant(certain);
    let target = f.mask(is_label, certain);
    f.subtract(probability, target)
}

/// z − `label`, clipped to two deviations.
pub(super) fn huber(f: &mut Formula, z: Value, label: Value) -> Value {
    let label = f.shift(label, -(FRACTION as i32));
    let difference = f.subtract(z, label);
    f.clip_signed(difference, CERTAIN_BITS)
}

/// The expected count less the true one, whose `label` is its distance from the `mean`.
pub(super) fn poisson(f: &mut Formula, z: Value, label: Value, mean: u32) -> Value {
    let down = (mean.ilog2() + 1) as i32 - MEAN_BITS as i32;
    let unit = f64::from(mean << MEAN_BITS) / f64::from(2u32 << mean.ilog2());
    let expected = exponential(f, z, unit, 2 * COUNT_ERRORS.max);
    let mean = f.constant(mean as i32);
    let count = f.add(label, mean);
    let count = f.shift(count, down);
    let difference = f.subtract(expected, count);
    f.clip_signed(difference, COUNT_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Clear, Engine, Operand};
    use crate::{Compute, Plain, Tensor};
    use alloc::vec::Vec;

    /// Each z in nats, with what `build` makes of it.
    fn over_all(build: impl Fn(&mut Formula, Value) -> Value) -> Vec<(f64, f64)> {
        let all = Vec::from_iter(-2400..2400);
        let z = Tensor::<Plain>::new([1, 1, 1, all.len()], Bounds::around_zero(2400), all.clone());
        let [found] =
            Clear(Compute::PORTABLE).map([Operand::Values(&z)], |f, [z]| [build(f, z)]).unwrap();
        all.iter().zip(found.words()).map(|(&z, &it)| (f64::from(z) / 256.0, it.into())).collect()
    }

    #[test]
    fn the_sigmoid_is_right_to_a_part_in_two_thousand() {
        for (z, error) in over_all(|f, z| {
            let yes = f.constant(1);
            logistic(f, z, yes)
        }) {
            assert!((error + 2048.0 / (1.0 + z.exp())).abs() < 1.1, "{z}: {error}");
        }
    }

    #[test]
    fn a_counts_error_has_one_scale_whatever_its_mean() {
        for (mean, unit) in [(1, 256.0), (47, 376.0), (512, 256.0), (3000, 375.0)] {
            let errors = over_all(|f, z| {
                let twice_the_mean = f.constant(mean as i32);
                poisson(f, z, twice_the_mean, mean)
            });
            for (z, error) in errors {
                let due = (unit * (z.exp() - 2.0)).min(65_535.0);
                // Two roundings, and a chord that lies above the curve.
                assert!(
                    (error - due).abs() <= 1.0 + unit * z.exp() / 2000.0,
                    "{mean}, {z}: {error}"
                );
            }
        }
    }
}
