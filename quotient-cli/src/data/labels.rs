//! Each row's label, from a column or from a file of its own.

use super::classes::ClassLabels;
use super::label_place::{LabelPlace, Unlabelled};
use super::quantities::Quantities;
use super::row_labels::{Expected, RowLabels};
use crate::schema::Schema;
use crate::{Event, Result};

/// A file's labels as they stand.
#[derive(Clone)]
pub(super) enum Labels {
    Classes(ClassLabels),
    Numbers(Quantities),
}

impl Labels {
    /// The labels of the rows that have one, and which rows have none.
    pub(super) fn read(
        place: LabelPlace<'_>,
        expected: Expected<'_>,
    ) -> Result<(Self, Unlabelled)> {
        if expected.are_numbers {
            Quantities::read(place, expected.missing)
                .map(|(numbers, rest)| (Self::Numbers(numbers), rest))
        } else {
            ClassLabels::read(place, expected).map(|(labels, rest)| (Self::Classes(labels), rest))
        }
    }

    /// Checks that they can be counts, for the Poisson loss.
    pub(super) fn check_counts(&self) -> Result<()> {
        let Self::Numbers(Quantities { origin, values }) = self else { return Ok(()) };
        let negative = values.iter().filter(|&&value| value < 0.0).count();
        ensure!(
            negative == 0,
            Input,
            "{origin}: --loss poisson is for counts, and the label is negative in {}",
            crate::text::count(negative, "row")
        );
        Ok(())
    }

    /// Encodes the labels under `schema`, and adds any warnings to `remarks`.
    pub(super) fn under(
        self,
        schema: &Schema,
        is_test: bool,
        remarks: &mut Vec<Event>,
    ) -> Result<RowLabels> {
        match (self, schema.label) {
            (Self::Classes(labels), _) => {
                remarks.extend(labels.warning_of_lone_classes().filter(|_| !is_test));
                labels.indices(&schema.classes, is_test, remarks).map(RowLabels::Classes)
            }
            (Self::Numbers(numbers), Some(label)) => Ok(numbers.scaled(label, is_test, remarks)),
            (Self::Numbers(_), None) => {
                bail!(Input, "the label is a number, but the schema has classes")
            }
        }
    }
}
