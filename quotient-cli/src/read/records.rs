//! Splits lines into fields.
//!
//! `csv_core` reads the quoted fields. It is driven one field at a time because a CSV reader alone
//! knows neither padding before a quote nor runs of spaces, and accepts a quote that never closes.

use super::limits::{MAX_COLUMNS, MAX_LINE_BYTES};
use super::lines::Lines;
use super::row::Row;
use crate::Result;
use csv_core::ReadFieldResult;

/// The separator that stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';

/// How a text marks its fields.
#[derive(Clone, Copy, Debug)]
pub(super) struct Syntax {
    pub(super) separator: u8,
    /// Whether a field may stand in single quotes, as well as in double ones.
    pub(super) single_quotes: bool,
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
    single_quotes: bool,
    line: String,
    unquoter: csv_core::Reader,
    unquoted: Vec<u8>,
}

impl<'a> Records<'a> {
    pub(super) fn new(lines: Lines<'a>, Syntax { separator, single_quotes }: Syntax) -> Self {
        let unquoter = csv_core::ReaderBuilder::new().delimiter(separator).build();
        let (line, unquoted) = Default::default();
        Records { lines, separator, single_quotes, line, unquoter, unquoted }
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
            let other_quote = if self.single_quotes { b'\'' } else { b'"' };
            if memchr::memchr2(b'"', other_quote, self.line.as_bytes()).is_some() {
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
        let mut end_field = |end: usize| {
            if row.fields.len() <= MAX_COLUMNS && (self.separator != SPACES || start < end) {
                row.fields.push(start..end);
            }
            start = end + 1;
        };
        find_each(self.separator, row.text.as_bytes(), &mut end_field);
        end_field(row.text.len());
        check_width(row.line, row.len())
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
            check_width(row.line, row.len() + 1)?;
            position = self.line.len() - rest.len();
            let start = row.text.len();
            if rest.starts_with('"') {
                position = self.unquote(position, row)?;
            } else if let Some((field, length)) = self.single_quoted(rest) {
                row.text.push_str(&field.replace("''", "'"));
                position += length + 1;
            } else {
                let field = rest.split_once(separator).map_or(rest, |(field, _)| field);
                row.text.push_str(field);
                position += field.len() + 1;
            }
            row.fields.push(start..row.text.len());
        }
        Ok(())
    }

    /// The text in single quotes that `rest` starts with, and the length up to its separator. A
    /// quote that does not close its field is an apostrophe, as in `'t Hart`.
    fn single_quoted<'t>(&self, rest: &'t str) -> Option<(&'t str, usize)> {
        let inside = rest.strip_prefix('\'').filter(|_| self.single_quotes)?;
        let mut end = inside.find('\'')?;
        while inside[end + 1..].starts_with('\'') {
            end += 2 + inside[end + 2..].find('\'')?;
        }
        let after = &inside[end + 1..];
        let after = if self.separator == SPACES { after } else { after.trim_start_matches(' ') };
        let is_closed = after.bytes().next().is_none_or(|next| next == self.separator);
        is_closed.then(|| (&inside[..end], rest.len() - after.len()))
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
                ensure!(well_formed || self.lines.number() == line, Input, "{}", unclosed());
                self.line.pop();
                return Ok(position + read);
            }
            ensure!(row.text.len() <= MAX_LINE_BYTES && self.read_line()?, Input, "{}", unclosed());
            position = 0;
        }
    }
}

/// Fields are short, so looking at eight bytes at once beats a search for each.
#[inline]
fn find_each(wanted: u8, text: &[u8], mut found: impl FnMut(usize)) {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let (words, rest) = text.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(word) ^ u64::from_le_bytes([wanted; 8]);
        // The high bit of each byte that is zero.
        let mut matches = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
        while matches != 0 {
            found(8 * index + matches.trailing_zeros() as usize / 8);
            matches &= matches - 1;
        }
    }
    (text.len() - rest.len()..text.len()).filter(|&at| text[at] == wanted).for_each(found);
}

#[inline]
fn check_width(line: usize, fields: usize) -> Result<()> {
    ensure!(
        fields <= MAX_COLUMNS,
        Input,
        "line {line}: there are more columns than the limit of {MAX_COLUMNS}"
    );
    Ok(())
}
