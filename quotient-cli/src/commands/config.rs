//! `--config`: options from a TOML file, which become words of the command line.

use crate::schema::nearest;
use crate::{Context, Result, text};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

const MOST_BYTES: u64 = 1 << 20;

/// One key of the file.
struct Entry {
    option: Arg,
    line: usize,
    /// `None` for a flag that is set. One that is not set has no values.
    values: Option<Vec<String>>,
}

/// The keys of a file that the command line has not overridden.
pub(super) struct Config {
    path: PathBuf,
    entries: Vec<Entry>,
}

/// The key of an option or of a positional argument.
fn key_of(option: &Arg) -> &str {
    option.get_long().unwrap_or(option.get_id().as_str())
}

fn find<'a>(command: &'a Command, key: &str) -> Result<&'a Arg> {
    let wanted = key.trim_start_matches('-').replace('_', "-");
    let options = || command.get_arguments().filter(|it| !["config", "help"].contains(&key_of(it)));
    let is_named = |it: &&Arg| {
        key_of(it) == wanted || it.get_all_aliases().unwrap_or_default().contains(&wanted.as_str())
    };
    options().find(is_named).ok_or_else(|| {
        let keys = Vec::from_iter(options().map(|it| key_of(it).to_owned()));
        let slips = |known: &&String| strsim::osa_distance(&text::short(&wanted), known);
        let near = nearest(&wanted, &keys).or(keys.iter().min_by_key(slips).map(String::as_str));
        let (name, key, near) = (command.get_name(), text::short(key), near.unwrap_or_default());
        error!(Usage, "`{name}` has no option `{key}`; the nearest is `{near}`")
    })
}

/// The words for a `value` of `option`. An error never quotes it, since it may be a password.
fn values_of(option: &Arg, value: &DeValue<'_>) -> Result<Option<Vec<String>>> {
    let key = key_of(option);
    let word = |value: &DeValue<'_>| match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Float(number) => Ok(number.as_str().to_owned()),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map(|it| it.to_string())
            .map_err(|_| error!(Usage, "`{key}` is too large")),
        _ => Err(error!(Usage, "`{key}` takes a number, or text in quotes")),
    };
    let words = match value {
        DeValue::Boolean(is_set) if !option.get_action().takes_values() => {
            return Ok((!is_set).then(Vec::new));
        }
        _ if !option.get_action().takes_values() => bail!(Usage, "`{key}` is true or false"),
        DeValue::Array(all) => all.iter().map(|it| word(it.get_ref())).collect::<Result<_>>()?,
        DeValue::Table(pairs) if key == "class-weight" => pairs
            .iter()
            .map(|(class, weight)| Ok(format!("{}={}", class.get_ref(), word(weight.get_ref())?)))
            .collect::<Result<_>>()?,
        single => vec![word(single)?],
    };
    let words = match option.get_action() {
        ArgAction::Append => words,
        _ if key == "id" => vec![words.join(",")],
        _ if words.len() == 1 => words,
        _ => bail!(Usage, "`{key}` takes one value"),
    };
    words.iter().try_for_each(|word| check(option, word))?;
    Ok(Some(words))
}

/// Tries a `word` on the option's own parser, so that a complaint can name its line.
fn check(option: &Arg, word: &str) -> Result<()> {
    let alone = Arg::new("value").value_parser(option.get_value_parser().clone());
    let Err(complaint) = Command::new("").arg(alone).try_get_matches_from(["", "--", word]) else {
        return Ok(());
    };
    let choices =
        Vec::from_iter(option.get_possible_values().iter().map(|it| it.get_name().to_owned()));
    let why = match std::error::Error::source(&complaint) {
        Some(why) => why.to_string(),
        None if choices.is_empty() => "it is empty".into(),
        None => format!("it is none of {}", choices.join(", ")),
    };
    bail!(Usage, "`{}` cannot have this value: {why}", key_of(option))
}

impl Config {
    /// The file at `path`, for a `command` whose line has `given` these.
    pub(super) fn read(path: &Path, command: &Command, given: &ArgMatches) -> Result<Self> {
        let name = path.display();
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
        let len = read.with_context(|| format!("cannot read {name}"))?;
        ensure!(len as u64 <= MOST_BYTES, Usage, "{name} is too large to be a file of options");
        let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
        ensure!(!is_damaged, Usage, "{name} is not text in UTF-8 or UTF-16");
        let line_at = |offset: usize| {
            1 + text.as_bytes()[..offset.min(text.len())].iter().filter(|&&it| it == b'\n').count()
        };
        let table = DeTable::parse(&text).map_err(|why| {
            error!(
                Usage,
                "{name}, line {}: this is not TOML: {}",
                line_at(why.span().map_or(0, |it| it.start)),
                why.message()
            )
        })?;
        let mut pairs = Vec::from_iter(table.get_ref());
        pairs.sort_by_key(|(key, _)| key.span().start);
        let mut entries: Vec<Entry> = Vec::new();
        for (key, value) in pairs {
            let line = line_at(key.span().start);
            let entry = find(command, key.get_ref()).and_then(|option| {
                ensure!(
                    entries.iter().all(|it| it.option != *option),
                    Usage,
                    "`{}` is there twice",
                    key_of(option)
                );
                Ok(Entry {
                    option: option.clone(),
                    line,
                    values: values_of(option, value.get_ref())?,
                })
            });
            entries.push(entry.with_context(|| format!("{name}, line {line}"))?);
        }

        let mut typed = Vec::from_iter(command.get_arguments().filter(|it| {
            given.value_source(it.get_id().as_str()) == Some(ValueSource::CommandLine)
        }));
        // If the file names the model and no data, a lone file on the command line is the data.
        let has = |key: &str| entries.iter().any(|it| key_of(&it.option) == key);
        if find(command, "data").is_ok_and(|data| !typed.contains(&data)) && !has("data") {
            typed.retain(|it| key_of(it) != "model");
        }
        let excludes =
            |one: &Arg, other: &Arg| command.get_arg_conflicts_with(one).contains(&other);
        entries.retain(|Entry { option, .. }| {
            !typed.iter().any(|&it| it == option || excludes(it, option) || excludes(option, it))
        });
        Ok(Self { path: path.into(), entries })
    }

    /// The command line `words`, with the file's among them. The command's own name is at `place`.
    pub(super) fn merged(&self, words: &[OsString], place: usize) -> Vec<OsString> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for Entry { option, values, .. } in &self.entries {
            let (key, all) = (key_of(option), values.iter().flatten());
            // A path must not look like an option.
            let path =
                |it: &String| if it.starts_with('-') { format!("./{it}") } else { it.clone() };
            match values {
                None => before.push(format!("--{key}")),
                Some(_) if !option.is_positional() => {
                    before.extend(all.map(|it| format!("--{key}={it}")))
                }
                Some(_) if key == "model" => before.extend(all.map(path)),
                Some(_) => after.extend(all.map(path)),
            }
        }
        let ends_options =
            (!after.is_empty() && !words.contains(&"--".into())).then(|| "--".into());
        let (start, rest) = words.split_at(place + 1);
        let [before, after] = [before, after].map(|words| words.into_iter().map(OsString::from));
        start
            .iter()
            .cloned()
            .chain(before)
            .chain(rest.iter().cloned())
            .chain(ends_options)
            .chain(after)
            .collect()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// The line that gives one of these options, if any does.
    pub(super) fn line_of(&self, keys: &[&str]) -> Option<usize> {
        self.entries.iter().find(|it| keys.contains(&key_of(&it.option))).map(|it| it.line)
    }
}
