//! Training on shares, with the other party elsewhere.

use super::agreement::{Terms, agree, agree_on_files, greet, plan_terms, swap, term};
use super::checkpoint::{Checkpoints, Start};
use super::evaluation::{open_accuracy, open_metrics};
use super::{Settings, TrainingReport, link, secret_seed};
use crate::data::Shares;
use crate::files::{Content, FileKind, Header, ShareOutput, ShareWriter, pair_id};
use crate::metrics::Evaluation;
use crate::schema::{Outputs, Schema};
use crate::{Control, text};
use anyhow::Result;
use quotient_core::{Boolean, Channel, Compute, Party, Trainer};
use std::path::Path;
use std::time::{Duration, Instant};

/// A run whose files have been checked.
pub(crate) struct Remote {
    pub(crate) settings: Settings,
    pub(crate) data: Shares,
    pub(crate) test: Option<Shares>,
    /// Whether the test opens more than the accuracy.
    pub(crate) opens_metrics: bool,
    pub(crate) output: Option<ShareOutput>,
    pub(crate) checkpoints: Option<Checkpoints>,
    pub(crate) checkpoint_every: Duration,
    /// If neither party has one, they measure it.
    pub(crate) has_link: bool,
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
    control: &Control,
    write: impl FnOnce(&mut Party<'_>, &Path) -> Result<()>,
) -> Result<()> {
    let pending = output.begin();
    write(party, &pending)?;
    if let Err(error) = party.swap_public(&[1]) {
        control.note(format!(
            "This party's share is kept as {}, in case the peer has written its partner.",
            pending.display()
        ));
        return Err(error.into());
    }
    output.finish()
}

fn model_content(Settings { network, weight_bits, has_bias, .. }: &Settings) -> Content {
    Content::Model {
        network: network.to_string(),
        int8: Outputs::if_int8(network),
        weight_bits: *weight_bits,
        has_bias: *has_bias,
    }
}

/// Claims `path`, and room on its disk, for this party's share of the model.
pub(crate) fn claim_output(
    path: &Path,
    settings: &Settings,
    schema: &Schema,
) -> Result<ShareOutput> {
    let bytes = model_content(settings).file_bytes(schema, settings.model_bytes())?;
    ShareOutput::claim(path, FileKind::ModelShare, bytes)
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
        let results = [
            given("-o", self.output.is_some()),
            given("--checkpoint", self.checkpoints.is_some()),
            given("--metrics", self.opens_metrics),
        ];
        agree(
            channel,
            role,
            [self.settings.terms(), plan_terms(self.settings.plan), results.into()].concat(),
        )
    }

    fn settle_link(&mut self, channel: &mut dyn Channel, control: &Control) -> Result<()> {
        let peer_has_link: bool = swap(channel, &self.has_link, 8)?;
        if !self.has_link && !peer_has_link {
            let started = Instant::now();
            self.settings.plan.link = link::measure(channel, &|| started.elapsed().as_secs_f64())?;
            control.note(link::describe(&self.settings.plan));
        }
        Ok(())
    }

    /// Restores any checkpoint that both parties hold, and returns its step and id.
    fn resume(
        &mut self,
        channel: &mut dyn Channel,
        trainer: &mut Trainer<Boolean>,
        control: &Control,
    ) -> Result<Option<(u64, String)>> {
        let identity = self.identity(true);
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(None) };
        checkpoints.check_are_of(&identity)?;
        match checkpoints.resume(channel, trainer)? {
            Start::Resumed { step, id } => {
                let steps = self.settings.schedule.steps;
                control.note(format!("Resuming after step {step} of {steps}"));
                return Ok(Some((step, id)));
            }
            Start::Fresh { has_unmatched: true } => control.warn(
                "starting afresh, since the parties have no checkpoint in common. One has a \
                 checkpoint that the other lacks, which is kept until this run gets as far: if a \
                 --checkpoint folder is mistyped, stop now and correct it",
            ),
            Start::Fresh { has_unmatched: false } => {
                control.note("Starting afresh: neither party has a checkpoint.")
            }
        }
        Ok(None)
    }

    pub(crate) fn run(
        &mut self,
        channel: &mut dyn Channel,
        compute: Compute<'_>,
        control: &Control,
    ) -> Result<(TrainingReport, Evaluation)> {
        let started = Instant::now();
        self.agree(channel)?;
        self.output.iter().try_for_each(ShareOutput::check_is_free)?;
        control.tell_all(self.data.describe_join("training rows"));
        control.tell_all(self.test.iter().flat_map(|test| test.describe_join("test rows")));
        let role = self.data.role();
        let steps = self.settings.schedule.steps;
        let mut trainer = self.settings.shared_trainer(role)?;
        let (first, mut id) = self.resume(channel, &mut trainer, control)?.unwrap_or_default();
        self.settle_link(channel, control)?;
        let party =
            &mut Party::connect(role, self.settings.plan, channel, compute, secret_seed()?)?;
        let setup_seconds = started.elapsed().as_secs_f64();
        let mut saved = Instant::now();
        let mut stepped = Instant::now();
        let mut checkpoints = self.checkpoints.take();
        let report = self.settings.train_securely(
            party,
            &mut trainer,
            &self.data,
            first,
            Some(control),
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
        self.write_model(party, &trainer, id, control)?;
        let model = trainer.model();
        let evaluation = match &self.test {
            None => Evaluation::default(),
            Some(test) if self.opens_metrics => open_metrics(party, model, test.schema(), test)?,
            Some(test) => open_accuracy(party, model, test)?,
        };
        Ok((TrainingReport { setup_seconds, ..report }.with(&evaluation), evaluation))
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
        control: &Control,
    ) -> Result<()> {
        let Some(output) = self.output.take() else { return Ok(()) };
        let content = model_content(&self.settings);
        let header = Header::new(party.role(), id, self.data.schema(), content);
        write_pair(party, output, control, |_, path| {
            ShareWriter::write_tensors(path, &header, trainer.model().tensors().iter())
        })
    }
}
