//! Training on shares, with the other party elsewhere.

use super::agreement::{Terms, agree, agree_on_files, greet, plan_terms, term};
use super::checkpoint::Checkpoints;
use super::evaluation::count_right;
use super::{Report, Settings, secret_seed};
use crate::data::{Examples, Shares};
use crate::files::{self, Content, Header, ShareWriter, pair_id};
use crate::text;
use anyhow::Result;
use quotient_core::{Boolean, Channel, Compute, Party, Trainer};
use std::path::Path;
use std::time::{Duration, Instant};

/// A run whose files have been checked.
pub(crate) struct Remote<'a> {
    pub(crate) settings: Settings,
    pub(crate) data: Shares,
    pub(crate) test: Option<Shares>,
    pub(crate) output: Option<&'a Path>,
    pub(crate) checkpoints: Option<Checkpoints>,
    pub(crate) checkpoint_every: Duration,
}

/// A fresh id that both parties know.
pub(crate) fn joint_id(party: &mut Party<'_>) -> Result<String> {
    let own = secret_seed()?;
    Ok(pair_id(
        &party
            .swap_public(&own)?
            .iter()
            .zip(own)
            .map(|(theirs, own)| theirs ^ own)
            .collect::<Vec<_>>(),
    ))
}

/// Gives this party's file of a pair its name only once the peer has the other on its disk.
pub(crate) fn write_pair(
    party: &mut Party<'_>,
    path: &Path,
    write: impl FnOnce(&mut Party<'_>, &Path) -> Result<()>,
) -> Result<()> {
    let is_device = path.metadata().is_ok_and(|existing| !existing.is_file());
    let pending = if is_device { path.into() } else { files::with_suffix(path, ".pending") };
    write(party, &pending)?;
    if let Err(error) = party.swap_public(&[1]) {
        note!(
            "This party's share is kept as {}, in case the peer has written its partner.",
            pending.display()
        );
        return Err(error.into());
    }
    if is_device { Ok(()) } else { files::rename(&pending, path) }
}

impl Remote<'_> {
    /// What a checkpoint must match. The order of the files is known only once the parties have met.
    pub(crate) fn identity(&self, with_order: bool) -> Terms {
        let mut ids: Vec<&str> = self.data.files().map(|file| file.header.id.as_str()).collect();
        let order = term("the order of the shares", text::brief(&pair_id(ids.concat().as_bytes())));
        ids.sort_unstable();
        let set = term("the set of shares", pair_id(ids.concat().as_bytes()));
        [set].into_iter().chain(with_order.then_some(order)).chain(self.settings.terms()).collect()
    }

    fn agree(&mut self, channel: &mut dyn Channel) -> Result<()> {
        let role = self.data.role();
        greet(channel, "train", &self.data)?;
        agree_on_files(channel, role, "shares", Some(&mut self.data))?;
        agree_on_files(channel, role, "--test shares", self.test.as_mut())?;
        let given =
            |option: &str, is_given: bool| term(option, if is_given { "it" } else { "none" });
        let saving =
            [given("-o", self.output.is_some()), given("--checkpoint", self.checkpoints.is_some())];
        agree(
            channel,
            role,
            [self.settings.terms(), plan_terms(self.settings.plan), saving.into()].concat(),
        )
    }

    pub(crate) fn run(mut self, channel: &mut dyn Channel, compute: Compute<'_>) -> Result<Report> {
        let started = Instant::now();
        self.agree(channel)?;
        let (role, steps, identity) =
            (self.data.role(), self.settings.schedule.steps, self.identity(true));
        let mut trainer = self.settings.shared_trainer(role);
        let mut resumed = None;
        if let Some(checkpoints) = &mut self.checkpoints {
            checkpoints.check_are_of(&identity)?;
            resumed = checkpoints.resume(channel, &mut trainer)?;
        }
        let (first, mut id) = resumed.unwrap_or_default();
        if first > 0 {
            note!("Resuming after step {first} of {steps}");
        }
        let party =
            &mut Party::connect(role, self.settings.plan, channel, compute, secret_seed()?)?;
        let (setup_seconds, mut saved, mut stepped) =
            (started.elapsed().as_secs_f64(), Instant::now(), Instant::now());
        let mut checkpoints = self.checkpoints.take();
        let report = self.settings.train_securely(
            party,
            &mut trainer,
            &self.data,
            first,
            true,
            |party, trainer, done| {
                // The next step is allowed for twice over, so that a checkpoint is never late.
                let is_due = saved.elapsed() + 2 * stepped.elapsed() >= self.checkpoint_every;
                if checkpoints.is_some()
                    && done < steps
                    && (party.swap_public(&[is_due.into()])? != [0] || is_due)
                {
                    self.seal(party, trainer, done, checkpoints.as_mut())?;
                    saved = Instant::now();
                }
                stepped = Instant::now();
                Ok(())
            },
        )?;
        if first < steps {
            id = self.seal(party, &mut trainer, steps, checkpoints.as_mut())?;
        }
        self.write_model(party, &trainer, id)?;
        let right = self.test.as_ref().map(|test| {
            anyhow::Ok(count_right(party, trainer.model(), test)? as f64 / test.len() as f64)
        });
        Ok(Report { accuracy: right.transpose()?, setup_seconds, ..report })
    }

    /// Re-randomizes the state so that it may be stored, saves any checkpoint, and returns its id.
    fn seal(
        &self,
        party: &mut Party<'_>,
        trainer: &mut Trainer<Boolean>,
        step: u64,
        checkpoints: Option<&mut Checkpoints>,
    ) -> Result<String> {
        party.rerandomize(trainer.tensors_mut())?;
        let id = joint_id(party)?;
        if let Some(checkpoints) = checkpoints {
            checkpoints.save(step, &id, self.data.schema(), &self.identity(true), trainer)?;
        }
        Ok(id)
    }

    /// The share is that of the last checkpoint, so writing it again gives the same pair.
    fn write_model(
        &self,
        party: &mut Party<'_>,
        trainer: &Trainer<Boolean>,
        id: String,
    ) -> Result<()> {
        let Some(output) = self.output else { return Ok(()) };
        let Settings { network, weight_bits, has_bias, .. } = &self.settings;
        let content = Content::Model {
            network: network.to_string(),
            weight_bits: *weight_bits,
            has_bias: *has_bias,
        };
        let header = Header::new(party.role(), id, self.data.schema(), content);
        write_pair(party, output, |_, path| {
            ShareWriter::write_tensors(path, &header, trainer.model().tensors().iter())
        })
    }
}
