//! Keeps rare text out of a schema. A schema is public, and such text could point to a person.
//!
//! The rows that it is inferred from are encoded just as if the text were named.

use super::ColumnKind;
use super::key::key;
use super::kinds::{Case, YES};
use crate::read::is_gap;
use crate::text;

/// A value that a schema names, and that has fewer rows than this, is pointed out.
pub(super) const RARE: usize = 5;

const OTHER_PLAIN_ANSWERS: [&str; 8] = ["no", "n", "false", "f", "nein", "non", "0", "1"];

/// Whether a value is one that any table might have, so that naming it points to nobody.
fn is_commonplace(value: &str) -> bool {
    is_gap(value) || YES.iter().chain(&OTHER_PLAIN_ANSWERS).any(|plain| *plain == key(value))
}

impl Case<'_> {
    fn is_too_rare(&self, count: usize) -> bool {
        count < self.pool_below.max(2) && !self.names_rare_text
    }

    /// The same `kind`, but if it is a flag, with no name for a rare value.
    pub(super) fn without_rare_values(&mut self, kind: ColumnKind) -> ColumnKind {
        let ColumnKind::Flag { yes, no, .. } = &kind else { return kind };
        let mut rare = self.survey.values();
        rare.retain(|(_, count)| self.is_too_rare(*count));
        // Two values cannot be told apart unless one is named.
        if rare.len() == 2 && self.pool_below == 0 {
            return kind;
        }
        // The column is worth keeping if its commoner value points to nobody.
        rare.sort_by_key(|(_, count)| *count);
        if matches!(rare[..], [_, (_, RARE..)]) {
            rare.pop();
        }
        rare.retain(|(value, _)| !is_commonplace(value));
        let rare = Vec::from_iter(rare.into_iter().map(|(value, _)| value));
        match rare.len() {
            0 => return kind,
            2 => return super::kinds::ignored("only rare values"),
            _ => {}
        }
        if self.pool_below == 0 {
            self.warn(format!(
                "{:?} occurs once and could point to a person, so the schema does not name it; --pool-rare {RARE} hides other rare values too",
                text::short(&rare[0])
            ));
        }
        let [yes, no] = [yes, no].map(|value| value.clone().filter(|value| *value != rare[0]));
        ColumnKind::Flag { yes, no, other: true }
    }

    /// Takes the stray words for missing values, and says so.
    pub(super) fn excuse_strays(&mut self) {
        let strays = self.strays().map(|word| (word.spelling.clone(), word.count));
        let (rare, common): (Vec<_>, Vec<_>) = strays.partition(|word| self.is_too_rare(word.1));
        let some_of =
            |words: &[(String, usize)]| text::some_cells(words.iter().map(|word| &word.0));
        if !common.is_empty() {
            self.warn(format!(
                "these are not numbers, so the schema lists them as missing, which makes them public: {}",
                some_of(&common)
            ));
        }
        if !rare.is_empty() {
            self.warn(format!(
                "these are not numbers, and too rare to be named in the schema, so any text in the column counts as missing: {}",
                some_of(&rare)
            ));
        }
        self.text_is_missing = !rare.is_empty();
        self.missing.extend(common.iter().map(|word| word.0.clone()));
        self.named = common;
    }
}
