//! Finds a schema's columns in a table.

use super::backbone::check_backbone;
use super::key::key;
use super::names::{column_names, name_by_number, nearest};
use super::{ColumnKind, Schema};
use crate::read::{Source, Table};
use crate::{Result, text};
use std::collections::{HashMap, HashSet};

const MOST_SUGGESTIONS: usize = 12;

impl Schema {
    /// Settles what was a guess about a table: its code page, its quotes, and in a table of words
    /// whether the first row is a header. Pictures are resized, and channels are moved last.
    pub(crate) fn settle_guesses(&self, source: &mut Source) -> Result<()> {
        let table = match source {
            Source::Array(array) => return self.fit(array),
            Source::Table(table) => table,
        };
        check_backbone(self.backbone.as_ref(), None)?;
        let names = || self.columns.iter().flat_map(|column| [&column.name, column.own_name()]);
        let values = self.columns.iter().flat_map(|column| column.kind.values());
        let words = values.chain(&self.classes).map(String::as_str).chain(names());
        table.expect_words(&Vec::from_iter(words))?;
        let first_row: HashSet<_> =
            table.header().unwrap_or_default().iter().map(|name| key(name).into_owned()).collect();
        if !names().map(key).any(|name| first_row.contains(name.as_ref())) {
            table.expect_header(&[]);
        }
        self.settle_units(table)
    }

    /// A hint for a message on these `absent` columns, if the `source` has names like theirs.
    pub(crate) fn near_names(&self, source: &Source, absent: &[impl AsRef<str>]) -> Option<String> {
        let Source::Table(table) = source else { return None };
        if let rivals @ [_, _, ..] = &self.rival_prefixes(table)[..]
            && table.prefix().is_none()
        {
            return Some(format!(
                "several owners have columns of its names, so give --prefix: {}",
                text::some_of(rivals.iter().map(|it| text::shell_word(it)))
            ));
        }
        let own: HashSet<_> = self.columns.iter().map(|column| key(column.own_name())).collect();
        let mut spare = column_names(table);
        spare.retain(|name| !own.contains(&key(name)));
        let pair = |name: &str| Some(format!("{} for {name}", nearest(name, &spare)?));
        let pairs = text::some_of(
            absent.iter().take(MOST_SUGGESTIONS).filter_map(|name| pair(name.as_ref())),
        );
        (!pairs.is_empty()).then(|| format!("it has {pairs}, so perhaps rename that"))
    }

    /// Maps the key of each column whose kind `is_wanted` to its place in `table`.
    pub(crate) fn places(
        &self,
        table: &Table,
        is_wanted: impl Fn(&ColumnKind) -> bool,
    ) -> Result<HashMap<String, usize>> {
        if self.columns.is_empty() {
            return Ok(HashMap::new());
        }
        let placed = self.columns.iter().zip(self.match_columns(table)?);
        let wanted = placed.filter(|(column, _)| is_wanted(&column.kind));
        Ok(wanted.filter_map(|(it, place)| Some((key(&it.name).into_owned(), place?))).collect())
    }

    /// For each of the schema's columns, what `places` has under the key of its name.
    pub(super) fn look_up(&self, places: &HashMap<String, usize>) -> Vec<Option<usize>> {
        self.columns.iter().map(|column| places.get(key(&column.name).as_ref()).copied()).collect()
    }

    /// For each of the schema's columns, its place in the table. They are matched by name if both
    /// have names, and otherwise by place.
    pub(super) fn match_columns(&self, table: &Table) -> Result<Vec<Option<usize>>> {
        let is_numbered = (1..)
            .zip(&self.columns)
            .all(|(number, column)| column.own_name() == name_by_number(number));
        let by_name = self.find_by_name(table);
        if table.header().is_some() && !(is_numbered && by_name.iter().all(Option::is_none)) {
            return Ok(by_name);
        }
        let label = self.columns.iter().position(|column| column.kind == ColumnKind::Label {});
        let absent = match label {
            _ if table.width() == self.columns.len() => None,
            Some(label) if table.width() + 1 == self.columns.len() => Some(label),
            _ => bail!(
                Input,
                "{} has {} that can only be matched by place, but {} are expected",
                table.name(),
                text::count(table.width(), "column"),
                self.columns.len()
            ),
        };
        let place = |column: usize| {
            (Some(column) != absent)
                .then(|| column - usize::from(absent.is_some_and(|absent| absent < column)))
        };
        Ok((0..self.columns.len()).map(place).collect())
    }
}
