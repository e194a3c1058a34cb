//! The outcome of `explain`, as a table and as JSON.

use super::{Coefficient, Coefficients, Importance};
use crate::text;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};
use std::fmt;

/// The outcome of [`TrainedModel::explain`](crate::TrainedModel::explain). As JSON it is the line
/// that `explain --json` prints, and it displays as the command's tables.
#[derive(Clone, Debug)]
pub struct Explanation {
    pub(crate) linear: Option<Coefficients>,
    pub(crate) importance: Option<Importance>,
}

impl Explanation {
    /// The classes that have coefficients: of two, only the second. A label that is a number has one
    /// empty name, and a model that is not linear has none.
    pub fn outputs(&self) -> &[String] {
        self.linear.as_ref().map_or(&[], |it| &it.outputs)
    }

    /// For each of the [`outputs`](Self::outputs), its value where numbers are 0, curves are at their
    /// usual value, no flag is set, and categories have their first value.
    pub fn intercepts(&self) -> &[f64] {
        self.linear.as_ref().map_or(&[], |it| &it.intercepts)
    }

    /// In the order of the columns. They are log-odds, logarithms of a count, or in the label's units.
    pub fn coefficients(&self) -> &[Coefficient] {
        self.linear.as_ref().map_or(&[], |it| &it.all)
    }

    /// If there were rows, how much shuffling each column adds to the loss, from the most on.
    pub fn importance(&self) -> &[(String, f64)] {
        self.importance.as_ref().map_or(&[], |it| &it.columns)
    }
}

impl Coefficients {
    /// One number, or an object with one for each class.
    fn by_output(&self, values: &[f64], change: fn(f64) -> f64) -> Value {
        match *values {
            [value] => change(value).into(),
            _ => self.outputs.iter().cloned().zip(values.iter().map(|&it| change(it))).collect(),
        }
    }

    fn by_column(&self, change: fn(f64) -> f64) -> Value {
        let mut columns = Map::new();
        for coefficient in &self.all {
            let entry = columns.entry(&coefficient.column).or_insert(Value::Null);
            let value = self.by_output(&coefficient.values, change);
            match (coefficient.level(), entry) {
                (Some(level), entry @ (Value::Null | Value::Object(_))) => entry[level] = value,
                (_, entry) => *entry = value,
            }
        }
        columns.into()
    }

    /// A header, and a row for the intercept and for each coefficient.
    pub(crate) fn table(&self) -> Vec<Vec<String>> {
        let row = |name: String, values: &[f64]| {
            let cells =
                values.iter().flat_map(|value| [Some(*value), self.ratio().map(|_| value.exp())]);
            [name].into_iter().chain(cells.flatten().map(digits)).collect()
        };
        let heading = |class: &String| {
            if self.outputs.len() > 1 { text::short(class) } else { "coefficient".into() }
        };
        let headings = self
            .outputs
            .iter()
            .flat_map(|class| [Some(heading(class)), self.ratio().map(String::from)]);
        let mut table = vec![["column".into()].into_iter().chain(headings.flatten()).collect()];
        table.push(row("(intercept)".into(), &self.intercepts));
        table.extend(self.all.iter().map(|it| row(it.name(), &it.values)));
        table
    }

    pub(crate) fn caption(&self) -> String {
        format!(
            "What each column adds to {}. A number's coefficient is for one more unit, a category's is against its first value, and a curve's is against the column's usual value.",
            self.meaning()
        )
    }
}

/// `value` to four digits.
fn digits(value: f64) -> String {
    match value.abs().log10().floor() {
        _ if value == 0.0 => "0".into(),
        power @ -4.0..7.0 => format!("{value:.*}", (3.0 - power).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

impl Serialize for Explanation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let linear = self.linear.as_ref();
        let all = json!({
            "intercept": linear.map(|it| it.by_output(&it.intercepts, |value| value)),
            "coefficients": linear.map(|it| it.by_column(|value| value)),
            "ratios": linear.filter(|it| it.ratio().is_some()).map(|it| it.by_column(f64::exp)),
            "importance": self.importance.as_ref().map(|it| Value::from_iter(it.columns.iter().cloned())),
        });
        all.serialize(serializer)
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(linear) = &self.linear {
            write!(f, "{}\n{}", linear.caption(), text::table(&linear.table()))?;
        }
        let Some(importance) = &self.importance else { return Ok(()) };
        let rows =
            importance.columns.iter().map(|(name, rise)| vec![text::short(name), digits(*rise)]);
        let table =
            Vec::from_iter([vec!["column".into(), "importance".into()]].into_iter().chain(rows));
        write!(f, "Importance is {}.\n{}", importance.meaning(), text::table(&table))
    }
}
