//! The errors of softmax, from two small tables.
//!
//! A tournament finds L = ln Σ e^z, since ln(e^a + e^b) = max(a, b) + ln(1 + e^−|a − b|). A class's
//! probability is then e^(z − L). L is right only to about a sixteenth of a nat, which would swamp
//! 1 − p where the network is sure. So the label's error is minus the sum of the others.

use super::precise::{self, FRACTION};
use crate::formula::{Formula, Table, Value};
use alloc::vec::Vec;

/// An error of 2 to this power stands for a probability of 1.
pub(super) const CERTAIN_BITS: u32 = 9;

/// e^(−1/16). Basic float operations give the same bits everywhere, which `exp` does not.
pub(super) const RATIO: f64 = 0.939_413_062_813_475_8;

/// e^(−d/16) for d from 0 to 128.
fn decays() -> [f64; 129] {
    let mut next = 1.0;
    core::array::from_fn(|_| {
        let decay = next;
        next *= RATIO;
        decay
    })
}

/// round(16 · ln(1 + e^(−|d|/16))) for d from −128 to 127.
fn excess() -> Table {
    const HALF_RATIO: f64 = 0.969_233_234_476_344_1; // e^(−1/32)
    let decays = decays();
    // The entry is above k exactly if 1 + e^(−|d|/16) is at least e^((k + ½)/16).
    let entry =
        |decay: f64| decays.iter().filter(|&&it| (1.0 + decay) * it * HALF_RATIO >= 1.0).count();
    core::array::from_fn(|index| entry(decays[index.abs_diff(128)]) as i32)
}

/// round(2^9 · e^(d/16)) for d from −128 to 0, but at most 511.
fn exponential() -> Table {
    let (decays, certain) = (decays(), 1 << CERTAIN_BITS);
    let entry = |decay: f64| ((f64::from(certain) * decay + 0.5) as i32).min(certain - 1);
    core::array::from_fn(|index| entry(decays[128usize.saturating_sub(index)]))
}

/// Applies `combine` to halves, which takes fewer levels than one value after the other.
fn by_halves(
    f: &mut Formula,
    all: &[Value],
    combine: &impl Fn(&mut Formula, Value, Value) -> Value,
) -> Value {
    let (first, second @ [_, ..]) = all.split_at(all.len().div_ceil(2)) else { return all[0] };
    let [first, second] = [first, second].map(|half| by_halves(f, half, combine));
    combine(f, first, second)
}

/// 2^9 × (probability − target) of each class, within ±511, from its output `z` in 16ths of a nat.
pub(super) fn errors(f: &mut Formula, z: &[Value], label: Value) -> Vec<Value> {
    let (total, exponential) = (log_of_sum(f, z), exponential());
    balanced(f, z, label, CERTAIN_BITS, |f, z| {
        let below = f.subtract(z, total);
        f.look_up(below, exponential)
    })
}

/// The same for a precise network. L stays coarse: its error scales all of a row's errors alike,
/// whatever the label, and so does not move the weights at which they cancel.
pub(super) fn precise_errors(f: &mut Formula, z: &[Value], label: Value) -> Vec<Value> {
    let coarse = Vec::from_iter(z.iter().map(|&z| f.shift_floor(z, FRACTION)));
    let total = log_of_sum(f, &coarse);
    let total = f.shift(total, -(FRACTION as i32));
    balanced(f, z, label, precise::CERTAIN_BITS + 1, |f, z| {
        let below = f.subtract(z, total);
        precise::exponential(f, below, (1 << precise::CERTAIN_BITS).into(), precise::ERRORS.max)
    })
}

fn log_of_sum(f: &mut Formula, z: &[Value]) -> Value {
    let excess = excess();
    by_halves(f, z, &|f, a, b| {
        let difference = f.subtract(a, b);
        let is_less = f.bit(difference, f.bounds(difference).signed_bits() - 1);
        let (larger, excess) = (f.select(is_less, b, a), f.look_up(difference, excess));
        f.add(larger, excess)
    })
}

/// Each class's `probability`, but for the label minus the sum of the others, clipped to `bits`.
fn balanced(
    f: &mut Formula,
    z: &[Value],
    label: Value,
    bits: u32,
    probability: impl Fn(&mut Formula, Value) -> Value,
) -> Vec<Value> {
    let zero = f.constant(0);
    let of_class = |(class, &z): (i32, &Value)| {
        let class = f.constant(class);
        let (is_label, probability) = (f.equal(label, class), probability(f, z));
        (is_label, f.select(is_label, zero, probability))
    };
    let (is_label, others): (Vec<_>, Vec<_>) = (0..).zip(z).map(of_class).unzip();
    let sum = by_halves(f, &others, &Formula::add);
    let sum = f.clip_unsigned(sum, bits);
    let own = f.subtract(zero, sum);
    is_label
        .into_iter()
        .zip(others)
        .map(|(is_label, other)| f.select(is_label, own, other))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_are_their_rounded_functions() {
        for (d, (excess, exponential)) in (-128..).zip(excess().into_iter().zip(exponential())) {
            let nats = f64::from(d) / 16.0;
            assert_eq!(f64::from(excess), (16.0 * (-nats.abs()).exp().ln_1p()).round(), "{d}");
            assert_eq!(f64::from(exponential), (512.0 * nats.exp()).round().min(511.0), "{d}");
        }
    }
}
