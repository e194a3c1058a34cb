//! Metrics from the sums that two parties open. The peer gives a share of each sum, so they are
//! checked first.

use super::misses::Misses;
use super::ranking::Tie;
use super::{Confusion, Evaluation, Metrics, Ranking};
use crate::Schema;
use quotient_core::{Network, Target};

/// The size to which [`Network::statistics`] clips a miss.
pub(super) const MAX_MISS: i128 = 1 << 13;

/// The metrics from the sums of [`Network::statistics`] over so many `rows`. It is `None` if no
/// rows could have given those sums.
pub(crate) fn of_opened(
    network: &Network,
    schema: &Schema,
    rows: u64,
    sums: &[i64],
) -> Option<Evaluation> {
    match schema.label {
        Some(scale) => Some(misses(rows, sums.try_into().ok()?)?.metrics(scale.deviation).into()),
        None => of_counts(schema.classes(), network.target(), rows, sums),
    }
}

/// `counts` as they are, if they add up to `rows`.
fn adding_up_to(rows: u64, counts: &[i64]) -> Option<Vec<u64>> {
    let counts: Vec<u64> =
        counts.iter().map(|&count| count.try_into().ok()).collect::<Option<_>>()?;
    let total = counts.iter().try_fold(0u64, |total, &count| total.checked_add(count))?;
    (total == rows).then_some(counts)
}

fn of_counts(classes: &[String], target: Target, rows: u64, sums: &[i64]) -> Option<Evaluation> {
    let (matrix, bins) = sums.split_at_checked(classes.len().pow(2))?;
    let mut confusion = Confusion::new(classes);
    for (cell, count) in adding_up_to(rows, matrix)?.into_iter().enumerate() {
        confusion.add(cell / classes.len(), cell % classes.len(), count);
    }
    if classes.len() != 2 {
        return Some(Metrics::of_classes(confusion, None, None).into());
    }
    let (first, second) = bins.split_at_checked(Network::BINS)?;
    let first = adding_up_to(confusion.rows_of(0), first)?;
    let second = adding_up_to(confusion.rows_of(1), second)?;
    let ties = first.into_iter().zip(second).enumerate().map(|(bin, rows)| {
        let middle = bin as f64 + 0.5 - (Network::BINS / 2) as f64;
        Tie { score: middle / f64::from(Target::NAT), rows: rows.into() }
    });
    let ranking = Ranking::new(1, ties.collect());
    let log_loss =
        matches!(target, Target::LogOdds(2) | Target::Softmax(2)).then(|| ranking.log_loss());
    let metrics = Metrics::of_classes(confusion, ranking.auc(), log_loss);
    Some(Evaluation { rankings: vec![ranking], ..metrics.into() })
}

fn misses(rows: u64, sums: [i64; 4]) -> Option<Misses> {
    let [squared, absolute, labels, squared_labels] = sums.map(i128::from);
    let count = i128::from(rows);
    // No mean of squares is below the square of the mean.
    let are_moments = |sum: i128, squares: i128, largest: i128| {
        (0..=count * largest * largest).contains(&squares) && sum * sum <= count * squares
    };
    let is_possible = (0..=squared).contains(&absolute)
        && are_moments(absolute, squared, MAX_MISS)
        && are_moments(labels, squared_labels, Target::NUMBERS.max.into());
    let unit = f64::from(Target::DEVIATION);
    is_possible.then(|| Misses {
        rows: rows as f64,
        squared: squared as f64 / (unit * unit),
        absolute: absolute as f64 / unit,
        labels: labels as f64 / unit,
        squared_labels: squared_labels as f64 / (unit * unit),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_that_no_rows_could_give_are_refused() {
        let classes = ["no", "yes"].map(String::from);
        let open = |sums: &[i64]| of_counts(&classes, Target::LogOdds(2), 10, sums);
        let mut honest = vec![0; 4 + 2 * Network::BINS];
        honest[..4].copy_from_slice(&[7, 0, 0, 3]);
        honest[4 + 100] = 7;
        honest[4 + 256 + 150] = 3;
        assert_eq!(open(&honest).unwrap().metrics.auc, Some(1.0));
        for place in [0, 3, 4, 4 + 256 + 150] {
            for lie in [i64::MIN, -1, 1, i64::MAX] {
                let mut sums = honest.clone();
                sums[place] = lie;
                assert!(open(&sums).is_none(), "{lie} at {place}");
            }
        }
        assert!(open(&[i64::MAX; 516]).is_none() && open(&honest[..100]).is_none());
    }

    #[test]
    fn sums_that_no_numbers_could_give_are_refused() {
        let honest = [2 * 32 * 32, 64, 0, 2 * 64 * 64];
        let metrics = misses(2, honest).unwrap().metrics(10.0);
        assert_eq!([metrics.rmse, metrics.mae, metrics.r2], [5.0, 5.0, 0.75].map(Some));
        for place in 0..4 {
            for lie in [i64::MIN, -1000, i64::MAX] {
                let mut sums = honest;
                sums[place] = lie;
                assert!(misses(2, sums).is_none(), "{lie} at {place}");
            }
        }
    }
}
