use super::reading::ReadArgs;
use crate::{Control, Result, SchemaOptions, SchemaSource, misuse};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  quotient schema a.csv --label default -o schema.toml
  quotient schema claims.csv --no-label --id patient -o mine.toml
  quotient schema --merge hospital.toml insurer.toml -o schema.toml")]
pub(super) struct SchemaArgs {
    /// A table, an array, or a folder of pictures
    #[arg(required_unless_present = "merge")]
    data: Option<PathBuf>,

    /// Make one schema from these owners': join their columns, and pool those that they share
    #[arg(
        long,
        value_name = "SCHEMA",
        num_args = 1..,
        conflicts_with_all = ["data", "regression", "no_label", "classes", "id", "label", "labels", "ignore", "input", "categorical", "numeric", "pool_rare", "bins", "wide", "scaling", "FileArgs"]
    )]
    merge: Vec<PathBuf>,

    /// Where to write the schema [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The label is a number to predict, not a class
    #[arg(long)]
    regression: bool,

    /// These rows lack the label, which another owner has
    #[arg(long)]
    no_label: bool,

    /// Every class, joined by commas, if these rows may lack some
    #[arg(long, value_name = "CLASSES", value_delimiter = ',', allow_hyphen_values = true)]
    classes: Vec<String>,

    /// The column by which rows are matched with another owner's; it is no input
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,

    #[command(flatten)]
    reading: ReadArgs,
}

impl SchemaArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let schema = if self.merge.is_empty() {
            let data = self.data.ok_or_else(|| misuse("give a file of rows, or --merge"))?;
            let options = SchemaOptions {
                names_rare_text: false,
                reading: self.reading.options(),
                regression: self.regression,
                no_label: self.no_label,
                classes: self.classes,
                id: self.id,
                output: self.output.clone(),
            };
            crate::infer_schema(&self.reading.rows(&data), &options, control)?
        } else {
            let schemas = Vec::from_iter(self.merge.into_iter().map(SchemaSource::File));
            crate::merge_schemas(&schemas, self.output.as_deref(), control)?
        };
        if self.output.is_none() {
            std::io::stdout().write_all(schema.to_toml()?.as_bytes())?;
        }
        Ok(())
    }
}
