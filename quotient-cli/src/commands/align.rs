use super::joining::JoinArgs;
use super::peer::PeerArgs;
use super::reading::FileArgs;
use super::signals;
use crate::{AlignOptions, Classify, Control, ErrorKind, Result, text};
use std::io::{Write, stdout};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:
  quotient align patients.csv --id patient --listen 0.0.0.0:7700 --key one.key --peer two.pub \\
      -o matched.csv")]
pub(super) struct AlignArgs {
    /// This party's table
    data: PathBuf,

    /// The column of IDs, by its name or its number from 1, or several joined by commas
    #[arg(long, value_name = "COLUMN", required_unless_present = "by_position")]
    id: Option<String>,

    /// Where to write the rows that match, sorted by ID
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    file: FileArgs,

    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    peer: PeerArgs,
}

impl AlignArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let mut options = self.id.as_ref().map_or(AlignOptions::by_position(&self.output), |id| {
            AlignOptions::new(id, &self.output)
        });
        options.join = self.join.options();
        let control = &signals::cancel_once_read(control);
        let alignment =
            crate::align(&self.file.rows(&self.data, None), &self.peer.peer()?, &options, control)?;
        let rows = text::count(alignment.matched_rows as usize, "row");
        note!("Wrote {}: {rows}", self.output.display());
        if self.json {
            writeln!(stdout(), "{}", serde_json::to_string(&alignment).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }
}
