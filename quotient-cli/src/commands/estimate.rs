use super::options::LearningArgs;
use super::protocol::ProtocolArgs;
use super::reading::shape;
use crate::{Classify, Control, ErrorKind, EstimateOptions, Result, Schema, TrainedModel, ranges};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient estimate --input 28x28x1 --classes 10 --net 128FC-128FC --rows 60000 --epochs 3 --link wan"
)]
pub(super) struct EstimateArgs {
    /// The shape of a row, or its number of inputs
    #[arg(long, value_name = "HxWxC", value_parser = shape, required_unless_present_any = ["schema", "model"])]
    input: Option<[usize; 3]>,

    /// The number of classes
    #[arg(long, value_name = "N", required_unless_present_any = ["schema", "regression", "model"], conflicts_with = "regression")]
    classes: Option<usize>,

    /// Take the inputs and the classes from this schema instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["input", "classes", "signed", "unsigned"])]
    schema: Option<PathBuf>,

    /// Inputs can be negative, as standardized numbers are [default for flat rows and time series]
    #[arg(long)]
    signed: bool,

    /// Inputs are never negative, like pixels [default for images]
    #[arg(long, conflicts_with = "signed")]
    unsigned: bool,

    /// The number of training rows
    #[arg(long, value_name = "N", default_value_t = 60_000, value_parser = clap::value_parser!(u64).range(ranges::ROWS))]
    rows: u64,

    /// A party's cores on each machine [default: half of this machine's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(ranges::THREADS))]
    cores: Option<u16>,

    /// A party's machines, as under `train --mpi`. Each pair is taken to have a link of its own
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(ranges::WORKERS))]
    workers: u16,

    /// Estimate `query` on one batch, instead of training
    #[arg(long)]
    predict: bool,

    /// With --predict: the model that is asked, for one row unless --batch gives more
    #[arg(long, value_name = "FILE", requires = "predict", conflicts_with_all = ["input", "classes", "schema", "signed", "unsigned", "net", "init"])]
    model: Option<PathBuf>,

    /// Print one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    learning: LearningArgs,

    #[command(flatten)]
    protocol: ProtocolArgs,
}

impl EstimateArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let mut options = match (&self.model, &self.schema) {
            (Some(model), _) => EstimateOptions::of_model(&TrainedModel::load(model)?),
            (_, Some(schema)) => EstimateOptions::of_schema(&Schema::load(schema)?),
            _ => EstimateOptions::new(
                self.input.unwrap_or_default(),
                self.classes.unwrap_or_default(),
            ),
        };
        options.signed = (self.signed || self.unsigned).then_some(self.signed);
        options.rows = self.rows;
        options.workers = self.workers.into();
        options.predict = self.predict;
        options.learning = self.learning.options();
        options.protocol = self.protocol.options();
        let control = &mut control.clone();
        control.cores = self.cores.map(usize::from);
        let estimate = crate::estimate(&options, control)?;
        let text = if self.json {
            serde_json::to_string(&estimate).or_kind(ErrorKind::Io)?
        } else {
            estimate.to_string()
        };
        Ok(writeln!(std::io::stdout(), "{text}")?)
    }
}
