//! Metrics from the scores and classes of rows in the clear.

use super::ranking::{Tie, softplus};
use super::{Confusion, Evaluation, Metrics, Ranking};
use crate::data::UNKNOWN_CLASS;
use crate::schema::{Outputs, Scale, likeliest_class};

/// More curves than this cannot be told apart in one chart.
const MAX_RANKED: usize = 10;

/// What is wanted of an [`Evaluation`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    Metrics,
    Charts,
}

/// What is kept of the rows that have been scored so far.
pub(crate) struct Scored {
    unit: f64,
    has_odds: bool,
    is_softmax: bool,
    confusion: Confusion,
    /// The sum of the log losses of rows whose label is a class.
    loss: f64,
    ranked: Vec<(usize, Vec<Tie>)>,
}

impl Scored {
    pub(crate) fn new(scale: Option<Scale>, classes: &[String], detail: Detail) -> Self {
        let ranked = match classes.len() {
            2 => 1..2,
            ..=MAX_RANKED if detail == Detail::Charts => 0..classes.len(),
            _ => 0..0,
        };
        Self {
            unit: scale.map_or(1.0, |it| it.unit.into()),
            has_odds: scale.is_some_and(|it| it.outputs.has_probabilities()),
            is_softmax: scale.is_some_and(|it| it.outputs == Outputs::Softmax),
            confusion: Confusion::new(classes),
            loss: 0.0,
            ranked: ranked.map(|class| (class, Vec::new())).collect(),
        }
    }

    /// One row: its `scores`, and its class.
    pub(crate) fn add(&mut self, scores: &[i32], label: usize) {
        self.confusion.add(label, likeliest_class(scores), 1);
        let evidence = self.evidence(scores);
        if label != usize::from(UNKNOWN_CLASS) {
            self.loss += softplus(-margin(&evidence, label, self.has_odds));
            for (class, ties) in &mut self.ranked {
                let rows = [label != *class, label == *class].map(u64::from);
                ties.push(Tie { score: margin(&evidence, *class, self.has_odds), rows });
            }
        }
    }

    /// For each class its score, or else ln of its probability plus a constant.
    fn evidence(&self, scores: &[i32]) -> Vec<f64> {
        let scores = scores.iter().map(|&score| f64::from(score));
        match scores.len() {
            _ if !self.has_odds => scores.collect(),
            _ if self.is_softmax => scores.map(|score| score / self.unit).collect(),
            1 => [0.0].into_iter().chain(scores.map(|score| score / self.unit)).collect(),
            _ => scores.map(|score| -softplus(-score / self.unit)).collect(),
        }
    }

    pub(crate) fn finish(self) -> Evaluation {
        let rankings: Vec<Ranking> =
            self.ranked.into_iter().map(|(class, ties)| Ranking::new(class, ties)).collect();
        let auc = if let [second] = &rankings[..] { second.auc() } else { None };
        let known: u64 = self.confusion.counts().iter().flatten().sum();
        let log_loss = (self.has_odds && known > 0).then(|| self.loss / known as f64);
        Evaluation { rankings, ..Metrics::of_classes(self.confusion, auc, log_loss).into() }
    }
}

/// The log-odds of `class`, or without odds its lead over the best of the others.
fn margin(evidence: &[f64], class: usize, has_odds: bool) -> f64 {
    let others = || evidence[..class].iter().chain(&evidence[class + 1..]);
    let best = others().copied().fold(f64::MIN, f64::max);
    let rest = if has_odds { others().map(|other| (other - best).exp()).sum() } else { 1f64 };
    evidence[class] - best - rest.ln()
}
