use crate::files::{self, Kind, ModelFile};
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient export model.safetensors -o model.onnx")]
pub(super) struct Export {
    /// The model
    model: PathBuf,

    /// Where to write the ONNX file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Export {
    pub(super) fn run(self) -> Result<()> {
        files::check_writable(&self.output, Kind::Onnx, [&self.model])?;
        files::write(
            &self.output,
            Kind::Onnx,
            &crate::onnx::export(&ModelFile::read(&self.model)?)?,
        )?;
        note!("Wrote {}", self.output.display());
        Ok(())
    }
}
