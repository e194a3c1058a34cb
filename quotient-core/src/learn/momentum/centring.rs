//! A channel's mean. Taking it away is batch normalization without the division.

use crate::base::{Bounds, Kind, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Driver};
use crate::formula::{Formula, Value};
use crate::learn::linear::Linear;
use crate::team::Team;

/// A count's reciprocal has this many bits, so a mean is at most one part in 512 too small.
const RECIPROCAL_BITS: u32 = 10;

/// `sum` times ⌊2^k / `count`⌋, divided by 2^k and rounded half up.
fn mean_of(f: &mut Formula, sum: Value, count: usize) -> Value {
    let k = count.ilog2() + RECIPROCAL_BITS;
    let reciprocal = (1u64 << k) / count as u64;
    // The zeros at its end would only widen the adders.
    let zeros = reciprocal.trailing_zeros();
    let places = (zeros + 1..=RECIPROCAL_BITS).filter(|place| reciprocal >> place & 1 == 1);
    let product = places.fold(sum, |product, place| {
        let term = f.shift(sum, zeros as i32 - place as i32);
        f.add(product, term)
    });
    f.shift(product, (k - zeros) as i32)
}

/// From `sums` over the positions of `linear` in this worker's `rows`, whose terms are within `term`,
/// to those of the whole batch, and its number of positions.
pub(super) fn over_the_batch<K: Kind>(
    team: Option<Team<'_>>,
    (linear, rows): (&Linear, usize),
    sums: Additive<K>,
    term: Bounds,
) -> Result<(Additive<K>, usize)> {
    let count = linear.convolution(team.map_or(rows, |team| team.rows)).positions();
    match team {
        Some(team) => Ok((team.total(&sums, term.times(count as i64))?, count)),
        None => Ok((sums, count)),
    }
}

/// The mean of `count` values within `bounds` that have these `sums`, and the same in `ring`.
pub(super) async fn mean<D: Driver>(
    driver: &D,
    sums: Argument<'_, D>,
    count: usize,
    (bounds, ring): (Bounds, u32),
) -> Result<(Tensor<D::Kind>, Additive<D::Kind>)> {
    let mean = driver.map([sums], |f, [sum]| {
        let mean = mean_of(f, sum, count);
        f.narrow(mean, bounds)
    });
    let mean = mean.await?;
    let additive = driver.to_additive(&[(&mean, ring)]).await?.remove(0);
    Ok((mean, additive))
}
