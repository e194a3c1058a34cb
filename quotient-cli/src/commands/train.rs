use super::joining::JoinArgs;
use super::options::{LearningArgs, seconds, word};
use super::peer::PeerArgs;
use super::protocol::ProtocolArgs;
use super::reading::ReadArgs;
use super::{limits, report, signals};
use crate::files::ShareFile;
use crate::job::workers;
use crate::peer::cluster::Cluster;
use crate::{
    Classify, Control, ErrorKind, Peer, Result, RevealTo, Rows, SchemaSource, SharedTrainOptions,
    TrainOptions, TrainingReport, ranges,
};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  quotient train credit.csv --label default --holdout 0.2 -o model.safetensors
  quotient train stays.csv --label days --regression --net 32FC
  quotient train images.npy --labels labels.npy --net 128FC-128FC --epochs 3 --clear
  quotient train patients.csv --schema mine.toml --id patient --listen 0.0.0.0:7700 \\
      --key one.key --peer two.pub --net linear --reveal-to both -o model.safetensors
  quotient train a.p1.share b.p1.share --listen 0.0.0.0:7700 --key one.key --peer two.pub \\
      --checkpoint run1 -o model.p1.share")]
pub(super) struct TrainArgs {
    /// A table, an array, a folder of pictures, or this party's share files
    #[arg(required = true)]
    data: Vec<PathBuf>,

    /// Where to write the model, or this party's share of it
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Use this schema instead of inferring one. On plain rows, the peer gets a copy of it
    #[arg(long, value_name = "FILE", conflicts_with = "ignore")]
    schema: Option<PathBuf>,

    /// With a peer that has other columns: match rows privately by this one, or by several
    /// joined by commas
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,

    /// With a peer: who gets the model, instead of a share each. On plain rows, the listener is
    /// party 1
    #[arg(long, value_name = "PARTY", value_parser = word::<RevealTo>())]
    reveal_to: Option<RevealTo>,

    /// With a peer: if the link is lost or the peer restarts, wait for it and resume
    #[arg(long)]
    reconnect: bool,

    /// With a peer: refuse a run whose steps, or whose test, would use fewer different rows than
    /// this [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(ranges::ROWS))]
    min_rows: Option<u64>,

    /// Do the same arithmetic with no cryptography
    #[arg(long)]
    clear: bool,

    /// Report metrics on this data, or on these share files
    #[arg(long, value_name = "FILE", num_args = 1..)]
    test: Vec<PathBuf>,

    /// The labels of the test data
    #[arg(long, value_name = "FILE", requires = "test")]
    test_labels: Option<PathBuf>,

    /// The sheet of the test data [default: as --sheet]
    #[arg(long, value_name = "NAME", requires = "test")]
    test_sheet: Option<String>,

    /// Report metrics on this part of the data, kept out of training
    #[arg(long, value_name = "FRACTION", conflicts_with = "test", value_parser = fraction)]
    holdout: Option<f64>,

    /// Pick the holdout by the seed and the number of rows alone, not from each class
    #[arg(long)]
    no_stratify: bool,

    /// Test after every N steps, and after the last. With a peer both must ask, since each test
    /// opens its count of right answers
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(ranges::STEPS))]
    test_every: Option<u64>,

    /// Stop after N of those tests with no gain, and keep the best weights
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(ranges::STEPS))]
    patience: Option<u64>,

    /// With a peer, also open the counts behind the AUC, recall and other metrics; both parties
    /// must ask
    #[arg(long)]
    metrics: bool,

    /// Write the run's settings, cost, metrics and charts as one HTML page
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    /// Save this party's shares of the training state here, and resume from them
    #[arg(long, value_name = "FOLDER")]
    checkpoint: Option<PathBuf>,

    /// The longest time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 10, requires = "checkpoint")]
    checkpoint_every: u32,

    /// Be one of this party's workers, which mpirun or srun starts. Worker i adds i to the port, and
    /// worker 0 prints and saves
    #[arg(long, conflicts_with_all = ["reconnect", "clear"], requires = "key")]
    pub(super) mpi: bool,

    /// Plan for so many cores. With a peer, the smaller number counts [default: this party's threads,
    /// if the machine has so many cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(ranges::THREADS))]
    cores: Option<u16>,

    /// Print where a step's time, bytes and rounds go
    #[arg(long, conflicts_with = "clear")]
    profile: bool,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    reading: ReadArgs,

    #[command(flatten)]
    learning: LearningArgs,

    #[command(flatten)]
    protocol: ProtocolArgs,

    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    peer: PeerArgs,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&fraction| ranges::is_fraction(fraction))
        .ok_or("it must be between 0 and 1, such as 0.2")
}

impl TrainArgs {
    pub(super) fn run(self, cluster: Option<&Arc<Cluster>>, control: &Control) -> Result<()> {
        limits::keep_memory_between_steps();
        let control = &mut control.clone();
        control.cores = self.cores.map(usize::from);
        let peer = || cluster.into_iter().try_fold(self.peer.peer()?, Peer::of_worker);
        if let Some(cluster) = cluster.filter(|cluster| cluster.machines().worker() > 0) {
            let (peer, control) = (peer()?, &control.unheard());
            let meeting = peer.load(&self.protocol.options().checked()?, control)?.discreet();
            return workers::follow(cluster, &meeting, control);
        }
        let report = if self.data.iter().any(|path| ShareFile::is_at(path)) {
            self.on_shares(peer, control)?
        } else {
            ensure!(
                self.data.len() == 1 && self.test.len() <= 1,
                Usage,
                "only share files can be given several at a time"
            );
            if self.peer.are_given() {
                self.on_own_rows(peer, control)?
            } else {
                self.alone(control)?
            }
        };
        // Whatever becomes of standard output, the user hears where the model is.
        let mut out = report::stream_beside(self.output.iter().chain(&self.report));
        let printed = report::print_report(&mut out, &report);
        match &self.output {
            _ if self.reveal_to.is_some() && report.weights_sha256.is_none() => {
                note!("The peer has the model.")
            }
            Some(output) => note!("Wrote {}", output.display()),
            None => note!("The model was not saved: -o FILE saves it."),
        }
        self.report.iter().for_each(|page| note!("Wrote {}", page.display()));
        printed?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&report).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }

    fn test_rows(&self) -> Option<Rows> {
        let rows = self.reading.file.rows(self.test.first()?, self.test_labels.as_deref());
        Some(self.test_sheet.iter().fold(rows, |rows, name| rows.with_sheet(name)))
    }

    fn alone(&self, control: &Control) -> Result<TrainingReport> {
        ensure!(
            self.checkpoint.is_none()
                && self.id.is_none()
                && self.reveal_to.is_none()
                && self.min_rows.is_none()
                && !self.reconnect,
            Usage,
            "--id, --reveal-to, --min-rows, --reconnect and --checkpoint need the other party: give --listen or --connect, with --key and --peer"
        );
        ensure!(
            !self.metrics || self.holdout.is_some() || !self.test.is_empty(),
            Usage,
            "--metrics needs --test or --holdout"
        );
        self.join.options().check_none()?;
        let options = TrainOptions {
            reading: self.reading.options(),
            schema: self.schema.clone().map(SchemaSource::File),
            learning: self.learning.options(),
            protocol: self.protocol.options(),
            clear: self.clear,
            test: self.test_rows(),
            holdout: self.holdout,
            no_stratify: self.no_stratify,
            test_every: self.test_every,
            patience: self.patience,
            profile: self.profile,
            report: self.report.clone(),
            output: self.output.clone(),
        };
        Ok(crate::train(&self.reading.rows(&self.data[0]), &options, control)?.report)
    }

    /// The options for training with a peer, except the test data.
    fn options_with_peer(&self) -> SharedTrainOptions {
        let usual = SharedTrainOptions::default();
        SharedTrainOptions {
            learning: self.learning.options(),
            protocol: self.protocol.options(),
            holdout: self.holdout,
            id: self.id.clone(),
            join: self.join.options(),
            metrics: self.metrics,
            test_every: self.test_every,
            patience: self.patience,
            report: self.report.clone(),
            schema: self.schema.clone().map(SchemaSource::File),
            input: self.reading.options().input,
            checkpoint: self.checkpoint.clone(),
            checkpoint_every: seconds(self.checkpoint_every),
            reconnect: self.reconnect,
            min_rows: self.min_rows.unwrap_or(usual.min_rows),
            profile: self.profile,
            reveal_to: self.reveal_to,
            output: self.output.clone(),
            ..usual
        }
    }

    fn on_own_rows(
        &self,
        peer: impl Fn() -> Result<Peer>,
        control: &Control,
    ) -> Result<TrainingReport> {
        ensure!(!self.clear, Usage, "--clear is for one party alone");
        ensure!(
            !self.reading.shape_the_schema(),
            Usage,
            "with a peer, give --label, --ignore, --scaling and the kinds of columns to `quotient schema`, and its output to --schema"
        );
        let options =
            SharedTrainOptions { test_rows: self.test_rows(), ..self.options_with_peer() };
        let rows = self.reading.rows(&self.data[0]);
        let control = &signals::cancel_once_read(control);
        Ok(crate::train_jointly(&rows, &peer()?, &options, control)?.report)
    }

    fn on_shares(
        &self,
        peer: impl Fn() -> Result<Peer>,
        control: &Control,
    ) -> Result<TrainingReport> {
        let is_plain = self.clear
            || self.holdout.is_some()
            || self.no_stratify
            || self.test_labels.is_some()
            || self.test_sheet.is_some()
            || self.reading.are_given();
        ensure!(
            !is_plain,
            Usage,
            "--clear, --holdout and the options for reading data are for plain data, not for shares"
        );
        let peer = peer()?;
        let options = SharedTrainOptions { test: self.test.clone(), ..self.options_with_peer() };
        crate::train_on_shares(&self.data, &peer, &options, &signals::cancel_from_now(control))
    }
}
