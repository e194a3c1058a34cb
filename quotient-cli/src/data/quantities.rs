//! Each row's label where it is a number, for regression.

use super::label_place::{Label, LabelPlace, Unlabelled};
use super::row_labels::RowLabels;
use crate::read::is_gap;
use crate::schema::{Distribution, Standard, number};
use crate::{Event, Result, text};
use quotient_core::Target;

#[derive(Clone)]
pub(super) struct Quantities {
    /// Where they come from, for messages.
    pub(super) origin: String,
    pub(super) values: Vec<f64>,
}

impl Quantities {
    pub(super) fn read(place: LabelPlace<'_>, missing: &[String]) -> Result<(Self, Unlabelled)> {
        let mut values = Vec::new();
        let unlabelled = place.scan(missing, is_gap, |label, place| {
            values.push(match label {
                Label::Number(number) => number,
                Label::Text(table, column, text) => {
                    let bare = text.strip_suffix('.').unwrap_or(text);
                    number(table, column, bare).ok_or_else(|| {
                        let (place, text) = (place(), text::short(text));
                        error!(
                            Input,
                            "{place}: the label {text:?} is not a number, as regression needs"
                        )
                    })?
                }
            });
            Ok(())
        })?;
        Ok((Self { origin: place.origin(), values }, unlabelled))
    }

    /// The mean and deviation of the rows that are known.
    pub(super) fn standard(&self, is_known: &dyn Fn(usize) -> bool) -> Result<Standard> {
        let mut distribution = Distribution::new(1);
        let known = self.values.iter().enumerate().filter(|&(row, _)| is_known(row));
        known.for_each(|(_, &value)| distribution.add(value));
        let moments = distribution.moments;
        ensure!(
            moments.min < moments.max,
            Input,
            "{}: every row has the label {}, so there is nothing to learn",
            self.origin,
            moments.min
        );
        Ok(distribution.standard_of_label())
    }

    /// Pairs the labels with their scale. It warns of training labels that will be clipped.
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
