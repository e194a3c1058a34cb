//! The pins of a run, and what the peer brought to it.

use super::record::Record;
use crate::base::machine::secret_seed;
use crate::files::pair_id;
use crate::files::terms::{Difference, Terms, first_difference};
use crate::peer::contact::{Contact, swap};
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// The record's name in a checkpoint folder.
pub(crate) const FILE: &str = "consent";

/// A message that holds a hash or an id.
pub(super) const ID_BYTES: usize = 128;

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
    pub(super) record: Record,
    pub(super) path: Option<PathBuf>,
    /// Random, and new each time that the command is started.
    pub(super) process: String,
    pub(super) peer_process: String,
    /// The id of the state that training ended at, once it has.
    pub(super) last_state: String,
    /// This party's and the peer's commitment to what they bring to this session's tests.
    pub(super) inputs: [String; 2],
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
            inputs: Default::default(),
        })
    }

    /// Begins a session, and learns whether the peer has been restarted.
    pub(crate) fn meet(&mut self, contact: &mut Contact<'_>) -> Result<()> {
        self.peer_process = swap(contact.channel, &self.process, ID_BYTES)?;
        Ok(())
    }

    /// Pins what the peer has `brought`, or checks it against what was pinned.
    pub(crate) fn pin_peer(&mut self, brought: Terms) -> Result<()> {
        let mut known = brought.clone();
        known.retain(|term| self.record.peer.iter().any(|pinned| pinned.topic() == term.topic()));
        if let Some(Difference { term, ours: now, theirs: then }) =
            first_difference(&known, &self.record.peer)
        {
            return Err(self.refusal(format!(
                "the peer has come back with another file: {} was {then} and is now {now}",
                term.label()
            )));
        }
        if known.len() == brought.len() {
            return Ok(());
        }
        self.record.peer.extend(brought.into_iter().filter(|term| !known.contains(term)));
        self.save()
    }

    /// Puts the record on the disk. It must be there before the peer learns what it records.
    pub(super) fn save(&self) -> Result<()> {
        self.path.iter().try_for_each(|path| self.record.write(path))
    }

    pub(super) fn refusal(&self, why: impl std::fmt::Display) -> Error {
        let remedy = match &self.path {
            Some(path) => format!("remove {}, as the peer must too, and run", path.display()),
            None => "run".into(),
        };
        error!(
            Disagreement,
            "{why}. A run allows one match and one result; if you consent to another, {remedy} the command again"
        )
    }
}
