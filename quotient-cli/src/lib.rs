//! The `quotient` command as a library: commands, data readers and file formats.
//!
//! The command line is the interface. The modules are public only for this project's tests,
//! fuzz targets and benchmarks.

/// Prints one line on standard error, and carries on if nobody is reading it. No name in it can
/// start another line or steer the terminal.
macro_rules! note {
    ($($text:tt)*) => {{
        use std::io::Write;
        writeln!(std::io::stderr(), "{}", $crate::text::printable(&format!($($text)*))).ok();
    }};
}

mod commands;
mod data;
mod estimate;
mod files;
#[cfg(fuzzing)]
pub mod fuzzing;
mod onnx;
#[doc(hidden)]
pub mod read;
mod run;
mod schema;
mod service;
mod signals;
mod text;

use std::process::ExitCode;

/// A wrong command line, as opposed to wrong data or a failure on the way.
#[derive(Debug)]
struct Misuse(String);

impl std::fmt::Display for Misuse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Misuse {}

fn misuse(why: impl ToString) -> anyhow::Error {
    Misuse(why.to_string()).into()
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    signals::survive_file_size_limit();
    let Err(error) = commands::Cli::of_this_process().run() else { return ExitCode::SUCCESS };
    // A reader such as `head` has simply seen enough.
    if error.chain().count() == 1
        && error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    note!("error: {error:#}");
    ExitCode::from(if error.is::<Misuse>() { 2 } else { 1 })
}
