use super::answers::{OddsArgs, printer};
use crate::{Control, Result, RevealOptions, Revealed};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient reveal model.p1.share model.p2.share -o model.safetensors
  quotient reveal answers.p1.share answers.p2.share"
)]
pub(super) struct RevealArgs {
    /// One party's share
    first: PathBuf,

    /// The other party's share
    second: PathBuf,

    /// Where to write the model
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    odds: OddsArgs,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,
}

impl RevealArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let options = RevealOptions {
            output: self.output.clone(),
            probabilities: self.odds.probabilities,
            threshold: self.odds.threshold,
        };
        match crate::reveal(&self.first, &self.second, &options, control)? {
            Revealed::Model(model) => self.print_hash(&model.weights_sha256()),
            Revealed::Answers(mut batches) => {
                ensure!(
                    !self.json,
                    Usage,
                    "answers go to standard output: -o and --json are for models"
                );
                let mut print = printer();
                batches.try_for_each(|batch| Ok(print(batch?)?))
            }
        }
    }

    fn print_hash(&self, hash: &str) -> Result<()> {
        ensure!(self.output.is_some() || self.json, Usage, "give -o FILE for the model");
        if let Some(output) = &self.output {
            note!("Wrote {}", output.display());
        }
        let line = if self.json {
            serde_json::json!({ "weights_sha256": hash }).to_string()
        } else {
            format!("Weights: SHA-256 {hash}")
        };
        Ok(writeln!(super::report::stream_beside(&self.output), "{line}")?)
    }
}
