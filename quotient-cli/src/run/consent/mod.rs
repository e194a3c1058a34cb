//! One command of an operator consents to one match and one result.
//!
//! A peer that is restarted may come back with another file. So what it brought, what was matched
//! and what was opened are pinned, and a later session may only repeat them. With a checkpoint
//! folder, the pins outlast this process too.

mod matching;
mod record;
mod result;

pub(crate) use record::Record;

use super::agreement::{Contact, Difference, Terms, first_difference, swap};
use super::secret_seed;
use crate::disagreement;
use crate::files::pair_id;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The record's name in a checkpoint folder.
pub(super) const FILE: &str = "consent";
/// A message that holds a hash or an id.
const ID_BYTES: usize = 128;

/// Which of a party's two files.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Rows,
    TestRows,
}

impl Part {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Rows => "rows",
            Self::TestRows => "test rows",
        }
    }
}

pub(crate) struct Consent {
    record: Record,
    path: Option<PathBuf>,
    /// Random, and new each time that the command is started.
    process: String,
    peer_process: String,
    /// The id of the state that training ended at, once it has.
    last_state: String,
}

impl Consent {
    /// The consent of a command that starts now, or that kept its record in this `folder`.
    pub(crate) fn open(folder: Option<&Path>) -> Result<Self> {
        let path = folder.map(|folder| folder.join(FILE));
        let record = match path.as_ref().filter(|path| path.exists()) {
            Some(path) => Record::read(path)?,
            None => Record::new(pair_id(&secret_seed()?)),
        };
        Ok(Self {
            record,
            path,
            process: pair_id(&secret_seed()?),
            peer_process: String::new(),
            last_state: String::new(),
        })
    }

    /// Begins a session, and learns whether the peer has been restarted.
    pub(super) fn meet(&mut self, contact: &mut Contact<'_>) -> Result<()> {
        self.peer_process = swap(contact.channel, &self.process, ID_BYTES)?;
        Ok(())
    }

    /// Pins what the peer has `brought`, or checks it against what was pinned.
    pub(super) fn pin_peer(&mut self, brought: Terms) -> Result<()> {
        let mut known = brought.clone();
        known.retain(|term| self.record.peer.iter().any(|pinned| pinned.0 == term.0));
        if let Some(Difference { name, ours: now, theirs: then }) =
            first_difference(&known, &self.record.peer)
        {
            return Err(self.refusal(format!(
                "the peer has come back with another file: {name} was {then} and is now {now}"
            )));
        }
        if known.len() == brought.len() {
            return Ok(());
        }
        self.record.peer.extend(brought.into_iter().filter(|term| !known.contains(term)));
        self.save()
    }

    /// Puts the record on the disk. It must be there before the peer learns what it records.
    fn save(&self) -> Result<()> {
        self.path.iter().try_for_each(|path| self.record.write(path))
    }

    fn refusal(&self, why: impl std::fmt::Display) -> anyhow::Error {
        let remedy = match &self.path {
            Some(path) => format!("remove {}, as the peer must too, and run", path.display()),
            None => "run".into(),
        };
        disagreement(format!(
            "{why}. A run allows one match and one result; if you consent to another, {remedy} the command again"
        ))
    }
}
