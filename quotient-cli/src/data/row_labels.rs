//! What is known of a file's labels before they are read, and what they are under a schema.

use crate::schema::{Schema, Standard};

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

    /// The number as the file has it, or the index of the class.
    pub(crate) fn truth(&self, row: usize) -> f64 {
        match self {
            Self::Classes(classes) => classes[row].into(),
            Self::Numbers(values, _) => values[row],
        }
    }

    /// Whether they are whole numbers, and none is negative.
    pub(crate) fn are_counts(&self) -> bool {
        matches!(self, Self::Numbers(values, _) if values.iter().all(|it| *it >= 0.0 && it.fract() == 0.0))
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Classes(classes) => classes.len(),
            Self::Numbers(values, _) => values.len(),
        }
    }
}
