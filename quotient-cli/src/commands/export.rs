use crate::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient export model.safetensors -o model.onnx")]
pub(super) struct ExportArgs {
    /// The model
    model: PathBuf,

    /// Where to write the ONNX file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl ExportArgs {
    pub(super) fn run(self) -> Result<()> {
        crate::export(&self.model, &self.output)?;
        note!("Wrote {}", self.output.display());
        Ok(())
    }
}
