//! Tells the user how the files were joined, and what could not be checked.

use super::{JoinedRows, SharePart, Shares};
use crate::{Event, text};
use std::collections::BTreeMap;

impl Shares {
    /// Says which files make up which `rows`, if any are split by columns. The files must be in
    /// their final order.
    pub(crate) fn describe_join(&self, rows: &str) -> Vec<Event> {
        if self.split_groups().next().is_none() {
            return Vec::new();
        }
        let heading = format!("The {rows} are joined from these files, in party 1's order:");
        let line = |JoinedRows { parts, end }: &JoinedRows| {
            let names: Vec<&str> = parts.iter().map(|&part| &*self.parts[part].file.name).collect();
            let first_row = end - self.parts[parts[0]].rows + 1;
            format!("  rows {first_row} to {end}: {}", names.join(" + "))
        };
        let notes = [heading].into_iter().chain(self.groups.iter().map(line));
        let warnings =
            self.unchecked_joins().into_iter().chain(self.ambiguous_joins()).map(Event::Warning);
        notes.map(Event::Note).chain(warnings).collect()
    }

    /// The groups whose columns come from several files.
    fn split_groups(&self) -> impl Iterator<Item = &JoinedRows> {
        self.groups.iter().filter(|group| group.parts.len() > 1)
    }

    /// The files that are joined by columns, and have no IDs to check that by.
    fn without_ids(&self) -> impl Iterator<Item = &SharePart> {
        let parts =
            self.split_groups().flat_map(|group| &group.parts).map(|&part| &self.parts[part]);
        parts.filter(|part| part.ids.is_none())
    }

    fn unchecked_joins(&self) -> Option<String> {
        let names = text::some_of(self.without_ids().map(|part| &part.file.name));
        (!names.is_empty()).then(|| {
            format!(
                "rows are paired by their place alone, since there are no IDs in {names}; with \
                 `share --id` the servers check that the owners' rows are in the same order"
            )
        })
    }

    /// A warning for each length that several column-split groups have. Without IDs, nothing in
    /// the files says which of those belong together.
    fn ambiguous_joins(&self) -> Vec<String> {
        if self.without_ids().next().is_none() {
            return Vec::new();
        }
        let mut groups_by_rows = BTreeMap::<usize, usize>::new();
        for JoinedRows { parts, .. } in self.split_groups() {
            *groups_by_rows.entry(self.parts[parts[0]].rows).or_default() += 1;
        }
        let warning = |(rows, groups)| {
            format!(
                "the join is ambiguous: {groups} groups of files have {} each, and another order \
                 could join them differently; check the groups above, and have party 1 name each \
                 group's files together",
                text::count(rows, "row")
            )
        };
        groups_by_rows.into_iter().filter(|&(_, groups)| groups > 1).map(warning).collect()
    }
}
