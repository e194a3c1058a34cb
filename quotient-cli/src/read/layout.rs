//! Tells titles, the header and data apart in a table's first rows.

use anyhow::{Result, bail, ensure};

use super::number::{is_missing, is_number};
use super::records::Row;
use super::separator::Sample;

/// Where a table starts, and what its rows look like.
#[derive(Debug)]
pub(super) struct Layout {
    pub(super) separator: u8,
    /// The usual number of fields in a row, with any empty ones at its end.
    pub(super) fields: usize,
    /// The first row below any titles.
    pub(super) first_row: Row,
    pub(super) has_header: bool,
    /// Whether there were no numbers to tell a header from data.
    pub(super) header_is_guessed: bool,
}

impl Layout {
    pub(super) fn infer(sample: &Sample) -> Result<Layout> {
        let columns = Columns::of(sample);
        let mut rows = &sample.rows[..];
        while let [row, below @ ..] = rows
            && !below.is_empty()
            && columns.is_title(row, below)
        {
            rows = below;
        }
        let [first_row, below @ ..] = rows else { bail!("the file has no rows") };
        let header_is_guessed = columns.numeric.is_empty();
        let has_header = if header_is_guessed {
            are_unique_names(first_row, below)
        } else {
            columns.is_header(first_row) || is_numbered_header(first_row, below)
        };
        if let Some(second) = below.first().filter(|_| has_header) {
            let (numbers, words) = columns.count(second);
            ensure!(
                numbers > 0 || words < 2,
                "line {}: this looks like a second header or a row of units; keep one row of names",
                second.line()
            );
        }
        Ok(Layout {
            separator: sample.separator,
            fields: sample.fields,
            first_row: first_row.clone(),
            has_header,
            header_is_guessed,
        })
    }
}

/// What the body of the sample says about the columns.
struct Columns {
    /// The columns up to the last that holds anything.
    width: usize,
    numeric: Vec<usize>,
}

impl Columns {
    fn of(sample: &Sample) -> Columns {
        let body: Vec<_> = sample.body().iter().filter(|row| row.len() == sample.fields).collect();
        let width = body.iter().map(|row| row.extent()).max().unwrap_or(0);
        let is_numeric = |&column: &usize| {
            let (numbers, words) = count_kinds(body.iter().map(|row| row.field(column)));
            numbers > words
        };
        Columns { width, numeric: (0..width).filter(is_numeric).collect() }
    }

    /// How many numbers and words a row has in the numeric columns.
    fn count(&self, row: &Row) -> (usize, usize) {
        count_kinds(self.numeric.iter().map(|&column| row.field(column)))
    }

    fn is_header(&self, row: &Row) -> bool {
        let (numbers, words) = self.count(row);
        words > numbers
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
    fields.filter(|field| !is_missing(field)).fold((0, 0), |(numbers, words), field| {
        if is_number(field) { (numbers + 1, words) } else { (numbers, words + 1) }
    })
}

fn recurs(text: &str, column: usize, below: &[Row]) -> bool {
    below.iter().any(|row| row.field(column).eq_ignore_ascii_case(text))
}

/// Categories come again in their column, and names do not.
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
    counts_up && (names.len() >= CONCLUSIVE_RUN || numbered().all(|(at, _)| has_fractions(at)))
}
