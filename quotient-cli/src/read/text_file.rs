//! A table as text, whose encoding and quotes are at first a guess.

use super::arff;
use super::code_page::{self, Words};
use super::delimited::{self, Dialect};
use super::format::{Guessed, Outline};
use super::input::Input;
use super::lines::WrongEncoding;
use crate::{Event, Result};
use encoding_rs::{Encoding, UTF_8};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(super) struct TextFile {
    input: Input,
    dialect: Dialect,
    /// The words from which the code page was guessed, if it was.
    words: Option<Words>,
}

impl TextFile {
    /// `head` is the start of the `input`.
    pub(super) fn open(
        input: Input,
        head: &[u8],
        given: Option<&'static Encoding>,
    ) -> Result<Outline> {
        // UTF-16 shows in the bytes, and one --encoding serves all of a command's files.
        let known = code_page::utf16(head).or(given);
        let dialect = Dialect {
            encoding: known.unwrap_or(UTF_8),
            separator: None,
            decimal: None,
            strips_single_quotes: true,
        };
        let file = Self { input, dialect, words: None };
        match file.clone().read() {
            Err(error) if known.is_none() && error.is::<WrongEncoding>() => {
                let words = Words::of(&file.input)?;
                let dialect = Dialect { encoding: words.guess(), ..dialect };
                Self { dialect, words: Some(words), ..file }.read()
            }
            outcome => outcome,
        }
    }

    fn read(self) -> Result<Outline> {
        let encoding = self.dialect.encoding;
        let mut outline = match arff::open(&self.input, encoding)? {
            Some(outline) => outline,
            None => delimited::open(self.input.clone(), self.dialect)?,
        };
        if self.words.is_some() {
            let name = encoding.name();
            outline.remarks.push(Event::Note(format!(
                "the text is read as {name}; --encoding names another code page"
            )));
        }
        Ok(Outline { text: Some(Arc::new(self)), ..outline })
    }
}

impl Guessed for TextFile {
    fn read_to_suit(&self, known: &[&str]) -> Result<Option<Outline>> {
        let is_quoted =
            |text: &&str| text.len() > 1 && text.starts_with('\'') && text.ends_with('\'');
        let strips_single_quotes = !known.iter().any(is_quoted);
        let better = self.words.as_ref().and_then(|words| {
            let known = known.iter().flat_map(|text| text.split([',', ';', ' ', '"', '\'']));
            let known: std::collections::HashSet<_> = known.map(str::to_lowercase).collect();
            words.better_than(self.dialect.encoding, |word| known.contains(&word.to_lowercase()))
        });
        if better.is_none() && strips_single_quotes == self.dialect.strips_single_quotes {
            return Ok(None);
        }
        let encoding = better.unwrap_or(self.dialect.encoding);
        let dialect = Dialect { encoding, strips_single_quotes, ..self.dialect };
        Self { dialect, ..self.clone() }.read().map(Some)
    }
}
