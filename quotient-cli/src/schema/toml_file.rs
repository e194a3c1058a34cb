//! A schema as commented TOML, for people to read, edit and agree on.

use super::{Medium, Schema, SchemaColumn};
use crate::text::steers_terminal;
use crate::{Classify, Context, ErrorKind, Result};
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const MAX_BYTES: u64 = 64 << 20;

const PREAMBLE: &str = "\
# A Quotient schema: how raw rows become a network's inputs. Edit it as you see fit, then give the
# same file to everyone who brings data.
#
# THIS FILE IS PUBLIC. Both servers read it, and it travels in every model. It reveals the names of
# the columns, classes and categories, and each number's mean and deviation to about two digits.
#
# Each [[column]] has a `name`, matched in any letter case, and a `kind`:
#   number    (x - mean) / (2 * deviation) * 127, clipped to +-127. A missing value is the mean.
#   flag      127 for `yes`; 0 for `no`, and for a missing or unseen value.
#   category  an input for each of `values`: 127 for the row's own, 0 for the others. A missing or
#             unseen value sets none, so a rare one can be deleted from the list.
#   pixel     scaled as [scaling] says, and arranged in `shape`: height, width, channels.
#   label     one of `classes`.
#   ignored   left out.

";

/// What each version adds to the keys of a column.
const KEYS_OF_VERSIONS: [&str; 4] = ["", FURTHER_KEYS, KEYS_FOR_RARE_TEXT, KEYS_FOR_BINS];

const FURTHER_KEYS: &str = "\
# Any column may list more words for a `missing` value. A number may have `gaps = true` for an input
# that marks them, a `log` for a heavy tail, or the order of its `dates`. With `other = true`, a
# category has one more input for all values that it does not list.

";

const KEYS_FOR_RARE_TEXT: &str = "\
# Rare text could point to a person, so it is not named. With `text_is_missing = true`, any text among
# a column's numbers is a missing value. With `other = true`, a flag takes any value that it does not
# name for `yes`, or for `no` if it names `yes`.

";

const KEYS_FOR_BINS: &str = "\
# A number with `edges` has an input for each stretch between two of them. They are its quantiles,
# rounded as its mean is. With `peaks`, an input falls again after its stretch.
# A column with a `prefix` has the rest of its name in its owner's file.
";

const WIDE_NUMBERS: &str = "\
# With `wide_numbers`, numbers are clipped to +-511, which only a linear model takes.
";

const PICTURES: &str = "\
# The rows are `pictures`. Picture files are resized to `shape`: height, width, and 1 or 3 channels.
# Every owner needs the same shape.

";

const BACKBONE: &str = "\
# The rows are the features that the [backbone] gives pictures of its `input` shape. Every owner needs
# the same backbone, and so does whoever predicts.

";

const ONLY_A_PART: &str = "\
# This is one owner's part. `quotient schema --merge` joins it with the others', and so does `train`
# with a peer.

";

const NUMERIC_LABEL: &str = "a number: (y - mean) / deviation * 64 by [label], clipped to +-2047.";

impl Schema {
    /// The text of its file.
    pub fn to_toml(&self) -> Result<String> {
        let document = toml::to_string(self).or_kind(ErrorKind::Input)?;
        let preamble = match self.label {
            Some(_) => &PREAMBLE.replace("one of `classes`.", NUMERIC_LABEL),
            None => PREAMBLE,
        };
        let wide = if self.wide_numbers { WIDE_NUMBERS } else { "" };
        let remark = if self.lack().is_some() { ONLY_A_PART } else { "" };
        let version = self.columns.iter().map(SchemaColumn::version).fold(1, u32::max);
        let keys = KEYS_OF_VERSIONS[..version as usize].concat();
        let pictures = match self.medium() {
            Medium::Pictures => PICTURES,
            Medium::Features => BACKBONE,
            Medium::Table | Medium::Array => "",
        };
        Ok(format!("{preamble}{keys}{wide}{pictures}{remark}{}", with_escapes(&document)?))
    }

    /// Reads and checks the text of a schema file.
    pub fn from_toml(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let located = |error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
            error!(Input, "line {}: {}", before.matches('\n').count() + 1, error.message())
        };
        // The version comes first, since another version may have other fields.
        let table: toml::Table = toml::from_str(text).map_err(located)?;
        let version =
            table.get("version").ok_or_else(|| error!(Input, "not a schema: it has no version"))?;
        super::check::check_version(version.as_integer().ok_or_else(|| {
            error!(Input, "the version must be a number with no quotes, as in `version = 1`")
        })?)?;
        let schema = toml::from_str::<Self>(text).map_err(located)?;
        if schema.wide().is_some() {
            schema.checked_as_imported()
        } else {
            schema.checked_as_part()
        }
    }

    /// Reads and checks a schema file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let read = || {
            let mut bytes = Vec::new();
            std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
            ensure!(
                bytes.len() as u64 <= MAX_BYTES,
                Input,
                "it is larger than the limit of {MAX_BYTES} bytes"
            );
            // Editors on Windows also save UTF-16, with a mark that `decode` follows, or Windows-1252.
            let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
            let text = if is_malformed { encoding_rs::WINDOWS_1252.decode(&bytes).0 } else { text };
            Self::from_toml(&text)?.checked_as_part()
        };
        read().with_context(|| format!("the schema {}", path.display()))
    }
}

/// The same document, in which whatever could steer a terminal is an escape. The `toml` crate
/// leaves line ends and bidirectional controls as they are.
fn with_escapes(document: &str) -> Result<String> {
    let mut edits = Vec::new();
    for value in DeTable::parse(document).or_kind(ErrorKind::Input)?.get_ref().values() {
        find_edits(value, &mut edits);
    }
    edits.sort_by_key(|(place, _)| place.start);
    let mut edited = String::new();
    let mut copied = 0;
    for (place, literal) in edits {
        edited.extend([&document[copied..place.start], &literal]);
        copied = place.end;
    }
    Ok(edited + &document[copied..])
}

/// Adds the place of each string that needs escapes, and what to write there.
fn find_edits(value: &Spanned<DeValue<'_>>, edits: &mut Vec<(Range<usize>, String)>) {
    let escaped = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if steers_terminal(letter) => format!("\\u{:04X}", u32::from(letter)),
        _ => letter.into(),
    };
    match value.get_ref() {
        DeValue::String(text) if text.contains(steers_terminal) => {
            let inside: String = text.chars().map(escaped).collect();
            edits.push((value.span(), format!("\"{inside}\"")));
        }
        DeValue::Array(items) => items.iter().for_each(|item| find_edits(item, edits)),
        DeValue::Table(table) => table.values().for_each(|item| find_edits(item, edits)),
        _ => {}
    }
}
