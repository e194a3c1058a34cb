//! The likeliest of many classes, by a tournament whose matches are the lanes of one circuit.
//!
//! A class's *key* is its score, followed by the bits of its index counted from the end. So no two
//! keys tie, and the largest tells its class.

use crate::base::{Bounds, Kind, Result, Tensor, bit_length};
use crate::engine::{Argument, Driver, DriverOf, Engine, Program};
use crate::learn::largest_value;
use alloc::{vec, vec::Vec};

/// So many keys meet in one circuit.
const HEAT: usize = 4;

/// For each row of `scores`, so many of its classes from the likeliest on, and at least one. A tie
/// goes to the first. A lone score is the log-odds of class 1 against class 0.
///
/// # Panics
/// If `scores` are images, and not rows.
pub fn likeliest<E: Engine>(
    engine: &mut E,
    scores: &Tensor<E::Kind>,
    count: usize,
) -> Result<Tensor<E::Kind>> {
    assert_eq!(scores.shape[1..3], [1, 1], "scores must be rows");
    engine.execute(Ranking { scores, count })
}

struct Ranking<'a, K: Kind> {
    scores: &'a Tensor<K>,
    count: usize,
}

impl<E: Engine> Program<E> for Ranking<'_, E::Kind> {
    type Output = Tensor<E::Kind>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        driver.enter(None, "ranking");
        top(driver, self.scores, self.count).await
    }
}

async fn top<D: Driver>(
    driver: &D,
    scores: &Tensor<D::Kind>,
    count: usize,
) -> Result<Tensor<D::Kind>> {
    let shape @ [rows, _, _, classes] = scores.shape;
    let joined = |ranks: &[_]| driver.locally(|compute| Tensor::of_columns(compute, ranks));
    if classes == 1 {
        let ranks = driver.map_any(vec![Argument::Values(scores)], |f, log_odds| {
            let [zero, one] = [0, 1].map(|it| f.constant(it));
            let ranks = [f.greater(log_odds[0], zero), f.greater(one, log_odds[0])];
            ranks[..count.clamp(1, 2)].into()
        });
        return Ok(joined(&ranks.await?));
    }

    let bits = bit_length(classes as u64 - 1);
    let last = (1 << bits) - 1;
    let from_the_end = (0..rows * classes).map(|at| last - (at % classes) as i32).collect();
    let places = driver.public(Tensor::new(shape, Bounds::new(0, last.into()), from_the_end));
    let arguments = [scores, &places].map(Argument::Values);
    let mut keys = driver.map(arguments, |f, [score, place]| f.concatenate(score, place)).await?;

    let mut ranks = Vec::new();
    loop {
        let best = largest(driver, keys.clone()).await?;
        let class = driver.map([Argument::Values(&best)], |f, [key]| {
            let (last, place) = (f.constant(last), f.low_bits(key, bits));
            f.subtract(last, place)
        });
        ranks.push(class.await?);
        if ranks.len() >= count.min(classes) {
            return Ok(joined(&ranks));
        }
        let best = driver.locally(|it| best.arranged(it, shape, |all, row, to| to.fill(all[row])));
        let without_best = driver.map([&keys, &best].map(Argument::Values), |f, [key, best]| {
            let least = f.wide_constant(f.bounds(key).min - 1);
            let is_best = f.equal(key, best);
            f.select(is_best, least, key)
        });
        keys = without_best.await?;
    }
}

/// The largest of each row of `keys`.
async fn largest<D: Driver>(driver: &D, mut keys: Tensor<D::Kind>) -> Result<Tensor<D::Kind>> {
    while let [rows, _, _, count @ (2..)] = keys.shape {
        let heats = count.div_ceil(HEAT);
        // The last key fills any places that are left.
        let entry = |place: usize| {
            driver.locally(|compute| {
                keys.arranged(compute, [rows, 1, 1, heats], |all, row, to| {
                    for (at, to) in (place * heats..).zip(to) {
                        *to = all[row * count + at.min(count - 1)];
                    }
                })
            })
        };
        let entries = Vec::from_iter((0..count.div_ceil(heats)).map(entry));
        let arguments = entries.iter().map(Argument::Values).collect();
        keys = driver
            .map_any(arguments, |f, keys| vec![largest_value(f, &keys, &mut Vec::new())])
            .await?
            .remove(0);
    }
    Ok(keys)
}
