//! A linear model's coefficients, in the columns' own units.

use crate::files::{TrainedModel, Weights};
use crate::schema::{Level, Outputs};
use crate::{Result, text};
use quotient_core::{Clear, Compute, Plain, Quantized};

/// What one column, or one of its values, adds to a linear model's output.
#[derive(Clone, Debug)]
pub struct Coefficient {
    pub(crate) column: String,
    pub(crate) level: Level,
    pub(crate) values: Vec<f64>,
}

impl Coefficient {
    /// The column's name. That of the input which marks its gaps ends in ` (missing)`.
    pub fn column(&self) -> &str {
        &self.column
    }

    /// A category's value, which is measured against its first; or a point on the curve of a number
    /// that has bins or a logarithm, which is measured against its usual value.
    pub fn level(&self) -> Option<String> {
        self.level.name()
    }

    /// One for each of the [`outputs`](crate::Explanation::outputs). For a number it is the effect
    /// of one more unit.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What people call it.
    pub(crate) fn name(&self) -> String {
        let column = text::short(&self.column);
        match &self.level {
            Level::Flag(value) | Level::Value(value) => {
                format!("{column} = {}", text::short(value))
            }
            Level::Point(point) => format!("{column} at {point}"),
            Level::Unit(_) | Level::Gap => column,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Coefficients {
    pub(crate) kind: Outputs,
    /// The classes that have coefficients, or else one empty name.
    pub(crate) outputs: Vec<String>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) all: Vec<Coefficient>,
}

/// The weights that a `model` predicts with, if it was trained with no hidden layer.
pub(super) fn linear_weights(model: &TrainedModel) -> Result<Option<Quantized<Plain>>> {
    match &model.weights {
        Weights::Trained(it) if it.network().hidden().next().is_none() => {
            Ok(Some(it.quantize(&mut Clear(Compute::PORTABLE))?))
        }
        _ => Ok(None),
    }
}

impl Coefficients {
    /// `None` unless the `model` is linear.
    pub(crate) fn of(model: &TrainedModel) -> Result<Option<Self>> {
        let Some(quantized) = linear_weights(model)? else { return Ok(None) };
        let (network, schema) = (quantized.network(), &model.schema);
        let (weights, bias) = quantized.parameters(&network.output());
        let kind = Outputs::of(network);
        let (unit, offset) = match schema.label {
            Some(label) if kind == Outputs::Count => (1.0, label.typical_count().ln()),
            Some(label) => (label.deviation, label.mean),
            None => (1.0, 0.0),
        };
        let outputs = |inputs: &[(usize, f64)], bias: Option<&[i32]>| {
            let sum = |(output, weights): (usize, &[i32])| {
                let sum: f64 =
                    inputs.iter().map(|&(input, value)| f64::from(weights[input]) * value).sum();
                (sum + bias.map_or(0.0, |it| it[output].into())) * unit
                    / network.score_unit() as f64
            };
            let sums = weights.words().chunks(schema.width()).enumerate().map(sum).collect();
            if kind == Outputs::Softmax { identified(sums) } else { sums }
        };
        let (effects, reference) = schema.effects();
        let intercepts = Vec::from_iter(
            outputs(&reference, bias.map(|it| it.words())).iter().map(|it| it + offset),
        );
        let all = effects.into_iter().map(|effect| Coefficient {
            column: effect.column + if effect.level == Level::Gap { " (missing)" } else { "" },
            values: outputs(&effect.inputs, None),
            level: effect.level,
        });
        let all = all.collect();
        let outputs = match schema.classes.len().checked_sub(intercepts.len()) {
            Some(first) => schema.classes[first..].into(),
            None => vec![String::new()],
        };
        Ok(Some(Self { kind, outputs, intercepts, all }))
    }

    /// What e to the power of a coefficient is, if it is anything.
    pub(crate) fn ratio(&self) -> Option<&'static str> {
        match self.kind {
            Outputs::LogOdds | Outputs::Softmax => Some("odds ratio"),
            Outputs::Count => Some("rate ratio"),
            _ => None,
        }
    }

    /// What the coefficients add up to.
    pub(crate) fn meaning(&self) -> String {
        match (self.kind, &self.outputs[..]) {
            (Outputs::Number, _) => "the label".into(),
            (Outputs::Count, _) => "the logarithm of the expected count".into(),
            (Outputs::Scores, _) => "each class's score".into(),
            (_, [class]) => format!("the log-odds of {}", text::short(class)),
            (Outputs::LogOdds, _) => "each class's log-odds against the rest".into(),
            (Outputs::Softmax, _) => "each class's log-odds against the mean of all".into(),
        }
    }
}

/// Softmax ignores what all classes have in common. Two become the second's log-odds, and more are
/// centred, as scikit-learn has them.
fn identified(scores: Vec<f64>) -> Vec<f64> {
    if let [first, second] = scores[..] {
        return vec![second - first];
    }
    let mean = scores.iter().sum::<f64>() / scores.len() as f64;
    scores.into_iter().map(|score| score - mean).collect()
}
