//! Plain data, encoded and ready for batches.

mod holdout;
mod ids;
mod joint;
mod labels;
mod own;
mod part;
mod quantities;
mod shares;

pub(crate) use ids::{IdColumn, SortedIds};
pub(crate) use joint::{Joining, JointRows};
pub(crate) use labels::{RowLabels, UNKNOWN};
pub(crate) use own::{OwnFile, Wanted};
pub(crate) use part::Knowledge;
pub(crate) use shares::{IdPair, Shares, check_alike};

use crate::read::{Source, Table};
use crate::schema::{Encoder, Inference, Schema, find_column};
use crate::{ErrorKind, Event, misuse};
use anyhow::{Result, ensure};
use labels::{LabelPlace, Labels};
use quotient_core::{Bounds, Kind, Plain, Tensor};
use std::ops::Range;
use std::sync::Arc;

/// Labelled rows, or shares of them.
pub(crate) trait Examples<K: Kind>: Sync {
    fn len(&self) -> u64;

    /// The inputs and the labels of these rows. It fails if their file has changed.
    fn batch(&self, rows: &[u64]) -> Result<[Tensor<K>; 2]>;
}

/// Writes a row's inputs, and leaves alone any that its file lacks.
type RowReader = dyn Fn(usize, &mut [i8]) -> Result<()> + Send + Sync;

/// Some or all of a file's rows.
#[derive(Clone)]
pub(crate) struct Dataset {
    shape: [usize; 3],
    bounds: [Bounds; 2],
    read: Arc<RowReader>,
    /// Of all the file's rows.
    labels: Arc<RowLabels>,
    /// Each row's place in the file.
    rows: Vec<usize>,
}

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
    pub(crate) ignore: &'a [String],
    pub(crate) shape: Option<[usize; 3]>,
    /// The fraction to hold out, and the seed that picks it.
    pub(crate) holdout: Option<(f64, u64)>,
}

/// What is known of a file before its rows are encoded.
pub(crate) struct Surveyed {
    pub(crate) schema: Schema,
    /// The rare values that an inferred schema names.
    pub(crate) rare: Vec<String>,
    data: Source,
    labels: Labels,
    held: Vec<bool>,
}

/// The column that `option` names. In a table of words, a name shows that there is a header.
fn named_column(table: &mut Table, option: &str, name: &str) -> Result<usize> {
    if table.header_is_guessed() && name.parse::<usize>().is_err() {
        table.expect_header(&[name]);
    }
    find_column(table, option, name)
}

impl Labelled {
    /// The labels, from their own file or else from `column`.
    fn take_labels(
        &mut self,
        column: Option<usize>,
        option: &str,
        are_numbers: bool,
    ) -> Result<Labels> {
        if let Some(mut labels) = self.labels.take() {
            return Labels::read(LabelPlace::of_file(&mut labels, &self.data)?, are_numbers);
        }
        match (&self.data, column) {
            (Source::Table(table), Some(column)) => {
                Labels::read(LabelPlace::Column(table, column), are_numbers)
            }
            (Source::Table(table), None) => {
                anyhow::bail!("{} lacks the label's column", table.name())
            }
            (Source::Array(array), _) => Err(misuse(format!(
                "{} is an array, so its labels must be given with {option}",
                array.name()
            ))),
        }
    }

    /// The labels of rows to train on. What there is to say of them is added to `remarks`.
    pub(crate) fn training_labels(
        &mut self,
        schema: &Schema,
        column: Option<usize>,
        remarks: &mut Vec<Event>,
    ) -> Result<RowLabels> {
        self.take_labels(column, "--labels", schema.label.is_some())?.under(schema, false, remarks)
    }

    /// The column that `--label` names, or else the last that is not that of the `id`.
    fn label_column(&mut self, name: Option<&str>, id: Option<usize>) -> Result<Option<usize>> {
        let (Source::Table(table), None) = (&mut self.data, &self.labels) else { return Ok(None) };
        match name {
            Some(name) => named_column(table, "--label", name).map(Some),
            None => Ok((0..table.width()).rfind(|&column| Some(column) != id)),
        }
    }

    pub(crate) fn survey(mut self, reading: Reading<'_>) -> Result<Surveyed> {
        let column = match &reading.schema {
            Some(schema) => reading.label_under(schema, &mut self.data)?,
            None => self.label_column(reading.label, None)?,
        };
        ensure!(self.data.rows() > 0, "{} has no rows", self.data.name());
        let are_numbers =
            reading.schema.as_ref().map_or(reading.regression, |schema| schema.label.is_some());
        let labels = self.take_labels(column, "--labels", are_numbers)?;
        let held = reading.holdout.map_or(Vec::new(), |(fraction, seed)| match &labels {
            Labels::Classes(labels) => holdout::held_out(&labels.rows, fraction, seed),
            // Numbers have no classes to keep in proportion.
            Labels::Numbers(numbers) => {
                holdout::held_out(&vec![0; numbers.values.len()], fraction, seed)
            }
        });
        ensure!(
            held.is_empty() || held.contains(&true),
            misuse("--holdout is too small to hold out any row")
        );
        let (schema, rare) = match reading.schema {
            Some(schema) => (schema, Vec::new()),
            None => {
                let is_known = &|row: usize| held.get(row) != Some(&true);
                let Reading { ignore, shape, .. } = reading;
                let (classes, number) = match &labels {
                    Labels::Classes(labels) => (labels.classes()?, None),
                    Labels::Numbers(numbers) => (Vec::new(), Some(numbers.standard(is_known)?)),
                };
                Inference { classes, number, label: column, id: None, ignore, shape, is_known }
                    .run(&self.data)?
            }
        };
        Ok(Surveyed { schema, rare, data: self.data, labels, held })
    }

    /// What there is to say of the rows is added to `remarks`.
    pub(crate) fn test_set(mut self, schema: &Schema, remarks: &mut Vec<Event>) -> Result<Dataset> {
        schema.settle_header(&mut self.data);
        ensure!(self.data.rows() > 0, "{} has no rows", self.data.name());
        let column = Encoder::new(schema, &self.data)?.label;
        let labels = self.take_labels(column, "--test-labels", schema.label.is_some())?;
        let labels = labels.under(schema, true, remarks)?;
        Dataset::new(schema, self.data, labels, remarks)
    }
}

impl Reading<'_> {
    /// The label's column under `schema`, with which `--label` and `--ignore` must agree.
    fn label_under(&self, schema: &Schema, data: &mut Source) -> Result<Option<usize>> {
        schema.settle_header(data);
        let encoder = Encoder::new(schema, data)?;
        let Source::Table(table) = &*data else { return Ok(encoder.label) };
        if let Some(name) = self.label {
            ensure!(
                Some(find_column(table, "--label", name)?) == encoder.label,
                misuse(format!("--label {name} is not the schema's label"))
            );
        }
        for name in self.ignore {
            ensure!(
                !encoder.reads(find_column(table, "--ignore", name)?),
                misuse(format!(
                    "--ignore {name}: the model's schema takes that column as an input"
                ))
            );
        }
        Ok(encoder.label)
    }
}

impl Surveyed {
    /// The training rows, and those held out if any are. What there is to say of them is added to
    /// `remarks`.
    pub(crate) fn encode(self, remarks: &mut Vec<Event>) -> Result<(Dataset, Option<Dataset>)> {
        let labels = self.labels.under(&self.schema, false, remarks)?;
        let mut training = Dataset::new(&self.schema, self.data, labels, remarks)?;
        if self.held.is_empty() {
            return Ok((training, None));
        }
        let held = training.rows.extract_if(.., |row| self.held[*row]).collect();
        let test = training.with_rows(held);
        Ok((training, Some(test)))
    }
}

impl Dataset {
    /// The rows at these places in the same file.
    fn with_rows(&self, rows: Vec<usize>) -> Self {
        Self { rows, read: self.read.clone(), labels: self.labels.clone(), ..*self }
    }

    fn new(
        schema: &Schema,
        source: Source,
        labels: RowLabels,
        remarks: &mut Vec<Event>,
    ) -> Result<Self> {
        let source = &Arc::new(source);
        Self::encoded_by(&Encoder::new(schema, source)?, schema, source, labels, remarks)
    }

    /// A table is encoded once. An array stays where it is, and is encoded a batch at a time.
    fn encoded_by(
        encoder: &Encoder<'_>,
        schema: &Schema,
        source: &Arc<Source>,
        labels: RowLabels,
        remarks: &mut Vec<Event>,
    ) -> Result<Self> {
        let read: Arc<RowReader> = if let Source::Array(array) = &**source {
            let encode = schema.array_encoder(array);
            let source = source.clone();
            Arc::new(move |row: usize, inputs: &mut [i8]| match &*source {
                Source::Array(array) => encode(array, row, inputs),
                Source::Table(_) => unreachable!("it is an array"),
            })
        } else {
            let runs = encoder.inputs();
            let width: usize = runs.iter().map(Range::len).sum();
            let mut all = Vec::new();
            ensure!(
                all.try_reserve_exact(labels.len().saturating_mul(width)).is_ok(),
                ErrorKind::Io.because(format!(
                    "{} does not fit in memory as {width} inputs a row",
                    source.name()
                ))
            );
            remarks.extend(encoder.for_each(|inputs| {
                runs.iter().for_each(|run| all.extend_from_slice(&inputs[run.clone()]));
                Ok(())
            })?);
            ensure!(
                all.len() == labels.len() * width,
                "{} changed while it was read",
                source.name()
            );
            Arc::new(move |row: usize, inputs: &mut [i8]| {
                let mut stored = &all[row * width..];
                for run in &runs {
                    inputs[run.clone()].copy_from_slice(&stored[..run.len()]);
                    stored = &stored[run.len()..];
                }
                Ok(())
            })
        };
        let bounds = [schema.bounds(), schema.label_bounds()];
        Ok(Self {
            shape: schema.shape(),
            bounds,
            read,
            rows: (0..labels.len()).collect(),
            labels: Arc::new(labels),
        })
    }
}

impl Examples<Plain> for Dataset {
    fn len(&self) -> u64 {
        self.rows.len() as u64
    }

    fn batch(&self, rows: &[u64]) -> Result<[Tensor<Plain>; 2]> {
        let [height, width, channels] = self.shape;
        let mut inputs = vec![0; height * width * channels];
        let mut words = Vec::new();
        for &row in rows {
            (self.read)(self.rows[row as usize], &mut inputs)?;
            words.extend(inputs.iter().map(|&input| i32::from(input)));
        }
        let labels = rows.iter().map(|&row| self.labels.encoded(self.rows[row as usize])).collect();
        Ok([
            Tensor::new([rows.len(), height, width, channels], self.bounds[0], words),
            Tensor::new([rows.len(), 1, 1, 1], self.bounds[1], labels),
        ])
    }
}
