//! What the two calls that train with a peer have in common.

use crate::explaining::caps;
use crate::files::{self, FileKind};
use crate::job::checkpoint::Checkpoints;
use crate::job::delivery::Delivery;
use crate::job::order::Order;
use crate::job::remote::{Outcome, Past, Remote};
use crate::metrics::{Testing, Verdict};
use crate::peer::consent::Consent;
use crate::peer::contact::by_party;
use crate::peer::meeting::Meeting;
use crate::peer::min_rows::MinRows;
use crate::settings::protocol::Choices;
use crate::settings::settled::Hardware;
use crate::{
    Control, JoinOptions, LearningOptions, ProtocolOptions, Result, RevealTo, Rows, SchemaSource,
    page,
};
use quotient_core::Role;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The options of [`train_jointly`](crate::train_jointly) and
/// [`train_on_shares`](crate::train_on_shares). Both parties must choose the same learning, protocol,
/// holdout, `test_every`, `patience` and `reveal_to`. Both or neither must have IDs, test data, metrics, checkpoints, and an
/// output for a share.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SharedTrainOptions {
    /// The model and its training.
    pub learning: LearningOptions,
    /// How the parties compute.
    pub protocol: ProtocolOptions,
    /// On shares: the share files to measure the accuracy on, which both parties learn.
    pub test: Vec<PathBuf>,
    /// On plain rows: this party's rows to measure the accuracy on.
    pub test_rows: Option<Rows>,
    /// On plain rows: the fraction of the two parties' table to test on instead. It is picked by the
    /// seed and the number of rows alone.
    pub holdout: Option<f64>,
    /// On plain rows: the column by which they are matched, if the parties have different columns.
    pub id: Option<String>,
    /// On plain rows: how they are paired with the peer's.
    pub join: JoinOptions,
    /// Whether both parties also learn the counts behind the other [`Metrics`](crate::Metrics).
    pub metrics: bool,
    /// On plain rows: this party's schema, which the peer gets. On shares: the one that they must
    /// have been made under.
    pub schema: Option<SchemaSource>,
    /// The shape that the rows must have.
    pub input: Option<[usize; 3]>,
    /// A folder in which to save this party's shares of the training state, and resume from them.
    pub checkpoint: Option<PathBuf>,
    /// The most work between checkpoints: by default 10 s.
    pub checkpoint_every: Duration,
    /// Whether to wait for the peer and resume, after a lost link or when the peer is restarted.
    pub reconnect: bool,
    /// This party refuses a run whose steps, or whose test, would use fewer different rows than
    /// this: by default 10. If the parties have different rows, only its own count.
    pub min_rows: u64,
    /// Tests the model after every so many steps, and after the last. Each test opens its count of
    /// right answers, or its sum of squared misses, to both parties.
    pub test_every: Option<u64>,
    /// Stops after so many of those tests with no gain, and keeps the weights of the best.
    pub patience: Option<u64>,
    /// Whether to find out where a step's time, bytes and rounds go.
    pub profile: bool,
    /// Who gets the model. By default nobody does, and each party has a share.
    pub reveal_to: Option<RevealTo>,
    /// Where to write the model, or this party's share of it, which is otherwise lost.
    pub output: Option<PathBuf>,
    /// Where to write what this party knows of the run as an HTML page, if anywhere.
    pub report: Option<PathBuf>,
}

impl Default for SharedTrainOptions {
    fn default() -> Self {
        Self {
            learning: LearningOptions::default(),
            protocol: ProtocolOptions::default(),
            test: Vec::new(),
            test_rows: None,
            holdout: None,
            id: None,
            join: JoinOptions::default(),
            metrics: false,
            schema: None,
            input: None,
            checkpoint: None,
            checkpoint_every: Duration::from_secs(10),
            reconnect: false,
            min_rows: MinRows::DEFAULT,
            test_every: None,
            patience: None,
            profile: false,
            reveal_to: None,
            output: None,
            report: None,
        }
    }
}

impl SharedTrainOptions {
    /// Checks that no output would replace another, or an input. `given` are the input files that
    /// the call takes besides these options.
    pub(super) fn check_outputs<'a>(&'a self, given: impl Iterator<Item = &'a Path>) -> Result<()> {
        let schema = self.schema.as_ref().and_then(SchemaSource::path);
        let inputs = Vec::from_iter(given.chain(schema).chain(self.learning.init.as_deref()));
        if let Some(output) = &self.output {
            if let Some(folder) = &self.checkpoint {
                Checkpoints::check_apart(folder, output)?;
            }
            let kind =
                if self.reveal_to.is_some() { FileKind::Model } else { FileKind::ModelShare };
            files::check_writable(output, kind, inputs.iter().copied())?;
        }
        let Some(report) = &self.report else { return Ok(()) };
        page::check_apart(report, "-o", self.output.as_deref())?;
        page::check_apart(report, "--checkpoint", self.checkpoint.as_deref())?;
        page::check_writable(report, inputs)
    }

    pub(super) fn testing(&self) -> Result<Option<Testing>> {
        let has_test = !self.test.is_empty() || self.test_rows.is_some() || self.holdout.is_some();
        Testing::checked(self.test_every, self.patience, has_test)
    }

    /// The order of a party that has so many `workers`.
    pub(super) fn order(
        &self,
        choices: Choices,
        workers: usize,
        control: &Control,
    ) -> Result<Order> {
        let hardware = Hardware { cores: control.cores_of_each(1)?, workers, is_loopback: false };
        Order::new(&self.learning, choices, hardware, self.profile, self.testing()?)
    }

    pub(super) fn remote(
        &self,
        role: Role,
        choices: &Choices,
        control: &Control,
    ) -> Result<Remote> {
        let folder = self.checkpoint.as_deref();
        Ok(Remote {
            role,
            opens_metrics: self.metrics,
            checkpoints: folder.map(|folder| Checkpoints::open(folder, role)).transpose()?,
            checkpoint_every: self.checkpoint_every,
            has_link: choices.link().is_some(),
            cores: control.cores_of_each(1)?,
            cluster: None,
            reconnects: self.reconnect,
            min_rows: self.min_rows,
            consent: Consent::open(folder)?,
            delivery: Delivery::new(role, self.reveal_to, self.output.as_deref(), control),
            past: Past::default(),
        })
    }

    /// Warns if the model has learnt too little, and writes the page if one is asked for. On
    /// the page, `data` are the files and `how` says in what form they were trained on.
    pub(super) fn warn_and_write_page<'a>(
        &self,
        outcome: &Outcome,
        meeting: &Meeting<'_>,
        data: impl IntoIterator<Item = &'a Path>,
        how: &str,
        control: &Control,
    ) -> Result<()> {
        let (metrics, network) = (&outcome.report.metrics, &outcome.settings.network);
        let recipe = Some(outcome.settings.recipe);
        let mut warnings =
            Verdict { metrics, is_test: true, network: Some(network), recipe }.warnings();
        if let Some(model) =
            outcome.model.as_ref().filter(|_| outcome.settings.seeks_coefficients())
        {
            warnings
                .extend(caps::of_weights(model)?.into_iter().chain(caps::of_schema(&model.schema)));
        }
        warnings.iter().for_each(|warning| control.warn(warning));
        let Some(path) = &self.report else { return Ok(()) };
        let [own, peer] = meeting.fingerprints();
        let run = page::Run {
            data: page::name_of(data),
            parties: &format!("{how}, as party {}", outcome.role as u8 + 1),
            model: outcome.model.as_ref(),
            settings: &outcome.settings,
            report: &outcome.report,
            evaluation: &outcome.evaluation,
            test_rows: outcome.test_rows,
            curve: None,
            warnings: &warnings,
            fingerprints: Some(by_party(outcome.role, own, peer)),
        };
        let gets_model = self.reveal_to.is_none_or(|to| to.includes(outcome.role));
        let saved = self.output.as_deref().filter(|_| gets_model);
        let written = run.page().and_then(|page| page::write(path, &page));
        written.map_err(|why| why.after_saving("the result", saved))
    }
}
