//! Numbers such as 99999999 and −999, which older systems write for "unknown".

use super::statistics::{Distribution, Moments};
use std::collections::BTreeMap;

/// A column's numbers, with those that look like codes kept apart.
#[derive(Default)]
pub(super) struct Sentinels {
    others: Moments,
    /// The count of each number that looks like a code, by its bits.
    codes: BTreeMap<u64, usize>,
}

impl Sentinels {
    #[inline]
    pub(super) fn add(&mut self, value: f64) {
        if looks_like_a_code(value) {
            *self.codes.entry(value.to_bits()).or_default() += 1;
        } else {
            self.others.add(value);
        }
    }

    /// Takes the codes that lie far from the column's other numbers out of its `distribution`, and
    /// returns them with their counts. `is_dense` says that the other numbers take many values.
    pub(super) fn remove_from(
        &self,
        distribution: &mut Distribution,
        is_dense: bool,
    ) -> Vec<(f64, usize)> {
        let Moments { min, max, .. } = self.others;
        let is_far = |&(code, count): &(f64, usize)| {
            let is_repeated = count > 1;
            let times = if is_dense && is_repeated { 2.5 } else { 5.0 };
            let is_beyond = code.abs() >= times * min.abs().max(max.abs())
                && (is_repeated || code.abs() > 100.0);
            min < max && (is_beyond || code < 0.0 && min >= 0.0 && is_repeated)
        };
        let codes = self.codes.iter().map(|(&bits, &count)| (f64::from_bits(bits), count));
        let (far, near): (Vec<_>, Vec<_>) = codes.partition(is_far);
        if !far.is_empty() {
            distribution.sample.retain(|value| far.iter().all(|(code, _)| code != value));
            distribution.moments = self.others;
            near.into_iter().for_each(|(value, count)| {
                (0..count).for_each(|_| distribution.moments.add(value))
            });
        }
        far
    }
}

/// Whether a number is like 99, 998, 9997, 777, 8888, 999.9 or −9, with any number of digits.
#[inline]
fn looks_like_a_code(value: f64) -> bool {
    let whole = value.abs() as u64;
    let ends_as_one =
        matches!(whole % 100, 77 | 88 | 97..) || (7..10).contains(&whole) && value < 0.0;
    if !ends_as_one || whole > 1 << 53 {
        return false;
    }
    let nines = 10u64.pow(whole.ilog10() + 1) - 1;
    let hundredths = ((value.abs() - whole as f64) * 100.0 + 0.5) as u8;
    if value.abs() == whole as f64 {
        whole + 2 >= nines || whole > 100 && whole == nines / 9 * (whole % 10)
    } else {
        whole == nines
            && [90, 99].contains(&hundredths)
            && value.abs() == (100 * whole + u64::from(hundredths)) as f64 / 100.0
    }
}
