//! Choosing a model on plain rows.

use super::reading::open_labelled;
use crate::data::{Examples, Reading};
use crate::settings::conflict::not_both;
use crate::settings::learning::label_has_classes;
use crate::tuning::{Tuner, suits_convolutions};
use crate::{
    Control, ProtocolOptions, ReadOptions, Result, Rows, SchemaSource, Tuning, page, ranges, text,
};
use std::ops::RangeInclusive;
use std::path::PathBuf;

const FOLDS: RangeInclusive<usize> = 2..=20;

/// The options of [`tune`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TuneOptions {
    /// How to read the rows.
    pub reading: ReadOptions,
    /// The encoding to use, instead of inferring one.
    pub schema: Option<SchemaSource>,
    /// Whether the label is a number to predict, rather than a class.
    pub regression: bool,
    /// The parts that the rows are cut into, from 2 to 20: by default 5.
    pub folds: usize,
    /// Decides the folds, the initial weights and the order of batches.
    pub seed: u64,
    /// How the parties would compute, and on what link. It decides each candidate's cost.
    pub protocol: ProtocolOptions,
    /// Where to write the comparison as an HTML page, if anywhere.
    pub report: Option<PathBuf>,
}

impl Default for TuneOptions {
    fn default() -> Self {
        Self {
            reading: ReadOptions::default(),
            schema: None,
            regression: false,
            folds: 5,
            seed: 0,
            protocol: ProtocolOptions::default(),
            report: None,
        }
    }
}

/// Cross-validates a few models on `rows` in the clear, and picks the cheapest to train securely
/// of those that cannot be told from the best.
pub fn tune(rows: &Rows, options: &TuneOptions, control: &Control) -> Result<Tuning> {
    let TuneOptions { regression, folds, seed, .. } = *options;
    let choices = options.protocol.checked()?;
    ranges::check("--folds", Some(folds), FOLDS)?;
    let (schema, reading) = (options.schema.as_ref(), &options.reading);
    not_both(schema.is_some() && !reading.ignore.is_empty(), "--schema or --ignore")?;
    if let Some(report) = &options.report {
        page::check_writable(report, rows.paths().chain(schema.and_then(SchemaSource::path)))?;
    }
    let given = schema.map(|schema| schema.load()?.reshaped(reading.input)).transpose()?;
    ensure!(
        !regression || given.as_ref().is_none_or(|schema| schema.label.is_some()),
        label_has_classes("--regression")
    );
    let is_inferred = given.is_none();
    let mut reading = Reading { schema: given, regression, ..reading.checked(rows)? };
    // Every candidate for images has momentum, with which `train` centres them.
    reading.wishes.standard_by_default = Some(&|shape, _| suits_convolutions(shape));
    let surveyed = open_labelled(rows, control)?.survey(reading)?;
    let schema = &surveyed.schema;
    let mut remarks = Vec::new();
    let (encoded, _) = surveyed.encode(schema, &mut remarks)?;
    control.tell_all(remarks);
    ensure!(
        encoded.len() >= folds as u64,
        Usage,
        "--folds {folds} needs a row for each, but the data has {}",
        text::count(encoded.len() as usize, "row")
    );
    control.tell_all(schema.summary());
    let tuning = Tuner { surveyed: &surveyed, rows: &encoded, is_inferred, folds, seed, choices }
        .run(control)?;
    if let Some(report) = &options.report {
        page::write(report, &page::of_tuning(&page::name_of(rows.path()), &tuning))?;
    }
    Ok(tuning)
}
