use crate::files::{self, Content, ModelFile, ShareFile};
use crate::{misuse, text};
use anyhow::{Result, ensure};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient reveal model.p1.share model.p2.share -o model.safetensors"
)]
pub(super) struct Reveal {
    /// One party's share
    first: PathBuf,

    /// The other party's
    second: PathBuf,

    /// Where to write the model
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,
}

impl Reveal {
    pub(super) fn run(self) -> Result<()> {
        self.output
            .iter()
            .try_for_each(|output| files::check_writable(output, [&self.first, &self.second]))?;
        let shares = [ShareFile::open(&self.first)?, ShareFile::open(&self.second)?];
        shares[0].check_is_pair_with(&shares[1])?;
        match shares[0].header.content {
            Content::Model { .. } => self.model(&shares),
            _ => Err(shares[0].is_not("a share of a model")),
        }
    }

    fn model(&self, [first, second]: &[ShareFile; 2]) -> Result<()> {
        ensure!(self.output.is_some() || self.json, misuse("give -o FILE for the model"));
        let other = second.model()?;
        let model = first.model()?.map(|index, share| share.join(&other.tensors()[index]));
        let file = ModelFile { model, schema: first.header.schema.clone() };
        ensure!(file.is_in_bounds(), "{} and {} do not join to a model", first.name, second.name);
        let hash = text::hex(&file.model.weights_sha256());
        if let Some(output) = &self.output {
            file.write(output)?;
            note!("Wrote {}", output.display());
        }
        let line = if self.json {
            serde_json::json!({ "weights_sha256": hash }).to_string()
        } else {
            format!("Weights: SHA-256 {hash}")
        };
        Ok(writeln!(std::io::stdout(), "{line}")?)
    }
}
