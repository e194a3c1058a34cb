//! Each row's label, from a column or from a file of its own.

use super::classes::ClassLabels;
use super::label_place::{LabelPlace, Unlabelled};
use super::quantities::Quantities;
use crate::Event;
use crate::schema::{Schema, Standard};
use anyhow::{Result, bail};

/// What is known of labels before they are read.
#[derive(Clone, Copy, Default)]
pub(super) struct Expected<'a> {
    pub(super) are_numbers: bool,
    pub(super) classes: &'a [String],
    /// Further words for a missing label.
    pub(super) missing: &'a [String],
}

impl<'a> From<&'a Schema> for Expected<'a> {
    fn from(schema: &'a Schema) -> Self {
        Self {
            are_numbers: schema.label.is_some(),
            classes: &schema.classes,
            missing: schema.missing_labels(),
        }
    }
}

/// A file's labels as they stand.
#[derive(Clone)]
pub(super) enum Labels {
    Classes(ClassLabels),
    Numbers(Quantities),
}

/// A file's labels under a schema.
pub(crate) enum RowLabels {
    /// Each row's index among the classes, or [`UNKNOWN_CLASS`](super::UNKNOWN_CLASS).
    Classes(Vec<u16>),
    /// Each row's number as the file has it, and how it is scaled.
    Numbers(Vec<f64>, Standard),
}

impl RowLabels {
    /// The label as a network takes it.
    pub(crate) fn encoded(&self, row: usize) -> i32 {
        match self {
            Self::Classes(classes) => classes[row].into(),
            Self::Numbers(values, label) => label.encode_label(values[row]),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Classes(classes) => classes.len(),
            Self::Numbers(values, _) => values.len(),
        }
    }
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
            (Self::Numbers(_), None) => bail!("the label is a number, but the schema has classes"),
        }
    }
}
