//! A run of one column's values, from a format that tells numbers from text.

use super::row::Row;
use std::fmt::{Display, Write};

/// Whole numbers below this are exact as floats.
const EXACT: u128 = 1 << f64::MANTISSA_DIGITS;

#[derive(Clone, Default)]
pub struct Cells {
    len: usize,
    /// Each cell's number, or NaN if it has none. The list stops at the last cell that is a number.
    numbers: Vec<f64>,
    /// Every cell's text, one after another.
    text: String,
    /// Where each cell's text ends. The list stops at the last cell that has text.
    ends: Vec<usize>,
}

impl Cells {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn text_len(&self) -> usize {
        self.text.len()
    }

    pub(super) fn push_missing(&mut self) {
        self.len += 1;
    }

    /// Adds missing values until it has so many cells.
    #[cfg(feature = "parquet")]
    pub(super) fn pad_to(&mut self, len: usize) {
        self.len = self.len.max(len);
    }

    pub(super) fn push_text(&mut self, text: &str) {
        self.push_written(|all| all.push_str(text));
    }

    pub(super) fn push_shown(&mut self, value: impl Display) {
        self.push_written(|all| write!(all, "{value}").expect("a string takes any text"));
    }

    fn push_written(&mut self, write: impl FnOnce(&mut String)) {
        self.ends.resize(self.len, self.text.len());
        write(&mut self.text);
        self.ends.push(self.text.len());
        self.len += 1;
    }

    #[inline]
    pub(super) fn push_float(&mut self, number: f64) {
        if number.is_infinite() {
            return self.push_shown(number);
        }
        if self.numbers.len() < self.len {
            self.numbers.resize(self.len, f64::NAN);
        }
        self.numbers.push(number);
        self.len += 1;
    }

    /// Adds an `f32` as the decimal that it prints as, which is what a text file of it would hold.
    pub(super) fn push_single(&mut self, number: f32) {
        let printed = zmij::Buffer::new().format(number).parse();
        self.push_float(printed.unwrap_or(number.into()));
    }

    /// Adds an integer. One that is too long for a float stays text, since an ID needs all its
    /// digits.
    #[inline]
    pub(super) fn push_integer(&mut self, number: i128) {
        if number.unsigned_abs() < EXACT {
            self.push_float(number as i64 as f64);
        } else {
            self.push_shown(number);
        }
    }

    /// Sets a `column` of the `row` to the cell at `index`.
    #[inline]
    pub(super) fn copy_to(&self, index: usize, row: &mut Row, column: usize) {
        match (self.numbers.get(index), self.ends.get(index)) {
            (Some(&number), _) if !number.is_nan() => row.set_number(column, number),
            (_, Some(&end)) => {
                let start = index.checked_sub(1).map_or(0, |above| self.ends[above]);
                row.set_text(column, &self.text[start..end]);
            }
            _ => row.set_text(column, ""),
        }
    }
}
