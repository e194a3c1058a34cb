//! Which class was taken for which.

use quotient_core::Recipe;

/// How a model classed the test rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Confusion {
    classes: Vec<String>,
    /// A row for each true class, and last a row for labels that are none of the classes.
    counts: Vec<Vec<u64>>,
}

impl Confusion {
    /// A larger matrix fits no screen.
    pub(crate) const MAX_SHOWN: usize = 40;

    pub(super) fn new(classes: &[String]) -> Self {
        Self { classes: classes.into(), counts: vec![vec![0; classes.len()]; classes.len() + 1] }
    }

    /// A `label` beyond the classes is none of them.
    pub(super) fn add(&mut self, label: usize, predicted: usize, rows: u64) {
        self.counts[label.min(self.classes.len())][predicted] += rows;
    }

    /// The names of the classes.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    /// For each true class, how often each class was predicted.
    pub fn counts(&self) -> &[Vec<u64>] {
        &self.counts[..self.classes.len()]
    }

    /// The number of test rows, with those whose label is none of the classes.
    pub fn rows(&self) -> u64 {
        self.counts.iter().flatten().sum()
    }

    /// The fraction of the rows that were classed rightly.
    pub fn accuracy(&self) -> f64 {
        let right: u64 = self.counts().iter().enumerate().map(|(class, row)| row[class]).sum();
        right as f64 / self.rows() as f64
    }

    pub(crate) fn rows_of(&self, class: usize) -> u64 {
        self.counts[class].iter().sum()
    }

    pub(super) fn rows_of_largest(&self) -> u64 {
        (0..self.classes.len()).map(|class| self.rows_of(class)).max().unwrap_or(0)
    }

    /// For each class, the fraction of its rows that were found, if it has any.
    pub(crate) fn recall(&self) -> impl Iterator<Item = Option<f64>> {
        self.counts().iter().enumerate().map(|(class, row)| {
            let rows = self.rows_of(class);
            (rows > 0).then(|| row[class] as f64 / rows as f64)
        })
    }

    pub(super) fn balanced_accuracy(&self) -> Option<f64> {
        let recall = Vec::from_iter(self.recall().flatten());
        (!recall.is_empty()).then(|| recall.iter().sum::<f64>() / recall.len() as f64)
    }

    /// The class that is predicted most often, and how often.
    pub(super) fn commonest_answer(&self) -> Option<(usize, u64)> {
        let answers = |class: usize| (class, self.counts.iter().map(|row| row[class]).sum());
        (0..self.classes.len()).map(answers).max_by_key(|&(_, count)| count)
    }

    /// The classes that have rows and no prediction, the largest first.
    pub(super) fn never_predicted(&self) -> Vec<usize> {
        let is_missed = |&class: &usize| {
            self.rows_of(class) > 0 && self.counts.iter().all(|row| row[class] == 0)
        };
        let mut missed: Vec<usize> = (0..self.classes.len()).filter(is_missed).collect();
        missed.sort_by_key(|&class| std::cmp::Reverse(self.rows_of(class)));
        missed
    }

    /// The `--class-weight` at which a class that has rows weighs about as much as the largest.
    pub(super) fn fair_weight(&self, class: usize) -> u64 {
        (self.rows_of_largest() / self.rows_of(class)).clamp(2, Recipe::MAX_CLASS_WEIGHT.into())
    }
}
