use super::protocol::ProtocolArgs;
use super::reading::ReadArgs;
use crate::{Classify, Control, ErrorKind, Result, SchemaSource, TuneOptions, text};

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
#[command(after_help = "Examples:
  quotient tune loans.csv --label default --link wan
  quotient tune stays.csv --label days --regression --report tuning.html")]
pub(super) struct TuneArgs {
    /// A table, an array, or a folder of pictures
    data: PathBuf,

    /// The label is a number to predict, not a class
    #[arg(long)]
    regression: bool,

    /// Use this schema instead of inferring one
    #[arg(long, value_name = "FILE", conflicts_with = "ignore")]
    schema: Option<PathBuf>,

    /// Cut the rows into this many parts, and test on each in turn
    #[arg(long, value_name = "N", default_value_t = TuneOptions::default().folds)]
    folds: usize,

    /// Decides the folds, the initial weights and the order of batches
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,

    /// Write the comparison as one HTML page
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    reading: ReadArgs,

    #[command(flatten)]
    protocol: ProtocolArgs,
}

impl TuneArgs {
    pub(super) fn run(self, parser: Command, given: &[OsString], control: &Control) -> Result<()> {
        let options = TuneOptions {
            reading: self.reading.options(),
            schema: self.schema.clone().map(SchemaSource::File),
            regression: self.regression,
            folds: self.folds,
            seed: self.seed,
            protocol: self.protocol.options(),
            report: self.report.clone(),
        };
        let tuning = crate::tune(&self.reading.rows(&self.data), &options, control)?;
        self.report.iter().for_each(|report| note!("Wrote {}", report.display()));
        let words = [self.words_for_reading(parser, given)?, tuning.options.clone()].concat();
        let words: Vec<String> = words.iter().map(|word| text::shell_word(word)).collect();
        let command = text::printable(&words.join(" "));
        let mut out = super::report::stream_beside(&self.report);
        writeln!(out, "{tuning} To train it:\n  quotient train {command} -o model.safetensors")?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&tuning).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }

    /// The data and the options for reading it, as they were typed: `train` takes the same.
    fn words_for_reading(&self, parser: Command, command: &[OsString]) -> Result<Vec<String>> {
        let all = parser.try_get_matches_from(command).or_kind(ErrorKind::Input)?;
        let reading = ReadArgs::augment_args(Command::new("reading"));
        let schema = clap::Arg::new("schema").long("schema");
        let data = self.data.to_string_lossy();
        let mut words = vec![if data.starts_with('-') { format!("./{data}") } else { data.into() }];
        if let Some((_, given)) = all.subcommand() {
            words.extend(reading.get_arguments().chain([&schema]).flat_map(|it| typed(it, given)));
        }
        Ok(words)
    }
}

/// The words that give `option` the values that it has in `given`.
fn typed(option: &clap::Arg, given: &ArgMatches) -> Vec<String> {
    let id = option.get_id().as_str();
    if given.value_source(id) != Some(ValueSource::CommandLine) {
        return Vec::new();
    }
    let name = format!("--{}", option.get_long().unwrap_or(id));
    if !option.get_action().takes_values() {
        return vec![name];
    }
    let occurrences = given.get_raw_occurrences(id).into_iter().flatten();
    let words = occurrences.map(|values| {
        let value = values.map(|value| value.to_string_lossy()).collect::<Vec<_>>().join(",");
        if value.starts_with('-') {
            vec![format!("{name}={value}")]
        } else {
            vec![name.clone(), value]
        }
    });
    words.flatten().collect()
}
