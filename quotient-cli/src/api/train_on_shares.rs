//! Training as one of the two servers.

use super::estimate::tell_if_long;
use super::train::warn_of_testing_on;
use crate::cost::{Here, check_fits};
use crate::data::{Examples, Shares, check_alike};
use crate::files::{self, FileKind};
use crate::run::checkpoint::Checkpoints;
use crate::run::remote::{Remote, claim_output};
use crate::run::{Choices, Problem};
use crate::{
    Control, LearningOptions, Peer, ProtocolOptions, Result, SchemaSource, TrainingReport, misuse,
    page, text,
};
use anyhow::ensure;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The options of [`train_on_shares`]. Both parties must choose the same learning and protocol,
/// and both or neither must have test shares, metrics, an output and checkpoints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SharedTrainOptions {
    /// The model and its training.
    pub learning: LearningOptions,
    /// How the parties compute.
    pub protocol: ProtocolOptions,
    /// Share files to measure the accuracy on, which both parties learn.
    pub test: Vec<PathBuf>,
    /// Whether both parties also learn the counts behind the other [`Metrics`](crate::Metrics).
    pub metrics: bool,
    /// The schema that the shares must have been made under.
    pub schema: Option<SchemaSource>,
    /// The shape that the shares' rows must have.
    pub input: Option<[usize; 3]>,
    /// A folder in which to save this party's shares of the training state, and resume from them.
    pub checkpoint: Option<PathBuf>,
    /// The most work between checkpoints: by default 10 s.
    pub checkpoint_every: Duration,
    /// Whether to find out where a step's time, bytes and rounds go.
    pub profile: bool,
    /// Where to write this party's share of the model, which is otherwise lost.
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
            metrics: false,
            schema: None,
            input: None,
            checkpoint: None,
            checkpoint_every: Duration::from_secs(10),
            profile: false,
            output: None,
            report: None,
        }
    }
}

/// Trains on this party's share files, with the `peer` that holds their partners. If this side
/// fails or is cancelled, the peer is told why.
pub fn train_on_shares(
    shares: &[impl AsRef<Path>],
    peer: &Peer,
    options: &SharedTrainOptions,
    control: &Control,
) -> Result<TrainingReport> {
    let shares: Vec<&Path> = shares.iter().map(AsRef::as_ref).collect();
    Ok(options.run(&shares, peer, control)?)
}

impl SharedTrainOptions {
    fn run(
        &self,
        shares: &[&Path],
        peer: &Peer,
        control: &Control,
    ) -> anyhow::Result<TrainingReport> {
        self.learning.check()?;
        ensure!(!self.metrics || !self.test.is_empty(), misuse("--metrics needs --test shares"));
        let choices = self.protocol.checked()?;
        let meeting = peer.load(&choices, control)?;
        let (run, (report, evaluation)) = control.run(1, |compute| {
            let prepared = self.prepare(shares, peer, &choices, control);
            meeting.with(prepared, |mut run, connection| {
                let outcome = run.run(connection, compute, control)?;
                Ok((run, outcome))
            })
        })?;
        let warning = report.metrics.warning_of_unpredicted("test row");
        warning.iter().for_each(|warning| control.warn(warning));
        if let Some(path) = &self.report {
            let run = page::Run {
                data: page::name_of(shares.iter().copied()),
                parties: &format!("on shares, as party {}", run.data.first().header.party),
                settings: &run.settings,
                report: &report,
                evaluation: &evaluation,
                test_rows: run.test.as_ref().map_or(0, Examples::len),
                curve: None,
                warning: warning.as_deref(),
            };
            page::write(path, &run.page())?;
        }
        Ok(report)
    }

    /// Everything that can be checked without the peer.
    fn prepare(
        &self,
        shares: &[&Path],
        peer: &Peer,
        choices: &Choices,
        control: &Control,
    ) -> anyhow::Result<Remote> {
        let test: Vec<&Path> = self.test.iter().map(PathBuf::as_path).collect();
        let schema = self.schema.as_ref().and_then(SchemaSource::path);
        let inputs = shares.iter().chain(&test).copied().chain(schema).chain(peer.key_files());
        self.check_outputs(&Vec::from_iter(inputs.chain(self.learning.init.as_deref())))?;
        let data = Shares::open(shares, true)?;
        let test = (!test.is_empty()).then(|| Shares::open(&test, true)).transpose()?;
        if let Some(test) = &test {
            check_alike(data.first(), test.first())?;
            ensure!(
                self.metrics || test.schema().label.is_none(),
                misuse(
                    "--test needs --metrics here, since a label that is a number has no accuracy"
                )
            );
            test.also_in(&data).for_each(|file| warn_of_testing_on(&file.name, control));
        }
        self.check_encoding(&data)?;
        let init = self.learning.load_init()?;
        if let Some(init) = &init {
            init.check_suits(data.schema(), Some(data.role()))?;
        }
        let problem = Problem::of(data.schema(), data.len(), init.as_ref());
        let mut settings = self.learning.settings(problem, choices.plan())?;
        settings.profile = self.profile;
        let output = self.output.as_ref().map(|path| claim_output(path, &settings, data.schema()));
        let output = output.transpose()?;
        check_fits(&settings, Here::OneParty)?;
        let checkpoints =
            self.checkpoint.as_ref().map(|folder| Checkpoints::open(folder, data.role()));
        let checkpoints = checkpoints.transpose()?;
        let checkpoint_every = self.checkpoint_every;
        let has_link = choices.link().is_some();
        let run = Remote {
            settings,
            data,
            test,
            opens_metrics: self.metrics,
            output,
            checkpoints,
            checkpoint_every,
            has_link,
        };
        if let Some(checkpoints) = &run.checkpoints {
            checkpoints.check_are_of(&run.identity(false))?;
            checkpoints.check_room(&run.settings, run.data.schema(), run.identity(true))?;
        }
        control.note(format!(
            "This is party {}.{}",
            run.data.first().header.party,
            if self.output.is_none() { " Without -o, the model will not be saved." } else { "" }
        ));
        control.tell_all(run.settings.summary());
        tell_if_long(&run.settings, choices.link(), control)?;
        Ok(run)
    }

    fn check_outputs(&self, inputs: &[&Path]) -> anyhow::Result<()> {
        if let Some(output) = &self.output {
            if let Some(folder) = &self.checkpoint {
                Checkpoints::check_apart(folder, output)?;
            }
            files::check_writable(output, FileKind::ModelShare, inputs.iter().copied())?;
        }
        let Some(report) = &self.report else { return Ok(()) };
        page::check_apart(report, "-o", self.output.as_deref())?;
        page::check_apart(report, "--checkpoint", self.checkpoint.as_deref())?;
        page::check_writable(report, inputs.iter().copied())
    }

    fn check_encoding(&self, data: &Shares) -> anyhow::Result<()> {
        if let Some(schema) = &self.schema {
            ensure!(
                schema.load()? == *data.schema(),
                "{} was not made under the schema {}",
                data.first().name,
                schema.path().map_or("that is given".into(), Path::to_string_lossy)
            );
        }
        let own = data.schema().shape();
        if let Some(input) = self.input.filter(|&input| input != own) {
            return Err(misuse(format!(
                "--input {}: the shares have rows of {}; give --input to `schema` or `share`",
                text::shape(input),
                text::shape(own)
            )));
        }
        Ok(())
    }
}
