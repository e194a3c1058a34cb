//! What a column holds, and so of what kind it is.

use super::key::{key, number, number_name};
use super::scaling::Moments;
use super::{ColumnKind, MAX_CATEGORIES, Standard};
use crate::read::{Table, is_missing};
use crate::text::short;
use std::collections::{BTreeMap, HashMap};

/// A column needs this many rows before all-different values mark it as an identifier.
const FEW: usize = 12;
const YES: [&str; 6] = ["yes", "y", "true", "t", "ja", "oui"];

#[derive(Default)]
pub(super) struct ColumnSurvey {
    pub(super) missing: usize,
    pub(super) numbers: Moments,
    /// The first few different numbers, by their bits, with their counts.
    distinct: BTreeMap<u64, usize>,
    /// The first few different words, by their keys, with a spelling and their counts.
    words: HashMap<String, (String, usize)>,
    word_count: usize,
    pub(super) first_word: Option<(usize, String)>,
    /// Values that are not dates, among the first few different ones.
    not_dates: usize,
    last_number: f64,
    ever_falls_or_stays: bool,
}

impl ColumnSurvey {
    pub(super) fn add(&mut self, table: &Table, column: usize, line: usize, text: &str) {
        if let Some(value) = number(table, column, text) {
            self.ever_falls_or_stays |= self.numbers.count > 0 && value <= self.last_number;
            self.last_number = value;
            self.numbers.add(value);
            if self.distinct.len() <= MAX_CATEGORIES {
                *self.distinct.entry((value + 0.0).to_bits()).or_default() += 1;
            }
        } else if is_missing(text) {
            self.missing += 1;
        } else {
            self.word_count += 1;
            self.first_word.get_or_insert_with(|| (line, text.to_owned()));
            if self.words.len() <= MAX_CATEGORIES {
                let key = key(text);
                if let Some((_, count)) = self.words.get_mut(key.as_ref()) {
                    *count += 1;
                } else {
                    self.not_dates += usize::from(!is_date(&key));
                    self.words.insert(key.into_owned(), (text.to_owned(), 1));
                }
            }
        }
    }

    /// Each different value with its count: numbers in order, then words in the order of their keys.
    pub(super) fn values(&self) -> Vec<(String, usize)> {
        let mut numbers: Vec<_> =
            self.distinct.iter().map(|(&bits, &count)| (f64::from_bits(bits), count)).collect();
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let words: BTreeMap<_, _> = self.words.iter().collect();
        numbers
            .into_iter()
            .map(|(value, count)| (number_name(value), count))
            .chain(words.into_values().cloned())
            .collect()
    }

    /// The column's kind, or the line of a value that stands in the way and why it does.
    pub(super) fn kind(&self, name: &str, file_rows: usize) -> Result<ColumnKind, (usize, String)> {
        let present = self.numbers.count + self.word_count;
        let different = self.distinct.len() + self.words.len();
        let ignored = |reason: &str| Ok(ColumnKind::Ignored { reason: reason.into() });
        let Some((line, word)) = &self.first_word else {
            return match self.why_not_a_number(name, file_rows) {
                Some(reason) => ignored(reason),
                None if self
                    .distinct
                    .keys()
                    .all(|&bits| [0.0, 1.0].contains(&f64::from_bits(bits)))
                    && self.numbers.max == 1.0 =>
                {
                    Ok(ColumnKind::Flag { yes: "1".into(), no: Some("0".into()) })
                }
                None => {
                    let Standard { mean, deviation } = self.numbers.standard();
                    Ok(ColumnKind::Number { mean, deviation })
                }
            };
        };
        let mostly_numbers = self.numbers.count >= 4 * self.word_count && self.distinct.len() > FEW
            || self.numbers.count >= 50 * self.word_count;
        let mostly_unique = different > MAX_CATEGORIES
            || different >= FEW && different == present
            || different > 50 && 2 * different > present;
        if mostly_numbers && !(mostly_unique && is_identifier(name)) {
            let why = "is not a number, as the rest of the column is: mend it, leave it empty, or --ignore the column";
            return Err((*line, format!("{:?} {why}", short(word))));
        }
        let mut values: Vec<String> = self.values().into_iter().map(|(value, _)| value).collect();
        match different {
            _ if 10 * self.not_dates < self.words.len() && self.word_count > self.numbers.count => {
                ignored("dates")
            }
            1 if self.missing == 0 => ignored("constant"),
            1 => Ok(ColumnKind::Flag { yes: values.remove(0), no: None }),
            2 if self.missing == 0 => {
                let yes = values.remove(usize::from(!YES.contains(&key(&values[0]).as_ref())));
                Ok(ColumnKind::Flag { yes, no: values.pop() })
            }
            _ if different > MAX_CATEGORIES && present > 10 * MAX_CATEGORIES => {
                ignored(&format!("identifiers, free text or over {MAX_CATEGORIES} categories"))
            }
            _ if mostly_unique
                || 2 * self.words.keys().filter(|key| key.split(' ').count() > 7).count()
                    > different
                    && different > FEW =>
            {
                ignored("identifiers or free text")
            }
            _ => Ok(ColumnKind::Category { values }),
        }
    }

    fn why_not_a_number(&self, name: &str, file_rows: usize) -> Option<&'static str> {
        let Moments { count, min, max, has_fractions, .. } = self.numbers;
        let values = || self.distinct.keys().map(|&bits| f64::from_bits(bits));
        let whole = !has_fractions && count >= FEW;
        let unique = whole && self.distinct.values().all(|&count| count == 1);
        let is_day = |value: f64| {
            (1900.0..2200.0).contains(&(value / 1e4))
                && (1..=12).contains(&(value as u32 / 100 % 100))
                && (1..=31).contains(&(value as u32 % 100))
        };
        let fixed_length = min >= 1e8 && (min as u64).ilog10() == (max as u64).ilog10();
        match () {
            _ if count == 0 => Some("empty"),
            _ if min == max && (self.missing == 0 || max != 1.0) => Some("constant"),
            _ if whole && values().all(is_day) => Some("dates"),
            _ if unique && max - min < file_rows as f64 => Some("row numbers"),
            _ if unique && (fixed_length || !self.ever_falls_or_stays && count >= 100) => {
                Some("identifiers")
            }
            _ if whole
                && is_identifier(name)
                && (2 * self.distinct.len() > count || self.distinct.len() > MAX_CATEGORIES) =>
            {
                Some("identifiers")
            }
            _ => None,
        }
    }
}

/// `id`, `patient_id`, `CustomerID`, `Row No.` and the like.
fn is_identifier(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words =
        lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    name.ends_with("ID") && name.contains(char::is_lowercase)
        || name.ends_with("Id")
        || words.clone().any(|word| ["id", "uuid", "unnamed"].contains(&word))
        || words.next_back().is_some_and(|word| {
            ["no", "nr", "number", "index", "key"].contains(&word) && !lower.contains("mass")
        })
}

/// `2024-01-31`, `31/1/24`, `31 jan 2024` or `12:30:05`, perhaps with more after it.
fn is_date(key: &str) -> bool {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let digits = |part: &str| part.bytes().take_while(u8::is_ascii_digit).count();
    let is_number = |part: &str| (1..=4).contains(&part.len()) && digits(part) == part.len();
    let is_month =
        |part: &str| part.len() <= 9 && MONTHS.iter().any(|month| part.starts_with(month));
    let words: Vec<&str> =
        key.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).take(3).collect();
    let numeric = ['-', '/', '.', ':'].into_iter().any(|mark| {
        match key.splitn(3, mark).collect::<Vec<_>>()[..] {
            [a, b, c] => {
                is_number(a) && is_number(b) && b.len() <= 2 && (2..=4).contains(&digits(c))
            }
            [a, b] => {
                is_number(a)
                    && is_number(b)
                    && b.len() == 2
                    && (mark == ':' || mark == '-' && a.len() == 4)
            }
            _ => false,
        }
    });
    numeric
        || words.iter().any(|word| is_month(word))
            && words.iter().any(|word| is_number(word))
            && words.iter().all(|word| is_month(word) || digits(word) > 0)
}
