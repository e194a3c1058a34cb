use super::joining::JoinArgs;
use super::peer::PeerArgs;
use super::protocol::ProtocolArgs;
use super::reading::FileArgs;
use super::{report, signals};
use crate::files::ShareFile;
use crate::{
    Classify, Control, ErrorKind, EvaluateOptions, Result, TrainedModel, TrainingReport, ranges,
};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  quotient evaluate model.safetensors test.csv
  quotient evaluate model.safetensors images.npy --labels labels.npy --json
  quotient evaluate model.p1.share patients.csv --id patient --metrics --listen 0.0.0.0:7700 \\
      --key one.key --peer two.pub
  quotient evaluate model.p1.share test.p1.share --listen 0.0.0.0:7700 --key one.key --peer two.pub")]
pub(super) struct EvaluateArgs {
    /// The model, or this party's share of it
    model: PathBuf,

    /// Labelled rows, as for training; or this party's shares of them
    #[arg(required = true)]
    data: Vec<PathBuf>,

    /// The labels, if they are in a file of their own
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// With a peer that has other columns: match rows privately by this one
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,

    /// With such a peer: the columns to leave out because the peer has them too, joined by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,

    /// With a peer, also open the counts behind the AUC, recall and other metrics; both parties
    /// must ask
    #[arg(long)]
    metrics: bool,

    /// With a peer: refuse a test of fewer different rows than this [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(ranges::ROWS))]
    min_rows: Option<u64>,

    /// End with one line of JSON, which has the keys of `train`
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    file: FileArgs,

    #[command(flatten)]
    protocol: ProtocolArgs,

    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    peer: PeerArgs,
}

impl EvaluateArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let report = if self.data.iter().any(|path| ShareFile::is_at(path)) {
            self.on_shares(control)?
        } else {
            self.on_plain_rows(control)?
        };
        let mut out = std::io::stdout();
        report::print_metrics(&mut out, &report)?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&report).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }

    fn options(&self) -> EvaluateOptions {
        EvaluateOptions {
            metrics: self.metrics,
            min_rows: self.min_rows.unwrap_or(EvaluateOptions::default().min_rows),
            id: self.id.clone(),
            join: self.join.options(),
            ignore: self.ignore.clone(),
            protocol: self.protocol.options(),
        }
    }

    fn on_plain_rows(&self, control: &Control) -> Result<TrainingReport> {
        ensure!(self.data.len() == 1, Usage, "only share files can be given several at a time");
        let rows = &self.file.rows(&self.data[0], self.labels.as_deref());
        if self.peer.are_given() || ShareFile::is_at(&self.model) {
            let (peer, control) = (&self.peer.peer()?, &signals::cancel_once_read(control));
            return crate::evaluate_jointly(&self.model, rows, peer, &self.options(), control);
        }
        ensure!(
            self.id.is_none() && self.ignore.is_empty() && self.min_rows.is_none(),
            Usage,
            "--id, --ignore and --min-rows need the other party: give --listen or --connect, with --key and --peer"
        );
        self.join.options().check_none()?;
        TrainedModel::load(&self.model)?.evaluate(rows, control)
    }

    fn on_shares(&self, control: &Control) -> Result<TrainingReport> {
        ensure!(
            !self.file.are_given() && self.labels.is_none(),
            Usage,
            "--labels, --encoding, --sheet, --missing and --backbone are for plain rows, not for shares"
        );
        let (peer, control) = (&self.peer.peer()?, &signals::cancel_from_now(control));
        crate::evaluate_on_shares(&self.model, &self.data, peer, &self.options(), control)
    }
}
