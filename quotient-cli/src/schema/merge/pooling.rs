//! One encoding for a column that several owners have.

use super::part::ColumnEntry;
use crate::Result;
use crate::schema::dates::DateOrder;
use crate::schema::names::mention;
use crate::schema::{ColumnKind, Quantity, SchemaColumn, Standard, are_alike, key, sort_values};
use crate::text::short;
use std::collections::HashSet;

pub(super) fn pooled_column(entries: &[ColumnEntry<'_>]) -> Result<SchemaColumn> {
    let is_used = |entry: &&ColumnEntry<'_>| !entry.column.kind.is_ignored();
    let used = Vec::from_iter(entries.iter().filter(is_used));
    let first = used.first().unwrap_or(&&entries[0]).column;
    for (index, b) in used.iter().enumerate() {
        if let Some(a) = used[..index].iter().find(|a| !a.column.kind.pools_with(&b.column.kind)) {
            bail!(
                Input,
                "the {} is {} in {}, but {} in {}",
                mention(&short(&first.name)),
                a.column.kind.noun(),
                a.owner,
                b.column.kind.noun(),
                b.owner
            );
        }
    }
    let kinds = || used.iter().map(|entry| &entry.column.kind);
    let kind = if kinds().all(|kind| *kind == first.kind) {
        first.kind.clone()
    } else if kinds().any(|kind| matches!(kind, ColumnKind::Number(_))) {
        ColumnKind::Number(Quantity::pooled(&Vec::from_iter(
            kinds().filter_map(ColumnKind::as_number),
        )))
    } else {
        pooled_values(&Vec::from_iter(kinds()))
    };
    let missing = union(entries.iter().map(|entry| entry.column.missing.clone()).collect());
    let text_is_missing = entries.iter().any(|entry| entry.column.text_is_missing);
    Ok(SchemaColumn {
        name: first.name.clone(),
        prefix: first.prefix.clone(),
        kind,
        missing,
        text_is_missing,
    })
}

/// One kind for these flags and categories, which are not all the same.
fn pooled_values(kinds: &[&ColumnKind]) -> ColumnKind {
    let values = union(kinds.iter().filter_map(|kind| kind.as_values()).collect());
    let are_flags = kinds.iter().all(|kind| matches!(kind, ColumnKind::Flag { .. }));
    // A value that was too rare for one owner to name is taken for the one that another names.
    let mut outspoken = kinds.iter().filter(|kind| !kind.takes_others());
    let name_all = outspoken.clone().all(|kind| kind.values().len() == values.len());
    let other = kinds.iter().any(|kind| kind.takes_others());
    let has_room = |flag: &&&ColumnKind| {
        let mut hiding = kinds.iter().filter(|kind| kind.takes_others());
        hiding.all(|kind| kind.values().len() + 1 == flag.values().len())
    };
    match outspoken.find(has_room) {
        Some(flag) if are_flags && name_all => (*flag).clone(),
        _ => ColumnKind::Category { values, other },
    }
}

/// All the different values in the `lists`, sorted. If one list has them all, its order is kept
/// instead, since its owner may have chosen it.
pub(super) fn union(lists: Vec<Vec<String>>) -> Vec<String> {
    let mut seen = HashSet::new();
    let by_spelling = lists.iter().any(are_alike);
    let is_new = |value: &&String| {
        seen.insert(if by_spelling { value.to_string() } else { key(value).into_owned() })
    };
    let mut all = Vec::from_iter(lists.iter().flatten().filter(is_new).cloned());
    sort_values(&mut all);
    lists.into_iter().find(|list| list.len() == all.len()).unwrap_or(all)
}

impl ColumnKind {
    fn noun(&self) -> &'static str {
        match self {
            Self::Number(quantity) => match quantity.dates {
                None => "a number",
                Some(DateOrder::YearFirst) => "a date",
                Some(DateOrder::DayFirst) => "a date with the day first",
                Some(DateOrder::MonthFirst) => "a date with the month first",
            },
            Self::Flag { .. } => "a flag",
            Self::Category { .. } => "a category",
            Self::Pixel {} => "a pixel",
            Self::Label {} => "the label",
            Self::Ignored { .. } => "left out",
        }
    }

    /// The column as a number, if it can be one. A count that one owner has seen only as 0 and 1 is
    /// a flag in that owner's schema, or a category if it has gaps.
    fn as_number(&self) -> Option<Quantity> {
        let halves = Quantity::from(Standard { mean: 0.5, deviation: 0.5 });
        match self {
            Self::Number(quantity) => Some(quantity.clone()),
            _ if self.values() == ["0", "1"] => {
                Some(Quantity { gaps: self.width() == 2, ..halves })
            }
            _ => None,
        }
    }

    pub(super) fn as_values(&self) -> Option<Vec<String>> {
        Some(Vec::from_iter(self.values().into_iter().cloned())).filter(|values| !values.is_empty())
    }

    fn pools_with(&self, other: &Self) -> bool {
        let has_values = |kind: &Self| matches!(kind, Self::Flag { .. } | Self::Category { .. });
        let numbers = self.as_number().zip(other.as_number());
        self == other
            || numbers.is_some_and(|(own, other)| own.pools_with(&other))
            || has_values(self) && has_values(other)
    }
}
