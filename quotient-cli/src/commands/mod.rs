//! The command line: one module for each command.

mod answers;
mod circuit;
mod completions;
mod demo;
mod estimate;
mod export;
mod inspect;
mod keygen;
mod notices;
mod options;
mod predict;
mod query;
mod reveal;
mod schema;
mod serve;
mod share;
mod train;

use crate::run::Machine;
use crate::text;
use anyhow::Result;
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  quotient demo
  quotient train rows.csv --label diagnosis --holdout 0.2 -o model.safetensors
  quotient predict model.safetensors new-rows.csv
  quotient help train";

/// Train neural networks on secret-shared data, between two servers that see neither a row nor a
/// weight.
#[derive(Parser)]
#[command(name = "quotient", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    machine: Machine,
}

#[derive(Subcommand)]
enum Command {
    /// Train securely on built-in data, and check the result against a clear run
    Demo(demo::Demo),
    /// Train a model
    Train(Box<train::Train>),
    /// Print a model's class for each row, as CSV
    Predict(predict::Predict),
    /// Write how a file's rows are encoded, for people to edit and agree on
    Schema(schema::WriteSchema),
    /// Split rows into a share for each of the two servers
    Share(share::Share),
    /// Make a key and its public file
    Keygen(keygen::Keygen),
    /// Answer clients' rows without seeing them
    Serve(serve::Serve),
    /// Ask a server for predictions without showing it the rows
    Query(query::Query),
    /// Tell the cost of a run before it starts
    Estimate(estimate::Estimate),
    /// Write a model as ONNX
    Export(export::Export),
    /// Join the two shares of a model, or of answers
    Reveal(reveal::Reveal),
    /// Say what one of Quotient's files is, without printing any secret
    Inspect(inspect::Inspect),
    /// List, export and evaluate Boolean circuits, in Bristol Fashion
    #[command(subcommand)]
    Circuit(circuit::Circuit),
    /// Print a shell's script for completing commands and options
    Completions(completions::Completions),
}

impl Cli {
    /// Reads the process's arguments, or exits with help or a complaint.
    pub(crate) fn of_this_process() -> Self {
        Self::try_parse().unwrap_or_else(|complaint| {
            // clap quotes arguments as they are, and a wildcard can bring in any file's name.
            let shown = std::env::args_os().map(|word| text::printable(&word.to_string_lossy()));
            Self::try_parse_from(shown).err().unwrap_or(complaint).exit()
        })
    }

    pub(crate) fn run(self) -> Result<()> {
        match self.command {
            Command::Demo(command) => command.run(self.machine),
            Command::Train(command) => command.run(self.machine),
            Command::Predict(command) => command.run(self.machine),
            Command::Serve(command) => command.run(self.machine),
            Command::Query(command) => command.run(self.machine),
            Command::Estimate(command) => command.run(self.machine),
            Command::Export(command) => command.run(),
            Command::Schema(command) => command.run(),
            Command::Share(command) => command.run(),
            Command::Keygen(command) => command.run(),
            Command::Reveal(command) => command.run(),
            Command::Inspect(command) => command.run(),
            Command::Circuit(command) => command.run(self.machine),
            Command::Completions(command) => command.run(),
        }
    }
}
