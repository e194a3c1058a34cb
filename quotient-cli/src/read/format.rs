//! What the reader of each format of table must provide.

use super::decimals::DecimalSurvey;
use super::number::Decimal;
use super::row::Row;
use crate::{ErrorKind, Event, Result};
use std::fmt::Debug;
use std::sync::Arc;

/// A file that was read by a guess at its encoding and its quotes.
pub(super) trait Guessed: Debug + Send + Sync {
    /// The table read anew, if the `known` names and values show that a guess was wrong.
    fn read_to_suit(&self, known: &[&str]) -> Result<Option<Outline>>;
}

/// A file's rows, which can be read any number of times.
pub(super) trait Format: Debug + Send + Sync {
    /// Reads from the start. Columns that are not wanted may be left empty.
    fn rows(&self, is_wanted: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>>;
}

/// Each call replaces a row with the next one, and returns false when there is none.
pub(super) type Cursor<'a> = Box<dyn FnMut(&mut Row) -> Result<bool> + 'a>;

/// Where a table's names are.
#[derive(Clone, Copy, Debug)]
pub(super) enum HeaderPlace {
    /// The format keeps them apart from the rows.
    Apart,
    /// The first row is a header or data, and in a table of words that is a guess.
    FirstRow { is_one: bool, is_guessed: bool },
}

/// A column whose numbers are read in another unit than its file stores them in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StoredUnit {
    pub(crate) column: usize,
    /// What a number that is read is multiplied by, to be as it is stored.
    pub(crate) factor: f64,
}

impl StoredUnit {
    /// The factor of seconds that are stored as days.
    pub(super) const DAYS: f64 = 1.0 / 86_400.0;
}

/// A table that has its names and no row.
#[derive(Debug, thiserror::Error)]
#[error("there are no rows of data below the header")]
pub(super) struct NoRows;

/// What a format's reader finds when it opens a file.
#[derive(Debug)]
pub(super) struct Outline {
    pub(super) format: Box<dyn Format>,
    /// The header's fields, or else the first row's.
    pub(super) names: Vec<String>,
    pub(super) header: HeaderPlace,
    pub(super) decimals: Vec<Decimal>,
    /// How many rows the format gives, with any header among them.
    pub(super) records: usize,
    /// The separator with which rows are written out again.
    pub(super) separator: u8,
    /// What a row's number counts: lines or rows.
    pub(super) unit: &'static str,
    /// For each column, any values that the file lists for it.
    pub(super) declared: Vec<Vec<String>>,
    pub(super) stored_units: Vec<StoredUnit>,
    pub(super) remarks: Vec<Event>,
    pub(super) text: Option<Arc<dyn Guessed>>,
}

impl Outline {
    /// An outline with no rows or columns yet.
    pub(super) fn of(format: impl Format + 'static) -> Self {
        Self {
            format: Box::new(format),
            names: Vec::new(),
            header: HeaderPlace::Apart,
            decimals: Vec::new(),
            records: 0,
            separator: b',',
            unit: "line",
            declared: Vec::new(),
            stored_units: Vec::new(),
            remarks: Vec::new(),
            text: None,
        }
    }

    /// Counts the rows of a format that names its columns, and finds the decimal marks of any
    /// numbers in the columns that hold text.
    pub(super) fn surveyed(
        format: impl Format + 'static,
        names: Vec<String>,
        holds_text: &dyn Fn(usize) -> bool,
    ) -> Result<Self> {
        let mut survey = DecimalSurvey::new(names.len());
        let with_text = Vec::from_iter((0..names.len()).filter(|&column| holds_text(column)));
        let mut read = format.rows(holds_text)?;
        let mut row = Row::default();
        let mut records = 0;
        while read(&mut row)? {
            with_text.iter().for_each(|&column| survey.add(&row, column));
            records += 1;
        }
        drop(read);
        ensure!(records > 0, ErrorKind::Input.detailed(NoRows));
        let names = names.iter().map(|name| name.trim().to_owned()).collect();
        let decimals = survey.finish(Some(Decimal::Point), false)?;
        Ok(Self { names, decimals, records, ..Self::of(format) })
    }
}
