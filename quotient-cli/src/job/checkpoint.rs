//! One party's folder of checkpoints.
//!
//! A checkpoint is never overwritten. It is deleted only once the peer has said that it holds the
//! partner of a newer one, which is at least as far into the run.
//!
//! Each term of a checkpoint's `run` is an object with one key, such as `{"batch": 128}`. `init`, `recipe`,
//! `decay`, `class_weights`, `centred`, `augment`, `holdout`, `test_every` and `patience` appear only if the run uses them, and
//! `test_share_set` only with `test_every` on shares. If the party trains on its own table,
//! `own_rows`, `own_test_rows` and `matched_ids` each hold a random `salt` and a salted SHA-256 `digest`. In
//! versions 1 and 2 a term is a pair of texts, an option's name and its value, and the last two are missing.
//!
//! A checkpoint is named `step-N.checkpoint`, or `step-N-ID.checkpoint`
//! while a checkpoint from an earlier attempt still has the first name.
//!
//! In its header, `step` is the number of steps done. `is_first` says that the parties had no
//! checkpoint in common before this one. `run` lists the terms that a resumed run must match. `tests`,
//! if there have been any, lists the number that each test of `--test-every` opened.
//!
//! The payload starts as a model's does. With AMSgrad, each tensor's m, v and peak follow, at two bytes a value. With momentum, each tensor of weights or biases has
//! two, as wide as their bounds need: how far its latent value is from the
//! model's, and what is kept of M. A mean has a bit for whether it has begun. With `--patience`, the
//! best weights come last, once there has been a test.

use super::holding::Digests;
use super::steps::Job;
use super::watch::Watch;
use crate::base::machine::secret_seed;
use crate::base::names::Word;
use crate::base::paths;
use crate::cost::state_bytes;
use crate::files::terms::{Difference, Salted, Term, Terms, Topic, first_difference};
use crate::files::{self, Content, FileKind, Header, Lock, Room, ShareFile, ShareWriter};
use crate::peer::consent;
use crate::peer::contact::swap;
use crate::schema::Schema;
use crate::{Context, Result, text};
use quotient_core::{Boolean, Channel, Optimizer, Party, Role, Trainer};
use sha2::{Digest, Sha256};
use std::io::{self, ErrorKind::ResourceBusy};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXTENSION: &str = "checkpoint";
const LOCK: &str = ".lock";
const DRAFT: &str = "draft";

/// A folder has two, and one more for each attempt that broke off while it saved one.
const MOST_OFFERED: usize = 64;
const OFFER_BYTES: usize = 64;

/// Long enough for a process that is only finishing to let go of the folder.
const LOCK_PATIENCE: Duration = Duration::from_millis(100);

struct Held {
    path: PathBuf,
    step: u64,
    id: String,
    /// Whether the parties had no checkpoint in common before this one.
    is_first: bool,
    run: Terms,
}

/// Where a session's steps begin.
pub(super) struct Beginning {
    pub(super) trainer: Trainer<Boolean>,
    pub(super) watch: Watch<Boolean>,
    pub(super) step: u64,
    /// The id of the checkpoint, if the state comes from one.
    pub(super) id: Option<String>,
}

pub(crate) struct Checkpoints {
    folder: PathBuf,
    role: Role,
    held: Vec<Held>,
    /// The id of the newest checkpoint that both parties are known to hold.
    common: Option<String>,
    /// Whether a save broke off, so that `held` may lack a file.
    is_stale: bool,
    _lock: Lock,
}

impl Checkpoints {
    pub(crate) fn open(folder: &Path, role: Role) -> Result<Self> {
        let name = format!("the checkpoint folder {}", folder.display());
        let busy = || io::Error::new(ResourceBusy, format!("{name} is in use by another process"));
        let lock = std::fs::create_dir_all(folder)
            .and_then(|()| Lock::take(&folder.join(LOCK), LOCK_PATIENCE))
            .with_context(|| format!("cannot write {name}"))?
            .ok_or_else(busy)?;
        let held = Self::list(folder, role)?;
        Ok(Self { folder: folder.into(), role, held, common: None, is_stale: false, _lock: lock })
    }

    fn list(folder: &Path, role: Role) -> Result<Vec<Held>> {
        let unreadable = || format!("cannot read the checkpoint folder {}", folder.display());
        let mut held = Vec::new();
        for entry in folder.read_dir().with_context(unreadable)? {
            let path = entry?.path();
            if !has_checkpoint_name(&path) {
                continue;
            }
            let file = ShareFile::open(&path)
                .map_err(|why| why.and("move it away to resume from another checkpoint"))?;
            let Content::Checkpoint { step, is_first, run, .. } = file.header.content.clone()
            else {
                return Err(file.is_not("a checkpoint"));
            };
            ensure!(
                file.header.role() == role,
                Input,
                "{} is party {}'s checkpoint, and these shares are not",
                file.name,
                file.header.party
            );
            held.push(Held { path, step, id: file.header.id, is_first, run });
        }
        // Both parties must pick the same one of two at the same step.
        held.sort_by(|a, b| (a.step, &a.id).cmp(&(b.step, &b.id)));
        Ok(held)
    }

    /// Whether `folder` has a checkpoint of an optimizer that is not momentum. What is wrong with
    /// the folder is left for [`open`](Self::open) to say.
    pub(crate) fn lack_momentum(folder: &Path, role: Role) -> bool {
        let momentum = Term::Optimizer(Word(Optimizer::Momentum));
        Self::list(folder, role).is_ok_and(|all| all.iter().any(|it| !it.run.contains(&momentum)))
    }

    /// Forgets what the last session knew of the peer's checkpoints.
    pub(crate) fn begin_session(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_stale) {
            self.held = Self::list(&self.folder, self.role)?;
        }
        self.common = None;
        Ok(())
    }

    /// The terms for the `digests` of this party's plain rows. They take the salt of the checkpoints
    /// that are held, so that they can be compared.
    pub(crate) fn salted_terms(&self, digests: &Digests) -> Result<Terms> {
        let terms = self.held.iter().flat_map(|held| &held.run);
        let salt = match terms.filter_map(Term::salted).next() {
            Some(earlier) => earlier.salt.clone(),
            None => files::pair_id(&secret_seed()?),
        };
        let salted = |(term, digest): &(fn(Salted) -> Term, [u8; 32])| {
            let salted = Sha256::new().chain_update(&salt).chain_update(digest).finalize();
            term(Salted { salt: salt.clone(), digest: text::hex(&salted) })
        };
        Ok(digests.iter().map(salted).collect())
    }

    /// Refuses an `output` that would be in the way of `folder`, or be taken for a checkpoint.
    pub(crate) fn check_apart(folder: &Path, output: &Path) -> Result<()> {
        let place = paths::resolved(folder);
        let file = paths::resolved(output);
        let is_in_the_way = place.starts_with(&file)
            || [LOCK, DRAFT, consent::FILE].iter().any(|name| file == place.join(name))
            || file.parent() == Some(&place) && has_checkpoint_name(&file);
        ensure!(
            !is_in_the_way,
            Usage,
            "cannot write {}: --checkpoint {} needs that name",
            output.display(),
            folder.display()
        );
        Ok(())
    }

    /// Checks that every checkpoint is of this `run`, which has so many `steps`.
    pub(crate) fn check_are_of(&self, run: &Terms, steps: u64) -> Result<()> {
        for held in &self.held {
            let mut run = run.clone();
            // A checkpoint of version 2 knows neither the IDs nor the test rows.
            if held.run.iter().all(|term| term.topic() != Topic::MatchedIds) {
                run.retain(|term| !matches!(term, Term::MatchedIds(_) | Term::OwnTestRows(_)));
            }
            if let Some(Difference { term, ours: now, theirs: then }) =
                first_difference(&run, &held.run)
            {
                let name = term.label();
                let change = match term.salted().is_some() {
                    true => format!("{name} are not those that it was trained on"),
                    false => format!("{name} was {then} and is now {now}"),
                };
                bail!(
                    Input,
                    "{} is a checkpoint of another run, and is left as it is: {change}",
                    held.path.display()
                );
            }
            ensure!(
                held.step <= steps,
                Input,
                "{} is damaged: it is of step {}, and its run has only {steps}",
                held.path.display(),
                held.step
            );
        }
        Ok(())
    }

    /// Checks that the disk can take one more checkpoint, unless the run needs no more.
    pub(crate) fn check_room(&self, job: &Job<'_, Boolean>, run: Terms) -> Result<()> {
        let Job { settings, schema, .. } = job;
        let step = settings.schedule.steps;
        if self.held.iter().any(|held| held.step == step) {
            return Ok(());
        }
        let keeps_best = settings.testing.is_some_and(|it| it.patience.is_some());
        let best_bytes = if keeps_best { settings.model_bytes() } else { 0 };
        let content = Content::Checkpoint { step, is_first: false, run, tests: Vec::new() };
        let bytes = content.file_bytes(schema, state_bytes(settings) + best_bytes)?;
        Room::take(&self.draft(), bytes).map(drop)
    }

    /// Moves `start` to the furthest checkpoint that both parties hold. It returns whether they have
    /// none in common, though one of them holds a checkpoint.
    pub(super) fn resume(&mut self, peer: &mut dyn Channel, start: &mut Beginning) -> Result<bool> {
        let offered = || self.held.iter().rev().take(MOST_OFFERED);
        let own: Vec<(String, bool)> =
            offered().map(|held| (held.id.clone(), held.is_first)).collect();
        let theirs = swap(peer, &own, OFFER_BYTES * MOST_OFFERED)?;
        let Some(common) = offered().find(|held| theirs.iter().any(|other| other.0 == held.id))
        else {
            // A crash can leave a first checkpoint without its partner, but no later one.
            ensure!(
                own.iter().chain(&theirs).all(|(_, is_first)| *is_first),
                Disagreement,
                "the parties have no checkpoint in common, so one has the wrong --checkpoint folder; to start anew, give both an empty one"
            );
            return Ok(!own.is_empty() || !theirs.is_empty());
        };
        let file = ShareFile::open(&common.path)?;
        ensure!(
            file.header.id == common.id && file.header.role() == self.role,
            Input,
            "{}: the file changed while it was being read",
            file.name
        );
        let Beginning { trainer, watch, .. } = start;
        let Content::Checkpoint { tests, .. } = &file.header.content else {
            return Err(file.is_not("a checkpoint"));
        };
        ensure!(
            watch.restore(tests, common.step, trainer.model()),
            Input,
            "{} is damaged: no run has its tests at step {}",
            file.name,
            common.step
        );
        watch.with_tensors(trainer, |tensors| {
            let all = tensors.iter().map(|it| (it.shape(), it.bounds())).collect();
            for (tensor, stored) in tensors.into_iter().zip(file.tensors(all)?) {
                *tensor = stored?;
            }
            Ok(())
        })?;
        self.common = Some(common.id.clone());
        (start.step, start.id) = (common.step, self.common.clone());
        Ok(false)
    }

    /// Saves this party's half of a checkpoint, and waits until the peer has saved the other.
    pub(crate) fn save(
        &mut self,
        party: &mut Party<'_>,
        step: u64,
        id: &str,
        schema: &Schema,
        run: &Terms,
        (trainer, watch): (&mut Trainer<Boolean>, &mut Watch<Boolean>),
    ) -> Result<()> {
        let is_first = self.common.is_none();
        let tests = watch.sums().into();
        let content = Content::Checkpoint { step, is_first, run: run.clone(), tests };
        let header = Header::new(self.role, id.into(), schema, content);
        watch.with_tensors(trainer, |tensors| {
            ShareWriter::write_tensors(&self.draft(), &header, tensors.iter().map(|it| &**it))
        })?;

        // An earlier attempt's checkpoint of this step keeps its name until the peer has this one.
        let usual = self.folder.join(format!("step-{step}.{EXTENSION}"));
        let spare = self.folder.join(format!("step-{step}-{}.{EXTENSION}", text::brief(id)));
        let mut path = if usual.exists() { spare } else { usual.clone() };
        self.is_stale = true;
        files::rename(&self.draft(), &path, FileKind::Checkpoint)?;
        party.swap_public(&[1])?;

        self.remove_superseded(step)?;
        if !usual.exists() {
            files::rename(&path, &usual, FileKind::Checkpoint)?;
            path = usual;
        }
        self.held.push(Held { path, step, id: id.into(), is_first, run: run.clone() });
        self.common = Some(id.into());
        self.is_stale = false;
        Ok(())
    }

    /// The last common checkpoint stays, in case the new one at `step` is damaged later. So do
    /// those beyond `step`, whose partners may be in a folder that the peer mistyped.
    fn remove_superseded(&mut self, step: u64) -> Result<()> {
        let is_superseded =
            |held: &mut Held| held.step <= step && Some(&held.id) != self.common.as_ref();
        self.held.extract_if(.., is_superseded).try_for_each(|old| {
            std::fs::remove_file(&old.path)
                .with_context(|| format!("cannot remove {}", old.path.display()))
        })
    }

    /// One name for every draft, so that the next attempt clears what a crash left behind.
    fn draft(&self) -> PathBuf {
        self.folder.join(DRAFT)
    }
}

fn has_checkpoint_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == EXTENSION)
}
