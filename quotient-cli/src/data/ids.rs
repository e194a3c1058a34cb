//! The IDs by which two owners know their rows.

use super::labelled::named_column;
use crate::read::{Row, Source, Table, is_missing};
use crate::schema::{column_names, id_needs_a_table};
use crate::{Result, text};
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

/// Adds `id` to `text`, without what people vary: letter case, padding, and Unicode's several forms
/// of one letter. An ID is never read as a number, so `007` is not `7`.
fn push_normalized(text: &mut String, id: &str) {
    if id.is_ascii() {
        text.extend(id.chars().map(|letter| letter.to_ascii_lowercase()));
    } else {
        let visible = id.nfkc().filter(|letter| !matches!(letter, '\u{200b}' | '\u{feff}'));
        text.push_str(String::from_iter(visible).to_lowercase().trim());
    }
}

fn add_to(hash: &mut Sha256, id: &str) {
    hash.update((id.len() as u64).to_le_bytes());
    hash.update(id);
}

/// The column that `--id` names.
pub(crate) struct IdColumn {
    pub(crate) name: String,
    pub(crate) place: usize,
}

impl IdColumn {
    pub(crate) fn find(source: &mut Source, name: &str) -> Result<Self> {
        let Source::Table(table) = source else { return Err(id_needs_a_table(source)) };
        let place = named_column(table, "--id", name)?;
        Ok(Self { name: column_names(table).swap_remove(place), place })
    }

    /// The table of the `source` that it was found in.
    pub(crate) fn table<'a>(&self, source: &'a Source) -> Result<&'a Table> {
        match source {
            Source::Table(table) => Ok(table),
            Source::Array(_) => Err(id_needs_a_table(source)),
        }
    }

    /// Hands `visit` each row's normalized ID, and its line.
    fn scan(&self, table: &Table, mut visit: impl FnMut(&str, usize)) -> Result<()> {
        let mut id = String::new();
        table.scan_columns(&|column| column == self.place, |row| {
            id.clear();
            push_normalized(&mut id, row.field(self.place));
            ensure!(
                !id.is_empty() && !is_missing(row.field(self.place)),
                Input,
                "{} ({}): the ID is empty or missing; fill it in, or remove the row",
                table.place(row.line(), self.place),
                text::short(&self.name)
            );
            visit(&id, row.line());
            Ok(())
        })
    }

    /// SHA-256 of the IDs in the order of the rows, each after its length.
    pub(crate) fn digest(&self, source: &Source) -> Result<[u8; 32]> {
        let mut hash = Sha256::new();
        self.scan(self.table(source)?, |id, _| add_to(&mut hash, id))?;
        Ok(hash.finalize().into())
    }

    /// Reads and sorts the IDs. It fails if two rows have the same one.
    pub(crate) fn sorted(self, source: &Source) -> Result<SortedIds> {
        let table = self.table(source)?;
        let mut text = String::new();
        let mut bounds = vec![0];
        let mut lines = Vec::new();
        self.scan(table, |id, line| {
            text.push_str(id);
            bounds.push(text.len());
            lines.push(line);
        })?;
        let mut sorted = SortedIds { column: self, text, bounds, order: Vec::new() };
        let mut order = Vec::from_iter(0..lines.len());
        order.sort_unstable_by_key(|&row| (sorted.of_row(row), row));
        let mut repeats =
            order.windows(2).filter(|pair| sorted.of_row(pair[0]) == sorted.of_row(pair[1]));
        if let Some(&[first, second]) = repeats.next() {
            bail!(
                Input,
                "{}, lines {} and {}: both have the ID {:?}, regardless of case and padding. Each ID needs a single row, and {} too many",
                table.name(),
                lines[first],
                lines[second],
                text::short(sorted.of_row(first)),
                match repeats.count() {
                    0 => "there is 1".into(),
                    more => format!("there are {}", more + 1),
                }
            );
        }
        sorted.order = order;
        Ok(sorted)
    }
}

/// A table's IDs, normalized and all different.
pub(crate) struct SortedIds {
    pub(crate) column: IdColumn,
    /// Every ID, one after another in the order of the rows.
    text: String,
    /// Where each ID begins in `text`, and last where `text` ends.
    bounds: Vec<usize>,
    /// The rows, sorted by the bytes of their IDs.
    order: Vec<usize>,
}

impl SortedIds {
    fn of_row(&self, row: usize) -> &str {
        &self.text[self.bounds[row]..self.bounds[row + 1]]
    }

    pub(crate) fn len(&self) -> usize {
        self.order.len()
    }

    /// The IDs at these places in sorted order.
    pub(crate) fn at(&self, places: &[usize]) -> Vec<&str> {
        places.iter().map(|&place| self.of_row(self.order[place])).collect()
    }

    /// SHA-256 of the IDs of these `rows`. It would let others test guesses, so it must stay here.
    pub(crate) fn digest_of(&self, rows: &[usize]) -> [u8; 32] {
        let mut hash = Sha256::new();
        rows.iter().for_each(|&row| add_to(&mut hash, self.of_row(row)));
        hash.finalize().into()
    }

    pub(crate) fn digest_of_all(&self) -> [u8; 32] {
        self.digest_of(&self.order)
    }

    /// The rows of the IDs at these places in sorted order.
    pub(crate) fn rows_at(&self, places: Vec<usize>) -> Vec<usize> {
        places.into_iter().map(|place| self.order[place]).collect()
    }

    /// Applies `take` to each of these `rows` of the `source`, and returns the results in the order
    /// of `rows`. No row may come twice.
    pub(crate) fn gather(
        &self,
        source: &Source,
        rows: &[usize],
        take: impl Fn(&Row) -> String,
    ) -> Result<Vec<String>> {
        let mut wanted = Vec::from_iter(rows.iter().copied().zip(0..));
        wanted.sort_unstable();
        let mut wanted = wanted.into_iter().peekable();
        let mut gathered = vec![String::new(); rows.len()];
        let mut index = 0;
        self.column.table(source)?.scan(|row| {
            if let Some((_, place)) = wanted.next_if(|wanted: &(usize, usize)| wanted.0 == index) {
                gathered[place] = take(row);
            }
            index += 1;
            Ok(())
        })?;
        Ok(gathered)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn case_and_forms_of_a_letter_do_not_count_and_zeros_do() {
        let normalized = ["AB-7", "007", "7.0", "E\u{301}mile\u{200b}", "\u{c9}MILE", "\u{ff2b}1"]
            .map(|id| {
                let mut text = String::new();
                super::push_normalized(&mut text, id);
                text
            });
        assert_eq!(normalized, ["ab-7", "007", "7.0", "émile", "émile", "k1"]);
    }
}
