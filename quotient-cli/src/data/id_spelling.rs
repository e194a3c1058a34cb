//! When two IDs are the same, and what their spelling shows of IDs that cannot be trusted.

use super::JoinOptions;
use crate::text;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// The digits that a spreadsheet keeps of a number.
const KEPT_DIGITS: usize = 15;
/// So many long IDs do not all end in zeros by chance.
const CONCLUSIVE: usize = 8;
/// The letters of an ID that its pattern shows, and the different patterns that are counted.
const SHOWN_LETTERS: usize = 40;
const MOST_PATTERNS: usize = 1000;

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of a number such as `1.23457E+11`, and how many more it would need to be whole.
fn scientific(id: &str) -> Option<(String, usize)> {
    let (mantissa, exponent) = id.split_once("E+").or_else(|| id.split_once("e+"))?;
    let (first, rest) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = [first, rest].concat();
    let lacking = exponent.parse::<usize>().ok()?.checked_sub(rest.len())?;
    (first.len() == 1 && is_digits(&digits)).then_some((digits, lacking))
}

/// Whether `id` is a number that a spreadsheet has written without its last digits.
pub(super) fn is_rounded(id: &str) -> bool {
    scientific(id).is_some_and(|(_, lacking)| lacking > 0)
}

/// Adds `id` to `text`, without what people and programs vary unless it is to be exact: letter case,
/// Unicode's several forms of one letter, and the ways to write a whole number as a float.
pub(super) fn push_normalized(text: &mut String, id: &str, options: JoinOptions) {
    let start = text.len();
    let whole = id.split_once(['.', ',']).filter(|&(whole, rest)| is_digits(whole) && rest == "0");
    match (whole, scientific(id)) {
        _ if options.exact_ids => text.push_str(id),
        (Some((whole, _)), _) => text.push_str(whole),
        (_, Some((digits, 0))) => text.push_str(&digits),
        _ if id.is_ascii() => text.extend(id.chars().map(|letter| letter.to_ascii_lowercase())),
        _ => {
            let visible = id.nfkc().filter(|letter| !matches!(letter, '\u{200b}' | '\u{feff}'));
            text.push_str(String::from_iter(visible).to_lowercase().trim());
        }
    }
    if options.trim_zeros && is_digits(&text[start..]) {
        let kept = text[start..].trim_start_matches('0').len().max(1);
        text.drain(start..text.len() - kept);
    }
}

/// Whether a normalized ID is a number, and then whether it has leading zeros.
pub(super) fn is_padded(id: &str) -> Option<bool> {
    is_digits(id).then(|| id.len() > 1 && id.starts_with('0'))
}

/// What a column's IDs look like. It holds none of them.
#[derive(Default)]
pub(super) struct Form {
    /// How many IDs have each pattern.
    patterns: HashMap<String, usize>,
    count: usize,
    /// A bit for each place at which some ID has a small letter, and one at which some has a capital.
    small: u64,
    capital: u64,
    has_both_in_one: bool,
    /// The numbers that are longer than a spreadsheet keeps, and those with only zeros after that.
    long: usize,
    cut: usize,
}

impl Form {
    pub(super) fn add(&mut self, id: &str) {
        let (mut small, mut capital, mut pattern) = (0, 0, String::new());
        for (place, letter) in id.chars().take(SHOWN_LETTERS).enumerate() {
            small |= u64::from(letter.is_lowercase()) << place;
            capital |= u64::from(letter.is_uppercase()) << place;
            pattern.push(match letter {
                '0' if pattern.bytes().all(|it| it == b'0') => '0',
                _ if letter.is_numeric() => '9',
                _ if letter.is_uppercase() => 'A',
                _ if letter.is_alphabetic() => 'a',
                _ => letter,
            });
        }
        (self.small, self.capital, self.count) =
            (self.small | small, self.capital | capital, self.count + 1);
        self.has_both_in_one |= small != 0 && capital != 0;
        if self.patterns.len() < MOST_PATTERNS || self.patterns.contains_key(&pattern) {
            *self.patterns.entry(pattern).or_default() += 1;
        }
        if id.len() > KEPT_DIGITS && is_digits(id) && !id.starts_with('0') {
            self.long += 1;
            self.cut += usize::from(id.trim_end_matches('0').len() <= KEPT_DIGITS);
        }
    }

    /// Whether case may be all that tells two IDs apart, as it cannot be in a fixed prefix.
    pub(super) fn mixes_cases(&self) -> bool {
        self.has_both_in_one && self.small & self.capital != 0
    }

    /// Whether a spreadsheet has turned the last digits of long numbers into zeros.
    pub(super) fn is_cut(&self) -> bool {
        self.long >= CONCLUSIVE && self.cut == self.long
    }

    /// The commonest patterns, with their shares.
    pub(super) fn patterns(&self) -> String {
        let mut patterns = Vec::from_iter(&self.patterns);
        patterns.sort_by_key(|&(pattern, count)| (std::cmp::Reverse(count), pattern));
        let shown = |&(pattern, count): &(&String, &usize)| {
            format!("{} ({}%)", text::short(pattern), 100 * count / self.count)
        };
        Vec::from_iter(patterns.iter().take(3).map(shown)).join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normalized(options: JoinOptions) -> [String; 8] {
        ["AB-7", "007", "7.0", "7.10", "1.25E+2", "E\u{301}mile\u{200b}", "\u{ff2b}1", "000"].map(
            |id| {
                let mut text = String::from("0");
                push_normalized(&mut text, id, options);
                text.split_off(1)
            },
        )
    }

    #[test]
    fn each_option_changes_only_its_own_differences() {
        let usual = JoinOptions::default();
        assert_eq!(normalized(usual), ["ab-7", "007", "7", "7.10", "125", "émile", "k1", "000"]);
        assert_eq!(
            normalized(JoinOptions { trim_zeros: true, ..usual }),
            ["ab-7", "7", "7", "7.10", "125", "émile", "k1", "0"]
        );
        assert_eq!(
            normalized(JoinOptions { exact_ids: true, ..usual })[..3],
            ["AB-7", "007", "7.0"]
        );
    }

    #[test]
    fn only_numbers_that_lack_digits_count_as_rounded() {
        let ids = ["1.23457E+11", "1,2e+11", "1E+11", "1.25E+2", "12E5", "AE+11"];
        assert_eq!(ids.map(is_rounded), [true, true, true, false, false, false]);
    }
}
