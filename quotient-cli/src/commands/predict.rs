use super::answers::{AnswerWriter, for_batches};
use super::notices;
use crate::files::{Kind, ModelFile, ShareFile};
use crate::misuse;
use crate::read::Source;
use crate::run::evaluation::prediction_batch;
use crate::run::peer::PeerOptions;
use crate::run::shared_prediction::SharedPrediction;
use crate::run::{Machine, ProtocolOptions};
use crate::schema::Encoder;
use anyhow::{Result, ensure};
use quotient_core::Clear;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient predict model.safetensors applicants.csv
  quotient predict model.p1.share rows.p1.share --listen 0.0.0.0:7700 --key one.key \\
      --peer two.pub -o answers.p1.share")]
pub(super) struct Predict {
    /// The model, or this party's share of it
    model: PathBuf,

    /// Raw rows, as for training, with or without the label; or this party's shares of rows
    #[arg(required = true)]
    data: Vec<PathBuf>,

    /// Add a column for each class, with the last layer's sums
    #[arg(long)]
    scores: bool,

    /// Where to write this party's share of the answers
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// On shares, end standard error with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    protocol: ProtocolOptions,

    #[command(flatten)]
    peer: PeerOptions,
}

impl Predict {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        if ShareFile::is_at(&self.model) {
            self.on_shares(machine)
        } else {
            self.in_the_clear(machine)
        }
    }

    fn on_shares(&self, machine: Machine) -> Result<()> {
        let peer = self.peer.load(&self.protocol, machine)?;
        self.peer.key_files().for_each(|path| notices::warn_if_key_is_exposed(path));
        let output = self
            .output
            .as_ref()
            .ok_or_else(|| misuse("give -o FILE for this party's share of the answers"))?;
        let writable = crate::files::check_writable(
            output,
            Kind::Answers,
            self.data.iter().chain([&self.model]).chain(self.peer.key_files()),
        );
        let prepared = writable
            .and_then(|()| SharedPrediction::prepare(&self.model, &self.data, output, self.scores));
        let report = machine.run(1, |compute| {
            peer.with(prepared, |run, connection| {
                run.run(connection, compute, self.protocol.plan(), &notices::print)
            })
        })?;
        note!("Wrote {}", output.display());
        if self.json {
            note!("{}", serde_json::to_string(&report)?);
        }
        Ok(())
    }

    fn in_the_clear(&self, machine: Machine) -> Result<()> {
        let is_plain = self.data.len() == 1
            && !ShareFile::is_at(&self.data[0])
            && self.output.is_none()
            && !self.json
            && !self.peer.are_given();
        ensure!(
            is_plain,
            misuse(
                "a whole model takes one plain file and prints its answers; the other options are for shares of a model"
            )
        );
        let ModelFile { model, schema } = ModelFile::read(&self.model)?;
        let mut source = Source::open(&self.data[0])?;
        schema.settle_header(&mut source);
        let encoder = Encoder::new(&schema, &source)?;
        machine.run(1, |compute| {
            let (mut engine, mut writer) =
                (Clear(compute), AnswerWriter::new(&schema.classes, self.scores));
            let quantized = model.quantize(&mut engine)?;
            for_batches(&schema, &encoder, prediction_batch(model.network()), |rows| {
                let scores = quantized.scores(&mut engine, rows)?;
                Ok(writer.write(
                    scores.argmax(&mut engine)?.words(),
                    self.scores.then(|| scores.words()),
                )?)
            })
        })
    }
}
