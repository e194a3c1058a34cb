//! Each column's decimal mark, which any of its rows may settle.

use super::number::{Decimal, is_gap};
use super::row::Row;
use crate::Result;

/// The findings so far.
pub(super) struct DecimalSurvey {
    columns: Vec<Evidence>,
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

impl DecimalSurvey {
    pub(super) fn new(width: usize) -> Self {
        Self { columns: vec![Evidence::default(); width] }
    }

    #[inline]
    pub(super) fn add(&mut self, row: &Row, column: usize) {
        if row.typed(column).is_none() {
            self.columns[column].add(row.field(column), row.line());
        }
    }

    /// Decides each column's mark. `usual` is that of the file's format, if it has one.
    /// `distrust_points` says that the point in 1.234 may well separate thousands.
    pub(super) fn finish(
        &self,
        usual: Option<Decimal>,
        distrust_points: bool,
    ) -> Result<Vec<Decimal>> {
        let numeric = || self.columns.iter().filter(|column| column.is_numeric());
        let points = numeric().any(|column| column.needs_point.is_some());
        let commas = numeric().any(|column| column.needs_comma.is_some());
        let of_file = match (points, commas) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            (false, false) => usual,
            (true, true) => None,
        };
        (1..)
            .zip(&self.columns)
            .map(|(column, evidence)| evidence.decide(column, of_file, commas || distrust_points))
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
        } else if !field.is_empty() {
            self.weigh(field, line);
        }
    }

    fn weigh(&mut self, field: &str, line: usize) {
        let is_word = field.starts_with(|first: char| first.is_ascii_alphabetic());
        let read = |decimal: Decimal| if is_word { None } else { decimal.parse(field) };
        let example = match (read(Decimal::Point), read(Decimal::Comma)) {
            (None, None) => {
                self.words += usize::from(!is_gap(field));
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
                Input,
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
                    Input,
                    "line {line}, column {column}: {text:?} is ambiguous, with either a decimal mark or \
                 a thousands separator; remove the separators, or add a fourth decimal"
                ),
                (None, None) => Ok(Decimal::Point),
            },
        }
    }
}
