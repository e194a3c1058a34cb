//! A table as text, whose encoding and quotes are at first a guess.

use super::code_page::{self, Words};
use super::delimited::{self, Dialect};
use super::format::{Guessed, Outline};
use super::input::Input;
use super::keyed::{self, Recognizer};
use super::lines::WrongEncoding;
use super::{arff, json_lines, libsvm, tagged};
use crate::{Event, Result};
use encoding_rs::{Encoding, UTF_8};
use std::collections::HashSet;
use std::sync::Arc;

const SYNTAXES: [Recognizer; 3] = [json_lines::recognize, libsvm::recognize, tagged::recognize];

#[derive(Clone, Debug)]
pub(super) struct TextFile {
    input: Input,
    dialect: Dialect,
    /// The words from which the code page was guessed, if it was.
    words: Option<Words>,
    /// Columns that a schema has, and that a sparse file may never mention.
    known: Vec<String>,
    /// The columns that it has, if it is sparse.
    sparse: Option<Vec<String>>,
}

impl TextFile {
    /// `head` is the start of the `input`.
    pub(super) fn open(
        input: Input,
        head: &[u8],
        given: Option<&'static Encoding>,
    ) -> Result<Outline> {
        // UTF-16 and the mark of UTF-8 show in the bytes, and one --encoding serves all of a command's files.
        let marked =
            given.map(|given| if head.starts_with("\u{feff}".as_bytes()) { UTF_8 } else { given });
        let known = code_page::utf16(head).or(marked);
        let dialect = Dialect {
            encoding: known.unwrap_or(UTF_8),
            separator: None,
            decimal: None,
            strips_single_quotes: true,
        };
        let file = Self { input, dialect, words: None, known: Vec::new(), sparse: None };
        match file.clone().read() {
            Err(error) if known.is_none() && error.is::<WrongEncoding>() => {
                let words = Words::of(&file.input)?;
                let dialect = Dialect { encoding: words.guess(), ..dialect };
                Self { dialect, words: Some(words), ..file }.read()
            }
            outcome => outcome,
        }
    }

    fn read(mut self) -> Result<Outline> {
        let encoding = self.dialect.encoding;
        let mut outline = match arff::open(&self.input, encoding)? {
            Some(outline) => outline,
            None => match keyed::open(&self.input, encoding, &SYNTAXES, &self.known)? {
                Some((outline, is_sparse)) => {
                    self.sparse = is_sparse.then(|| outline.names.clone());
                    outline
                }
                None => delimited::open(self.input.clone(), self.dialect)?,
            },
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
            let known: HashSet<_> = known.map(str::to_lowercase).collect();
            words.better_than(self.dialect.encoding, |word| known.contains(&word.to_lowercase()))
        });
        let present = self
            .sparse
            .as_ref()
            .map(|names| HashSet::<_>::from_iter(names.iter().map(String::as_str)));
        let is_unseen = |name: &&&str| {
            present
                .as_ref()
                .is_some_and(|it| libsvm::index_of(name).is_some() && !it.contains(**name))
        };
        let unseen = Vec::from_iter(known.iter().filter(is_unseen).map(|&name| name.to_owned()));
        if unseen.is_empty()
            && better.is_none()
            && strips_single_quotes == self.dialect.strips_single_quotes
        {
            return Ok(None);
        }
        let encoding = better.unwrap_or(self.dialect.encoding);
        let dialect = Dialect { encoding, strips_single_quotes, ..self.dialect };
        Self { dialect, known: [&self.known[..], &unseen].concat(), ..self.clone() }
            .read()
            .map(Some)
    }
}
