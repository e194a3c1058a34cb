//! What the weights of a linear model mean, in the columns' own units.

use super::key::number_name;
use super::names::name_by_number;
use super::{ColumnKind, Quantity, Scaling, Schema, Standard};

/// The points of a logarithm's curve, in half deviations on each side of the mean.
const HALF_DEVIATIONS: i32 = 4;

/// What a coefficient is for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Level {
    /// Each unit of a number that has this deviation.
    Unit(f64),
    /// A flag's value.
    Flag(String),
    /// A category's value, against its first.
    Value(String),
    /// A point of a curve, against the column's usual value.
    Point(f64),
    /// A missing number, against the mean.
    Gap,
}

impl Level {
    /// What tells it from the column's other coefficients of its kind.
    pub(crate) fn name(&self) -> Option<String> {
        match self {
            Self::Value(value) => Some(value.clone()),
            Self::Point(point) => Some(number_name(*point)),
            _ => None,
        }
    }
}

/// A coefficient, as a sum of weights.
pub(crate) struct Effect {
    pub(crate) column: String,
    pub(crate) level: Level,
    /// Each input that counts, with how much it differs from the reference.
    pub(crate) inputs: Vec<(usize, f64)>,
}

/// The effects so far, and the inputs of the row that they are measured from.
#[derive(Default)]
struct Effects {
    all: Vec<Effect>,
    reference: Vec<(usize, f64)>,
}

impl Effects {
    fn add(&mut self, column: &str, level: Level, inputs: impl IntoIterator<Item = (usize, f64)>) {
        self.all.push(Effect {
            column: column.into(),
            level,
            inputs: inputs.into_iter().collect(),
        });
    }

    fn add_slope(&mut self, column: &str, input: usize, standard: Standard) {
        self.add(column, Level::Unit(standard.deviation), [(input, standard.slope())]);
        self.reference.push((input, -standard.mean * standard.slope()));
    }

    fn add_number(&mut self, column: &str, first: usize, quantity: &Quantity, limit: f64) {
        let mut points = quantity.edges.clone();
        match quantity.log {
            _ if quantity.is_binned() => {}
            None => self.add_slope(column, first, quantity.standard()),
            Some(log) => {
                let point = |step: i32| {
                    log.undo(quantity.mean + f64::from(step) * quantity.deviation / 2.0)
                };
                let rounded =
                    |it: f64| Standard::coarse(it, (it - log.centre).abs().max(log.unit)).mean;
                points.extend((-HALF_DEVIATIONS..=HALF_DEVIATIONS).map(point).map(rounded));
                points.dedup();
            }
        }
        let mut inputs = vec![0.0; quantity.value_inputs()];
        for point in points {
            quantity.encode(point, limit, &mut inputs);
            self.add(column, Level::Point(point), (first..).zip(inputs.iter().copied()));
        }
        if quantity.gaps {
            self.add(column, Level::Gap, [(first + inputs.len(), 127.0)]);
        }
    }
}

impl Schema {
    /// Each coefficient, and the inputs of the row that the intercept is for. There, numbers are 0,
    /// curves are at their usual value, no flag is set, and categories have their first value.
    pub(crate) fn effects(&self) -> (Vec<Effect>, Vec<(usize, f64)>) {
        let mut effects = Effects::default();
        for (name, kind, first) in self.inputs_by_column() {
            match kind {
                ColumnKind::Number(quantity) => {
                    effects.add_number(&name, first, quantity, self.limit())
                }
                ColumnKind::Flag { yes, .. } => {
                    let value = yes.clone().unwrap_or_else(|| "(other)".into());
                    effects.add(&name, Level::Flag(value), [(first, 127.0)]);
                }
                ColumnKind::Category { values, other } => {
                    effects.reference.push((first, 127.0));
                    let values = values.iter().cloned().chain(other.then(|| "(other)".into()));
                    for (value, input) in values.zip(first..) {
                        effects.add(&name, Level::Value(value), [(input, 127.0), (first, -127.0)]);
                    }
                }
                _ => effects.add_slope(&name, first, self.standard_of_pixel(first)),
            }
        }
        (effects.all, effects.reference)
    }

    fn standard_of_pixel(&self, input: usize) -> Standard {
        match &self.scaling {
            Some(Scaling::Standard { channels }) => channels[input % channels.len()],
            Some(Scaling::Bytes { largest }) => {
                Standard { mean: 0.0, deviation: f64::from(*largest) / 2.0 }
            }
            _ => Standard { mean: 0.0, deviation: 127.0 / 2.0 },
        }
    }

    /// The name, the kind and the first input of each column that has any. An array's values count
    /// as columns.
    pub(crate) fn inputs_by_column(&self) -> Vec<(String, &ColumnKind, usize)> {
        if self.columns.is_empty() {
            return (0..self.width())
                .map(|at| (name_by_number(at + 1), &ColumnKind::Pixel {}, at))
                .collect();
        }
        let placed = self.input_columns().scan(0, |next, column| {
            let first = std::mem::replace(next, *next + column.kind.width());
            Some((column.name.clone(), &column.kind, first))
        });
        placed.collect()
    }

    /// The inputs that are clipped at the [`limit`](Self::limit), with their columns' names.
    pub(crate) fn clipped_inputs(&self) -> Vec<(String, usize)> {
        let is_centred =
            matches!(self.scaling, Some(Scaling::Standard { .. })) && self.shape()[..2] == [1, 1];
        let is_clipped = |kind: &ColumnKind| match kind {
            ColumnKind::Number(quantity) => !quantity.is_binned(),
            kind => is_centred && *kind == ColumnKind::Pixel {},
        };
        let clipped = self.inputs_by_column().into_iter().filter(|it| is_clipped(it.1));
        clipped.map(|(name, _, input)| (name, input)).collect()
    }
}
