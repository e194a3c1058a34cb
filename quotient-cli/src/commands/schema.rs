use super::options::{DataOptions, open};
use crate::data::Surveyed;
use crate::files::{self, Kind};
use crate::text;
use anyhow::Result;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient schema a.csv --label default -o schema.toml")]
pub(super) struct WriteSchema {
    /// A table, or an idx or npy array
    data: PathBuf,

    /// Where to write the schema [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    reading: DataOptions,
}

impl WriteSchema {
    pub(super) fn run(self) -> Result<()> {
        if let Some(output) = &self.output {
            files::check_writable(
                output,
                Kind::Schema,
                self.reading.labels.iter().chain([&self.data]),
            )?;
        }
        let data = open(&self.data, self.reading.labels.as_deref())?;
        let Surveyed { schema, rare, .. } = data.survey(self.reading.reading())?;
        schema.summarize();
        note!(
            "A schema is public: it reveals the names of columns, classes and categories, and coarse means and deviations."
        );
        if !rare.is_empty() {
            note!(
                "warning: naming a rare value can point to a person, so consider deleting these from the schema: {}",
                text::some_of(rare)
            );
        }
        match &self.output {
            Some(output) => files::write(output, Kind::Schema, schema.to_toml()?.as_bytes()),
            None => Ok(std::io::stdout().write_all(schema.to_toml()?.as_bytes())?),
        }
    }
}
