//! From what a column holds to its kind.

use super::dates::looks_like_a_date;
use super::key::{key, limit};
use super::names::mention;
use super::survey::{ColumnSurvey, Wish, Word};
use super::{ColumnKind, MAX_CATEGORIES, SchemaColumn, hints};
use crate::read::{Table, is_gap, is_null};
use crate::text::short;
use crate::{Event, Result};
use std::collections::HashSet;

pub(super) const YES: [&str; 6] = ["yes", "y", "true", "t", "ja", "oui"];

/// A column needs this many rows before all-different values mark it as an identifier.
pub(super) const FEW: usize = 12;

/// One column, while its kind is decided.
pub(super) struct Case<'a> {
    pub(super) table: &'a Table,
    pub(super) survey: ColumnSurvey,
    pub(super) name: String,
    /// Values with fewer rows than this share an input.
    pub(super) pool_below: usize,
    pub(super) names_rare_text: bool,
    /// Whether a fault is only a warning, since the schema is there to be edited.
    pub(super) is_draft: bool,
    /// The values that turn out to stand for missing ones.
    pub(super) missing: Vec<String>,
    /// Whether some of those are too rare to be named.
    pub(super) text_is_missing: bool,
    /// The stray words that the schema names, with their counts.
    pub(super) named: Vec<(String, usize)>,
    pub(super) remarks: &'a mut Vec<Event>,
}

pub(super) fn ignored(reason: &str) -> ColumnKind {
    ColumnKind::Ignored { reason: reason.into() }
}

impl Case<'_> {
    /// The column, and the values of its rows that it names, with their counts.
    pub(super) fn decide(mut self) -> Result<(SchemaColumn, Vec<(String, usize)>)> {
        let kind = self.kind()?;
        let kind = self.without_rare_values(kind);
        let names_values = match &kind {
            ColumnKind::Flag { .. } => !self.survey.words.is_empty(),
            ColumnKind::Category { values, .. } => values != &["0", "1"],
            _ => false,
        };
        if names_values {
            let listed = HashSet::<_>::from_iter(kind.values());
            let values = self.survey.values().into_iter();
            self.named.extend(values.filter(|(value, _)| listed.contains(value)));
        }
        let Self { name, missing, text_is_missing, named, .. } = self;
        Ok((SchemaColumn { name, prefix: None, kind, missing, text_is_missing }, named))
    }

    /// The file and the column, for messages.
    pub(super) fn place(&self) -> String {
        format!("{}, {}", self.table.name(), mention(&short(&self.name)))
    }

    pub(super) fn warn(&mut self, what: impl std::fmt::Display) {
        self.remarks.push(Event::Warning(format!("{}: {what}", self.place())));
    }

    pub(super) fn present(&self) -> usize {
        self.survey.numbers.moments.count + self.survey.word_count
    }

    fn different(&self) -> usize {
        self.survey.distinct.len() + self.survey.words.len()
    }

    fn limit_in(&self, word: &Word) -> Option<f64> {
        limit(self.table, self.survey.column, &word.spelling)
    }

    /// The words that have no place among numbers.
    pub(super) fn strays(&self) -> impl Iterator<Item = &Word> {
        let is_stray = |word: &&Word| !is_gap(&word.spelling) && self.limit_in(word).is_none();
        self.survey.words.iter().filter(is_stray)
    }

    fn kind(&mut self) -> Result<ColumnKind> {
        let survey = &self.survey;
        let numbers = survey.numbers.moments.count;
        let is_nominal = self.table.is_nominal(survey.column)
            && (self.different() > 2 || survey.numbers.moments.max > 1.0);
        match survey.wish {
            Some(Wish::Numeric) => return self.as_asked(),
            Some(Wish::Categorical) => return Ok(self.of_values()),
            None if is_nominal => return Ok(self.of_values()),
            None if self.names_the_rows() => return Ok(ignored("row names")),
            None => {}
        }
        let nulls: usize =
            survey.words.iter().filter(|word| is_null(&word.spelling)).map(|word| word.count).sum();
        let outnumber = |words: usize| {
            numbers >= 4 * words && survey.distinct.len() > FEW || numbers >= 50 * words
        };
        let Some(stray) = self.strays().next() else {
            // Where the numbers are few, words such as `None` and `>3` are categories like them.
            let words = survey.word_count - nulls;
            let has_numbers = survey.word_count == 0
                || numbers > 0 && (survey.distinct.len() > FEW || outnumber(words));
            if !has_numbers || survey.words.len() > survey.most_words {
                return Ok(self.of_words());
            }
            self.settle_words();
            return Ok(self.of_numbers());
        };
        let strays: usize = self.strays().map(|word| word.count).sum();
        let are_codes =
            numbers > 0 && self.strays().all(|word| is_code(&word.spelling, &self.name));
        if self.is_mostly_unique() && hints::is_identifier(&self.name) {
            Ok(self.of_words())
        } else if are_codes && (outnumber(strays) || self.is_mostly_unique()) {
            Ok(self.of_codes())
        } else if !outnumber(strays) {
            Ok(self.of_words())
        } else if self.is_draft {
            self.as_asked()
        } else {
            bail!(
                Input,
                "{} ({}): {:?} is not a number, as the rest of the column is: mend it, name it with --missing, or give the column to --categorical or --ignore",
                self.table.place(stray.line, survey.column),
                short(&self.name),
                short(&stray.spelling)
            )
        }
    }

    /// Counts each word as the limit that it gives, or else as missing.
    pub(super) fn settle_words(&mut self) {
        for word in std::mem::take(&mut self.survey.words) {
            match self.limit_in(&word) {
                Some(value) => (0..word.count).for_each(|_| self.survey.add_number(value)),
                None => self.survey.missing += word.count,
            }
        }
        self.survey.word_count = 0;
    }

    fn names_the_rows(&self) -> bool {
        let survey = &self.survey;
        survey.column == 0
            && self.table.may_name_its_rows()
            && survey.missing == 0
            && !survey.numbers.moments.has_fractions
            && survey.distinct.values().all(|&count| count == 1)
            && survey.words.iter().all(|word| word.count == 1)
    }

    fn is_mostly_unique(&self) -> bool {
        let different = self.different();
        different > self.survey.most_words
            || different >= FEW && different == self.present()
            || different > 50 && 2 * different > self.present()
    }

    fn of_words(&self) -> ColumnKind {
        let survey = &self.survey;
        let is_date = |word: &Word| looks_like_a_date(&word.key);
        let not_dates =
            survey.words.iter().filter(|word| !is_date(word) && !is_gap(&word.spelling));
        let sentences = survey.words.iter().filter(|word| word.key.split(' ').count() > 7).count();
        let different = self.different();
        if survey.words.iter().any(is_date)
            && 10 * not_dates.count() < survey.words.len()
            && survey.word_count > survey.numbers.moments.count
        {
            ignored("dates")
        } else if different > survey.most_words && self.present() > 10 * MAX_CATEGORIES {
            ignored(&format!("identifiers, free text or over {MAX_CATEGORIES} categories"))
        } else if self.is_mostly_unique() || 2 * sentences > different && different > FEW {
            ignored("identifiers or free text")
        } else {
            self.of_values()
        }
    }

    pub(super) fn are_too_many_codes(&self) -> bool {
        self.different() > MAX_CATEGORIES || 4 * self.different() > 3 * self.present()
    }

    /// The kind of a column of postal codes, diagnoses or the like, which is left out if it has too
    /// many.
    pub(super) fn of_codes(&self) -> ColumnKind {
        if self.are_too_many_codes() {
            ignored("codes, too many for a category")
        } else {
            self.of_values()
        }
    }

    /// The kind of a column whose values are names: a flag or a category, unless it is left out.
    pub(super) fn of_values(&self) -> ColumnKind {
        let names = |values: Vec<(String, usize)>| {
            Vec::from_iter(values.into_iter().map(|(value, _)| value))
        };
        let mut values = names(self.survey.values());
        match (values.len(), self.survey.missing) {
            (0, _) => ignored("empty"),
            (1, 0) => ignored("constant"),
            (1, _) => ColumnKind::Flag { yes: values.pop(), no: None, other: false },
            (2, 0) => {
                let yes = values.remove(usize::from(!YES.contains(&key(&values[0]).as_ref())));
                ColumnKind::Flag { yes: Some(yes), no: values.pop(), other: false }
            }
            (all, _) => match names(self.common_values()) {
                values if values.is_empty() => ignored("only rare values"),
                values => ColumnKind::Category { other: values.len() < all, values },
            },
        }
    }

    /// The values that get an input of their own, with their counts.
    fn common_values(&self) -> Vec<(String, usize)> {
        let mut values = self.survey.values();
        let mut counts = Vec::from_iter(values.iter().map(|&(_, count)| count));
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let least = counts.get(MAX_CATEGORIES).map_or(0, |count| count + 1).max(self.pool_below);
        values.retain(|&(_, count)| count >= least);
        values
    }
}

/// Whether a word is a code such as `V58` or `E849.0`, but not `12kg`. In a column with a name such
/// as `zip`, any word with a digit is one.
fn is_code(word: &str, name: &str) -> bool {
    let rest = word.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
    let is_lettered = (1..=3).contains(&(word.len() - rest.len()))
        && rest.starts_with(|letter: char| letter.is_ascii_digit())
        && rest.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte));
    is_lettered || hints::is_code(name) && word.contains(|letter: char| letter.is_ascii_digit())
}
