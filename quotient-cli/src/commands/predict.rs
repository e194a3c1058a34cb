use super::answers::{OddsArgs, TopArgs, printer};
use super::joining::JoinArgs;
use super::options::word;
use super::peer::PeerArgs;
use super::protocol::ProtocolArgs;
use super::reading::FileArgs;
use super::signals;
use crate::files::ShareFile;
use crate::{
    Classify, Control, ErrorKind, PredictOptions, PredictionReport, Result, RevealTo, TrainedModel,
};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  quotient predict model.safetensors applicants.csv
  quotient predict model.safetensors applicants.csv --probabilities --id customer
  quotient predict model.p1.share patients.csv --id patient --reveal-to 1 --listen 0.0.0.0:7700 \\
      --key one.key --peer two.pub
  quotient predict model.p1.share rows.p1.share --listen 0.0.0.0:7700 --key one.key \\
      --peer two.pub -o answers.p1.share")]
pub(super) struct PredictArgs {
    /// The model, or this party's share of it
    model: PathBuf,

    /// Raw rows, as for training, with or without the label; or this party's shares of rows
    #[arg(required = true)]
    data: Vec<PathBuf>,

    /// Add a column for each class, with the last layer's sums
    #[arg(long)]
    scores: bool,

    #[command(flatten)]
    odds: OddsArgs,

    #[command(flatten)]
    ranks: TopArgs,

    /// Copy this column to the output, as its first. With a peer, rows are also matched privately
    /// by it
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,

    /// With a peer that has other columns of plain rows: who gets the answers
    #[arg(long, value_name = "PARTY", value_parser = word::<RevealTo>())]
    reveal_to: Option<RevealTo>,

    /// With such a peer: print the answers sorted by ID, and not in the order of the file
    #[arg(long, requires = "reveal_to")]
    sort_by_id: bool,

    /// With such a peer: the columns to leave out because the peer has them too, joined by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,

    /// Where to write this party's share of the answers
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// With a peer, end standard error with one line of JSON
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

impl PredictArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let options = PredictOptions {
            scores: self.scores,
            probabilities: self.odds.probabilities,
            threshold: self.odds.threshold,
            top: self.ranks.top,
            id: self.id.clone(),
            join: self.join.options(),
            reveal_to: self.reveal_to,
            sort_by_id: self.sort_by_id,
            ignore: self.ignore.clone(),
            protocol: self.protocol.options(),
        };
        let has_shared_rows = || self.data.iter().any(|path| ShareFile::is_at(path));
        let report = if self.peer.are_given() && !has_shared_rows() {
            self.jointly(&options, &signals::cancel_once_read(control))?
        } else if ShareFile::is_at(&self.model) {
            self.on_shares(&options, &signals::cancel_from_now(control))?
        } else {
            return self.in_the_clear(&options, control);
        };
        if self.json {
            super::log::result(&serde_json::to_string(&report).or_kind(ErrorKind::Io)?);
        }
        Ok(())
    }

    fn jointly(&self, options: &PredictOptions, control: &Control) -> Result<PredictionReport> {
        ensure!(
            self.data.len() == 1 && self.output.is_none(),
            Usage,
            "with a peer, one plain file gives answers on standard output; -o is for shares of rows"
        );
        let rows = self.file.rows(&self.data[0], None);
        crate::predict_jointly(&self.model, &rows, &self.peer.peer()?, options, control, printer())
    }

    fn on_shares(&self, options: &PredictOptions, control: &Control) -> Result<PredictionReport> {
        ensure!(
            !self.file.are_given(),
            Usage,
            "--encoding, --sheet, --missing and --backbone are for plain rows, not for shares"
        );
        let peer = self.peer.peer()?;
        let Some(output) = &self.output else {
            bail!(Usage, "give -o FILE for this party's share of the answers");
        };
        let report =
            crate::predict_on_shares(&self.model, &self.data, output, &peer, options, control)?;
        note!("Wrote {}", output.display());
        if options.probabilities {
            note!("It holds the scores, from which `reveal --probabilities` computes them.");
        }
        Ok(report)
    }

    fn in_the_clear(&self, options: &PredictOptions, control: &Control) -> Result<()> {
        let is_plain = self.data.len() == 1
            && !ShareFile::is_at(&self.data[0])
            && self.output.is_none()
            && !self.json
            && !self.peer.are_given();
        ensure!(
            is_plain,
            Usage,
            "a whole model takes one plain file and prints its answers; the other options are for shares of a model"
        );

        let rows = self.file.rows(&self.data[0], None);
        TrainedModel::load(&self.model)?.predict_in_batches(&rows, options, control, printer())
    }
}
