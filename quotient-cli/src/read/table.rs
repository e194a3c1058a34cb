//! A table in any format, streamed row by row.

use super::format::{HeaderPlace, Outline, StoredUnit};
use super::records::push_fields;
use super::row::Row;
use crate::{Event, Result};
use std::collections::{HashMap, HashSet};

/// A table that has been opened and checked. Each scan reads the file anew.
#[derive(Debug)]
pub struct Table {
    name: String,
    outline: Outline,
    /// The words that the user has said stand for missing values.
    missing: Vec<String>,
    /// The rows that scans pass over, in rising order.
    left_out: Vec<usize>,
    /// What keeps its columns apart from another owner's.
    prefix: Option<String>,
    /// The columns that a schema wants as they are stored.
    as_stored: Vec<StoredUnit>,
    /// What messages call some lines, instead of their numbers.
    pub(super) line_names: HashMap<usize, String>,
}

impl Table {
    pub(super) fn new(name: &str, outline: Outline, missing: &[String]) -> Self {
        let (left_out, prefix, as_stored, line_names) = Default::default();
        Self {
            name: name.into(),
            outline,
            missing: missing.into(),
            left_out,
            prefix,
            as_stored,
            line_names,
        }
    }

    /// The file's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of columns, without nameless empty ones at the end.
    pub fn width(&self) -> usize {
        self.outline.names.len()
    }

    /// The number of data rows, which is how many a scan visits.
    pub fn rows(&self) -> usize {
        self.rows_in_file() - self.left_out.len()
    }

    /// The number of data rows, with any that are left out.
    pub(crate) fn rows_in_file(&self) -> usize {
        self.outline.records - usize::from(self.starts_with_header())
    }

    /// The number of data rows, if a header that is only a guess turns out to be one of them.
    pub(crate) fn most_rows(&self) -> usize {
        self.rows() + usize::from(self.header_is_guessed() && self.starts_with_header())
    }

    fn starts_with_header(&self) -> bool {
        matches!(self.outline.header, HeaderPlace::FirstRow { is_one: true, .. })
    }

    /// A name for each column, if the table has a header. Names may be empty or repeated.
    pub fn header(&self) -> Option<&[String]> {
        let has_none = matches!(self.outline.header, HeaderPlace::FirstRow { is_one: false, .. });
        (!has_none).then_some(&self.outline.names)
    }

    /// Whether the table is all text, so that [`header`](Self::header) is only a guess: the first
    /// row is taken for one unless a value of it comes again in its column.
    pub fn header_is_guessed(&self) -> bool {
        matches!(self.outline.header, HeaderPlace::FirstRow { is_guessed: true, .. })
    }

    /// Settles whether the first row is a header, given names that a header would have.
    ///
    /// It is one if it holds at least half of `names`, in any letter case. If not, a guessed header
    /// becomes data, while one that stands above numbers stays.
    pub fn expect_header(&mut self, names: &[&str]) {
        let present: HashSet<_> =
            self.outline.names.iter().map(|name| name.to_lowercase()).collect();
        let found = names
            .iter()
            .map(|name| name.trim().to_lowercase())
            .filter(|name| !name.is_empty() && present.contains(name))
            .count();
        let matches = found > 0 && found * 2 >= names.len().min(self.width());
        if let HeaderPlace::FirstRow { is_guessed, .. } = self.outline.header
            && (matches || is_guessed)
        {
            self.outline.header = HeaderPlace::FirstRow { is_one: matches, is_guessed: false };
        }
    }

    /// Settles a text's code page and quotes, given names and values that it may have.
    pub(crate) fn expect_words(&mut self, known: &[&str]) -> Result<()> {
        let Some(text) = &self.outline.text else { return Ok(()) };
        if let Some(outline) = text.read_to_suit(known).map_err(|why| why.in_file(&self.name))? {
            self.outline = outline;
        }
        Ok(())
    }

    /// Scans pass over these `rows`, which are in rising order. It may be called only once.
    pub(super) fn leave_out(&mut self, rows: Vec<usize>) {
        self.left_out = rows;
    }

    /// Visits the data rows in order. An error from `visit` ends the scan and is returned as it is.
    pub fn scan(&self, visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.scan_columns(&|_| true, visit)
    }

    /// As [`Self::scan`], where only some columns are wanted. The others may be empty.
    pub(crate) fn scan_columns(
        &self,
        is_wanted: &dyn Fn(usize) -> bool,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let named = |error: crate::Error| error.in_file(&self.name);
        let changed = || error!(Input, "{}: the file changed while it was being read", self.name);
        let mut read = self.outline.format.rows(is_wanted).map_err(named)?;
        let mut row = Row::default();
        if self.starts_with_header() {
            read(&mut row).map_err(named)?;
        }
        let mut left_out = self.left_out.iter().peekable();
        for index in 0..self.rows_in_file() {
            ensure!(read(&mut row).map_err(named)? && row.len() >= self.width(), changed());
            if left_out.next_if_eq(&&index).is_none() {
                visit(&row)?;
            }
        }
        ensure!(!read(&mut row).map_err(named)?, changed());
        Ok(())
    }

    /// Applies `take` to each of these `rows`, and returns the results in their order.
    pub(crate) fn gather<T: Clone + Default>(
        &self,
        rows: &[usize],
        take: impl Fn(&Row) -> T,
    ) -> Result<Vec<T>> {
        let mut wanted = Vec::from_iter(rows.iter().copied().zip(0..));
        wanted.sort_unstable();
        let (mut wanted, mut gathered, mut index) =
            (wanted.into_iter().peekable(), vec![T::default(); rows.len()], 0);
        self.scan(|row| {
            while let Some((_, place)) = wanted.next_if(|wanted: &(usize, usize)| wanted.0 == index)
            {
                gathered[place] = take(row);
            }
            index += 1;
            Ok(())
        })?;
        Ok(gathered)
    }

    /// Where a cell is, for messages. `column` counts from 0.
    pub(crate) fn place(&self, line: usize, column: usize) -> String {
        if let Some(line) = self.line_names.get(&line) {
            return format!("{}, {line}", self.name);
        }
        format!("{}, {} {line}, column {}", self.name, self.outline.unit, column + 1)
    }

    /// Notes and warnings on how the file was read.
    pub(crate) fn remarks(&self) -> impl Iterator<Item = Event> {
        let of_unit = |it: &StoredUnit| {
            Event::Warning(format!(
                "column {} is multiplied by {}, since the model knows it only in the unit that this file stores",
                it.column + 1,
                it.factor
            ))
        };
        self.outline
            .remarks
            .iter()
            .cloned()
            .chain(self.as_stored.iter().map(of_unit))
            .map(|remark| remark.in_file(&self.name))
    }

    /// The words that the user has said stand for missing values.
    pub(crate) fn missing_words(&self) -> &[String] {
        &self.missing
    }

    /// Whether the file says that `column` holds categories.
    pub(crate) fn is_nominal(&self, column: usize) -> bool {
        !self.declared(column).is_empty()
    }

    /// The values that the file lists for `column`.
    pub(crate) fn declared(&self, column: usize) -> &[String] {
        self.outline.declared.get(column).map_or(&[], |values| values)
    }

    /// Whether `text` is one of those, and so a value whatever it looks like.
    pub(crate) fn declares(&self, column: usize, text: &str) -> bool {
        self.declared(column).iter().any(|value| value == text)
    }

    pub(crate) fn prefix(&self) -> Option<&str> {
        self.prefix.as_deref()
    }

    pub(crate) fn set_prefix(&mut self, prefix: &str) {
        self.prefix = Some(prefix.trim().into());
    }

    pub(crate) fn stored_units(&self) -> &[StoredUnit] {
        &self.outline.stored_units
    }

    /// Has [`factor`](Self::factor) give this `unit` for its column.
    pub(crate) fn read_as_stored(&mut self, unit: StoredUnit) {
        self.as_stored.retain(|it| it.column != unit.column);
        self.as_stored.push(unit);
    }

    /// What the numbers of a `column` are to be multiplied by.
    pub(crate) fn factor(&self, column: usize) -> f64 {
        self.as_stored.iter().find(|it| it.column == column).map_or(1.0, |it| it.factor)
    }

    /// A workbook's duration in days, which is how a schema with `dates` takes it.
    pub(crate) fn days_of(&self, row: &Row, column: usize) -> Option<f64> {
        let unit = self
            .stored_units()
            .iter()
            .find(|it| it.column == column && it.factor == StoredUnit::DAYS)?;
        Some(self.number(column, row.field(column))? * unit.factor)
    }

    /// Whether the first column has no name while others do, as R and pandas write the rows' names.
    pub(crate) fn may_name_its_rows(&self) -> bool {
        matches!(self.header(), Some([first, second, ..]) if first.is_empty() && !second.is_empty())
    }

    /// The header as a line with this table's separator, if there is a header.
    pub(crate) fn header_line(&self) -> Option<String> {
        self.header().map(|names| self.line(names.iter().map(String::as_str)))
    }

    /// A row as a line with this table's separator.
    pub(crate) fn line_of(&self, row: &Row) -> String {
        self.line((0..self.width()).map(|column| row.field(column)))
    }

    fn line<'a>(&self, fields: impl Iterator<Item = &'a str>) -> String {
        let mut line = String::new();
        push_fields(&mut line, fields, self.outline.separator);
        line
    }

    /// The value of `text`, if it is a finite number as that column writes them.
    #[inline]
    pub fn number(&self, column: usize, text: &str) -> Option<f64> {
        self.outline.decimals.get(column)?.parse(text)
    }
}
