//! One party's folder of checkpoints.
//!
//! A party keeps its two newest. By the time it writes a third, the peer has taken part in steps
//! after the second, and so has that one on its disk: some checkpoint is always held by both.

use super::agreement::{Terms, first_difference, swap};
use crate::files::{self, Content, Header, ShareFile, ShareWriter};
use crate::schema::Schema;
use anyhow::{Context, Result, bail, ensure};
use quotient_core::{Boolean, Channel, Role, Tensor, Trainer};
use std::fs::File;
use std::path::{Path, PathBuf};

const EXTENSION: &str = "checkpoint";
/// The most that a crash can leave, and one to spare.
const MOST_HELD: usize = 4;

struct Held {
    path: PathBuf,
    step: u64,
    id: String,
    /// Whether the run had no checkpoint before this one.
    is_first: bool,
    run: Terms,
}

pub(crate) struct Checkpoints {
    folder: PathBuf,
    role: Role,
    /// Oldest first.
    held: Vec<Held>,
    _lock: File,
}

impl Checkpoints {
    pub(crate) fn open(folder: &Path, role: Role) -> Result<Self> {
        let name = format!("the checkpoint folder {}", folder.display());
        let lock = std::fs::create_dir_all(folder)
            .and_then(|()| File::open(folder))
            .with_context(|| format!("cannot write {name}"))?;
        ensure!(
            !matches!(lock.try_lock(), Err(std::fs::TryLockError::WouldBlock)),
            "{name} is in use by another process"
        );
        let mut held = Vec::new();
        for entry in folder.read_dir()? {
            let path = entry?.path();
            if path.extension().is_none_or(|extension| extension != EXTENSION) {
                continue;
            }
            let file = ShareFile::open(&path).map_err(|why| {
                anyhow::anyhow!("{why:#}; move it away to resume from another checkpoint")
            })?;
            let Content::Checkpoint { step, is_first, run } = file.header.content.clone() else {
                return Err(file.is_not("a checkpoint"));
            };
            ensure!(
                file.header.role() == role,
                "{} is party {}'s checkpoint, and these shares are not",
                file.name,
                file.header.party
            );
            held.push(Held { path, step, id: file.header.id, is_first, run });
        }
        held.sort_by_key(|held| held.step);
        files::check_writable(&folder.join("probe"), [])?;
        Ok(Self { folder: folder.into(), role, held, _lock: lock })
    }

    pub(crate) fn check_are_of(&self, run: &Terms) -> Result<()> {
        for held in &self.held {
            if let Some((name, now, then)) = first_difference(run, &held.run) {
                bail!(
                    "{} is a checkpoint of another run, and is left as it is: {name} was {then} and is now {now}",
                    held.path.display()
                );
            }
        }
        Ok(())
    }

    /// Restores the newest checkpoint that both parties hold, and returns its step and id.
    pub(crate) fn resume(
        &mut self,
        channel: &mut dyn Channel,
        trainer: &mut Trainer<Boolean>,
    ) -> Result<Option<(u64, String)>> {
        let own: Vec<(String, bool)> = self
            .held
            .iter()
            .rev()
            .take(MOST_HELD)
            .map(|held| (held.id.clone(), held.is_first))
            .collect();
        let theirs = swap(channel, &own, 64 * MOST_HELD)?;
        let common = self
            .held
            .iter()
            .rev()
            .take(MOST_HELD)
            .find(|held| theirs.iter().any(|other| other.0 == held.id));
        ensure!(
            common.is_some() || own.iter().chain(&theirs).all(|(_, is_first)| *is_first),
            "the parties have no checkpoint in common, so one has the wrong --checkpoint folder; to start anew, give both an empty one"
        );
        if let Some(common) = common {
            let file = ShareFile::open(&common.path)?;
            let mut words =
                file.words(trainer.tensors_mut().map(|tensor| tensor.words().len()).sum())?;
            for tensor in trainer.tensors_mut() {
                *tensor = Tensor::new(
                    tensor.shape(),
                    tensor.bounds(),
                    words.by_ref().take(tensor.words().len()).collect(),
                );
            }
        }
        let resumed = common.map(|common| (common.step, common.id.clone()));
        // Later ones have no partner, and the steps that lead to them are about to be run again.
        while let Some(orphan) =
            self.held.pop_if(|held| resumed.as_ref().is_none_or(|(_, id)| held.id != *id))
        {
            remove(&orphan.path)?;
        }
        Ok(resumed)
    }

    pub(crate) fn save(
        &mut self,
        step: u64,
        id: &str,
        schema: &Schema,
        run: &Terms,
        trainer: &mut Trainer<Boolean>,
    ) -> Result<()> {
        let (path, is_first) =
            (self.folder.join(format!("step-{step}.{EXTENSION}")), self.held.is_empty());
        let header = Header::new(
            self.role,
            id.into(),
            schema,
            Content::Checkpoint { step, is_first, run: run.clone() },
        );
        // One name for every draft, so that a crash leaves at most one behind.
        let draft = self.folder.join("draft");
        ShareWriter::write_tensors(&draft, &header, trainer.tensors_mut().map(|tensor| &*tensor))?;
        files::rename(&draft, &path)?;
        self.held.push(Held { path, step, id: id.into(), is_first, run: run.clone() });
        self.held.drain(..self.held.len().saturating_sub(2)).try_for_each(|old| remove(&old.path))
    }
}

fn remove(path: &Path) -> Result<()> {
    std::fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display()))
}
