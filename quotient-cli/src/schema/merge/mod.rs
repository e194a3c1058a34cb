//! One schema from those of several owners.
//!
//! A column that one owner has is taken as it is, and one that several have is pooled. Schemas hold
//! no row counts, so each owner weighs the same. Columns come in the order in which they first appear.

mod conflicts;
mod layout;
mod part;
mod pooling;

pub(crate) use part::Part;

use super::{Schema, Standard, key};
use crate::{Context, Event, Result, text};
use conflicts::check_pair;
use layout::layout;
use part::ColumnEntry;
use pooling::{pooled_column, union};
use std::collections::{HashMap, HashSet};

/// Merges the `parts`, of which there must be at least one. The result may still be only a part.
pub(crate) fn merge(parts: &[Part<'_>]) -> Result<Schema> {
    for (index, &part) in parts.iter().enumerate() {
        parts[..index].iter().try_for_each(|&earlier| check_pair(earlier, part))?;
    }
    let columns = by_column(parts).into_iter().map(|entries| pooled_column(&entries));
    let mut columns = columns.collect::<Result<Vec<_>>>()?;
    let array = parts.iter().find(|part| part.is_array());
    if array.is_some() {
        columns.clear();
    }
    let inputs = columns.iter().map(|column| column.kind.width()).sum();
    let (shape, scaling) = layout(parts, array.map_or(inputs, |array| array.schema.width()))?;
    let numbers = Vec::from_iter(parts.iter().filter_map(|part| part.schema.label));
    let merged = Schema {
        version: super::NEWEST_VERSION,
        classes: union(parts.iter().map(|part| part.schema.classes.clone()).collect()),
        label: (!numbers.is_empty()).then(|| Standard::pooled(&numbers)),
        wide_numbers: parts.iter().any(|part| part.schema.wide_numbers),
        pictures: parts.iter().any(|part| part.schema.pictures),
        labels_in: parts.iter().find_map(|part| part.schema.labels_in.clone()),
        backbone: parts.iter().find_map(|part| part.schema.backbone.clone()),
        shape,
        scaling,
        columns,
    };
    merged.checked_as_part().context("the merged schema")
}

/// Groups the owners' columns by name. A column that one owner ignores and another uses takes its
/// place from the owner that uses it.
fn by_column<'a>(parts: &[Part<'a>]) -> Vec<Vec<ColumnEntry<'a>>> {
    let entries = || parts.iter().flat_map(|part| part.entries());
    let is_declined = |entry: &ColumnEntry<'_>| {
        entry.column.kind.is_ignored() && !entry.column.kind.wants_values()
    };
    let taken: HashSet<_> = entries()
        .filter(|entry| !is_declined(entry))
        .map(|entry| key(&entry.column.name))
        .collect();
    let mut places = HashMap::new();
    let mut columns = Vec::<Vec<_>>::new();
    for entry in
        entries().filter(|entry| !is_declined(entry) || !taken.contains(&key(&entry.column.name)))
    {
        let place = *places.entry(key(&entry.column.name)).or_insert(columns.len());
        columns.resize_with(columns.len().max(place + 1), Vec::new);
        columns[place].push(entry);
    }
    columns
}

/// A warning if owners have none of a column's values in common, as with `0, 1` and `no, yes`.
pub(crate) fn merge_warning(parts: &[Part<'_>]) -> Option<Event> {
    let are_apart = |mut lists: Vec<Vec<String>>| {
        lists.retain(|list| list.len() > 1);
        lists.len() > 1 && lists.iter().map(Vec::len).sum::<usize>() == union(lists).len()
    };
    let classes = are_apart(parts.iter().map(|part| part.schema.classes.clone()).collect());
    let values = |entries: &[ColumnEntry<'_>]| {
        entries.iter().filter_map(|entry| entry.column.kind.as_values()).collect()
    };
    let columns = by_column(parts).into_iter().filter(|entries| are_apart(values(entries)));
    let names = classes.then_some("the label").into_iter();
    let names = text::some_of(names.chain(columns.map(|entries| entries[0].column.name.as_str())));
    (!names.is_empty()).then(|| {
        Event::Warning(format!(
            "the owners have no value in common in {names}, so all are kept apart; if they only spell the same values differently, make their files agree"
        ))
    })
}
