//! The schema of one owner's file, which may have only a part of the table.

use super::classes::NotClasses;
use super::labels::Labels;
use super::row_labels::Expected;
use super::{IdColumn, Labelled, Reading};
use crate::schema::{Inference, Schema};
use crate::{Event, Result};

/// What an owner knows beyond its rows.
pub(crate) struct Knowledge<'a> {
    pub(crate) has_label: bool,
    /// Every class. It is empty if the classes are to be taken from the file.
    pub(crate) classes: &'a [String],
    pub(crate) id: Option<&'a str>,
}

impl Labelled {
    /// Infers a schema for its owner to edit. Notes and warnings are added to `remarks`.
    pub(crate) fn infer_part(
        mut self,
        reading: &Reading<'_>,
        known: &Knowledge<'_>,
        remarks: &mut Vec<Event>,
    ) -> Result<Schema> {
        let id = known.id.map(|name| IdColumn::find(&mut self.data, name)).transpose()?;
        let id = &id.map_or(Vec::new(), |id| id.places);
        if known.has_label {
            self.find_labels(reading.label, None, remarks)?;
        }
        self.data.fit_to(reading.shape)?;
        let mut label = if known.has_label { self.label_column(reading.label, id)? } else { None };
        ensure!(
            label.is_none_or(|label| !id.contains(&label)),
            Usage,
            "--id and --label name the same column"
        );
        ensure!(self.data.rows() > 0, Input, "{} has no rows", self.data.name());
        remarks.extend(self.data.remarks());
        let expected =
            Expected { are_numbers: reading.regression, classes: known.classes, missing: &[] };
        let labels =
            if known.has_label { self.likeliest_labels(label, expected, remarks)? } else { None };
        let is_known = &|_| true;
        let (classes, number) = match labels {
            None => {
                label = None;
                (Vec::new(), None)
            }
            Some(Labels::Classes(labels)) => {
                remarks.extend(labels.warning_of_lone_classes());
                (labels.classes_or(known.classes)?, None)
            }
            Some(Labels::Numbers(numbers)) => (Vec::new(), Some(numbers.standard(is_known)?)),
        };
        let Reading { wishes, shape, .. } = *reading;
        Inference { classes, number, label, id, wishes, shape, is_known, is_draft: true }
            .run(&self.data, remarks)
            .map(|schema| schema.with_labels_in(reading.label))
    }

    /// Reads the labels. If they have too many values to be classes, it reads them as numbers, or
    /// gives `None` if they are not numbers.
    fn likeliest_labels(
        &mut self,
        column: Option<usize>,
        expected: Expected<'_>,
        remarks: &mut Vec<Event>,
    ) -> Result<Option<Labels>> {
        let read =
            self.read_labels(column, "--labels", expected).and_then(|(labels, unlabelled)| {
                if let Labels::Classes(labels) = &labels {
                    labels.classes_or(expected.classes)?;
                }
                Ok((labels, unlabelled))
            });
        let refusal = match read {
            Ok((labels, unlabelled)) => {
                self.leave_out(unlabelled, remarks);
                return Ok(Some(labels));
            }
            Err(error) if !expected.classes.is_empty() => return Err(error),
            Err(error) => error,
        };
        let Some(refusal) = refusal.downcast_ref::<NotClasses>() else { return Err(refusal) };
        let instead = if refusal.are_numbers { "is for --regression" } else { "has no label" };
        remarks.push(Event::Warning(format!("{refusal} (this schema {instead})")));
        let as_numbers = Expected { are_numbers: true, ..expected };
        refusal
            .are_numbers
            .then(|| self.take_labels(column, "--labels", as_numbers, remarks))
            .transpose()
    }
}
