//! Tells titles, the header and data apart in a table's first rows.

use super::number::{is_gap, is_missing, is_number};
use super::records::Syntax;
use super::row::Row;
use super::separator::Sample;
use crate::Result;
use std::collections::HashSet;

/// A survey tool's export has this many rows between its names and its data.
const MOST_SUBHEADERS: usize = 2;

/// Where a table starts, and what its rows look like.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) syntax: Syntax,
    /// The usual number of fields in a row, with any empty ones at its end.
    pub(super) fields: usize,
    /// The first row below any titles.
    pub(super) first_row: Row,
    pub(super) has_header: bool,
    /// Whether there were no numbers to tell a header from data.
    pub(super) header_is_guessed: bool,
    /// Whether the header was one name short, as R writes it.
    pub(super) lacks_first_name: bool,
    /// The lines of codes, units or descriptions beside the header.
    pub(super) subheaders: Vec<usize>,
    /// The lines of dashes.
    pub(super) rules: Vec<usize>,
}

impl Layout {
    pub(super) fn infer(sample: &Sample) -> Result<Layout> {
        let columns = BodyColumns::of(sample);
        let mut rows = &sample.rows[..];
        while let [row, below @ ..] = rows
            && !below.is_empty()
            && columns.is_title(row, below)
        {
            rows = below;
        }
        let [first_row, below @ ..] = rows else { bail!(Input, "the file has no rows") };
        let mut layout = Layout {
            syntax: sample.syntax,
            fields: sample.fields,
            first_row: first_row.clone(),
            has_header: true,
            header_is_guessed: false,
            lacks_first_name: false,
            subheaders: Vec::new(),
            rules: sample.rules.clone(),
        };
        if columns.has_row_names(first_row, below) {
            layout.first_row.fields.insert(0, 0..0);
            layout.lacks_first_name = true;
        } else if columns.numeric.is_empty() {
            layout.has_header = are_unique_names(first_row, below);
            layout.header_is_guessed = true;
        } else if columns.is_header(first_row) || is_numbered_header(first_row, below) {
            let is_subheader = |&at: &usize| columns.is_subheader(&below[at], &below[at + 1..]);
            let count = (0..below.len().min(MOST_SUBHEADERS)).take_while(is_subheader).count();
            let names =
                usize::from(count > 0 && are_codes(first_row) && are_names(&below[0], first_row));
            layout.first_row = rows[names].clone();
            layout
                .subheaders
                .extend((0..=count).filter(|&at| at != names).map(|at| rows[at].line()));
        } else {
            layout.has_header = false;
        }
        Ok(layout)
    }
}

/// What the body of the sample says about the columns.
struct BodyColumns {
    /// The columns up to the last that holds anything.
    width: usize,
    numeric: Vec<usize>,
}

impl BodyColumns {
    fn of(sample: &Sample) -> BodyColumns {
        let body: Vec<_> = sample.body().iter().filter(|row| row.len() == sample.fields).collect();
        let width = body.iter().map(|row| row.extent()).max().unwrap_or(0);
        let is_numeric = |&column: &usize| {
            let (numbers, words) = count_kinds(
                body.iter().map(|row| row.field(column)).filter(|field| !is_gap(field)),
            );
            numbers > words
        };
        BodyColumns { width, numeric: (0..width).filter(is_numeric).collect() }
    }

    /// How many numbers and words a row has in the numeric columns.
    fn count(&self, row: &Row) -> (usize, usize) {
        count_kinds(self.numeric.iter().map(|&column| row.field(column)))
    }

    fn is_header(&self, row: &Row) -> bool {
        let (numbers, words) = self.count(row);
        let is_none = |&&column: &&usize| row.field(column) == "None";
        words - self.numeric.iter().filter(is_none).count() > numbers
    }

    /// Whether a row under the header has no data either, but units or the like.
    fn is_subheader(&self, row: &Row, below: &[Row]) -> bool {
        let (numbers, words) = self.count(row);
        let is_new = |(column, text): (usize, &str)| is_gap(text) || !recurs(text, column, below);
        numbers == 0 && words > 0 && !below.is_empty() && row.fields().enumerate().all(is_new)
    }

    /// Whether the first column names the rows and the header lacks a name for it, as R writes
    /// tables.
    fn has_row_names(&self, header: &Row, below: &[Row]) -> bool {
        let mut seen = HashSet::new();
        let is_named = |row: &Row| {
            let name = row.field(0);
            let is_measure = is_number(name) && name.parse::<u64>().is_err();
            row.len() == self.width && !is_gap(name) && !is_measure && seen.insert(name.to_owned())
        };
        header.len() + 1 == self.width
            && header.len() > 1
            && header.fields().all(|name| !name.is_empty() && !is_number(name))
            && are_unique_names(header, below)
            && below.iter().all(is_named)
    }

    /// Whether a row at the top can be passed over. In doubt it is kept, and then it is either read
    /// or reported as ragged.
    fn is_title(&self, row: &Row, below: &[Row]) -> bool {
        let filled = row.filled();
        let first = row.field(0);
        if first.starts_with('#') && (row.len() != self.width || filled * 2 <= self.width) {
            return true;
        }
        if self.width == 1 {
            return self.is_header(row) && below.first().is_some_and(|next| self.is_header(next));
        }
        let is_sparse = filled * 2 <= self.width;
        let above_header = below
            .iter()
            .find(|next| next.len() >= self.width && next.filled() * 2 > self.width)
            .is_some_and(|next| self.is_header(next));
        let (numbers, words) = count_kinds(row.fields());
        if above_header {
            let is_other_width = row.len() != self.width && row.extent() != self.width;
            let names_groups = filled < self.width && !first.is_empty() && numbers == 0;
            return words > 0 && (is_sparse || is_other_width || names_groups);
        }
        if numbers > 0 || words == 0 {
            return false;
        }
        if row.len() < self.width {
            return filled == 1 || (is_sparse && !recurs(first, 0, below));
        }
        // A spreadsheet pads a title to the table's width, like a row with missing values.
        let stands_apart = below[0].line() > row.line() + 1;
        row.extent() == 1 && (self.is_header(row) || (stands_apart && !recurs(first, 0, below)))
    }
}

/// How many of the fields are numbers, and how many are other text that is not a missing value.
fn count_kinds<'a>(fields: impl Iterator<Item = &'a str>) -> (usize, usize) {
    let is_absent =
        |field: &str| is_missing(field) || is_gap(field) && !field.starts_with(char::is_alphabetic);
    let is_number = |field: &str| {
        is_number(field.trim_matches(['<', '>', '≤', '≥', '=', '$', '€', '£', '¥', '%', ' ']))
    };
    fields.filter(|field| !is_absent(field)).fold((0, 0), |(numbers, words), field| {
        if is_number(field) { (numbers + 1, words) } else { (numbers, words + 1) }
    })
}

fn recurs(text: &str, column: usize, below: &[Row]) -> bool {
    below.iter().any(|row| row.field(column).eq_ignore_ascii_case(text))
}

/// Whether the row below some `codes` has names, and not units.
fn are_names(row: &Row, codes: &Row) -> bool {
    let is_wordy = row.fields().map(str::len).sum::<usize>() >= 4 * row.len();
    !are_codes(row) && (is_wordy || row.filled() > codes.filled())
}

/// Whether most of a row is like `V1` or `Q2_3`.
fn are_codes(row: &Row) -> bool {
    let is_code = |name: &&str| {
        let number = name.trim_start_matches(char::is_alphabetic);
        !number.is_empty()
            && name.len() - number.len() <= 3
            && number.bytes().all(|it| it.is_ascii_digit() || b"_.".contains(&it))
    };
    2 * row.fields().filter(is_code).count() >= row.filled()
}

/// Whether no field of `row` comes again in its column. Categories do, and a header's names do not.
fn are_unique_names(row: &Row, below: &[Row]) -> bool {
    row.fields().enumerate().all(|(column, name)| name.is_empty() || !recurs(name, column, below))
}

/// Whether the columns are named 0, 1, 2 and so on, as pandas does by default, or after years.
fn is_numbered_header(row: &Row, below: &[Row]) -> bool {
    /// Data does not count up this far by chance.
    const CONCLUSIVE_RUN: usize = 10;

    let numbered = || row.fields().enumerate().filter(|(_, field)| is_number(field));
    let Ok(names) = numbered().map(|(_, name)| name.parse()).collect::<Result<Vec<u64>, _>>()
    else {
        return false;
    };
    let counts_up = matches!(names[..], [0 | 1900..=2100, _, _, ..])
        && names.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1));
    let has_fractions = |column| {
        below.iter().take(CONCLUSIVE_RUN).all(|row| row.field(column).contains(['.', ',']))
    };
    // A column of whole numbers, such as the label, tells nothing if it has its own name among them.
    let is_foreign = |(at, name): (usize, &str)| {
        has_fractions(at) || below.len() >= CONCLUSIVE_RUN && !recurs(name, at, below)
    };
    let is_pandas = names.first() == Some(&0) && numbered().any(|(at, _)| has_fractions(at));
    counts_up
        && (names.len() >= CONCLUSIVE_RUN
            || numbered().all(|(at, _)| has_fractions(at))
            || is_pandas && (names.len() > 3 || numbered().all(is_foreign)))
}
