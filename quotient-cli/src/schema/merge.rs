//! One schema from those of several owners.
//!
//! A column that one owner has is taken as it is, and one that several have is pooled. Schemas hold
//! no row counts, so each owner weighs the same. Columns come in the order in which they first appear.

use super::dates::DateOrder;
use super::{ColumnKind, Quantity, Scaling, Schema, SchemaColumn, Standard, key, sort_values};
use crate::Event;
use crate::text::{self, short};
use anyhow::{Context, Result, bail, ensure};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// One owner's schema, and what messages call it.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub(crate) name: &'a str,
    pub(crate) schema: &'a Schema,
}

/// One column in one part.
#[derive(Clone, Copy)]
struct Entry<'a> {
    owner: &'a str,
    column: &'a SchemaColumn,
}

impl<'a> Part<'a> {
    fn entries(self) -> impl Iterator<Item = Entry<'a>> {
        self.schema.columns.iter().map(move |column| Entry { owner: self.name, column })
    }

    fn inputs(self) -> impl Iterator<Item = &'a str> {
        let columns = self.schema.columns.iter().filter(|column| column.kind.width() > 0);
        columns.map(|column| column.name.as_str())
    }

    fn kinds(self) -> HashMap<Cow<'a, str>, &'a ColumnKind> {
        self.schema.columns.iter().map(|column| (key(&column.name), &column.kind)).collect()
    }

    fn is_array(self) -> bool {
        self.schema.columns.is_empty() && self.schema.width() > 0
    }
}

impl ColumnKind {
    /// Whether it is left out for a reason that other owners' rows can undo.
    pub(crate) fn wants_values(&self) -> bool {
        matches!(self, Self::Ignored { reason } if ["constant", "empty"].contains(&reason.as_str()))
    }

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

    /// A count that one owner has seen only as 0 and 1 is a flag there, or with gaps a category.
    fn as_number(&self) -> Option<Quantity> {
        let halves = Quantity::from(Standard { mean: 0.5, deviation: 0.5 });
        match self {
            Self::Number(quantity) => Some(*quantity),
            _ if self.values() == ["0", "1"] => {
                Some(Quantity { gaps: self.width() == 2, ..halves })
            }
            _ => None,
        }
    }

    fn as_values(&self) -> Option<Vec<String>> {
        Some(Vec::from_iter(self.values().into_iter().cloned())).filter(|values| !values.is_empty())
    }

    fn pools_with(&self, other: &Self) -> bool {
        self == other
            || self
                .as_number()
                .zip(other.as_number())
                .is_some_and(|(own, other)| own.pools_with(other))
            || self.as_values().and(other.as_values()).is_some()
    }
}

/// The result may still be a part. There is at least one of `parts`.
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
        shape,
        scaling,
        columns,
    };
    merged.checked_as_part().context("the merged schema")
}

fn check_pair(a: Part<'_>, b: Part<'_>) -> Result<()> {
    let label = |part: Part<'_>| {
        let mut columns = part.schema.columns.iter();
        columns.find(|column| column.kind == ColumnKind::Label {}).map(|label| short(&label.name))
    };
    if let Some((ours, theirs)) = label(a).zip(label(b)) {
        ensure!(
            key(&ours) == key(&theirs),
            "the label is the column {ours} in {}, but {theirs} in {}; an owner without the label gives `schema` --no-label",
            a.name,
            b.name
        );
    }
    for (a, b) in [(a, b), (b, a)] {
        ensure!(
            a.schema.label.is_none() || b.schema.classes.is_empty(),
            "the label{} is a number in {}, but has classes in {}",
            label(a).map_or(String::new(), |name| format!(" {name}")),
            a.name,
            b.name
        );
        ensure!(
            !a.is_array() || b.inputs().next().is_none(),
            "{} is for an array, but {} for a table",
            a.name,
            b.name
        );
    }
    let kinds = b.kinds();
    let is_common = |name: &&str| kinds.get(&key(name)).is_some_and(|kind| kind.width() > 0);
    a.inputs().find(is_common).map_or(Ok(()), |common| check_same_table(a, b, common))
}

/// Two parts that have a `common` input are of different rows of one table.
fn check_same_table(a: Part<'_>, b: Part<'_>, common: &str) -> Result<()> {
    let only_in = |own: Part<'_>, other: Part<'_>| -> Result<String> {
        let kinds = other.kinds();
        for name in own.inputs() {
            if let Some(kind @ ColumnKind::Ignored { reason }) = kinds.get(&key(name)) {
                ensure!(
                    kind.wants_values(),
                    "the column {} is an input in {}, but left out in {} ({}); make the two agree",
                    short(name),
                    own.name,
                    other.name,
                    short(reason)
                );
            }
        }
        Ok(text::some_of(own.inputs().filter(|name| !kinds.contains_key(&key(name)))))
    };
    let [ours, theirs] = [only_in(a, b)?, only_in(b, a)?];
    ensure!(
        ours.is_empty() || theirs.is_empty(),
        "{} and {} both have the column {}, as owners of different rows do, but only the first has \
         {ours}, and only the second {theirs}; give the same columns the same names, or leave that one out of either",
        a.name,
        b.name,
        short(common)
    );
    Ok(())
}

/// A column that one owner leaves to another stands among the other's.
fn by_column<'a>(parts: &[Part<'a>]) -> Vec<Vec<Entry<'a>>> {
    let entries = || parts.iter().flat_map(|part| part.entries());
    let is_declined =
        |entry: &Entry<'_>| entry.column.kind.is_ignored() && !entry.column.kind.wants_values();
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
    let values = |entries: &[Entry<'_>]| {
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

fn pooled_column(entries: &[Entry<'_>]) -> Result<SchemaColumn> {
    let is_used = |entry: &&Entry<'_>| !entry.column.kind.is_ignored();
    let used = Vec::from_iter(entries.iter().filter(is_used));
    let first = used.first().unwrap_or(&&entries[0]).column;
    for (index, b) in used.iter().enumerate() {
        if let Some(a) = used[..index].iter().find(|a| !a.column.kind.pools_with(&b.column.kind)) {
            bail!(
                "the column {} is {} in {}, but {} in {}",
                short(&first.name),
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
        let lists = Vec::from_iter(kinds().filter_map(ColumnKind::as_values));
        let fewest = lists.iter().map(Vec::len).min();
        let values = union(lists);
        let are_flags = kinds().all(|kind| matches!(kind, ColumnKind::Flag { .. }));
        match are_flags && fewest == Some(values.len()) {
            true => first.kind.clone(),
            false => {
                let other =
                    kinds().any(|kind| matches!(kind, ColumnKind::Category { other: true, .. }));
                ColumnKind::Category { values, other }
            }
        }
    };
    let missing = union(entries.iter().map(|entry| entry.column.missing.clone()).collect());
    Ok(SchemaColumn { name: first.name.clone(), kind, missing })
}

/// A list that has every value keeps its order, which its owner may have chosen.
fn union(lists: Vec<Vec<String>>) -> Vec<String> {
    let mut seen = HashSet::new();
    let is_new = |value: &&String| seen.insert(key(value).into_owned());
    let mut all = Vec::from_iter(lists.iter().flatten().filter(is_new).cloned());
    sort_values(&mut all);
    lists.into_iter().find(|list| list.len() == all.len()).unwrap_or(all)
}

/// The shape and the scaling of rows of `width` inputs.
fn layout(parts: &[Part<'_>], width: usize) -> Result<(Option<[usize; 3]>, Option<Scaling>)> {
    let parts = Vec::from_iter(parts.iter().filter(|part| part.schema.width() > 0));
    let scalings = Vec::from_iter(parts.iter().filter_map(|part| part.schema.scaling.as_ref()));
    let described = || {
        let shown =
            |part: &&Part<'_>| format!("{} in {}", text::shape(part.schema.shape()), part.name);
        text::some_of(parts.iter().map(shown))
    };
    let is_flat = |part: &&Part<'_>| part.schema.shape()[..2] == [1, 1];
    let is_like = |first: &Part<'_>| {
        parts
            .iter()
            .all(|part| part.schema.shape == first.schema.shape && part.schema.width() == width)
    };
    let shape = match parts.first() {
        Some(first) if is_like(first) => first.schema.shape,
        _ if parts.iter().all(|part| is_flat(part) && !part.is_array()) => {
            (!scalings.is_empty()).then_some([1, 1, width])
        }
        _ => bail!("rows of these shapes cannot be merged: {}", described()),
    };
    let Some([_, _, channels]) = shape.filter(|_| !scalings.is_empty()) else {
        return Ok((shape, None));
    };
    let scaling = pooled_scaling(&scalings, channels).with_context(|| {
        format!("the pixels or values are scaled in different ways: {}", described())
    })?;
    Ok((shape, Some(scaling)))
}

fn pooled_scaling(scalings: &[&Scaling], count: usize) -> Option<Scaling> {
    let mut bytes = Vec::new();
    let mut lists = Vec::new();
    for scaling in scalings {
        match scaling {
            Scaling::Bytes { largest } => bytes.push(*largest),
            Scaling::Standard { channels } => lists.push(&channels[..]),
            Scaling::Signed {} => {}
        }
    }
    if bytes.is_empty() && lists.is_empty() {
        Some(Scaling::Signed {})
    } else if bytes.len() == scalings.len() {
        bytes.into_iter().max().map(|largest| Scaling::Bytes { largest })
    } else if lists.len() < scalings.len() {
        None
    } else if lists.iter().all(|list| list.len() == count) {
        let pooled = |channel: usize| {
            Standard::pooled(&Vec::from_iter(lists.iter().map(|list| list[channel])))
        };
        Some(Scaling::Standard { channels: (0..count).map(pooled).collect() })
    } else {
        Some(lists.concat())
            .filter(|all| all.len() == count)
            .map(|channels| Scaling::Standard { channels })
    }
}
