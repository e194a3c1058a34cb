//! The names by which a table's columns are known.

use super::key;
use crate::read::{Source, Table};
use crate::{Error, Result, text};
use std::collections::{HashMap, HashSet};

/// A different name for each column: the header's, `column 3`, or for a repeat `age (2)`.
pub(crate) fn column_names(table: &Table) -> Vec<String> {
    let given = |column: usize| {
        let name = table.header().map(|names| &names[column]).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| name_by_number(column + 1))
    };
    numbered_apart((0..table.width()).map(given))
}

/// The name of a column that its file does not name. `number` counts from 1.
pub(super) fn name_by_number(number: usize) -> String {
    format!("column {number}")
}

/// How a message refers to a column: `column age`, or `column 3` for one that is so named already.
pub(super) fn mention(name: &str) -> String {
    match name.strip_prefix("column ") {
        Some(number) if number.parse::<usize>().is_ok() => name.into(),
        _ => format!("column {name}"),
    }
}

/// Gives each repeat the lowest number that is free.
fn numbered_apart(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut taken = HashSet::new();
    // Spellings whose second copies have one key compete for the same numbers, so they count
    // together. No number is then tried twice.
    let mut last_copies = HashMap::new();
    let distinct = |given: String| {
        let mut name = given.clone();
        while !taken.insert(key(&name).into_owned()) {
            let second_copy = key(&format!("{given} (2)")).into_owned();
            let copy = last_copies.entry(second_copy).or_insert(1usize);
            *copy += 1;
            name = format!("{given} ({copy})");
        }
        name
    };
    names.map(distinct).collect()
}

/// Each column's place, by the key of its name.
pub(super) fn places_by_key(table: &Table) -> HashMap<String, usize> {
    column_names(table).iter().map(|name| key(name).into_owned()).zip(0..).collect()
}

/// The column that `option` names by its name, or by its number from 1.
pub(crate) fn find_column(table: &Table, option: &str, wanted: &str) -> Result<usize> {
    column_finder(table, option)(wanted)
}

/// The columns that `--id` names: one that has the whole name, or else several joined by commas.
pub(crate) fn find_key(table: &Table, wanted: &str) -> Result<Vec<usize>> {
    let find = column_finder(table, "--id");
    match find(wanted) {
        Err(_) if wanted.contains(',') => wanted.split(',').map(|name| find(name.trim())).collect(),
        whole => Ok(vec![whole?]),
    }
}

/// The error for `--id` on an array.
pub(crate) fn id_needs_a_table(source: &Source) -> Error {
    error!(Usage, "--id is for tables, and {} is an array or pictures", source.name())
}

/// [`find_column`] for many names, which goes through the header only once.
pub(super) fn column_finder(table: &Table, option: &str) -> impl Fn(&str) -> Result<usize> {
    let places = places_by_key(table);
    move |wanted| {
        let number = wanted.parse().ok().filter(|number| (1..=table.width()).contains(number));
        let place = places.get(key(wanted).as_ref()).copied();
        place.or(number.map(|number: usize| number - 1)).ok_or_else(|| {
            let names = column_names(table);
            let near = nearest(wanted, &names).map_or(String::new(), |near| {
                format!(", of which {} is nearest", text::short(near))
            });
            error!(
                Usage,
                "{option} {wanted:?}: {} has no such column; it has {}{near}",
                table.name(),
                text::some_of(&names)
            )
        })
    }
}

/// The one of `names` that differs from `wanted` by no more than punctuation and a slip or two.
pub(crate) fn nearest<'a>(wanted: &str, names: &'a [String]) -> Option<&'a str> {
    const LONGEST: usize = 100;
    let letters = |name: &str| {
        String::from_iter(key(name).chars().filter(|it| it.is_alphanumeric()).take(LONGEST))
    };
    let wanted = letters(wanted);
    let most_slips = (wanted.chars().count() / 3).min(2);
    let slips =
        names.iter().map(|name| (strsim::osa_distance(&wanted, &letters(name)), name.as_str()));
    slips.filter(|&(slips, _)| slips <= most_slips).min().map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_message_says_column_once() {
        let mentions = ["age", "column 17", "column width"].map(super::mention);
        assert_eq!(mentions, ["column age", "column 17", "column column width"]);
    }

    #[test]
    fn a_repeat_takes_the_lowest_free_number() {
        let given = ["a", "a (3)", "A", "a.", "a", "a (2)", "a.", "b"];
        let names = super::numbered_apart(given.into_iter().map(String::from));
        assert_eq!(names, ["a", "a (3)", "A (2)", "a. (2)", "a (4)", "a (2) (2)", "a. (3)", "b"]);
    }
}
