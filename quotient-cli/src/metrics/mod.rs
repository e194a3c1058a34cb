//! How well a model does on rows whose labels are known.

mod confusion;
mod measure;
mod misses;
mod opened;
mod ranking;
mod scored;
mod series;
mod verdict;

pub use confusion::Confusion;
pub(crate) use measure::Measure;
pub(crate) use opened::of_opened;
pub(crate) use ranking::Ranking;
pub(crate) use scored::Detail;
pub use series::CurvePoint;
pub(crate) use series::{Series, Testing};
pub(crate) use verdict::Verdict;

use crate::text;
use serde::Serialize;
use std::collections::BTreeMap;

/// How well a model does on the test rows. Each is `None` where it does not apply.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Metrics {
    /// For classes, the mean recall of those that have test rows.
    pub balanced_accuracy: Option<f64>,
    /// For classes, the accuracy of always answering the commonest class of the test rows.
    pub baseline: Option<f64>,
    /// For two classes that both have test rows, the area under the ROC curve.
    pub auc: Option<f64>,
    /// Under the logistic loss, the mean of −ln of the true class's probability.
    pub log_loss: Option<f64>,
    /// For each class that has test rows, the fraction of them that the model finds.
    pub recall: Option<BTreeMap<String, Option<f64>>>,
    /// For a number, the root of the mean squared miss, in the label's units.
    pub rmse: Option<f64>,
    /// For a number, the mean size of a miss, in the label's units.
    pub mae: Option<f64>,
    /// For a number that varies, the part of its variance that the model explains.
    pub r2: Option<f64>,
    /// For classes, how the test rows were classed.
    #[serde(skip)]
    pub confusion: Option<Confusion>,
}

/// A metric that is one number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Metric {
    Accuracy,
    Auc,
    LogLoss,
    Rmse,
    Mae,
    R2,
}

impl Metric {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Accuracy => "accuracy",
            Self::Auc => "AUC",
            Self::LogLoss => "log loss",
            Self::Rmse => "RMSE",
            Self::Mae => "MAE",
            Self::R2 => "R²",
        }
    }

    pub(crate) fn of(self, metrics: &Metrics) -> Option<f64> {
        match self {
            Self::Accuracy => metrics.confusion.as_ref().map(Confusion::accuracy),
            Self::Auc => metrics.auc,
            Self::LogLoss => metrics.log_loss,
            Self::Rmse => metrics.rmse,
            Self::Mae => metrics.mae,
            Self::R2 => metrics.r2,
        }
    }

    /// `value`, to the decimal place that suits one of the size of `typical`.
    pub(crate) fn show(self, value: f64, typical: f64) -> String {
        match self {
            Self::Accuracy => text::percent(value),
            Self::Rmse | Self::Mae if typical > 0.0 => match typical.log10().floor() {
                power @ -6.0..12.0 => format!("{value:.*}", (3.0 - power).max(0.0) as usize),
                _ => format!("{value:.3e}"),
            },
            _ => format!("{value:.4}"),
        }
    }
}

impl Metrics {
    fn of_classes(confusion: Confusion, auc: Option<f64>, log_loss: Option<f64>) -> Self {
        let recall = confusion.classes().iter().cloned().zip(confusion.recall()).collect();
        Self {
            balanced_accuracy: confusion.balanced_accuracy(),
            baseline: Some(confusion.rows_of_largest() as f64 / confusion.rows() as f64),
            auc,
            log_loss,
            recall: Some(recall),
            confusion: Some(confusion),
            ..Self::default()
        }
    }

    /// The name and the value of each metric that is a single number, except the accuracy and
    /// its baseline.
    pub(crate) fn in_words(&self) -> impl Iterator<Item = (&'static str, String)> {
        use Metric::*;
        let words =
            |metric: Metric| Some((metric.name(), metric.of(self).map(|x| metric.show(x, x))?));
        let balanced = self.balanced_accuracy.map(|it| ("balanced accuracy", text::percent(it)));
        balanced.into_iter().chain([Auc, LogLoss, Rmse, Mae, R2].into_iter().filter_map(words))
    }
}

/// The metrics, and what their charts need.
#[derive(Default)]
pub(crate) struct Evaluation {
    /// The accuracy may be known even where no other metric is.
    pub(crate) accuracy: Option<f64>,
    pub(crate) metrics: Metrics,
    pub(crate) rankings: Vec<Ranking>,
    /// For a number, the true and the predicted value of some rows.
    pub(crate) pairs: Vec<[f64; 2]>,
}

impl From<Metrics> for Evaluation {
    fn from(metrics: Metrics) -> Self {
        Self { accuracy: Metric::Accuracy.of(&metrics), metrics, ..Self::default() }
    }
}
