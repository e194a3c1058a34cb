//! A schema as commented TOML, for people to read, edit and agree on.

use super::Schema;
use anyhow::{Context, Result, anyhow};
use std::io::Read;
use std::path::Path;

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

impl Schema {
    pub(crate) fn to_toml(&self) -> Result<String> {
        Ok(format!("{PREAMBLE}{}", toml::to_string(self)?))
    }

    pub(crate) fn from_toml(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let located = |error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
            anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message())
        };
        // The version comes first, since another version may have other fields.
        let table: toml::Table = toml::from_str(text).map_err(located)?;
        super::check_version(
            table
                .get("version")
                .and_then(toml::Value::as_integer)
                .context("not a schema: it has no version")?,
        )?;
        toml::from_str::<Self>(text).map_err(located)?.checked()
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let read = || {
            let mut bytes = Vec::new();
            std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
            anyhow::ensure!(
                bytes.len() as u64 <= MAX_BYTES,
                "it is larger than the limit of {MAX_BYTES} bytes"
            );
            // Editors on Windows also save UTF-16, with a mark that `decode` follows, or Windows-1252.
            let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
            Self::from_toml(&if is_malformed {
                encoding_rs::WINDOWS_1252.decode(&bytes).0
            } else {
                text
            })
        };
        read().with_context(|| format!("the schema {}", path.display()))
    }
}
