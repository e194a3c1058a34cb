//! Further words for missing values, which a user or a schema names.

use super::key::{key, number_in};
use crate::read::{Row, Table};
use std::collections::HashSet;

#[derive(Default)]
pub(crate) struct MissingWords {
    keys: HashSet<String>,
    /// The bits of the words that are numbers, which match however a file spells them.
    numbers: HashSet<u64>,
}

impl MissingWords {
    /// Joins the words that the user has given for the `table` with a schema's `own` for one
    /// column.
    pub(crate) fn new(table: &Table, own: &[String]) -> Self {
        let mut all = Self::default();
        for word in table.missing_words().iter().chain(own) {
            match word.trim().parse::<f64>() {
                Ok(number) if number.is_finite() => all.numbers.insert((number + 0.0).to_bits()),
                _ => all.keys.insert(key(word).into_owned()),
            };
        }
        all
    }

    #[inline]
    pub(super) fn has_number(&self, number: f64) -> bool {
        !self.numbers.is_empty() && self.numbers.contains(&(number + 0.0).to_bits())
    }

    #[inline]
    pub(crate) fn has(&self, table: &Table, row: &Row, column: usize) -> bool {
        !self.numbers.is_empty()
            && number_in(table, row, column).is_some_and(|it| self.has_number(it))
            || !self.keys.is_empty()
                && row.typed(column).is_none()
                && self.keys.contains(key(row.field(column)).as_ref())
    }
}
