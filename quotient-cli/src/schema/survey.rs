//! What a column holds.

use super::MAX_CATEGORIES;
use super::dates::DateOrder;
use super::key::{are_alike, key, number_in, number_name};
use super::missing::MissingWords;
use super::sentinels::Sentinels;
use super::statistics::Distribution;
use crate::read::{Row, Table, is_missing, seconds_in};
use std::collections::{BTreeMap, HashMap};

/// Where rare values are to be pooled, this many different ones are counted.
const MOST_TO_POOL: usize = 100_000;

/// What the user has said a column is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wish {
    Categorical,
    Numeric,
}

pub(super) struct Word {
    pub(super) spelling: String,
    pub(super) key: String,
    pub(super) count: usize,
    /// Where it first stands.
    pub(super) line: usize,
}

pub(super) struct ColumnSurvey {
    pub(super) column: usize,
    pub(super) wish: Option<Wish>,
    pub(super) missing: usize,
    pub(super) numbers: Distribution,
    pub(super) sentinels: Sentinels,
    /// The first few different numbers, by their bits, with their counts.
    pub(super) distinct: BTreeMap<u64, usize>,
    most_numbers: usize,
    /// The first few different words.
    pub(super) words: Vec<Word>,
    pub(super) most_words: usize,
    /// The place of each word in `words`, by its key and by the spellings seen so far.
    by_key: HashMap<String, usize>,
    by_spelling: HashMap<String, usize>,
    /// Whether the file declares values that only their spelling tells apart.
    is_exact: bool,
    pub(super) word_count: usize,
    /// In a column that is to be numeric, the dates as they read with the day first and the month first.
    pub(super) dates: Option<Box<[Distribution; 2]>>,
    pub(super) dates_depend_on_order: bool,
    last_number: f64,
    pub(super) ever_falls_or_stays: bool,
    /// The lengths of the shortest and the longest text of a number.
    lengths: [usize; 2],
    /// How many numbers start with exactly one 0, and how many with two or more.
    leading_zeros: [usize; 2],
    /// Whether any number has more than digits.
    has_marks: bool,
}

impl ColumnSurvey {
    /// Starts the survey of one `column`, of so many `columns` in all.
    pub(super) fn new(
        table: &Table,
        column: usize,
        columns: usize,
        wish: Option<Wish>,
        is_pooled: bool,
    ) -> Self {
        let is_category = wish == Some(Wish::Categorical);
        let most = |counts_all: bool| if counts_all { MOST_TO_POOL } else { MAX_CATEGORIES };
        Self {
            column,
            wish,
            missing: 0,
            numbers: Distribution::new(columns),
            sentinels: Sentinels::default(),
            distinct: BTreeMap::new(),
            most_numbers: most(is_category),
            words: Vec::new(),
            most_words: most(is_category || is_pooled),
            by_key: HashMap::new(),
            by_spelling: HashMap::new(),
            is_exact: are_alike(table.declared(column)),
            word_count: 0,
            dates: (wish == Some(Wish::Numeric))
                .then(|| [(); 2].map(|()| Distribution::new(columns)).into()),
            dates_depend_on_order: false,
            last_number: f64::NEG_INFINITY,
            ever_falls_or_stays: false,
            lengths: [usize::MAX, 0],
            leading_zeros: [0; 2],
            has_marks: false,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, table: &Table, row: &Row, missing: &MissingWords) {
        let is_typed = row.typed(self.column).is_some();
        let text = if is_typed { "" } else { row.field(self.column) };
        if missing.has(table, row, self.column) {
            self.missing += 1;
        } else if let Some(&known) = self.by_spelling.get(text) {
            self.word_count += 1;
            self.words[known].count += 1;
        } else if let Some(value) = number_in(table, row, self.column) {
            self.lengths = [self.lengths[0].min(text.len()), self.lengths[1].max(text.len())];
            if let [b'0', second @ b'0'..=b'9', ..] = text.as_bytes() {
                self.leading_zeros[usize::from(*second == b'0')] += 1;
            }
            self.has_marks = self.has_marks || !text.bytes().all(|byte| byte.is_ascii_digit());
            self.add_number(value);
        } else if let Some(seconds) =
            seconds_in(text).filter(|_| self.dates.is_some() && text.contains("day"))
        {
            self.add_number(seconds);
        } else if is_missing(text) && !table.declares(self.column, text) {
            self.missing += 1;
        } else if !self.add_date(text) {
            self.add_word(text, row.line());
        }
    }

    #[inline]
    pub(super) fn add_number(&mut self, value: f64) {
        self.ever_falls_or_stays |= value <= self.last_number;
        self.last_number = value;
        self.numbers.add(value);
        self.sentinels.add(value);
        if self.distinct.len() <= self.most_numbers {
            *self.distinct.entry((value + 0.0).to_bits()).or_default() += 1;
        }
    }

    fn add_date(&mut self, text: &str) -> bool {
        let Some(dates) = &mut self.dates else { return false };
        let readings = [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| order.days(text));
        self.dates_depend_on_order |= readings[0] != readings[1];
        for (distribution, days) in dates.iter_mut().zip(readings) {
            days.into_iter().for_each(|days| distribution.add(days));
        }
        readings != [None; 2]
    }

    fn add_word(&mut self, text: &str, line: usize) {
        self.word_count += 1;
        if self.words.len() > self.most_words {
            return;
        }
        let key = if self.is_exact { text.into() } else { key(text) };
        let place = *self.by_key.entry(key.into_owned()).or_insert_with_key(|key| {
            self.words.push(Word { spelling: text.into(), key: key.clone(), count: 0, line });
            self.words.len() - 1
        });
        self.words[place].count += 1;
        if self.by_spelling.len() <= 2 * self.most_words {
            self.by_spelling.insert(text.into(), place);
        }
    }

    pub(super) fn different_numbers(&self) -> impl Iterator<Item = f64> {
        self.distinct.keys().map(|&bits| f64::from_bits(bits))
    }

    /// The length to which zeros fill out every number, if they do.
    fn padded_length(&self) -> Option<usize> {
        let [shortest, longest] = self.lengths;
        let is_whole = !self.numbers.moments.has_fractions && self.numbers.moments.min >= 0.0;
        (is_whole && shortest == longest && self.leading_zeros != [0; 2]).then_some(longest)
    }

    /// Whether the numbers are like `02134` among `94110`. Padded amounts have more zeros.
    pub(super) fn looks_like_postal_codes(&self) -> bool {
        matches!(self.padded_length(), Some(5 | 6)) && self.leading_zeros[1] < self.leading_zeros[0]
    }

    /// Each different value with its count: numbers in order, then words in the order of their keys.
    pub(super) fn values(&self) -> Vec<(String, usize)> {
        let mut numbers = Vec::from_iter(self.different_numbers().zip(self.distinct.values()));
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut words = Vec::from_iter(&self.words);
        words.sort_by_key(|word| &word.key);
        let length =
            self.padded_length().filter(|&length| length < 16 && !self.has_marks).unwrap_or(0);
        let numbers = numbers
            .into_iter()
            .map(|(value, &count)| (format!("{:0>length$}", number_name(value)), count));
        numbers.chain(words.into_iter().map(|word| (word.spelling.clone(), word.count))).collect()
    }
}
