//! The command line: one module for each command.

mod answers;
mod demo;
mod options;
mod predict;
mod schema;
mod train;

use crate::run::Machine;
use anyhow::Result;
use clap::{Parser, Subcommand};

/// Train neural networks on secret-shared data, between two servers that see neither a row nor a
/// weight.
#[derive(Parser)]
#[command(name = "quotient", version)]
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
}

impl Cli {
    pub(crate) fn run(self) -> Result<()> {
        match self.command {
            Command::Demo(command) => command.run(self.machine),
            Command::Train(command) => command.run(self.machine),
            Command::Predict(command) => command.run(self.machine),
            Command::Schema(command) => command.run(),
        }
    }
}
