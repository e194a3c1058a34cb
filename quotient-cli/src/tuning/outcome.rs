//! What a comparison of candidates found.

use super::choice::{deviation, mean};
use crate::metrics::Metric;
use crate::{Estimate, LearningOptions, Metrics, text};
use serde::Serialize;

/// The outcome of [`tune`](crate::tune). As JSON it is the line that `tune --json` ends with, and
/// it displays as the command's table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The winner, as words for the `train` command.
    pub options: Vec<String>,
    /// The winner, for [`train`](crate::train) or [`train_on_shares`](crate::train_on_shares).
    #[serde(skip)]
    pub learning: LearningOptions,
    /// The winner's [`bins`](crate::ReadOptions::bins), if it has any that were not given.
    #[serde(skip)]
    pub bins: Option<usize>,
    /// All that were compared, from linear upwards.
    pub candidates: Vec<Candidate>,
    #[serde(skip)]
    pub(crate) criterion: Metric,
    /// What the table's figures are.
    #[serde(skip)]
    pub(crate) method: String,
}

/// One choice of settings, and how it did. A metric is `None` where it does not apply.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its words for the `train` command.
    pub options: Vec<String>,
    /// The same options, for the library.
    #[serde(skip)]
    pub learning: LearningOptions,
    /// Its [`bins`](crate::ReadOptions::bins), if it has any that were not given.
    #[serde(skip)]
    pub bins: Option<usize>,
    /// For two classes, the area under the ROC curve.
    pub auc: Option<Spread>,
    /// For classes, the fraction of the rows that it gets right.
    pub accuracy: Option<Spread>,
    /// For classes, the log loss, by which it is judged.
    pub log_loss: Option<Spread>,
    /// For a number, the part of the variance that it explains.
    pub r2: Option<Spread>,
    /// For a number, the root of the mean squared error, by which it is judged.
    pub rmse: Option<Spread>,
    /// The cost of training it securely on all the rows.
    pub cost: Estimate,
}

/// A metric over the folds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// Its mean.
    pub mean: f64,
    /// Its standard deviation.
    pub deviation: f64,
}

impl Candidate {
    pub(super) fn new(
        options: Vec<String>,
        (learning, bins): (LearningOptions, Option<usize>),
        folds: &[Metrics],
        cost: Estimate,
    ) -> Self {
        let spread = |metric: Metric| {
            let values: Vec<f64> = folds.iter().filter_map(|fold| metric.of(fold)).collect();
            (!values.is_empty())
                .then(|| Spread { mean: mean(&values), deviation: deviation(&values) })
        };
        Self {
            options,
            learning,
            bins,
            auc: spread(Metric::Auc),
            accuracy: spread(Metric::Accuracy),
            log_loss: spread(Metric::LogLoss),
            r2: spread(Metric::R2),
            rmse: spread(Metric::Rmse),
            cost,
        }
    }

    /// The mean of what it is judged by.
    pub(crate) fn loss(&self) -> f64 {
        self.log_loss.or(self.rmse).map_or(f64::INFINITY, |loss| loss.mean)
    }

    /// Its words, without those that all candidates have.
    fn name(&self) -> String {
        let own = self.options.iter().map(String::as_str).skip_while(|&word| word != "--net");
        own.collect::<Vec<_>>().join(" ")
    }

    /// The metric that people go by, and the one that the choice goes by.
    fn shown(&self) -> impl Iterator<Item = (Metric, Spread)> {
        let metrics = [
            (Metric::Auc, self.auc),
            (Metric::Accuracy, self.accuracy.filter(|_| self.auc.is_none())),
            (Metric::R2, self.r2),
            (Metric::LogLoss, self.log_loss),
            (Metric::Rmse, self.rmse),
        ];
        metrics.into_iter().filter_map(|(metric, spread)| Some((metric, spread?)))
    }
}

impl Tuning {
    /// A header, and a row for each candidate.
    pub(crate) fn table(&self) -> Vec<Vec<String>> {
        let names = self.candidates.iter().take(1).flat_map(Candidate::shown).map(|it| it.0.name());
        let header = ["  candidate"].into_iter().chain(names).chain(["time", "traffic"]);
        let row = |candidate: &Candidate| {
            let mark = if candidate.options == self.options { '*' } else { ' ' };
            let mut cells = vec![format!("{mark} {}", candidate.name())];
            cells.extend(candidate.shown().map(|(metric, Spread { mean, deviation })| {
                format!("{} ± {}", metric.show(mean, mean), metric.show(deviation, mean))
            }));
            cells.push(text::duration(candidate.cost.seconds));
            cells.push(text::bytes(candidate.cost.bytes));
            cells
        };
        let header = header.map(String::from).collect();
        [header].into_iter().chain(self.candidates.iter().map(row)).collect()
    }

    /// Why the winner won.
    pub(crate) fn reason(&self) -> String {
        let best = self.candidates.iter().min_by(|a, b| a.loss().total_cmp(&b.loss()));
        let criterion = self.criterion.name();
        match best.filter(|best| best.options != self.options) {
            None => format!("The marked candidate has the lowest {criterion}."),
            Some(_) => format!(
                "The marked candidate costs less than the one with the lowest {criterion}, and cannot be told from it."
            ),
        }
    }
}

impl std::fmt::Display for Tuning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}\n{}{}", self.method, text::table(&self.table()), self.reason())
    }
}
