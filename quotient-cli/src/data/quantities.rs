//! Each row's label where it is a number, for regression.

use super::labels::{LabelPlace, RowLabels, label_in};
use crate::read::is_missing;
use crate::schema::{Moments, Standard, number};
use crate::{Event, text};
use anyhow::{Context, Result, ensure};
use quotient_core::Target;

#[derive(Clone)]
pub(super) struct Quantities {
    /// Where they come from, for messages.
    origin: String,
    pub(super) values: Vec<f64>,
}

impl Quantities {
    pub(super) fn read(place: LabelPlace<'_>) -> Result<Self> {
        let mut values = Vec::new();
        match place {
            LabelPlace::Column(table, column) => table.scan(|row| {
                let field = row.field(column);
                let value = number(table, column, field.strip_suffix('.').unwrap_or(field));
                values.push(value.with_context(|| {
                    let fault = if is_missing(field) {
                        "is missing; fill it in, or remove the row".into()
                    } else {
                        format!("{:?} is not a number, as regression needs", text::short(field))
                    };
                    let line = row.line();
                    format!(
                        "{}, line {line}, column {}: the label {fault}",
                        table.name(),
                        column + 1
                    )
                })?);
                Ok(())
            })?,
            LabelPlace::Array(array) => {
                for row in 0..array.rows() {
                    values.push(label_in(array, row)?);
                }
            }
        }
        Ok(Self { origin: place.origin(), values })
    }

    /// The mean and deviation of the rows that are known.
    pub(super) fn standard(&self, is_known: &dyn Fn(usize) -> bool) -> Result<Standard> {
        let mut moments = Moments::default();
        let known = self.values.iter().enumerate().filter(|&(row, _)| is_known(row));
        known.for_each(|(_, &value)| moments.add(value));
        ensure!(
            moments.min < moments.max,
            "{}: every row has the label {}, so there is nothing to learn",
            self.origin,
            moments.min
        );
        Ok(moments.standard())
    }

    /// Training labels that are too far out add a warning to `remarks`.
    pub(super) fn scaled(
        self,
        label: Standard,
        is_test: bool,
        remarks: &mut Vec<Event>,
    ) -> RowLabels {
        let is_far = |&&value: &&f64| !Target::NUMBERS.contains(label.unclipped_label(value));
        let far = self.values.iter().filter(is_far).count();
        if far > 0 && !is_test {
            remarks.push(Event::Warning(format!(
                "{}: the label is over 32 deviations from the schema's mean in {}, and is clipped to that",
                self.origin,
                text::count(far, "row")
            )));
        }
        RowLabels::Numbers(self.values, label)
    }
}
