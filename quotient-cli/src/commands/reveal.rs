use super::answers::AnswerWriter;
use crate::files::{self, Content, Kind, ModelFile, ShareFile};
use crate::{misuse, text};
use anyhow::{Result, ensure};
use quotient_core::{Bounds, Clear, Compute, Tensor};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient reveal model.p1.share model.p2.share -o model.safetensors
  quotient reveal answers.p1.share answers.p2.share"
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
        self.output.iter().try_for_each(|output| {
            files::check_writable(output, Kind::Model, [&self.first, &self.second])
        })?;
        let shares = [ShareFile::open(&self.first)?, ShareFile::open(&self.second)?];
        shares[0].check_is_pair_with(&shares[1])?;
        match shares[0].header.content {
            Content::Model { .. } => self.model(&shares),
            Content::Answers { rows, scores, bits } => self.answers(&shares, rows, scores, bits),
            _ => Err(shares[0].is_not("a share of a model or of answers")),
        }
    }

    fn answers(
        &self,
        shares: &[ShareFile; 2],
        rows: usize,
        has_scores: bool,
        bits: u32,
    ) -> Result<()> {
        ensure!(
            self.output.is_none() && !self.json,
            misuse("answers go to standard output: -o and --json are for models")
        );
        let classes = &shares[0].header.schema.classes;
        let width = if has_scores { classes.len() } else { 1 };
        let is_whole =
            shares.iter().all(|share| Some(share.payload_bytes()) == rows.checked_mul(4 * width))
                && (1..=32).contains(&bits);
        ensure!(is_whole, "{} does not have the size that its header calls for", shares[0].name);
        let bounds = if has_scores {
            Bounds::new(-1 << (bits - 1), (1 << (bits - 1)) - 1)
        } else {
            shares[0].header.schema.label_bounds()
        };
        let mut writer = AnswerWriter::new(classes, has_scores);
        let payload_bytes = shares[0].payload_bytes();
        let chunk_bytes = 4096 * width;
        for start in (0..payload_bytes).step_by(chunk_bytes) {
            let count = chunk_bytes.min(payload_bytes - start);
            let [first, second] = shares.each_ref().map(|share| share.read_payload(start, count));
            let [first, second] = [first?, second?].map(|bytes| {
                Tensor::new(
                    [bytes.len() / 4 / width, 1, 1, width],
                    bounds,
                    bytemuck::pod_collect_to_vec(&bytes),
                )
            });
            let values = first.join(&second);
            ensure!(
                values.words().iter().all(|&value| bounds.contains(value.into())),
                "the shares do not join to answers"
            );
            if has_scores {
                writer.write(
                    values.argmax(&mut Clear(Compute::PORTABLE))?.words(),
                    Some(values.words()),
                )?;
            } else {
                writer.write(values.words(), None)?;
            }
        }
        Ok(())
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
