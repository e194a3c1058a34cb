//! What a run has shown its peer so far, and the file that keeps it across restarts.
//!
//! # The record of consent
//!
//! The file `consent` in a checkpoint folder keeps what a run has shown its peer.
//! Each entry is on the disk before the peer can learn what it records. It is one JSON object:
//!
//! | key | value |
//! | --- | --- |
//! | `format`, `version` | `quotient-consent`, and 1. |
//! | `salt` | The secret salt of this party's commitments to its IDs. |
//! | `peer` | Terms, as in a checkpoint: the peer's numbers of rows, and hashes of its schema and of which columns it has. |
//! | `matches` | For the training and the test rows, null or the commitments `own_ids` and `peer_ids`, and `found`. Once the outcome is known, that has a bit for each of this party's sorted IDs, in hex. |
//! | `tests` | Only once `--test-every` has begun to open a test: this party's and the peer's commitment to their `inputs`, and the opened `sums`, by each test's place from 0. |
//! | `result` | Null, or the `state` that a result was opened from, as a checkpoint's `id`, and its `test`. That has a salted hash of what was `asked`, the random ID of the `peer_process`, and the opened `sums` once they are known. |

use crate::files::terms::Terms;
use crate::files::{self, FileKind};
use crate::{Classify, Context, ErrorKind, Result, text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

const FORMAT: &str = "quotient-consent";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// It comes first, where [`FileKind`] looks for it.
    format: String,
    pub(crate) version: u32,
    /// The secret salt of this party's commitments to its IDs.
    pub(super) salt: String,
    /// What the peer brought to the first contact.
    pub(super) peer: Terms,
    /// For the training rows, and for the test rows.
    pub(super) matches: [Option<Match>; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) tests: Option<Tests>,
    pub(super) result: Option<Delivered>,
}

/// A series of tests, of which the peer may know the first.
#[derive(Serialize, Deserialize)]
pub(super) struct Tests {
    /// This party's and the peer's commitment to their rows and options.
    pub(super) inputs: [String; 2],
    /// The sums that this party has learnt, by their tests' places in the series.
    pub(super) sums: BTreeMap<usize, i64>,
}

/// A match of IDs that has gone so far that the peer may know its outcome.
#[derive(Serialize, Deserialize)]
pub(super) struct Match {
    /// Each party's commitment to all its IDs.
    pub(super) own_ids: String,
    pub(super) peer_ids: String,
    /// The outcome, if this party has learnt it.
    pub(super) found: Option<Places>,
}

/// Some of a party's sorted IDs: in hex, a bit for each.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Places(String);

/// A result that the peer may have got.
#[derive(Serialize, Deserialize)]
pub(super) struct Delivered {
    /// The id of the last state of training.
    pub(super) state: String,
    pub(super) test: Option<Test>,
}

/// A test that has gone so far that the peer may know its outcome.
#[derive(Serialize, Deserialize)]
pub(super) struct Test {
    /// A salted hash of what this party's operator asked for.
    pub(super) asked: String,
    /// The peer's process, whose test rows cannot change while it lives.
    pub(super) peer_process: String,
    /// The sums that were opened, if this party has learnt them.
    pub(super) sums: Option<Vec<i64>>,
}

impl Places {
    pub(super) fn new(places: &[usize], ids: usize) -> Self {
        let mut bits = vec![0u8; ids.div_ceil(8)];
        places.iter().for_each(|place| bits[place / 8] |= 1 << (place % 8));
        Self(text::hex(&bits))
    }

    /// In rising order, for a list of so many `ids`.
    pub(super) fn among(&self, ids: usize) -> Vec<usize> {
        let bits = base16ct::lower::decode_vec(&self.0).unwrap_or_default();
        let is_set =
            |place: &usize| bits.get(place / 8).is_some_and(|it| it >> (place % 8) & 1 == 1);
        (0..ids).filter(is_set).collect()
    }
}

impl Record {
    pub(super) fn new(salt: String) -> Self {
        let format = FORMAT.into();
        Self {
            format,
            version: VERSION,
            salt,
            peer: Terms::new(),
            matches: [None, None],
            tests: None,
            result: None,
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let name = path.display();
        let bytes = std::fs::read(path).with_context(|| format!("cannot read {name}"))?;
        Self::parse(&bytes).with_context(|| name.to_string())
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Start {
            format: String,
            version: u32,
        }
        const DAMAGED: &str = "the record of consent is damaged";
        let Start { format, version } =
            serde_json::from_slice(bytes).or_kind(ErrorKind::Input).context(DAMAGED)?;
        ensure!(format == FORMAT, Input, "{DAMAGED}");
        ensure!(version == VERSION, Input, "its format version {version} needs a newer Quotient");
        serde_json::from_slice(bytes).or_kind(ErrorKind::Input).context(DAMAGED)
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        files::write(path, FileKind::Consent, &serde_json::to_vec(self).or_kind(ErrorKind::Io)?)
    }

    /// All in it that the peer knows too.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let stages = [
            ("IDs have been matched", self.matches.iter().any(Option::is_some)),
            ("tests have been opened during training", self.tests.is_some()),
            ("the result has been opened", self.result.is_some()),
        ];
        let peer = self.peer.iter().map(|term| (term.label(), term.to_string()));
        peer.chain(stages.map(|(stage, is_reached)| (stage, is_reached.to_string()))).collect()
    }
}
