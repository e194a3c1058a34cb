//! `--bins`: the edges between which a number's effect may bend.

use super::key::number_in;
use super::missing::MissingWords;
use super::statistics::Distribution;
use super::{ColumnKind, Quantity, Schema, Standard};
use crate::Result;
use crate::read::Table;

/// A bin has at least so many rows, and so many lie beyond the outer edges, so that no edge shows
/// one person's value.
const FEWEST_ROWS: usize = 5;
/// At least one row in so many lies beyond each outer edge, or on it.
const TAIL: usize = 200;

impl Schema {
    /// The same schema, in which each number has up to `count` bins. They follow from those rows of
    /// the `table` for which `is_known` holds.
    pub(crate) fn binned(
        mut self,
        table: &Table,
        count: usize,
        is_known: &dyn Fn(usize) -> bool,
    ) -> Result<Self> {
        let (places, width) = (self.match_columns(table)?, self.columns.len());
        let mut numbers = Vec::new();
        for (column, place) in self.columns.iter_mut().zip(places) {
            if let (ColumnKind::Number(quantity), Some(place)) = (&mut column.kind, place) {
                let missing = MissingWords::new(table, &column.missing);
                numbers.push((quantity, place, missing, Distribution::new(width)));
            }
        }
        let mut index = 0;
        table.scan(|row| {
            for (quantity, place, missing, seen) in numbers.iter_mut().filter(|_| is_known(index)) {
                let value = match quantity.dates {
                    Some(order) => order.days(row.field(*place)),
                    None => number_in(table, row, *place),
                };
                value
                    .into_iter()
                    .filter(|_| !missing.has(table, row, *place))
                    .for_each(|it| seen.add(it));
            }
            index += 1;
            Ok(())
        })?;
        for (quantity, _, _, seen) in numbers {
            let at_least = seen.sample.iter().filter(|&&it| it == seen.moments.min).count();
            let is_mostly_least = 2 * at_least > seen.sample.len();
            let mut edges = Vec::from_iter(
                quantiles(seen.sample, count).into_iter().map(|it| quantity.rounded(it)),
            );
            edges.dedup();
            // One bin is no more than the number itself.
            if edges.len() > 2 && (edges[edges.len() - 1] - edges[0]).is_finite() {
                (quantity.edges, quantity.peaks) = (edges, is_mostly_least);
            }
        }
        self.checked_as_part()
    }

    pub(crate) fn is_binned(&self) -> bool {
        self.columns.iter().any(|it| matches!(&it.kind, ColumnKind::Number(it) if it.is_binned()))
    }
}

impl Quantity {
    /// `edge` to the decimal place of the mean, or along a heavy tail to two digits.
    fn rounded(&self, edge: f64) -> f64 {
        let spread = self.log.map_or(self.deviation, |log| (edge - log.centre).abs().max(log.unit));
        Standard::coarse(edge, spread).mean
    }
}

/// The edges of up to `bins` bins with about as many `values` in each. A value that alone would fill
/// several, as zero often does, counts for one, which leaves the others for the rest.
fn quantiles(mut values: Vec<f64>, bins: usize) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    let tail = (values.len() / TAIL).max(FEWEST_ROWS);
    let kept = values.get(tail..values.len().saturating_sub(tail)).unwrap_or_default();
    let runs = Vec::from_iter(kept.chunk_by(|a, b| a == b));
    let total_at = |most: usize| runs.iter().map(|run| run.len().min(most)).sum::<usize>();
    let mut most = kept.len();
    while most > FEWEST_ROWS && total_at(most) / bins < most {
        most = (total_at(most) / bins).max(FEWEST_ROWS);
    }
    let thinned = Vec::from_iter(runs.iter().flat_map(|run| run.iter().take(most).copied()));
    match bins.min(thinned.len() / FEWEST_ROWS) {
        0 => Vec::new(),
        bins => (0..=bins).map(|edge| thinned[edge * (thinned.len() - 1) / bins]).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::quantiles;

    #[test]
    fn a_common_value_takes_only_one_bin() {
        let values = (0..9000).map(|_| 0.0).chain((1..=1050).map(f64::from));
        let mut edges = quantiles(values.collect(), 11);
        edges.dedup();
        assert_eq!((edges.len(), edges[0], edges[edges.len() - 1]), (11, 0.0, 1000.0), "{edges:?}");
    }

    #[test]
    fn the_extremes_of_a_few_rows_are_no_edges() {
        assert_eq!(quantiles((0..21).map(f64::from).collect(), 16), [5.0, 10.0, 15.0]);
        assert!(quantiles(vec![1.0, 2.0, 3.0], 16).is_empty());
    }
}
