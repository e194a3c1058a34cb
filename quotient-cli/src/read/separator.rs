//! Finds a table's separator from its first lines.

use super::footer;
use super::lines::Lines;
use super::number::is_number;
use super::records::{Records, SPACES, Syntax};
use super::row::Row;
use crate::{Error, Result};
use encoding_rs::UTF_8;
use std::collections::BTreeMap;

const SAMPLE_LINES: usize = 400;
const SAMPLE_BYTES: usize = 1 << 20;

/// However long the lines are, a sample needs a title, a header and some data.
const MIN_SAMPLE_LINES: usize = 6;

/// A table's first rows, split at one separator.
pub(super) struct Sample {
    pub(super) syntax: Syntax,
    pub(super) rows: Vec<Row>,
    /// The lines of dashes that were passed over.
    pub(super) rules: Vec<usize>,
    /// The most common number of fields in the body.
    pub(super) fields: usize,
    /// Why the rows ended early. A sample may well end inside quotes, so this need not be a fault.
    error: Option<Error>,
}

impl Sample {
    /// Splits the first lines at the `separator`, or else at the one that suits them best.
    pub(super) fn take(
        lines: Lines,
        separator: Option<u8>,
        strips_single_quotes: bool,
    ) -> Result<Sample> {
        let FirstLines { text, declared, rules } = FirstLines::read(lines)?;
        let split = |single_quotes: bool| match separator.or(declared) {
            Some(separator) => Ok(Sample::split(&text, Syntax { separator, single_quotes })),
            None => choose(&text, single_quotes),
        };
        let mut sample = split(false)?;
        let quoted_rows = sample.rows_with_single_quotes();
        if strips_single_quotes && quoted_rows > 0 {
            let unquoted = split(true)?;
            // A stray pair may be apostrophes, and is then part of its value.
            let is_the_style = 2 * quoted_rows >= sample.rows.len();
            if unquoted.agreement() + usize::from(is_the_style) > sample.agreement() {
                sample = unquoted;
            }
        }
        sample.rules = rules;
        match sample.error.take() {
            Some(error) if sample.rows.len() < 2 => return Err(error),
            _ => ensure!(!sample.rows.is_empty(), Input, "the file is empty but for blank lines"),
        }
        Ok(sample)
    }

    /// The later half of the rows, which is clear of titles and headers.
    pub(super) fn body(&self) -> &[Row] {
        &self.rows[self.rows.len() / 2..]
    }

    /// How many rows have a field in single quotes. Such a field is still in pieces here if it
    /// holds a separator.
    fn rows_with_single_quotes(&self) -> usize {
        let has_pair = |row: &&Row| {
            let mut fields = row.fields().skip_while(|field| !field.starts_with('\''));
            fields.any(|field| field.len() > 1 && field.ends_with('\''))
        };
        self.rows.iter().filter(has_pair).count()
    }

    fn split(text: &str, syntax: Syntax) -> Sample {
        let mut records = Records::new(Lines::new(Box::new(text.as_bytes()), UTF_8), syntax);
        let mut rows = Vec::new();
        let mut row = Row::default();
        let error = loop {
            match records.read(&mut row) {
                Ok(true) => rows.push(row.clone()),
                finished => break finished.err(),
            }
        };
        let mut sample = Sample { syntax, rows, rules: Vec::new(), fields: 0, error };
        let mut counts = BTreeMap::new();
        for row in sample.body() {
            *counts.entry(row.len()).or_insert(0) += 1;
        }
        // Ties go to the count that all the rows favour, so the odd row out gets the blame.
        let overall = |fields| sample.rows.iter().filter(|row| row.len() == fields).count();
        let commonest = counts.into_iter().max_by_key(|&(fields, count)| (count, overall(fields)));
        sample.fields = commonest.map_or(0, |(fields, _)| fields);
        sample
    }

    /// How many rows have the usual number of fields, if that is more than one.
    fn agreement(&self) -> usize {
        self.rows.iter().filter(|row| self.fields > 1 && row.len() == self.fields).count()
    }

    fn body_fields(&self) -> impl Iterator<Item = &str> {
        self.body().iter().flat_map(Row::fields)
    }
}

/// A text's first lines.
struct FirstLines {
    /// The lines that are part of the table. Others are left blank, so that each keeps its number.
    text: String,
    /// The separator that a first line such as `sep=;` declares.
    declared: Option<u8>,
    rules: Vec<usize>,
}

impl FirstLines {
    fn read(mut lines: Lines) -> Result<Self> {
        let mut start = Self { text: String::new(), declared: None, rules: Vec::new() };
        let mut line = String::new();
        let mut count = 0;
        while count < SAMPLE_LINES
            && (start.text.len() < SAMPLE_BYTES || (1..MIN_SAMPLE_LINES).contains(&count))
            && lines.number() < SAMPLE_BYTES
            && lines.read(&mut line)?
        {
            match line.trim_matches(['"', ' ']).as_bytes() {
                [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, rest @ ..]
                    if count == 0
                        && separator.is_ascii()
                        && rest.iter().all(|b| b == separator) =>
                {
                    start.declared = Some(*separator);
                }
                bytes if bytes.trim_ascii().is_empty() => {}
                _ if count < MIN_SAMPLE_LINES && footer::is_rule(&line) => {
                    start.rules.push(lines.number())
                }
                _ if count > 1 && footer::counted_rows(&line).is_some() => break,
                _ => {
                    start.text.push_str(&line);
                    count += 1;
                }
            }
            start.text.push('\n');
        }
        Ok(start)
    }
}

fn choose(text: &str, single_quotes: bool) -> Result<Sample> {
    let split = |separator: u8| Sample::split(text, Syntax { separator, single_quotes });
    // On a tie the rarer character wins: commas beside semicolons are decimal commas.
    let mut best = split(b',');
    for separator in [b';', b'\t', b'|'] {
        let other = split(separator);
        let wins_ties = separator != b'|' && other.agreement() > 0;
        if other.agreement() + usize::from(wins_ties) > best.agreement() {
            best = other;
        }
    }
    let spaced = split(SPACES);
    if is_spaced(&spaced, &best) {
        return Ok(spaced);
    }
    if best.syntax.separator == b','
        && best.fields == 2
        && let [above, below @ ..] = &best.rows[..]
    {
        let could_be_decimal =
            |row: &Row| text.lines().nth(row.line() - 1).is_some_and(|line| is_number(line.trim()));
        ensure!(
            above.len() > 1 || !below.iter().all(could_be_decimal),
            Input,
            "line {}: one name stands above what may be two columns or one with decimal commas; \
             name both columns, or write decimal points",
            above.line()
        );
    }
    Ok(best)
}

/// Whether spaces separate columns, and not merely words or padding.
fn is_spaced(spaced: &Sample, rival: &Sample) -> bool {
    if spaced.agreement() == 0 {
        return false;
    }
    if rival.agreement() == 0 {
        let numeric = spaced.body().iter().filter(|row| row.fields().any(is_number)).count();
        let regular = spaced.body().iter().all(|row| row.len() == spaced.fields);
        return numeric * 2 > spaced.body().len() || (regular && spaced.fields > 2);
    }
    let fuses_numbers = rival.body_fields().any(|field| {
        field.contains(' ') && !is_number(field) && field.split_whitespace().any(is_number)
    });
    let commas_are_decimal =
        spaced.body_fields().all(|field| !field.contains([',', ';']) || is_number(field));
    spaced.agreement() >= rival.agreement() && fuses_numbers && commas_are_decimal
}
