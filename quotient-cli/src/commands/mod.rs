//! The command line: one module for each command, each a thin front on the library's call.

#![allow(clippy::disallowed_methods, reason = "the terminal and signals belong to the commands")]

/// Logs a line on what is being done.
macro_rules! note {
    ($($text:tt)*) => {
        $crate::commands::log::note(&format!($($text)*))
    };
}

mod align;
mod answers;
mod circuit;
mod completions;
mod config;
mod console;
mod demo;
mod estimate;
mod evaluate;
mod explain;
mod export;
mod import;
mod inspect;
mod invocation;
mod joining;
mod keygen;
mod limits;
mod log;
mod machine;
mod manpage;
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod mpi;
mod options;
mod peer;
mod predict;
mod protocol;
mod query;
mod reading;
mod reference;
mod remedy;
mod report;
mod reveal;
mod schema;
mod serve;
mod share;
mod signals;
mod train;
mod tune;

use crate::peer::cluster::Cluster;
use crate::{Error, ErrorKind, Result};
use clap::{CommandFactory, Parser, Subcommand};
use invocation::Invocation;
use serde_json::json;
use std::error::Error as _;
use std::ffi::OsString;
use std::io;
use std::process::ExitCode;
use std::sync::Arc;

const EXAMPLES: &str = "Examples:
  quotient demo
  quotient tune rows.csv --label diagnosis
  quotient train rows.csv --label diagnosis --holdout 0.2 -o model.safetensors
  quotient predict model.safetensors new-rows.csv
  quotient help train";

/// Train neural networks on secret-shared data, between two servers that see neither a row nor a
/// weight.
#[derive(Parser)]
#[command(name = "quotient", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    machine: machine::MachineArgs,

    #[command(flatten)]
    log: log::LogArgs,
}

#[derive(Subcommand)]
enum Command {
    /// See two owners train together on built-in data, beside what each could learn alone
    Demo(demo::DemoArgs),
    /// Train a model
    Train(Box<train::TrainArgs>),
    /// Compare models on your own rows in the clear, and print the command that trains the best
    Tune(tune::TuneArgs),
    /// Print a model's class or number for each row, as CSV
    Predict(predict::PredictArgs),
    /// Print a model's metrics on labelled rows
    Evaluate(evaluate::EvaluateArgs),
    /// Print a linear model's coefficients and odds ratios, and any model's most important columns
    Explain(explain::ExplainArgs),
    /// Write how a file's rows are encoded, for people to edit and agree on
    Schema(schema::SchemaArgs),
    /// Find the rows whose IDs another owner has too, without showing it the others
    Align(align::AlignArgs),
    /// Split rows into a share for each of the two servers
    Share(share::ShareArgs),
    /// Make a key and its public file
    Keygen(keygen::KeygenArgs),
    /// Answer clients' rows without seeing them
    Serve(serve::ServeArgs),
    /// Ask a server for predictions without showing it the rows
    Query(query::QueryArgs),
    /// Tell the cost of a run before it starts
    Estimate(estimate::EstimateArgs),
    /// Make a model of an ONNX file from PyTorch or scikit-learn, for private prediction
    Import(import::ImportArgs),
    /// Write a model as ONNX
    Export(export::ExportArgs),
    /// Join the two shares of a model, or of answers
    Reveal(reveal::RevealArgs),
    /// Say what one of Quotient's files is, without printing any secret
    Inspect(inspect::InspectArgs),
    /// List, export and evaluate Boolean circuits, in Bristol Fashion
    #[command(subcommand)]
    Circuit(circuit::CircuitArgs),
    /// Print a shell's script for completing commands and options
    Completions(completions::CompletionsArgs),
    /// Print the man page
    Manpage,
}

impl Cli {
    fn run(self, words: &[OsString], cluster: Option<&Arc<Cluster>>) -> Result<()> {
        self.log.apply();
        log::event("start", json!({ "version": env!("CARGO_PKG_VERSION") }));
        let control = &self.machine.control();
        match self.command {
            Command::Demo(command) => command.run(control),
            Command::Train(command) => command.run(cluster, control),
            Command::Tune(command) => command.run(Cli::command(), words, control),
            Command::Predict(command) => command.run(control),
            Command::Evaluate(command) => command.run(control),
            Command::Explain(command) => command.run(control),
            Command::Serve(command) => command.run(control),
            Command::Query(command) => command.run(control),
            Command::Estimate(command) => command.run(control),
            Command::Import(command) => command.run(control),
            Command::Export(command) => command.run(),
            Command::Schema(command) => command.run(control),
            Command::Align(command) => command.run(control),
            Command::Share(command) => command.run(control),
            Command::Keygen(command) => command.run(),
            Command::Reveal(command) => command.run(control),
            Command::Inspect(command) => command.run(control),
            Command::Circuit(command) => command.run(control),
            Command::Completions(command) => command.run(Cli::command()),
            Command::Manpage => manpage::run(Cli::command()),
        }
    }
}

/// Runs the `quotient` command that the process's arguments name.
pub fn main() -> ExitCode {
    run_command(&Vec::from_iter(std::env::args_os())).into()
}

/// Runs the command in `words`, of which the first is the program's name, and returns its exit code.
/// It takes over the process's terminal and signals, and may end the process.
pub fn run_command(words: &[OsString]) -> u8 {
    limits::make_room_for_threads();
    signals::survive_file_size_limit();
    crate::read::hide_caught_panics();
    let invocation = match Invocation::of(Cli::command(), words) {
        Ok(invocation) => invocation,
        Err(error) => return finish(&Invocation::default(), &Err(error)),
    };
    let (words, finish) = (&invocation.words, |outcome: &Result<()>| finish(&invocation, outcome));
    match invocation.parse::<Cli>() {
        Ok(cli) if matches!(&cli.command, Command::Train(train) if train.mpi) => {
            mpi::as_worker(|cluster| cli.run(words, cluster), finish)
        }
        parsed => finish(&parsed.and_then(|cli| cli.run(words, None))),
    }
}

/// Logs any error, and gives the exit code.
fn finish(invocation: &Invocation, outcome: &Result<()>) -> u8 {
    io::Write::flush(&mut io::stdout()).ok();
    let code = match outcome {
        Err(error) if !is_closed_output(error) => {
            log::error(&invocation.describe(error), Some(error.kind()));
            if error.kind() == ErrorKind::Usage { 2 } else { 1 }
        }
        _ => 0,
    };
    log::event("finish", json!({ "exit_code": code }));
    code
}

/// Whether a reader of standard output, such as `head`, has simply seen enough. An error from any
/// other pipe also names its file.
fn is_closed_output(error: &Error) -> bool {
    let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
    source.is_some_and(|source| {
        source.kind() == io::ErrorKind::BrokenPipe && source.to_string() == error.to_string()
    })
}
