//! A file of rows with their labels, on its way to being encoded.

use super::label_place::{LabelPlace, Unlabelled};
use super::labels::Labels;
use super::picture_labels::Folder;
use super::row_labels::Expected;
use super::{Dataset, RowLabels, holdout};
use crate::read::{Source, Table};
use crate::schema::{Encoder, Inference, Schema, Wishes, find_column};
use crate::{Event, Result, text};
use std::sync::Arc;

/// A data file, and the file of its labels if they are not in it.
pub(crate) struct Labelled {
    pub(crate) data: Source,
    pub(crate) labels: Option<Source>,
}

/// How to find the encoding of a file.
#[derive(Default)]
pub(crate) struct Reading<'a> {
    pub(crate) schema: Option<Schema>,
    pub(crate) label: Option<&'a str>,
    /// Whether the label is a number, if there is no schema to say.
    pub(crate) regression: bool,
    pub(crate) wishes: Wishes<'a>,
    pub(crate) shape: Option<[usize; 3]>,
    pub(crate) holdout: Option<Holdout>,
}

#[derive(Clone, Copy)]
pub(crate) struct Holdout {
    pub(crate) fraction: f64,
    pub(crate) seed: u64,
    /// Whether each class gives the same fraction of its rows. If not, the labels play no part.
    pub(crate) is_stratified: bool,
}

/// What is known of a file before its rows are encoded.
pub(crate) struct Surveyed {
    pub(crate) schema: Schema,
    remarks: Vec<Event>,
    data: Arc<Source>,
    labels: Labels,
    held: Vec<bool>,
}

/// The column that `option` names. In a table of words, a name shows that there is a header.
pub(super) fn named_column(table: &mut Table, option: &str, name: &str) -> Result<usize> {
    if table.header_is_guessed() && name.parse::<usize>().is_err() {
        table.expect_header(&[name]);
    }
    find_column(table, option, name)
}

impl Labelled {
    /// Finds the labels that an npz archive or a folder carries, unless others are given, and puts
    /// a table's labels of pictures in their order. Their column is the one that is `named`, or
    /// else any that the `schema` names.
    pub(crate) fn find_labels(
        &mut self,
        named: Option<&str>,
        schema: Option<&Schema>,
        remarks: &mut Vec<Event>,
    ) -> Result<()> {
        let Source::Array(array) = &mut self.data else { return Ok(()) };
        let Some(pictures) = array.pictures() else {
            if self.labels.is_none() {
                ensure!(
                    named.is_none(),
                    Usage,
                    "--label is for tables, and {} is an array, whose labels are given with --labels or are the array y of an npz archive",
                    array.name()
                );
                self.labels = array.take_labels()?.map(Source::Array);
            }
            return Ok(());
        };
        let stored = schema.and_then(|schema| schema.labels_in.as_deref());
        let column = named.or(stored).map(|column| (column, named.is_some()));
        let folder = Folder { name: array.name(), pictures, column };
        match &mut self.labels {
            None => self.labels = folder.own_labels(remarks)?,
            Some(Source::Table(table)) => {
                if !folder.has_only_labels(table)? {
                    self.labels = Some(folder.labels_in(table, remarks)?);
                }
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Reads the labels from their own file, or else from `column`. `option` is the one that gives
    /// such a file, for messages.
    pub(super) fn read_labels(
        &mut self,
        column: Option<usize>,
        option: &str,
        expected: Expected<'_>,
    ) -> Result<(Labels, Unlabelled)> {
        let place = match (&mut self.labels, &self.data, column) {
            (Some(labels), data, _) => {
                if let Source::Table(table) = labels {
                    table.expect_words(&Vec::from_iter(
                        expected.classes.iter().map(String::as_str),
                    ))?;
                }
                LabelPlace::of_file(labels, data)?
            }
            (None, Source::Table(table), Some(column)) => LabelPlace::Column(table, column),
            (None, Source::Table(table), None) => {
                bail!(Input, "{} lacks the label's column", table.name())
            }
            (None, Source::Array(array), _) if array.pictures().is_some() => bail!(
                Usage,
                "{} has no labels: put the pictures in a folder for each class, or give {option} a table of their names and labels",
                array.name()
            ),
            (None, Source::Array(array), _) => {
                let name = array.name();
                bail!(Usage, "{name} is an array, so its labels must be given with {option}")
            }
        };
        Labels::read(place, expected)
    }

    /// Leaves the rows that have no label out of the data, and adds a warning to `remarks`.
    pub(super) fn leave_out(&mut self, unlabelled: Unlabelled, remarks: &mut Vec<Event>) {
        let Unlabelled { rows, first } = unlabelled;
        if !rows.is_empty() {
            remarks.push(Event::Warning(format!(
                "{first}: the label is missing; left out {} without one",
                text::count(rows.len(), "row")
            )));
            self.data.leave_out(rows);
        }
    }

    /// [Reads](Self::read_labels) the labels, and [leaves out](Self::leave_out) the rows without one.
    pub(super) fn take_labels(
        &mut self,
        column: Option<usize>,
        option: &str,
        expected: Expected<'_>,
        remarks: &mut Vec<Event>,
    ) -> Result<Labels> {
        let (labels, unlabelled) = self.read_labels(column, option, expected)?;
        self.leave_out(unlabelled, remarks);
        Ok(labels)
    }

    /// Reads the labels of rows that are to be shared, and adds any warnings to `remarks`. If the
    /// file `lacks_columns`, its rows are paired with another owner's by their places, so none can
    /// be left out.
    pub(crate) fn labels_to_share(
        &mut self,
        schema: &Schema,
        column: Option<usize>,
        lacks_columns: bool,
        remarks: &mut Vec<Event>,
    ) -> Result<RowLabels> {
        let (labels, unlabelled) = self.read_labels(column, "--labels", schema.into())?;
        ensure!(
            !lacks_columns || unlabelled.rows.is_empty(),
            Input,
            "{}: the label is missing, in {} in all. Leaving a row out would shift the rest against the \
             other owners' columns, so fill it in, or remove it and then `align` the files",
            unlabelled.first,
            text::count(unlabelled.rows.len(), "row")
        );
        self.leave_out(unlabelled, remarks);
        labels.under(schema, false, remarks)
    }

    /// The column that `--label` names, or else the last that is not that of the `id`.
    pub(super) fn label_column(
        &mut self,
        name: Option<&str>,
        id: &[usize],
    ) -> Result<Option<usize>> {
        let (Source::Table(table), None) = (&mut self.data, &self.labels) else { return Ok(None) };
        match name {
            Some(name) => named_column(table, "--label", name).map(Some),
            None => Ok((0..table.width()).rfind(|&column| !id.contains(&column))),
        }
    }

    /// Reads the labels, picks any holdout, and infers the schema unless one is given.
    pub(crate) fn survey(mut self, reading: Reading<'_>) -> Result<Surveyed> {
        let mut remarks = Vec::new();
        self.find_labels(reading.label, reading.schema.as_ref(), &mut remarks)?;
        let (label, expected) = match &reading.schema {
            Some(schema) => (reading.label_under(schema, &mut self.data)?, schema.into()),
            None => {
                let expected = Expected { are_numbers: reading.regression, ..Expected::default() };
                (self.label_column(reading.label, &[])?, expected)
            }
        };
        ensure!(self.data.rows() > 0, Input, "{} has no rows", self.data.name());
        let labels = self.take_labels(label, "--labels", expected, &mut remarks)?;
        let held = match (reading.holdout, &labels) {
            (None, _) => Vec::new(),
            (Some(Holdout { fraction, seed, is_stratified: true }), Labels::Classes(labels)) => {
                holdout::held_out(&labels.rows, fraction, seed)
            }
            (Some(it), _) => holdout::held_out(&vec![0; self.data.rows()], it.fraction, it.seed),
        };
        ensure!(
            held.is_empty() || held.contains(&true),
            Usage,
            "--holdout is too small to hold out any row"
        );
        let schema = match reading.schema {
            Some(schema) => schema,
            None => {
                let is_known = &|row: usize| held.get(row) != Some(&true);
                let Reading { wishes, shape, .. } = reading;
                let (classes, number) = match &labels {
                    Labels::Classes(labels) => (labels.classes()?, None),
                    Labels::Numbers(numbers) => (Vec::new(), Some(numbers.standard(is_known)?)),
                };
                let id = &[];
                self.data.fit_to(shape)?;
                Inference { classes, number, label, id, wishes, shape, is_known, is_draft: false }
                    .run(&self.data, &mut remarks)?
                    .with_labels_in(reading.label)
            }
        };
        Ok(Surveyed { schema, remarks, data: self.data.into(), labels, held })
    }

    /// Encodes the rows as test rows under `schema`. Notes and warnings are added to `remarks`.
    /// `option` is the one that gives a file of their labels.
    pub(crate) fn test_set(
        self,
        schema: &Schema,
        option: &str,
        remarks: &mut Vec<Event>,
    ) -> Result<Dataset> {
        let (rows, labels) = self.test_rows(schema, option, remarks)?;
        Dataset::new(schema, &rows.into(), labels, remarks)
    }

    /// As [`Self::test_set`], but only the labels are encoded.
    pub(crate) fn test_rows(
        mut self,
        schema: &Schema,
        option: &str,
        remarks: &mut Vec<Event>,
    ) -> Result<(Source, RowLabels)> {
        self.find_labels(None, Some(schema), remarks)?;
        schema.settle_guesses(&mut self.data)?;
        ensure!(self.data.rows() > 0, Input, "{} has no rows", self.data.name());
        let encoder = Encoder::new(schema, &self.data)?;
        let column = match &self.data {
            // An imported model may never have seen the name of its label.
            Source::Table(table) if schema.wide().is_some() => {
                encoder.label.or((0..table.width()).rfind(|&column| !encoder.reads(column)))
            }
            _ => encoder.label,
        };
        let labels = self.take_labels(column, option, schema.into(), remarks)?;
        Ok((self.data, labels.under(schema, true, remarks)?))
    }
}

impl Reading<'_> {
    /// The label's column under `schema`, with which `--label` and `--ignore` must agree.
    fn label_under(&self, schema: &Schema, data: &mut Source) -> Result<Option<usize>> {
        if let Some(option) =
            self.wishes.option_for_kinds().or(self.wishes.wide.then_some("--wide"))
        {
            bail!(
                Usage,
                "{option} cannot change a schema that is given; give it to `quotient schema`"
            );
        }
        schema.check_scaling(self.wishes.scaling)?;
        schema.settle_guesses(data)?;
        let encoder = Encoder::new(schema, data)?;
        let Source::Table(table) = &*data else { return Ok(encoder.label) };
        if let Some(name) = self.label {
            ensure!(
                Some(find_column(table, "--label", name)?) == encoder.label,
                Usage,
                "--label {name} is not the schema's label"
            );
        }
        for name in self.wishes.ignore {
            ensure!(
                !encoder.reads(find_column(table, "--ignore", name)?),
                Usage,
                "--ignore {name}: the model's schema takes that column as an input"
            );
        }
        Ok(encoder.label)
    }
}

impl Surveyed {
    /// The number of rows that are not held out.
    pub(crate) fn training_rows(&self) -> u64 {
        (self.data.rows() - self.held.iter().filter(|&&held| held).count()) as u64
    }

    pub(crate) fn check_counts(&self) -> Result<()> {
        self.labels.check_counts()
    }

    /// Its schema with up to `count` bins for each number, if it is a table's.
    pub(crate) fn binned(&self, count: usize) -> Result<Schema> {
        let Source::Table(table) = &*self.data else { return Ok(self.schema.clone()) };
        self.schema.clone().binned(table, count, &|row| self.held.get(row) != Some(&true))
    }

    /// Encodes the training rows, and any that are held out, under its `schema` or a variant of that.
    /// Notes and warnings are added to `remarks`.
    pub(crate) fn encode(
        &self,
        schema: &Schema,
        remarks: &mut Vec<Event>,
    ) -> Result<(Dataset, Option<Dataset>)> {
        remarks.extend_from_slice(&self.remarks);
        let labels = self.labels.clone().under(schema, false, remarks)?;
        let mut training = Dataset::new(schema, &self.data, labels, remarks)?;
        remarks.extend(training.warning_of_giveaways(schema)?);
        if self.held.is_empty() {
            return Ok((training, None));
        }
        let held = training.rows.extract_if(.., |row| self.held[*row]).collect();
        let test = training.with_rows(held);
        Ok((training, Some(test)))
    }
}
