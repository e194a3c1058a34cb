//! What each numeric option may be. The command line and the library hold it to the same range.

use crate::Result;
use quotient_core::graph::Graph;
use quotient_core::{Network, Recipe};
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

pub(crate) const THREADS: RangeInclusive<i64> = 1..=1024;
pub(crate) const WORKERS: RangeInclusive<i64> = 1..=1024;
pub(crate) const CONNECTIONS: RangeInclusive<i64> = 1..=16;
pub(crate) const EPOCHS: RangeInclusive<u64> = 1..=1_000_000;
pub(crate) const STEPS: RangeInclusive<u64> = 1..=1 << 40;
pub(crate) const ROWS: RangeInclusive<u64> = 1..=1 << 40;
pub(crate) const BATCH: RangeInclusive<u64> = 1..=65_536;
pub(crate) const RATE: RangeInclusive<i64> = 0..=Recipe::MAX_RATE as i64;
/// 0 turns decay off.
pub(crate) const DECAY: RangeInclusive<i64> = 0..=Recipe::MAX_RATE as i64;
pub(crate) const CLASS_WEIGHT: RangeInclusive<i64> = 1..=Recipe::MAX_CLASS_WEIGHT as i64;
pub(crate) const WEIGHT_BITS: RangeInclusive<i64> =
    *Network::WEIGHT_BITS.start() as i64..=*Network::WEIGHT_BITS.end() as i64;
pub(crate) const BINS: RangeInclusive<i64> = 2..=64;
pub(crate) const TOP: RangeInclusive<i64> = 1..=100;
pub(crate) const IMPORT_BITS: RangeInclusive<i64> =
    *Graph::BITS.start() as i64..=*Graph::BITS.end() as i64;
pub(crate) const MAX_CLIENTS: RangeInclusive<i64> = 1..=u16::MAX as i64;
pub(crate) const MAX_BATCH: RangeInclusive<i64> = 1..=512;
/// In seconds. Any longer time could overflow the clock.
pub(crate) const TIMEOUT: RangeInclusive<i64> = 1..=u32::MAX as i64;
pub(crate) const WAIT: RangeInclusive<i64> = 0..=u32::MAX as i64;
/// A link's round trip in milliseconds, and its bandwidth in megabytes a second.
pub(crate) const LINK_FIGURES: RangeInclusive<f64> = 0.001..=1e6;

/// Refuses a `value` that is given and is not in `range`.
pub(crate) fn check<V, T>(option: &str, value: Option<V>, range: RangeInclusive<T>) -> Result<()>
where
    V: Copy + Display,
    T: TryFrom<V> + PartialOrd + Display,
{
    let Some(value) = value else { return Ok(()) };
    ensure!(
        T::try_from(value).is_ok_and(|value| range.contains(&value)),
        Usage,
        "{option} must be from {} to {}, not {value}",
        range.start(),
        range.end()
    );
    Ok(())
}

pub(crate) fn check_time(option: &str, time: Duration, seconds: RangeInclusive<i64>) -> Result<()> {
    check(&format!("{option}, in seconds,"), Some(time.as_secs()), seconds)
}

pub(crate) fn check_shape(shape: Option<[usize; 3]>) -> Result<()> {
    ensure!(
        shape.is_none_or(|sizes| !sizes.contains(&0)),
        Usage,
        "--input must have a height, a width and channels above 0"
    );
    Ok(())
}

pub(crate) fn check_holdout(fraction: Option<f64>) -> Result<()> {
    ensure!(
        fraction.is_none_or(is_fraction),
        Usage,
        "--holdout must be between 0 and 1, such as 0.2"
    );
    Ok(())
}

pub(crate) fn is_fraction(number: f64) -> bool {
    0.0 < number && number < 1.0
}

pub(crate) fn rule_for_link_figures() -> String {
    format!("must be a number from {} to {}", LINK_FIGURES.start(), LINK_FIGURES.end())
}
