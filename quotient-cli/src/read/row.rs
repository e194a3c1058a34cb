//! One row of a table, whatever its file's format.

use std::ops::Range;
use std::sync::OnceLock;

/// One row of a table.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub(super) line: usize,
    pub(super) text: String,
    pub(super) fields: Vec<Range<usize>>,
    /// In a typed format, each field's number, or NaN if it is text.
    numbers: Vec<f64>,
    /// Those numbers as text, which is seldom asked for.
    spellings: Vec<OnceLock<String>>,
}

impl Row {
    /// The line of the file on which the row starts, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text in a column, counted from 0, without padding or quotes. Empty past the last one.
    #[inline(always)]
    pub fn field(&self, column: usize) -> &str {
        match self.typed(column) {
            Some(number) => self.spelling(column, number),
            None => self.fields.get(column).map_or("", |range| trim(&self.text[range.clone()])),
        }
    }

    #[cold]
    fn spelling(&self, column: usize, number: f64) -> &str {
        self.spellings[column].get_or_init(|| number.to_string())
    }

    /// The number in a column, if the file stores it as one.
    #[inline]
    pub(crate) fn typed(&self, column: usize) -> Option<f64> {
        self.numbers.get(column).copied().filter(|number| !number.is_nan())
    }

    /// Empties it, to be filled with the row on this `line`, a text at a time.
    pub(super) fn start(&mut self, line: usize) {
        self.line = line;
        self.text.clear();
        self.fields.clear();
    }

    pub(super) fn push_text(&mut self, text: &str) {
        let start = self.text.len();
        self.text.push_str(text);
        self.fields.push(start..self.text.len());
    }

    /// Readies it for the row on this `line` of a typed format. Every row must set the same columns,
    /// and the others stay empty.
    pub(super) fn start_typed(&mut self, line: usize, width: usize) {
        self.line = line;
        self.text.clear();
        self.fields.resize(width, 0..0);
        self.numbers.resize(width, f64::NAN);
        self.spellings.resize_with(width, OnceLock::new);
    }

    /// `number` is finite.
    #[inline]
    pub(super) fn set_number(&mut self, column: usize, number: f64) {
        self.numbers[column] = number;
        self.spellings[column].take();
    }

    #[inline]
    pub(super) fn set_text(&mut self, column: usize, text: &str) {
        self.numbers[column] = f64::NAN;
        self.fields[column] = self.text.len()..self.text.len() + text.len();
        self.text.push_str(text);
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
