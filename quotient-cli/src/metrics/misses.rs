//! How far predicted numbers are from their labels.

use super::{Evaluation, Metrics};
use crate::schema::Standard;

/// Enough dots to show a cloud's shape.
const MAX_PAIRS: usize = 2000;

/// The metrics from the true and the predicted value of each row.
pub(crate) fn of_numbers(pairs: &[[f64; 2]], scale: Standard) -> Evaluation {
    let mut misses = Misses::default();
    pairs.iter().for_each(|pair| misses.add(pair.map(|x| (x - scale.mean) / scale.deviation)));
    let sample = pairs.iter().step_by(pairs.len().div_ceil(MAX_PAIRS).max(1));
    Evaluation { pairs: sample.copied().collect(), ..misses.metrics(scale.deviation).into() }
}

/// Sums over rows of the label y and the miss d, both in deviations of the training labels.
#[derive(Default)]
pub(super) struct Misses {
    pub(super) rows: f64,
    /// Σd².
    pub(super) squared: f64,
    /// Σ|d|.
    pub(super) absolute: f64,
    /// Σy.
    pub(super) labels: f64,
    /// Σy².
    pub(super) squared_labels: f64,
}

impl Misses {
    fn add(&mut self, [label, predicted]: [f64; 2]) {
        self.rows += 1.0;
        self.squared += (predicted - label).powi(2);
        self.absolute += (predicted - label).abs();
        self.labels += label;
        self.squared_labels += label * label;
    }

    /// `deviation` is in the label's own units.
    pub(super) fn metrics(&self, deviation: f64) -> Metrics {
        let variation = self.squared_labels - self.labels / self.rows * self.labels;
        // Labels that are all the same leave only rounding errors.
        let varies = variation > 1e-9 * self.squared_labels;
        Metrics {
            rmse: Some(deviation * (self.squared / self.rows).sqrt()),
            mae: Some(deviation * (self.absolute / self.rows)),
            r2: varies.then(|| 1.0 - self.squared / variation),
            ..Metrics::default()
        }
    }
}
