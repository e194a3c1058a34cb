//! Training on shares, with the other party elsewhere.

use super::agreement::{Terms, agree, agree_on_files, greet, plan_terms, term};
use super::checkpoint::{Checkpoints, Start};
use super::evaluation::count_right;
use super::notice::tell_of_join;
use super::{Notice, Notify, Report, Settings, secret_seed};
use crate::data::{Examples, Shares};
use crate::files::{Content, Header, Kind, ShareOutput, ShareWriter, pair_id};
use crate::schema::Schema;
use crate::text;
use anyhow::Result;
use quotient_core::{Boolean, Channel, Compute, Party, Trainer};
use std::path::Path;
use std::time::{Duration, Instant};

/// A run whose files have been checked.
pub(crate) struct Remote {
    pub(crate) settings: Settings,
    pub(crate) data: Shares,
    pub(crate) test: Option<Shares>,
    pub(crate) output: Option<ShareOutput>,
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
    mut output: ShareOutput,
    notify: Notify<'_>,
    write: impl FnOnce(&mut Party<'_>, &Path) -> Result<()>,
) -> Result<()> {
    let pending = output.begin();
    write(party, &pending)?;
    if let Err(error) = party.swap_public(&[1]) {
        notify(Notice::Note(format!(
            "This party's share is kept as {}, in case the peer has written its partner.",
            pending.display()
        )));
        return Err(error.into());
    }
    output.finish()
}

fn model_content(Settings { network, weight_bits, has_bias, .. }: &Settings) -> Content {
    Content::Model { network: network.to_string(), weight_bits: *weight_bits, has_bias: *has_bias }
}

/// Claims `path`, and room on its disk, for this party's share of the model.
pub(crate) fn claim_output(
    path: &Path,
    settings: &Settings,
    schema: &Schema,
) -> Result<ShareOutput> {
    let bytes = model_content(settings).file_bytes(schema, settings.model_bytes())?;
    ShareOutput::claim(path, Kind::ModelShare, bytes)
}

impl Remote {
    /// What a checkpoint must match. The order of the files is known only once the parties have met.
    ///
    /// Checkpoints store these names and values, so none may change. The protocol's version and
    /// plan are not among them, since they do not decide the weights.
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

    /// Restores any checkpoint that both parties hold, and returns its step and id.
    fn resume(
        &mut self,
        channel: &mut dyn Channel,
        trainer: &mut Trainer<Boolean>,
        notify: Notify<'_>,
    ) -> Result<Option<(u64, String)>> {
        let identity = self.identity(true);
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(None) };
        checkpoints.check_are_of(&identity)?;
        match checkpoints.resume(channel, trainer)? {
            Start::Resumed { step, id } => {
                let steps = self.settings.schedule.steps;
                notify(Notice::Note(format!("Resuming after step {step} of {steps}")));
                return Ok(Some((step, id)));
            }
            Start::Fresh { has_unmatched: true } => notify(Notice::Warning(
                "starting afresh, since the parties have no checkpoint in common. One has a \
                 checkpoint that the other lacks, which is kept until this run gets as far: if a \
                 --checkpoint folder is mistyped, stop now and correct it"
                    .into(),
            )),
            Start::Fresh { has_unmatched: false } => {
                notify(Notice::Note("Starting afresh: neither party has a checkpoint.".into()))
            }
        }
        Ok(None)
    }

    pub(crate) fn run(
        mut self,
        channel: &mut dyn Channel,
        compute: Compute<'_>,
        notify: Notify<'_>,
    ) -> Result<Report> {
        let started = Instant::now();
        self.agree(channel)?;
        self.output.iter().try_for_each(ShareOutput::check_is_free)?;
        tell_of_join(&self.data, "training rows", notify);
        self.test.iter().for_each(|test| tell_of_join(test, "test rows", notify));
        let role = self.data.role();
        let steps = self.settings.schedule.steps;
        let mut trainer = self.settings.shared_trainer(role);
        let (first, mut id) = self.resume(channel, &mut trainer, notify)?.unwrap_or_default();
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
        self.write_model(party, &trainer, id, notify)?;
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
            checkpoints.save(
                party,
                step,
                &id,
                self.data.schema(),
                &self.identity(true),
                trainer,
            )?;
        }
        Ok(id)
    }

    /// The share is that of the last checkpoint, so writing it again gives the same pair.
    fn write_model(
        &mut self,
        party: &mut Party<'_>,
        trainer: &Trainer<Boolean>,
        id: String,
        notify: Notify<'_>,
    ) -> Result<()> {
        let Some(output) = self.output.take() else { return Ok(()) };
        let content = model_content(&self.settings);
        let header = Header::new(party.role(), id, self.data.schema(), content);
        write_pair(party, output, notify, |_, path| {
            ShareWriter::write_tensors(path, &header, trainer.model().tensors().iter())
        })
    }
}
