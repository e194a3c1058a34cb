//! What a network's outputs stand for, and how they become probabilities or a number.

use super::Standard;
use crate::{Classify, ErrorKind, Named, Result};
use quotient_core::{Bounds, Network, Target};
use serde::{Deserialize, Serialize};

/// A [`Target`] as files and messages name it. The schema has the classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Outputs {
    Scores,
    LogOdds,
    Number,
    Softmax,
    Count,
}

impl Named for Outputs {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("scores", Self::Scores),
        ("log-odds", Self::LogOdds),
        ("number", Self::Number),
        ("softmax", Self::Softmax),
        ("count", Self::Count),
    ];
}

impl Outputs {
    pub(crate) fn of(network: &Network) -> Self {
        match network.target() {
            Target::LogOdds(_) => Self::LogOdds,
            Target::Number => Self::Number,
            Target::Softmax(_) => Self::Softmax,
            Target::Count(_) => Self::Count,
            _ => Self::Scores,
        }
    }

    /// The outputs of an int8 network. It is `None` for the ternary recipe, whose outputs are
    /// always scores.
    pub(crate) fn if_int8(network: &Network) -> Option<Self> {
        network.is_int8().then(|| Self::of(network))
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Number | Self::Count)
    }

    pub(crate) fn has_probabilities(self) -> bool {
        matches!(self, Self::LogOdds | Self::Softmax)
    }

    pub(crate) fn name(self) -> &'static str {
        Named::name(self).unwrap_or_default()
    }
}

/// Builds a network of the int8 recipe, or of the ternary one if `int8` is `None`. `classes` is 0
/// for a label that is a number, which has a [`mean_count`](Standard::mean_count).
pub(crate) fn build_network(
    spec: &str,
    int8: Option<Outputs>,
    input: [usize; 3],
    bounds: Bounds,
    classes: usize,
    mean_count: u32,
) -> Result<Network> {
    let target = match int8 {
        None => return Network::new(spec, input, bounds, classes).or_kind(ErrorKind::Input),
        Some(Outputs::Scores) => Target::Scores(classes),
        Some(Outputs::LogOdds) => Target::LogOdds(classes),
        Some(Outputs::Softmax) => Target::Softmax(classes),
        Some(Outputs::Number) if classes == 0 => Target::Number,
        Some(Outputs::Count) if classes == 0 => Target::Count(mean_count),
        Some(Outputs::Number | Outputs::Count) => {
            bail!(Input, "its output is a number, but the label has classes")
        }
    };
    Network::int8(spec, input, bounds, target).or_kind(ErrorKind::Input)
}

/// How to read a model's scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Scale {
    pub(crate) outputs: Outputs,
    /// The score of one nat, or of one deviation.
    pub(crate) unit: u32,
}

impl Scale {
    /// A count is at most e to this power times the mean, which is as far as training sees.
    pub(crate) const MOST_NATS: f64 = 8.0;

    /// `None` for scores that only rank the classes.
    pub(crate) fn of(network: &Network) -> Option<Self> {
        let outputs = Outputs::of(network);
        (outputs != Outputs::Scores).then(|| Self { outputs, unit: network.score_unit() as u32 })
    }

    fn units(self, score: i32) -> f64 {
        f64::from(score) / f64::from(self.unit)
    }

    /// The number that a regression's `score` predicts.
    pub(crate) fn number(self, label: Standard, score: i32) -> f64 {
        match self.outputs {
            Outputs::Count => {
                label.typical_count() * libm::exp(self.units(score).min(Self::MOST_NATS))
            }
            _ => label.mean + label.deviation * self.units(score),
        }
    }

    /// Each class's probability, from one row's log-odds or softmax scores.
    pub(crate) fn probabilities(self, scores: &[i32]) -> Vec<f64> {
        if let [second] = *scores {
            let odds = self.units(second);
            return [odds, -odds].map(|against| 1.0 / (1.0 + against.exp())).into();
        }
        // This works with logarithms, since every class's sigmoid could round to zero.
        let log_sigmoid = |odds: f64| odds.min(0.0) - (-odds.abs()).exp().ln_1p();
        let log_of =
            |nats: f64| if self.outputs == Outputs::Softmax { nats } else { log_sigmoid(nats) };
        let logs: Vec<f64> = scores.iter().map(|&score| log_of(self.units(score))).collect();
        let largest = logs.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = logs.iter().map(|log| (log - largest).exp()).sum();
        logs.iter().map(|log| (log - largest).exp() / total).collect()
    }
}

/// The class of one row's `scores`: the first with the largest. A lone score is the second's.
pub(crate) fn likeliest_class(scores: &[i32]) -> usize {
    match *scores {
        [log_odds] => usize::from(log_odds > 0),
        _ => (0..scores.len()).rev().max_by_key(|&class| scores[class]).unwrap_or(0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn probabilities_add_up_to_one_at_any_scores() {
        let scale = Scale { outputs: Outputs::LogOdds, unit: 4096 };
        assert_eq!(scale.probabilities(&[0]), [0.5, 0.5]);
        assert_eq!(scale.probabilities(&[i32::MAX]), [0.0, 1.0]);
        assert_eq!(scale.probabilities(&[i32::MIN; 4]), [0.25; 4]);
        let halved = scale.probabilities(&[0, i32::MAX, 0]);
        assert!(halved.iter().zip([0.25, 0.5, 0.25]).all(|(got, due)| (got - due).abs() < 1e-12));
        let softmax = Scale { outputs: Outputs::Softmax, ..scale };
        assert_eq!(softmax.probabilities(&[i32::MIN, i32::MAX]), [0.0, 1.0]);
        let [first, second] = softmax.probabilities(&[4096 * 7, 4096 * 8])[..] else { panic!() };
        assert!((second / first - 1f64.exp()).abs() < 1e-12 && first + second == 1.0);
    }
}
