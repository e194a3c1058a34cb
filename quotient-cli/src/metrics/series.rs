//! The tests during a run: when they are due, which was the best, and when to stop.
//!
//! A test gives one whole number, which is the same in the clear and on shares: the count of right
//! answers, or the sum of the squared misses. So every way to train decides alike.

use super::Metric;
use super::opened::MAX_MISS;
use crate::{Result, Schema, ranges};
use quotient_core::Target;
use serde::Serialize;

/// `--test-every` and `--patience`.
#[derive(Clone, Copy)]
pub(crate) struct Testing {
    pub(crate) every: u64,
    pub(crate) patience: Option<u64>,
}

impl Testing {
    pub(crate) fn checked(
        every: Option<u64>,
        patience: Option<u64>,
        has_test_rows: bool,
    ) -> Result<Option<Self>> {
        ranges::check("--test-every", every, ranges::STEPS)?;
        ranges::check("--patience", patience, ranges::STEPS)?;
        ensure!(every.is_some() || patience.is_none(), Usage, "--patience needs --test-every");
        ensure!(every.is_none() || has_test_rows, Usage, "--test-every needs --test or --holdout");
        Ok(every.map(|every| Self { every, patience }))
    }
}

/// One test during a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The steps that were done.
    pub step: u64,
    /// For classes, the fraction of the test rows that the model got right.
    pub accuracy: Option<f64>,
    /// For a number, the root of the mean squared miss, in the label's units.
    pub rmse: Option<f64>,
}

impl CurvePoint {
    /// The metric that it has, and its value.
    pub(crate) fn measure(&self) -> (Metric, f64) {
        match self.accuracy {
            Some(accuracy) => (Metric::Accuracy, accuracy),
            None => (Metric::Rmse, self.rmse.unwrap_or_default()),
        }
    }

    pub(crate) fn in_words(&self) -> String {
        let (metric, value) = self.measure();
        format!("{} {}", metric.name(), metric.show(value, value))
    }
}

/// A run's tests so far.
#[derive(Clone)]
pub(crate) struct Series {
    testing: Testing,
    steps: u64,
    rows: u64,
    /// That of the training labels, if they are numbers.
    deviation: Option<f64>,
    sums: Vec<i64>,
    /// The place of the best sum, which is the first of equals.
    best: usize,
}

impl Series {
    /// For a run of so many `steps`, with so many test `rows`.
    pub(crate) fn new(testing: Testing, steps: u64, rows: u64, schema: &Schema) -> Self {
        let deviation = schema.label.map(|label| label.deviation);
        Self { testing, steps, rows, deviation, sums: Vec::new(), best: 0 }
    }

    pub(crate) fn sums(&self) -> &[i64] {
        &self.sums
    }

    /// The last step is tested too.
    fn step_of(&self, test: usize) -> u64 {
        (test as u64 + 1).saturating_mul(self.testing.every).min(self.steps)
    }

    /// The step that the next test follows, unless there is none.
    pub(crate) fn next_step(&self) -> Option<u64> {
        let is_over = self.last().is_some_and(|last| last.step == self.steps);
        (!is_over && !self.is_out_of_patience()).then(|| self.step_of(self.sums.len()))
    }

    pub(crate) fn is_out_of_patience(&self) -> bool {
        self.testing.patience.is_some_and(|tests| (self.sums.len() - self.best) as u64 > tests)
    }

    /// Adds the next test, unless the rows could not have given its `sum`.
    pub(crate) fn add(&mut self, sum: i64) -> Option<CurvePoint> {
        let most_per_row = if self.deviation.is_some() { MAX_MISS * MAX_MISS } else { 1 };
        if !(0..=i128::from(self.rows) * most_per_row).contains(&sum.into()) {
            return None;
        }
        let beats = |&best: &i64| if self.deviation.is_some() { sum < best } else { sum > best };
        if self.sums.get(self.best).is_some_and(beats) {
            self.best = self.sums.len();
        }
        self.sums.push(sum);
        self.last()
    }

    fn point(&self, test: usize) -> Option<CurvePoint> {
        let mean = *self.sums.get(test)? as f64 / self.rows as f64;
        Some(CurvePoint {
            step: self.step_of(test),
            accuracy: self.deviation.is_none().then_some(mean),
            rmse: self.deviation.map(|it| it * mean.sqrt() / f64::from(Target::DEVIATION)),
        })
    }

    pub(crate) fn last(&self) -> Option<CurvePoint> {
        self.point(self.sums.len().checked_sub(1)?)
    }

    /// The test whose weights are kept in place of the last. Only `--patience` keeps any.
    pub(crate) fn kept(&self) -> Option<CurvePoint> {
        self.testing.patience.and_then(|_| self.point(self.best))
    }

    pub(crate) fn curve(&self) -> Vec<CurvePoint> {
        (0..self.sums.len()).filter_map(|test| self.point(test)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(deviation: Option<f64>, sums: &[i64]) -> Series {
        let testing = Testing { every: 4, patience: Some(2) };
        let mut series = Series { testing, steps: 18, rows: 10, deviation, sums: vec![], best: 0 };
        assert!(sums.iter().all(|&sum| series.add(sum).is_some()));
        series
    }

    #[test]
    fn a_tie_is_no_gain_and_the_last_step_is_tested() {
        let state = |it: Series| (it.kept().unwrap().step, it.next_step());
        assert_eq!(state(after(None, &[5, 7, 7])), (8, Some(16)));
        assert_eq!(state(after(None, &[5, 7, 7, 6])), (8, None));
        assert_eq!(state(after(None, &[5, 7, 7, 8])), (16, Some(18)));
        assert_eq!(state(after(None, &[5, 7, 7, 8, 9])), (18, None));
        assert_eq!(state(after(Some(1.0), &[5, 7, 5])), (4, None));
    }

    #[test]
    fn a_sum_that_no_rows_could_give_is_refused() {
        for (deviation, sum) in [(None, -1), (None, 11), (Some(1.0), -1), (Some(1.0), i64::MAX)] {
            assert_eq!(after(deviation, &[]).add(sum), None);
        }
    }
}
