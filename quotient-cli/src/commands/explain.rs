use super::reading::FileArgs;
use super::report;
use crate::{Classify, Control, ErrorKind, ExplainOptions, Result, TrainedModel, page};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  quotient explain model.safetensors
  quotient explain model.safetensors test.csv --report effects.html")]
pub(super) struct ExplainArgs {
    /// The model
    model: PathBuf,
    /// Labelled rows, on which to measure each column's importance
    data: Option<PathBuf>,
    /// The labels, if they are in a file of their own
    #[arg(long, value_name = "FILE", requires = "data")]
    labels: Option<PathBuf>,
    /// Write the coefficients, curves and importance as one HTML page with plots
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// End with one line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    file: FileArgs,
}

impl ExplainArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        self.report
            .iter()
            .try_for_each(|it| page::check_apart(it, "the model", Some(&self.model)))?;
        let rows = self.data.as_ref().map(|data| self.file.rows(data, self.labels.as_deref()));
        let options = ExplainOptions { rows, report: self.report.clone() };
        let explanation = TrainedModel::load(&self.model)?.explain(&options, control)?;
        self.report.iter().for_each(|report| note!("Wrote {}", report.display()));
        let mut out = report::stream_beside(&self.report);
        write!(out, "{explanation}")?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&explanation).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }
}
