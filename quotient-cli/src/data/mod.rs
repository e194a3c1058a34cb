//! Plain data, encoded and ready for batches.

mod classes;
mod examples;
mod giveaways;
mod holdout;
mod id_spelling;
mod ids;
mod join_options;
mod joint;
mod label_place;
mod labelled;
mod labels;
mod own;
mod part;
mod picture_labels;
mod quantities;
mod row_labels;
mod shares;

pub(crate) use classes::UNKNOWN_CLASS;
pub(crate) use examples::Examples;
pub(crate) use ids::{IdColumn, SortedIds};
pub use join_options::JoinOptions;
pub(crate) use joint::{Joining, JointRows, Matched};
pub(crate) use labelled::{Holdout, Labelled, Reading, Surveyed};
pub(crate) use own::{ColumnsToTake, OwnFile};
pub(crate) use part::Knowledge;
pub(crate) use row_labels::RowLabels;
pub(crate) use shares::{IdPair, Shares, check_alike};

use crate::read::Source;
use crate::schema::{Encoder, Schema};
use crate::{Event, Result};
use quotient_core::{Bounds, Plain, Tensor};
use std::ops::Range;
use std::sync::Arc;

/// Writes a row's inputs, and leaves alone any that its file lacks.
type RowReader = dyn Fn(usize, &mut [i16]) -> Result<()> + Send + Sync;

/// Some or all of a file's rows.
#[derive(Clone)]
pub(crate) struct Dataset {
    shape: [usize; 3],
    bounds: [Bounds; 2],
    /// What an input takes when it is stored.
    input_bytes: usize,
    read: Arc<RowReader>,
    /// The labels of all the file's rows, including those that are not in `rows`.
    labels: Arc<RowLabels>,
    /// Each row's place in the file.
    rows: Vec<usize>,
}

impl Dataset {
    /// The rows at these places in the same file.
    fn with_rows(&self, rows: Vec<usize>) -> Self {
        Self { rows, read: self.read.clone(), labels: self.labels.clone(), ..*self }
    }

    fn new(
        schema: &Schema,
        source: &Arc<Source>,
        labels: RowLabels,
        remarks: &mut Vec<Event>,
    ) -> Result<Self> {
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
            remarks.extend(array.remarks());
            let encode = schema.array_encoder(array);
            let source = source.clone();
            Arc::new(move |row: usize, inputs: &mut [i16]| match &*source {
                Source::Array(array) => encode(array, row, inputs),
                Source::Table(_) => unreachable!("it is an array"),
            })
        } else {
            let runs = encoder.inputs();
            let (width, size) = (runs.iter().map(Range::len).sum::<usize>(), schema.input_bytes());
            let mut all = Vec::new();
            ensure!(
                all.try_reserve_exact(labels.len().saturating_mul(width * size)).is_ok(),
                Io,
                "{} does not fit in memory as {width} inputs a row",
                source.name()
            );
            remarks.extend(encoder.for_each(|inputs| {
                runs.iter().for_each(|run| Schema::pack(size, &inputs[run.clone()], &mut all));
                Ok(())
            })?);
            ensure!(
                all.len() == labels.len() * width * size,
                Input,
                "{} changed while it was read",
                source.name()
            );
            Arc::new(move |row: usize, inputs: &mut [i16]| {
                let mut stored = &all[row * width * size..];
                for run in &runs {
                    let (inputs, bytes) = (
                        inputs[run.clone()].iter_mut(),
                        stored.split_off(..run.len() * size).unwrap_or_default(),
                    );
                    match size {
                        1 => inputs
                            .zip(bytes)
                            .for_each(|(input, &byte)| *input = (byte as i8).into()),
                        _ => inputs
                            .zip(bytes.as_chunks().0)
                            .for_each(|(input, &pair)| *input = i16::from_le_bytes(pair)),
                    }
                }
                Ok(())
            })
        };
        let bounds = [schema.bounds(), schema.label_bounds()];
        let rows = (0..labels.len()).collect();
        Ok(Self {
            shape: schema.shape(),
            bounds,
            input_bytes: schema.input_bytes(),
            read,
            rows,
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
