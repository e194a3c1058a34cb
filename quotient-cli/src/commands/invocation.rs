//! From the words of a command line, and any `--config` file, to a command.

use super::config::Config;
use super::log::{self, Format, LogArgs};
use super::remedy;
use crate::{Error, Result, misuse, text};
use clap::parser::ValueSource;
use clap::{ArgMatches, Command, Parser};
use std::ffi::OsString;
use std::path::PathBuf;

/// A command line, with the options of its `--config` file.
#[derive(Default)]
pub(super) struct Invocation {
    pub(super) words: Vec<OsString>,
    config: Option<Config>,
    /// The long names of the options that the command line itself has.
    typed: Vec<String>,
}

/// Takes the style of the messages from `words` that may not parse, so that a complaint has it too.
fn take_style(words: &[OsString]) {
    let words =
        Vec::from_iter(words.iter().map(|it| it.to_string_lossy()).take_while(|it| it != "--"));
    let is_json = words.iter().any(|it| it == "--log=json")
        || words.windows(2).any(|it| it == ["--log", "json"]);
    let quiet = words.iter().any(|it| it == "--quiet" || it == "-q");
    LogArgs { quiet, log: if is_json { Format::Json } else { Format::Text } }.apply();
}

impl Invocation {
    pub(super) fn of(parser: Command, words: &[OsString]) -> Result<Self> {
        take_style(words);
        // What is required may yet come from the file.
        let mut parser = parser.ignore_errors(true);
        parser.build();
        let all = parser.try_get_matches_from_mut(words).unwrap_or_default();
        let as_typed = Self { words: words.into(), ..Self::default() };
        let Some((name, given)) = all.subcommand() else { return Ok(as_typed) };
        let Some(command) = parser.find_subcommand(name) else { return Ok(as_typed) };
        let typed = typed_options(command, given);
        let Ok(Some(path)) = given.try_get_one::<PathBuf>("config") else {
            return Ok(Self { typed, ..as_typed });
        };
        let config = Config::read(path, command, given)?;
        let words = config.merged(words, words.iter().position(|it| it == name).unwrap_or(0));
        take_style(&words);
        Ok(Self { words, config: Some(config), typed })
    }

    /// The command. It exits with help, or with a complaint that is for a person.
    pub(super) fn parse<Cli: Parser>(&self) -> Result<Cli> {
        let complaint = match Cli::try_parse_from(&self.words) {
            Ok(cli) => return Ok(cli),
            Err(complaint) => complaint,
        };
        // clap quotes arguments as they are, and a wildcard can bring in any file's name.
        let shown = self
            .words
            .iter()
            .map(|word| log::without_credentials(&text::printable(&word.to_string_lossy())));
        let complaint = Cli::try_parse_from(shown).err().unwrap_or(complaint);
        if log::is_for_a_person() || !complaint.use_stderr() {
            complaint.exit();
        }
        let text = complaint.render().to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        Err(misuse(Vec::from_iter(cause.split_whitespace()).join(" ")))
    }

    pub(super) fn describe(&self, error: &Error) -> String {
        remedy::with_remedy(error, self.config.as_ref(), &|name| {
            self.typed.iter().any(|it| it == name)
        })
    }
}

fn typed_options(command: &Command, given: &ArgMatches) -> Vec<String> {
    let is_typed = |it: &&clap::Arg| {
        given.value_source(it.get_id().as_str()) == Some(ValueSource::CommandLine)
    };
    command
        .get_arguments()
        .filter(is_typed)
        .filter_map(|it| it.get_long().map(String::from))
        .collect()
}
