use super::options::{DataOptions, ProtocolOptions, TrainingOptions, open};
use crate::data::{Examples, Reading};
use crate::files::{self, ModelFile};
use crate::run::evaluation::Confusion;
use crate::run::{Machine, Report, Settings, local};
use crate::schema::Schema;
use crate::text;
use anyhow::Result;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  quotient train credit.csv --label default --holdout 0.2 -o model.safetensors
  quotient train images.npy --labels labels.npy --net 128FC-128FC --epochs 3 --clear")]
pub(super) struct Train {
    /// A table, or an idx or npy array
    data: PathBuf,

    /// Where to write the model
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Use this encoding instead of inferring one
    #[arg(long, value_name = "FILE", conflicts_with = "ignore")]
    schema: Option<PathBuf>,

    /// Do the same arithmetic with no cryptography
    #[arg(long)]
    clear: bool,

    /// Report accuracy on this data
    #[arg(long, value_name = "FILE")]
    test: Option<PathBuf>,

    /// The labels of the test data
    #[arg(long, value_name = "FILE", requires = "test")]
    test_labels: Option<PathBuf>,

    /// Report accuracy on this part of the data, kept out of training
    #[arg(long, value_name = "FRACTION", conflicts_with = "test", value_parser = fraction)]
    holdout: Option<f64>,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    reading: DataOptions,

    #[command(flatten)]
    training: TrainingOptions,

    #[command(flatten)]
    protocol: ProtocolOptions,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&fraction| 0.0 < fraction && fraction < 1.0)
        .ok_or("it must be between 0 and 1, such as 0.2")
}

impl Train {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        if let Some(output) = &self.output {
            let inputs = [&self.reading.labels, &self.test, &self.test_labels, &self.schema]
                .into_iter()
                .flatten();
            files::check_writable(output, inputs.chain([&self.data]))?;
        }
        let schema = self.schema.as_deref().map(Schema::read).transpose()?;
        let holdout = self.holdout.map(|fraction| (fraction, self.training.seed));
        let surveyed = open(&self.data, self.reading.labels.as_deref())?.survey(Reading {
            schema,
            holdout,
            ..self.reading.reading()
        })?;
        let schema = surveyed.schema.clone();
        let settings_for = |rows: u64| {
            self.training.settings(
                rows,
                schema.shape(),
                schema.bounds(),
                schema.classes.len(),
                self.protocol.plan(),
            )
        };
        // A bad network is refused before the rows are encoded.
        settings_for(1)?;
        let test = self
            .test
            .as_ref()
            .map(|test| open(test, self.test_labels.as_deref())?.test_set(&schema))
            .transpose()?;
        let (data, held_out) = surveyed.encode()?;
        let settings = settings_for(data.len())?;
        schema.summarize();
        announce(&settings);

        let (model, mut report) = if self.clear {
            local::in_the_clear(machine, &settings, &data)?
        } else {
            local::securely(machine, &settings, self.protocol.link(), &data)?
        };
        report.weights_sha256 = Some(text::hex(&model.weights_sha256()));
        let file = ModelFile { model, schema };
        self.output.iter().try_for_each(|output| file.write(output))?;
        let mut out = std::io::stdout().lock();
        print_cost(&mut out, &report)?;
        if let Some(test) = test.or(held_out) {
            let confusion = Confusion::measure(machine, &file.model, &test)?;
            confusion.print(&mut out, &file.schema.classes)?;
            report.accuracy = Some(confusion.accuracy());
        }
        match &self.output {
            Some(output) => note!("Wrote {}", output.display()),
            None => note!("The model was not saved: -o FILE saves it."),
        }
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&report)?)?;
        }
        Ok(())
    }
}

pub(super) fn announce(Settings { network, schedule, .. }: &Settings) {
    note!("Network: {network}, {} weights", network.weights());
    let epochs =
        (schedule.steps as f64 / schedule.steps_per_epoch() as f64 * 100.0).round() / 100.0;
    note!(
        "Training on {} rows: {} steps of {} (epochs: {epochs})",
        schedule.rows,
        schedule.steps,
        schedule.batch
    );
}

pub(super) fn print_cost(out: &mut impl Write, report: &Report) -> std::io::Result<()> {
    write!(
        out,
        "Trained {} in {}",
        text::count(report.steps as usize, "step"),
        text::duration(report.train_seconds)
    )?;
    if report.bytes > 0 {
        write!(out, ", with {} of traffic in {} rounds", text::bytes(report.bytes), report.rounds)?;
    }
    writeln!(out)?;
    report.weights_sha256.iter().try_for_each(|hash| writeln!(out, "Weights: SHA-256 {hash}"))
}
