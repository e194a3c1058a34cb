//! What a sheet shows beyond its cells' values: number formats, merges, and formulas without results.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A cell's row and column, from 0.
pub(super) type Position = (u32, u32);

/// A number format that changes what a number reads as.
#[derive(Clone, PartialEq)]
pub(super) enum Shown {
    Percent,
    /// A pattern such as `00000` or `000-00-0000`, in which each 0 is a digit.
    Padded(Arc<str>),
}

impl Shown {
    /// From a format's `code`, of which the first section is for positive numbers.
    pub(super) fn of(code: &str) -> Option<Self> {
        let (mut letters, mut is_percent, mut plain) = (code.chars(), false, String::new());
        while let Some(letter) = letters.next().filter(|&it| it != ';') {
            match letter {
                '"' => plain.extend(letters.by_ref().take_while(|&it| it != '"')),
                '\\' => plain.extend(letters.next()),
                '[' => drop(letters.find(|&it| it == ']')),
                '_' | '*' => drop(letters.next()),
                _ => {
                    is_percent |= letter == '%';
                    plain.push(letter);
                }
            }
        }
        let is_padded = plain.starts_with("00")
            && plain.len() <= 40
            && plain.bytes().all(|it| b"0-".contains(&it));
        if is_percent { Some(Self::Percent) } else { is_padded.then(|| Self::Padded(plain.into())) }
    }

    /// `number` as it is shown, but with all its digits. `None` if the format does not apply to it.
    pub(super) fn text(&self, number: f64) -> Option<String> {
        let Self::Padded(pattern) = self else {
            return format!("{number}e2").parse().ok().map(|percent: f64| format!("{percent}%"));
        };
        let digits = (number >= 0.0 && number.fract() == 0.0).then(|| number.abs().to_string())?;
        let mut digits = digits.chars().rev();
        let mut shown = Vec::from_iter(
            pattern
                .chars()
                .rev()
                .map(|it| if it == '0' { digits.next().unwrap_or(it) } else { it }),
        );
        shown.extend(digits);
        Some(shown.into_iter().rev().collect())
    }
}

#[derive(Default)]
pub(super) struct Looks {
    pub(super) shown: HashMap<Position, Shown>,
    /// The rows that each merged cell spans, and its first column.
    pub(super) merged: Vec<(RangeInclusive<u32>, u32)>,
    /// The formulas that have no stored result, and the first of them.
    pub(super) uncomputed: usize,
    pub(super) first_uncomputed: Position,
}

impl Looks {
    /// What one more entry takes.
    pub(super) const ENTRY_BYTES: u64 = 64;

    pub(super) fn add_uncomputed(&mut self, position: Position) {
        if self.uncomputed == 0 {
            self.first_uncomputed = position;
        }
        self.uncomputed += 1;
    }

    pub(super) fn warning(&self) -> Option<String> {
        let (row, column) = self.first_uncomputed;
        (self.uncomputed > 0).then(|| {
            format!(
                "it has formulas with no stored result, in {} from row {}, column {} on; open the file in a spreadsheet program and save it, which computes them",
                crate::text::count(self.uncomputed, "cell"),
                u64::from(row) + 1,
                u64::from(column) + 1
            )
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_percentages_and_padding_change_a_number() {
        for (code, number, shown) in [
            ("0.0%", 0.07, Some("7%")),
            ("[Red]0%;0", -1.255, Some("-125.5%")),
            (r#"0"%""#, 7.0, None),
            (r"0\%", 7.0, None),
            ("00000", 123.0, Some("00123")),
            ("00", 123.0, Some("123")),
            ("00", 1.5, None),
            (r"000\-00\-0000", 1234567.0, Some("001-23-4567")),
            ("0.00", 1.0, None),
        ] {
            assert_eq!(
                super::Shown::of(code).and_then(|it| it.text(number)).as_deref(),
                shown,
                "{code}"
            );
        }
    }
}
