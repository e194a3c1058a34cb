use super::answers::{AnswerWriter, for_batches};
use crate::files::ModelFile;
use crate::read::Source;
use crate::run::Machine;
use crate::run::evaluation::prediction_batch;
use crate::schema::Encoder;
use anyhow::Result;
use quotient_core::Clear;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient predict model.safetensors applicants.csv")]
pub(super) struct Predict {
    /// The model
    model: PathBuf,

    /// Raw rows, as for training, with or without the label
    data: PathBuf,

    /// Add a column for each class, with the last layer's sums
    #[arg(long)]
    scores: bool,
}

impl Predict {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        let ModelFile { model, schema } = ModelFile::read(&self.model)?;
        let mut source = Source::open(&self.data)?;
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
