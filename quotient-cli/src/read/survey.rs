//! One pass over all of a table's rows, for what its first lines cannot settle: the columns in
//! use, each one's decimal mark, and rows that do not belong.

use anyhow::{Result, bail};

use super::layout::Layout;
use super::number::{Decimal, is_missing};
use super::records::Row;

const TOTAL_LABELS: [&str; 5] = ["total", "totals", "total:", "grand total", "sum"];

/// The findings so far.
pub(super) struct TableSurvey<'a> {
    layout: &'a Layout,
    columns: Vec<Evidence>,
    /// The columns up to the last that holds anything.
    pub(super) width: usize,
    pub(super) rows: usize,
    /// The line and length of the row with the fewest fields.
    shortest: (usize, usize),
    /// The line of the first row that is labelled as a total, and of the last row.
    first_total: Option<usize>,
    last_line: usize,
}

/// What a column's fields say about its decimal mark.
#[derive(Clone, Default)]
struct Evidence {
    numbers: usize,
    words: usize,
    needs_point: Option<Example>,
    needs_comma: Option<Example>,
    /// The first value like `1.234`, which either convention can read.
    doubtful_point: Option<Example>,
    /// The first value like `1,234`.
    doubtful_comma: Option<Example>,
}

#[derive(Clone)]
struct Example {
    line: usize,
    text: String,
}

impl<'a> TableSurvey<'a> {
    pub(super) fn new(layout: &'a Layout) -> Result<Self> {
        let mut survey = TableSurvey {
            layout,
            columns: vec![Evidence::default(); layout.fields],
            width: 0,
            rows: 0,
            shortest: (0, usize::MAX),
            first_total: None,
            last_line: 0,
        };
        if layout.has_header {
            let header = &layout.first_row;
            survey.measure(header, header.len().min(layout.fields).max(header.extent()))?;
        }
        Ok(survey)
    }

    pub(super) fn add(&mut self, row: &Row) -> Result<()> {
        self.measure(row, row.len())?;
        self.rows += 1;
        self.last_line = row.line();
        if TOTAL_LABELS.iter().any(|label| label.eq_ignore_ascii_case(row.field(0))) {
            self.first_total.get_or_insert(row.line());
        }
        for (evidence, field) in self.columns.iter_mut().zip(row.fields()) {
            evidence.add(field, row.line());
        }
        Ok(())
    }

    /// A row may leave out only those last columns that are empty throughout.
    fn measure(&mut self, row: &Row, length: usize) -> Result<()> {
        self.width = self.width.max(row.extent());
        if length < self.shortest.1 {
            self.shortest = (row.line(), length);
        }
        let usual = self.layout.fields;
        if length > usual {
            bail!(
                "line {}: the row has {length} fields where others have {usual}; a field that \
                 holds the separator needs quotes",
                row.line()
            );
        }
        let (line, shortest) = self.shortest;
        if shortest < self.width {
            bail!(
                "line {line}: the row has {shortest} of the {usual} fields that others have; it is \
                 cut off, or lacks a separator"
            );
        }
        Ok(())
    }

    /// Each column's decimal mark, once all rows are added.
    pub(super) fn finish(&self) -> Result<Vec<Decimal>> {
        if self.width > 1 && self.rows > 2 && self.first_total == Some(self.last_line) {
            bail!("line {}: the last row holds totals, not data; remove it", self.last_line);
        }
        let numeric = || self.columns.iter().filter(|column| column.is_numeric());
        let points = numeric().any(|column| column.needs_point.is_some());
        let commas = numeric().any(|column| column.needs_comma.is_some());
        let of_file = match (points, commas) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            _ => None,
        };
        // Semicolons are how spreadsheets save CSV where 1.234 is a thousand and more.
        let distrust_points = commas || self.layout.separator == b';';
        (1..)
            .zip(&self.columns)
            .map(|(column, evidence)| evidence.decide(column, of_file, distrust_points))
            .collect()
    }
}

impl Evidence {
    fn add(&mut self, field: &str, line: usize) {
        // Most fields can tell nothing new, and need not be parsed.
        let known_mark = match (&self.needs_point, &self.needs_comma) {
            (Some(_), _) => b'.',
            (_, Some(_)) => b',',
            _ => b'0',
        };
        let is_plain = |byte: u8| byte.is_ascii_digit() | (byte == known_mark) | (byte == b'-');
        if field.bytes().fold(!field.is_empty(), |plain, byte| plain & is_plain(byte)) {
            self.numbers += 1;
        } else if !is_missing(field) {
            self.weigh(field, line);
        }
    }

    fn weigh(&mut self, field: &str, line: usize) {
        let example = match (Decimal::Point.parse(field), Decimal::Comma.parse(field)) {
            (None, None) => {
                self.words += 1;
                return;
            }
            (Some(_), None) => Some(&mut self.needs_point),
            (None, Some(_)) => Some(&mut self.needs_comma),
            (point, comma) if point == comma => None,
            _ if field.contains(',') => Some(&mut self.doubtful_comma),
            _ => Some(&mut self.doubtful_point),
        };
        self.numbers += 1;
        if let Some(example) = example {
            example.get_or_insert_with(|| Example { line, text: field.to_owned() });
        }
    }

    fn is_numeric(&self) -> bool {
        self.numbers > self.words
    }

    fn decide(
        &self,
        column: usize,
        of_file: Option<Decimal>,
        distrust_points: bool,
    ) -> Result<Decimal> {
        if !self.is_numeric() {
            return Ok(of_file.unwrap_or(Decimal::Point));
        }
        let doubtful_point = self.doubtful_point.as_ref().filter(|_| distrust_points);
        let doubtful = self.doubtful_comma.as_ref().or(doubtful_point);
        match (&self.needs_point, &self.needs_comma) {
            (Some(point), Some(comma)) => bail!(
                "line {}, column {column}: {:?} has a decimal comma, but {:?} on line {} has a \
                 decimal point; use one of them",
                comma.line,
                comma.text,
                point.text,
                point.line
            ),
            (Some(_), None) => Ok(Decimal::Point),
            (None, Some(_)) => Ok(Decimal::Comma),
            (None, None) => match (of_file, doubtful) {
                (Some(decimal), _) => Ok(decimal),
                (None, Some(Example { line, text })) => bail!(
                    "line {line}, column {column}: {text:?} is ambiguous, with either a decimal mark or \
                 a thousands separator; remove the separators, or add a fourth decimal"
                ),
                (None, None) => Ok(Decimal::Point),
            },
        }
    }
}
