//! When two spellings are the same name.

use crate::read::{Row, Table};
use std::borrow::Cow;
use unicode_normalization::UnicodeNormalization;

/// `text` without what people vary: letter case, padding, a closing full stop, typographic dashes
/// and quotes, and Unicode's several forms of one letter.
pub(crate) fn key(text: &str) -> Cow<'_, str> {
    let text = text.trim();
    let text = text.strip_suffix('.').filter(|rest| !rest.is_empty()).map_or(text, str::trim_end);
    if text.bytes().all(|byte| byte.is_ascii_graphic() && !byte.is_ascii_uppercase()) {
        return text.into();
    }
    let plain = |letter: char| match letter {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some('-'),
        '\u{2018}' | '\u{2019}' => Some('\''),
        '\u{201c}' | '\u{201d}' => Some('"'),
        '\u{200b}' | '\u{feff}' | '\u{ad}' => None,
        _ => Some(letter),
    };
    let lower = if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.nfkc().filter_map(plain).collect::<String>().to_lowercase()
    };
    if lower.contains(char::is_whitespace) {
        lower.split_whitespace().collect::<Vec<_>>().join(" ").into()
    } else {
        lower.into()
    }
}

/// A number, perhaps with a currency or per cent sign.
#[inline]
pub(crate) fn number(table: &Table, column: usize, text: &str) -> Option<f64> {
    table.number(column, text).or_else(|| {
        let bare = text.trim_matches(['$', '€', '£', '¥', '%']);
        if bare.len() < text.len() {
            return table.number(column, bare.trim());
        }
        let rest = text.strip_prefix('-')?.strip_prefix(['$', '€', '£', '¥'])?;
        table.number(column, rest).map(|amount| -amount)
    })
}

/// The [`number`] in a cell, which its file may store as a number or as text.
#[inline]
pub(super) fn number_in(table: &Table, row: &Row, column: usize) -> Option<f64> {
    row.typed(column).or_else(|| number(table, column, row.field(column)))
}

/// The limit in a laboratory's `<0.5` or `>=1000`.
pub(super) fn limit(table: &Table, column: usize, text: &str) -> Option<f64> {
    let rest = text.strip_prefix(['<', '>', '≤', '≥', '＜', '＞'])?;
    number(table, column, rest.trim_start_matches('=').trim_start())
}

/// How a value that is a number is named, so that `1`, `1.0` and `1,00` are one class.
pub(crate) fn number_name(value: f64) -> String {
    (value + 0.0).to_string()
}

/// The order of classes: numbers by their value, and then words by their keys.
pub(crate) fn sort_values(names: &mut [String]) {
    let number = |name: &str| name.parse::<f64>().unwrap_or(f64::INFINITY);
    names.sort_by(|a, b| number(a).total_cmp(&number(b)).then_with(|| key(a).cmp(&key(b))));
}

/// Whether any two of the `names` have one key, as `AA` and `Aa` do. Only a file that declares its
/// values has such, and their spelling then tells them apart.
pub(crate) fn are_alike<'a>(names: impl IntoIterator<Item = &'a String>) -> bool {
    let mut seen = std::collections::HashSet::new();
    !names.into_iter().all(|name| seen.insert(key(name)))
}
