//! Splits lines into fields.
//!
//! `csv_core` reads the quoted fields. It is driven one field at a time because a CSV reader alone
//! knows neither padding before a quote nor runs of spaces, and accepts a quote that never closes.

use std::ops::Range;

use anyhow::{Result, ensure};
use csv_core::ReadFieldResult;

use super::limits::{MAX_COLUMNS, MAX_LINE_BYTES};
use super::lines::Lines;

/// The separator that stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';

/// One row of a table.
#[derive(Clone, Debug, Default)]
pub struct Row {
    line: usize,
    text: String,
    fields: Vec<Range<usize>>,
}

impl Row {
    /// The line of the file on which the row starts, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text in a column, counted from 0, without padding or quotes. Empty past the last one.
    #[inline]
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |range| trim(&self.text[range.clone()]))
    }

    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.field(column))
    }

    /// How many fields there are up to the last that is not empty.
    pub(super) fn extent(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.field(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// How many fields are not empty.
    pub(super) fn filled(&self) -> usize {
        self.fields().filter(|field| !field.is_empty()).count()
    }
}

#[inline]
fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => text,
        _ => text.trim(),
    }
}

/// Adds a line that reads back as these `fields`.
pub(super) fn push_fields<'a>(
    text: &mut String,
    fields: impl Iterator<Item = &'a str>,
    separator: u8,
) {
    let between = char::from(separator);
    for (index, field) in fields.enumerate() {
        text.extend((index > 0).then_some(between));
        let would_vanish = separator == SPACES && (field.is_empty() || field.contains('\t'));
        if would_vanish || field.contains([between, '"', '\n', '\r']) {
            text.extend(["\"", &field.replace('"', "\"\""), "\""]);
        } else {
            text.push_str(field);
        }
    }
    text.push('\n');
}

/// A stream of the rows that are not empty.
pub(super) struct Records<'a> {
    lines: Lines<'a>,
    separator: u8,
    line: String,
    unquoter: csv_core::Reader,
    unquoted: Vec<u8>,
}

impl<'a> Records<'a> {
    pub(super) fn new(lines: Lines<'a>, separator: u8) -> Self {
        let unquoter = csv_core::ReaderBuilder::new().delimiter(separator).build();
        Records { lines, separator, line: String::new(), unquoter, unquoted: Vec::new() }
    }

    /// Passes over the file's first `count` lines.
    pub(super) fn skip_lines(&mut self, count: usize) -> Result<()> {
        while self.lines.number() < count && self.lines.read(&mut self.line)? {}
        Ok(())
    }

    /// Replaces `row` with the next one. Returns false when there is none.
    pub(super) fn read(&mut self, row: &mut Row) -> Result<bool> {
        while self.read_line()? {
            row.line = self.lines.number();
            row.fields.clear();
            if memchr::memchr(b'"', self.line.as_bytes()).is_some() {
                self.split_with_quotes(row)?;
            } else {
                self.split_plain(row)?;
            }
            if row.extent() > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_line(&mut self) -> Result<bool> {
        let found = self.lines.read(&mut self.line)?;
        if self.separator == SPACES && self.line.contains('\t') {
            self.line = self.line.replace('\t', " ");
        }
        Ok(found)
    }

    fn split_plain(&mut self, row: &mut Row) -> Result<()> {
        std::mem::swap(&mut row.text, &mut self.line);
        let mut start = 0;
        let separators = memchr::memchr_iter(self.separator, row.text.as_bytes());
        for end in separators.chain([row.text.len()]) {
            if self.separator != SPACES || start < end {
                check_room(row)?;
                row.fields.push(start..end);
            }
            start = end + 1;
        }
        Ok(())
    }

    fn split_with_quotes(&mut self, row: &mut Row) -> Result<()> {
        let separator = char::from(self.separator);
        let is_padding = |c: char| c.is_whitespace() && (c != separator || c == ' ');
        row.text.clear();
        let mut position = 0;
        while position <= self.line.len() {
            let rest = self.line[position..].trim_start_matches(is_padding);
            if rest.is_empty() && self.separator == SPACES {
                break;
            }
            check_room(row)?;
            position = self.line.len() - rest.len();
            let start = row.text.len();
            if rest.starts_with('"') {
                position = self.unquote(position, row)?;
            } else {
                let field = rest.split_once(separator).map_or(rest, |(field, _)| field);
                row.text.push_str(field);
                position += field.len() + 1;
            }
            row.fields.push(start..row.text.len());
        }
        Ok(())
    }

    /// Appends the quoted field at `position` to the row's text, reading more lines if it goes on.
    /// Returns the position after the separator or line end that follows it.
    fn unquote(&mut self, mut position: usize, row: &mut Row) -> Result<usize> {
        let line = self.lines.number();
        let column = row.len() + 1;
        let unclosed = || format!("line {line}, column {column}: a quote is not closed");
        let mut quotes = 0;
        self.unquoter.reset();
        loop {
            self.line.push('\n');
            let input = &self.line.as_bytes()[position..];
            if self.unquoted.len() <= input.len() {
                self.unquoted.resize(input.len() + 1, 0);
            }
            let (result, read, written) = self.unquoter.read_field(input, &mut self.unquoted);
            row.text.push_str(&String::from_utf8_lossy(&self.unquoted[..written]));
            let raw = &input[..read.saturating_sub(1)];
            quotes += raw.iter().filter(|&&byte| byte == b'"').count();
            if matches!(result, ReadFieldResult::Field { .. }) {
                // Otherwise two stray quotes would swallow the rows between them.
                let well_formed = quotes % 2 == 0 && raw.trim_ascii_end().ends_with(b"\"");
                ensure!(well_formed || self.lines.number() == line, unclosed());
                self.line.pop();
                return Ok(position + read);
            }
            ensure!(row.text.len() <= MAX_LINE_BYTES && self.read_line()?, unclosed());
            position = 0;
        }
    }
}

#[inline]
fn check_room(row: &Row) -> Result<()> {
    ensure!(
        row.len() < MAX_COLUMNS,
        "line {}: there are more columns than the limit of {MAX_COLUMNS}",
        row.line
    );
    Ok(())
}
