use super::notices;
use super::options::{DataOptions, TrainingOptions, open};
use crate::data::{Examples, Reading, Shares, check_alike};
use crate::estimate::{Count, Here, Speeds, check_fits};
use crate::files::{self, Kind, ModelFile, Room, ShareFile};
use crate::run::checkpoint::Checkpoints;
use crate::run::evaluation::Confusion;
use crate::run::peer::PeerOptions;
use crate::run::remote::{Remote, claim_output};
use crate::run::{Machine, ProtocolOptions, Report, Settings, local};
use crate::schema::Schema;
use crate::{misuse, text};
use anyhow::{Result, ensure};
use std::io::{Write, stdout};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  quotient train credit.csv --label default --holdout 0.2 -o model.safetensors
  quotient train images.npy --labels labels.npy --net 128FC-128FC --epochs 3 --clear
  quotient train a.p1.share b.p1.share --listen 0.0.0.0:7700 --key one.key --peer two.pub \\
      --checkpoint run1 -o model.p1.share")]
pub(super) struct Train {
    /// A table, an idx or npy array, or this party's share files
    #[arg(required = true)]
    data: Vec<PathBuf>,

    /// Where to write the model, or this party's share of it
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Use this encoding instead of inferring one
    #[arg(long, value_name = "FILE", conflicts_with = "ignore")]
    schema: Option<PathBuf>,

    /// Do the same arithmetic with no cryptography
    #[arg(long)]
    clear: bool,

    /// Report accuracy on this data, or on these share files
    #[arg(long, value_name = "FILE", num_args = 1..)]
    test: Vec<PathBuf>,

    /// The labels of the test data
    #[arg(long, value_name = "FILE", requires = "test")]
    test_labels: Option<PathBuf>,

    /// Report accuracy on this part of the data, kept out of training
    #[arg(long, value_name = "FRACTION", conflicts_with = "test", value_parser = fraction)]
    holdout: Option<f64>,

    /// Save this party's shares of the training state here, and resume from them
    #[arg(long, value_name = "FOLDER")]
    checkpoint: Option<PathBuf>,

    /// The most work between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 10, requires = "checkpoint")]
    checkpoint_every: u32,

    /// Print where a step's time, bytes and rounds go
    #[arg(long, conflicts_with = "clear")]
    profile: bool,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    reading: DataOptions,

    #[command(flatten)]
    training: TrainingOptions,

    #[command(flatten)]
    protocol: ProtocolOptions,

    #[command(flatten)]
    peer: PeerOptions,
}

/// Multiplications in all forward passes: half a minute's worth or more.
const LONG_RUN_PRODUCTS: f64 = 1e9;

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&fraction| 0.0 < fraction && fraction < 1.0)
        .ok_or("it must be between 0 and 1, such as 0.2")
}

impl Train {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        let report = if self.data.iter().any(|path| ShareFile::is_at(path)) {
            self.on_shares(machine)?
        } else {
            self.on_plain_data(machine)?
        };
        match &self.output {
            Some(output) => note!("Wrote {}", output.display()),
            None => note!("The model was not saved: -o FILE saves it."),
        }
        if self.json {
            writeln!(stdout(), "{}", serde_json::to_string(&report)?)?;
        }
        Ok(())
    }

    fn check_output(&self, kind: Kind) -> Result<()> {
        let options = [&self.reading.labels, &self.test_labels, &self.schema].into_iter().flatten();
        let inputs = options.chain(&self.data).chain(&self.test).chain(self.peer.key_files());
        self.output.as_ref().map_or(Ok(()), |output| files::check_writable(output, kind, inputs))
    }

    fn settings(&self, schema: &Schema, rows: u64) -> Result<Settings> {
        let settings = self.training.settings(
            rows,
            schema.shape(),
            schema.bounds(),
            schema.classes.len(),
            self.protocol.plan(),
        )?;
        Ok(Settings { profile: self.profile, ..settings })
    }

    /// Calibrating takes about a second, which only a long run is worth.
    fn estimate_if_long(&self, machine: Machine, settings: &Settings) -> Result<()> {
        let (network, schedule) = (&settings.network, settings.schedule);
        let products: usize = network
            .linears()
            .iter()
            .map(|linear| linear.weights() * linear.input[0] * linear.input[1])
            .sum();
        if (products as f64 * schedule.batch as f64 + 1e6) * schedule.steps as f64
            > LONG_RUN_PRODUCTS
        {
            let estimate = Count::of_training(settings)?
                .estimate(&Speeds::measure(machine, settings.plan)?, self.protocol.link());
            note!("Estimate:");
            estimate.to_string().lines().for_each(|line| note!("  {line}"));
        }
        Ok(())
    }

    fn on_plain_data(&self, machine: Machine) -> Result<Report> {
        ensure!(
            self.data.len() == 1 && self.test.len() <= 1,
            misuse("only share files can be given several at a time")
        );
        ensure!(
            !self.peer.are_given() && self.checkpoint.is_none(),
            misuse(
                "--listen, --connect, --key, --peer and --checkpoint are for share files, which `quotient share` makes"
            )
        );
        self.check_output(Kind::Model)?;
        let tested = self.test.iter().filter(|test| files::is_same_file(test, &self.data[0]));
        warn_of_testing_on(tested.map(|test| test.display().to_string()));
        let schema = self
            .schema
            .as_deref()
            .map(|path| Schema::read(path)?.reshaped(self.reading.input))
            .transpose()?;
        let reading = Reading {
            schema,
            holdout: self.holdout.map(|fraction| (fraction, self.training.seed)),
            ..self.reading.reading()
        };
        let surveyed = open(&self.data[0], self.reading.labels.as_deref())?.survey(reading)?;
        let schema = surveyed.schema.clone();
        // A bad network is refused before the rows are encoded.
        self.settings(&schema, 1)?;
        let test = self
            .test
            .first()
            .map(|test| open(test, self.test_labels.as_deref())?.test_set(&schema))
            .transpose()?;
        let (data, held_out) = surveyed.encode()?;
        let settings = self.settings(&schema, data.len())?;
        if let Some(output) = &self.output {
            let bytes = ModelFile::most_bytes(&settings.network, settings.has_bias, &schema);
            // The room is not kept, since Ctrl-C here would leave its filler behind.
            drop(Room::take(output, bytes)?);
        }
        check_fits(&settings, if self.clear { Here::Clear } else { Here::BothParties })?;
        schema.summarize();
        announce(&settings);

        let (model, mut report) = if self.clear {
            local::in_the_clear(machine, &settings, &data)?
        } else {
            self.estimate_if_long(machine, &settings)?;
            local::securely(machine, &settings, self.protocol.link(), &data)?
        };
        report.weights_sha256 = Some(text::hex(&model.weights_sha256()));
        let file = ModelFile { model, schema };
        self.output.iter().try_for_each(|output| file.write(output))?;
        print_cost(&mut stdout(), &report)?;
        if let Some(test) = test.or(held_out) {
            let confusion = Confusion::measure(machine, &file.model, &test)?;
            confusion.print(&mut stdout(), &file.schema.classes)?;
            report.accuracy = Some(confusion.accuracy());
        }
        Ok(report)
    }

    fn on_shares(&self, machine: Machine) -> Result<Report> {
        let is_plain = self.clear
            || self.holdout.is_some()
            || self.test_labels.is_some()
            || self.reading.are_given();
        ensure!(
            !is_plain,
            misuse(
                "--clear, --holdout and the options for reading data are for plain data, not for shares"
            )
        );
        let peer = self.peer.load(&self.protocol, machine)?;
        self.peer.key_files().for_each(|path| notices::warn_if_key_is_exposed(path));
        let report = machine.run(1, |compute| {
            peer.with(self.prepare(machine), |run, connection| {
                run.run(connection, compute, &notices::print)
            })
        })?;
        print_cost(&mut stdout(), &report)?;
        report.accuracy.iter().try_for_each(|accuracy| {
            writeln!(stdout(), "Test accuracy: {:.2}%", 100.0 * accuracy)
        })?;
        Ok(report)
    }

    /// Everything that can be checked without the peer.
    fn prepare(&self, machine: Machine) -> Result<Remote> {
        if let (Some(folder), Some(output)) = (&self.checkpoint, &self.output) {
            Checkpoints::check_apart(folder, output)?;
        }
        self.check_output(Kind::ModelShare)?;
        let data = Shares::open(&self.data, true)?;
        let test = (!self.test.is_empty()).then(|| Shares::open(&self.test, true)).transpose()?;
        test.iter().try_for_each(|test| check_alike(data.first(), test.first()))?;
        let tested = test.iter().flat_map(|test| test.also_in(&data));
        warn_of_testing_on(tested.map(|file| file.name.clone()));
        if let Some(path) = &self.schema {
            ensure!(
                Schema::read(path)? == *data.schema(),
                "{} was not made under the schema {}",
                data.first().name,
                path.display()
            );
        }
        if let Some(input) = self.reading.input.filter(|&input| input != data.schema().shape()) {
            let (input, own) = (text::shape(input), text::shape(data.schema().shape()));
            return Err(misuse(format!(
                "--input {input}: the shares have rows of {own}; give --input to `schema` or `share`"
            )));
        }
        let settings = self.settings(data.schema(), data.len())?;
        let output = self.output.as_ref().map(|path| claim_output(path, &settings, data.schema()));
        let output = output.transpose()?;
        check_fits(&settings, Here::OneParty)?;
        let checkpoints = self
            .checkpoint
            .as_ref()
            .map(|folder| Checkpoints::open(folder, data.role()))
            .transpose()?;
        let checkpoint_every = Duration::from_secs(self.checkpoint_every.into());
        let run = Remote { settings, data, test, output, checkpoints, checkpoint_every };
        if let Some(checkpoints) = &run.checkpoints {
            checkpoints.check_are_of(&run.identity(false))?;
            checkpoints.check_room(&run.settings, run.data.schema(), run.identity(true))?;
        }
        note!(
            "This is party {}.{}",
            run.data.first().header.party,
            if self.output.is_none() { " Without -o, the model will not be saved." } else { "" }
        );
        announce(&run.settings);
        self.estimate_if_long(machine, &run.settings)?;
        Ok(run)
    }
}

fn warn_of_testing_on(training_files: impl Iterator<Item = String>) {
    for name in training_files {
        note!(
            "warning: {name} is given both to train on and to --test, so the accuracy is measured on training rows and will be too high"
        );
    }
}

pub(super) fn announce(settings: &Settings) {
    let Settings { network, schedule, .. } = settings;
    note!("Network: {} weights, on inputs of {}", network.weights(), text::shape(network.input()));
    let hidden = network.hidden().map(|(name, layer, shape)| (name, shape, layer.weights()));
    for (name, shape, weights) in
        hidden.chain([("output", [1, 1, network.classes()], network.output().weights())])
    {
        note!("  {name:<8} {:>12} {weights:>10} weights", text::shape(shape));
    }
    note!(
        "Training on {} rows: {} steps of {} (epochs: {})",
        schedule.rows,
        schedule.steps,
        schedule.batch,
        settings.epochs()
    );
}

pub(super) fn print_cost(out: &mut impl Write, report: &Report) -> std::io::Result<()> {
    write!(
        out,
        "Trained {} in {}",
        text::count((report.steps - report.resumed_steps) as usize, "step"),
        text::duration(report.train_seconds)
    )?;
    if report.bytes > 0 {
        write!(out, ", with {} of traffic in {} rounds", text::bytes(report.bytes), report.rounds)?;
    }
    writeln!(out)?;
    report.profile.iter().try_for_each(|lines| crate::run::profile::print(out, lines))?;
    report.weights_sha256.iter().try_for_each(|hash| writeln!(out, "Weights: SHA-256 {hash}"))
}
