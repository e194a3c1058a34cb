use super::answers::{OddsArgs, TopArgs, printer};
use super::options::seconds;
use super::peer::{ProxyArgs, WireArgs};
use super::protocol::ProtocolArgs;
use super::reading::FileArgs;
use super::signals;
use crate::{Classify, Control, ErrorKind, QueryOptions, Result, ranges};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient query applicants.csv --connect one.example:7701 --key client.key --peer one.pub"
)]
pub(super) struct QueryArgs {
    /// Raw rows, as for `predict`
    data: PathBuf,

    /// The server, such as one.example:7701
    #[arg(long, value_name = "ADDRESS")]
    connect: String,

    /// This client's key, from `keygen`
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The server's public file
    #[arg(long, value_name = "FILE")]
    peer: PathBuf,

    /// Add a column for each class, with the last layer's sums. The server must allow this, and so
    /// it must for --probabilities and --threshold
    #[arg(long)]
    scores: bool,

    #[command(flatten)]
    odds: OddsArgs,

    #[command(flatten)]
    ranks: TopArgs,

    /// Copy this column to the output, as its first
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,

    /// Give up on a server that is silent for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(ranges::TIMEOUT))]
    timeout: u32,

    /// Keep trying for this long to reach the server
    #[arg(long, value_name = "SECONDS", default_value_t = 3)]
    wait: u32,

    /// End standard error with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    file: FileArgs,

    #[command(flatten)]
    protocol: ProtocolArgs,

    #[command(flatten)]
    proxy: ProxyArgs,

    #[command(flatten)]
    wire: WireArgs,
}

impl QueryArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let mut options = QueryOptions::new(&self.connect, self.key, self.peer);
        options.scores = self.scores;
        options.probabilities = self.odds.probabilities;
        options.threshold = self.odds.threshold;
        options.top = self.ranks.top;
        options.id = self.id;
        options.timeout = seconds(self.timeout);
        options.wait = seconds(self.wait);
        options.protocol = self.protocol.options();
        options.wire = self.wire.options();
        options.proxy = self.proxy.proxy()?;
        let control = signals::cancel_once_read(control);
        let report =
            crate::query(&self.file.rows(&self.data, None), &options, &control, printer())?;
        if self.json {
            super::log::result(&serde_json::to_string(&report).or_kind(ErrorKind::Io)?);
        }
        Ok(())
    }
}
