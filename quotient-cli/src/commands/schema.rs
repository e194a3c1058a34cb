use super::options::ReadArgs;
use crate::{Control, SchemaOptions};
use anyhow::Result;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient schema a.csv --label default -o schema.toml")]
pub(super) struct SchemaArgs {
    /// A table, or an idx or npy array
    data: PathBuf,

    /// Where to write the schema [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The label is a number to predict, not a class
    #[arg(long)]
    regression: bool,

    #[command(flatten)]
    reading: ReadArgs,
}

impl SchemaArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let options = SchemaOptions {
            reading: self.reading.options(),
            regression: self.regression,
            output: self.output,
        };
        let schema = crate::infer_schema(&self.reading.rows(&self.data), &options, control)?;
        if options.output.is_none() {
            std::io::stdout().write_all(schema.to_toml()?.as_bytes())?;
        }
        Ok(())
    }
}
