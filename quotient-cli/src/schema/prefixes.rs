//! `--prefix`: two owners' different columns of one name.

use super::key::key;
use super::names::places_by_key;
use super::{ColumnKind, Schema};
use crate::read::Table;
use crate::{Event, text};
use quotient_core::Role;
use std::borrow::Cow;
use std::collections::HashMap;

impl Schema {
    /// Gives any `prefix` to each column but the label and those at the places of the `id`.
    pub(super) fn add_prefix(&mut self, prefix: Option<&str>, id: &[usize]) {
        let Some(prefix) = prefix.filter(|it| !it.is_empty()) else { return };
        for (place, column) in self.columns.iter_mut().enumerate() {
            if column.kind != (ColumnKind::Label {}) && !id.contains(&place) {
                column.name = format!("{prefix}.{}", column.name);
                column.prefix = Some(prefix.into());
            }
        }
    }

    /// For each name that an owner's file has, how many of the columns go by it.
    fn claims(&self) -> HashMap<Cow<'_, str>, usize> {
        let mut claims = HashMap::new();
        self.columns.iter().for_each(|it| *claims.entry(key(it.own_name())).or_default() += 1);
        claims
    }

    /// Each column's place in the `table`, by its whole name, or by its own if it is the table's.
    pub(super) fn find_by_name(&self, table: &Table) -> Vec<Option<usize>> {
        let (places, claims) = (places_by_key(table), self.claims());
        let find = |name: &str| places.get(key(name).as_ref()).copied();
        let place = |column: &super::SchemaColumn| {
            let is_alone = claims[&key(column.own_name())] == 1;
            match (&column.prefix, table.prefix()) {
                (None, Some(given)) if !given.is_empty() && !is_alone => None,
                (None, _) => find(&column.name),
                (Some(own), given) => {
                    let is_the_tables = given.map_or(is_alone, |given| key(given) == key(own));
                    find(&column.name).or(find(column.own_name()).filter(|_| is_the_tables))
                }
            }
        };
        self.columns.iter().map(place).collect()
    }

    /// The prefixes, in order, of the inputs that the `table` may have under a name that several go by.
    pub(super) fn rival_prefixes(&self, table: &Table) -> Vec<&str> {
        let (places, claims) = (places_by_key(table), self.claims());
        let has = |name: &str| places.contains_key(key(name).as_ref());
        let mut prefixes = Vec::new();
        for column in
            self.columns.iter().filter(|it| claims[&key(it.own_name())] > 1 && has(it.own_name()))
        {
            let prefix = column.prefix.as_deref().unwrap_or_default();
            if (prefix.is_empty() || !has(&column.name)) && !prefixes.contains(&prefix) {
                prefixes.push(prefix);
            }
        }
        prefixes
    }

    /// Gives a `table` that needs a prefix and has none that of the party of this `role`. Two
    /// parties' merged schema has party 1's columns first.
    pub(crate) fn assume_prefix(&self, table: &mut Table, role: Role) -> Option<Event> {
        let [first, second] = self.rival_prefixes(table)[..] else { return None };
        let prefix = if role == Role::First { first } else { second };
        table.prefix().is_none().then(|| {
            table.set_prefix(prefix);
            Event::Warning(format!(
                "{}: both owners have columns of its names, so they are taken for party {}'s, with --prefix {}; give --prefix to be sure",
                table.name(),
                role as u8 + 1,
                text::shell_word(prefix)
            ))
        })
    }
}
