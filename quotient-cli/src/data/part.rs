//! The schema of one owner's file, which may have only a part of the table.

use super::labels::Labels;
use super::{IdColumn, Labelled, Reading};
use crate::misuse;
use crate::schema::{Inference, Schema};
use anyhow::{Result, ensure};

/// What an owner knows beyond its rows.
pub(crate) struct Knowledge<'a> {
    pub(crate) has_label: bool,
    /// All of them, or none if the file shows them.
    pub(crate) classes: &'a [String],
    pub(crate) id: Option<&'a str>,
}

impl Labelled {
    /// The schema, and the rare values that it names.
    pub(crate) fn infer_part(
        mut self,
        reading: &Reading<'_>,
        known: &Knowledge<'_>,
    ) -> Result<(Schema, Vec<String>)> {
        let id = known.id.map(|name| IdColumn::find(&mut self.data, name)).transpose()?;
        let id = id.map(|id| id.place);
        let label = if known.has_label { self.label_column(reading.label, id)? } else { None };
        ensure!(id.is_none() || id != label, misuse("--id and --label name the same column"));
        ensure!(self.data.rows() > 0, "{} has no rows", self.data.name());
        let labels =
            known.has_label.then(|| self.take_labels(label, "--labels", reading.regression));
        let is_known = &|_| true;
        let (classes, number) = match labels.transpose()? {
            None => (Vec::new(), None),
            Some(Labels::Classes(labels)) => (labels.classes_or(known.classes)?, None),
            Some(Labels::Numbers(numbers)) => (Vec::new(), Some(numbers.standard(is_known)?)),
        };
        let Reading { ignore, shape, .. } = *reading;
        Inference { classes, number, label, id, ignore, shape, is_known }.run_for_part(&self.data)
    }
}
