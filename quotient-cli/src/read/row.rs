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
    #[inline]
    pub fn field(&self, column: usize) -> &str {
        match self.typed(column) {
            Some(number) => self.spellings[column].get_or_init(|| number.to_string()),
            None => self.fields.get(column).map_or("", |range| trim(&self.text[range.clone()])),
        }
    }

    /// The number in a column, if the file stores it as one.
    #[inline]
    pub(crate) fn typed(&self, column: usize) -> Option<f64> {
        self.numbers.get(column).copied().filter(|number| !number.is_nan())
    }

    /// Empties it, to be filled with the row on this `line`.
    pub(super) fn start(&mut self, line: usize) {
        self.line = line;
        self.text.clear();
        self.fields.clear();
        self.numbers.clear();
        self.spellings.iter_mut().for_each(|spelling| drop(spelling.take()));
    }

    #[inline]
    pub(super) fn push_text(&mut self, text: &str) {
        let start = self.text.len();
        self.text.push_str(text);
        self.fields.push(start..self.text.len());
    }

    /// `number` is finite.
    #[inline]
    pub(super) fn push_number(&mut self, number: f64) {
        self.numbers.resize(self.fields.len(), f64::NAN);
        self.numbers.push(number);
        self.fields.push(0..0);
        if self.spellings.len() < self.fields.len() {
            self.spellings.resize_with(self.fields.len(), OnceLock::new);
        }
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
