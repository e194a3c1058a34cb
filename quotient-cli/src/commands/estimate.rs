use super::options::{TrainingOptions, shape};
use crate::estimate::{Count, Speeds};
use crate::run::{Machine, ProtocolOptions};
use crate::schema::Schema;
use anyhow::Result;
use quotient_core::Bounds;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient estimate --input 28x28x1 --classes 10 --net 128FC-128FC --rows 60000 --epochs 3 --link wan"
)]
pub(super) struct Estimate {
    /// The shape of a row, or its number of inputs
    #[arg(long, value_name = "HxWxC", value_parser = shape, required_unless_present = "schema")]
    input: Option<[usize; 3]>,

    /// The number of classes
    #[arg(long, value_name = "N", required_unless_present = "schema")]
    classes: Option<usize>,

    /// Take the inputs and the classes from this schema instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["input", "classes", "signed", "unsigned"])]
    schema: Option<PathBuf>,

    /// Inputs can be negative, as standardized numbers are [default for flat rows and time series]
    #[arg(long)]
    signed: bool,

    /// Inputs are never negative, as pixels are not [default for images]
    #[arg(long, conflicts_with = "signed")]
    unsigned: bool,

    /// The number of training rows
    #[arg(long, value_name = "N", default_value_t = 60_000, value_parser = clap::value_parser!(u64).range(1..=1 << 40))]
    rows: u64,

    /// Estimate `query` on one batch, instead of training
    #[arg(long)]
    predict: bool,

    /// Print one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    training: TrainingOptions,

    #[command(flatten)]
    protocol: ProtocolOptions,
}

impl Estimate {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        let (input, bounds, classes) = match self.schema.as_deref().map(Schema::read).transpose()? {
            Some(schema) => (schema.shape(), schema.bounds(), schema.classes.len()),
            None => {
                let input = self.input.unwrap_or_default();
                let is_unsigned = self.unsigned || !self.signed && input[0] > 1 && input[1] > 1;
                (
                    input,
                    Bounds::new(if is_unsigned { 0 } else { -127 }, 127),
                    self.classes.unwrap_or_default(),
                )
            }
        };
        let settings =
            self.training.settings(self.rows, input, bounds, classes, self.protocol.plan())?;
        let count =
            if self.predict { Count::of_query(&settings)? } else { Count::of_training(&settings)? };
        let estimate =
            count.estimate(&Speeds::measure(machine, settings.plan)?, self.protocol.link());
        let text = if self.json { serde_json::to_string(&estimate)? } else { estimate.to_string() };
        Ok(writeln!(std::io::stdout(), "{text}")?)
    }
}
