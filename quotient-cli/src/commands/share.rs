use super::reading::FileArgs;
use super::signals;
use crate::{Control, Result, ScalingKind, SchemaSource, ShareOptions};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient share a.csv --schema schema.toml -o a    # a.p1.share, a.p2.share"
)]
pub(super) struct ShareArgs {
    /// Rows with all of the schema's columns or some of them, with or without the label
    data: PathBuf,

    /// The schema that all owners have agreed on
    #[arg(long, value_name = "FILE")]
    schema: PathBuf,

    /// The labels, for an array or pictures
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// See each row in this shape, if not the schema's. All owners must give the same
    #[arg(long, value_name = "HxWxC", value_parser = super::reading::shape)]
    input: Option<[usize; 3]>,

    /// The scaling that the schema must have
    #[arg(long, value_parser = super::options::word::<ScalingKind>())]
    scaling: Option<ScalingKind>,

    /// The column of IDs, so that the servers can check that other owners' columns are of the same
    /// rows
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// IDs that are numbers lose their leading zeros, as they may have for `align`
    #[arg(long, requires = "id")]
    trim_zeros: bool,

    #[command(flatten)]
    file: FileArgs,

    /// Writes NAME.p1.share and NAME.p2.share, one for each server
    #[arg(short, long, value_name = "NAME")]
    output: PathBuf,
}

impl ShareArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let mut options = ShareOptions::new(SchemaSource::File(self.schema), self.output);
        options.input = self.input;
        options.scaling = self.scaling;
        options.id = self.id;
        options.trim_zeros = self.trim_zeros;
        let rows = self.file.rows(&self.data, self.labels.as_deref());
        let shared = crate::share(&rows, &options, &signals::cancel_once_read(control))?;
        let [first, second] = &shared.paths;
        note!("Wrote {} and {}: {shared}", first.display(), second.display());
        note!("Give each server only its own: the two together are the data.");
        Ok(())
    }
}
