//! All that a command writes on standard error: as text, as errors only, or as a line of JSON for each event.

use crate::{ErrorKind, Progress, text};
use chrono::{DateTime, SecondsFormat};
use serde_json::{Map, Value, json};
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Messages")]
pub(super) struct LogArgs {
    /// Print only results and errors, and no cell or ID in an error
    #[arg(short, long, global = true)]
    pub(super) quiet: bool,

    /// With json, each line of standard error is an event with its time, and has no cell or ID
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    pub(super) log: Format,
}

static STYLE: Mutex<LogArgs> = Mutex::new(LogArgs { quiet: false, log: Format::Text });

fn style() -> LogArgs {
    *STYLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl LogArgs {
    pub(super) fn apply(self) {
        *STYLE.lock().unwrap_or_else(PoisonError::into_inner) = self;
    }
}

/// Whether a person is reading, and not a program that keeps what it reads.
pub(super) fn is_for_a_person() -> bool {
    !style().quiet && style().log == Format::Text
}

/// `text` without the user and the password of any URL in it.
pub(super) fn without_credentials(text: &str) -> String {
    match text.find("://").zip(text.rfind('@')) {
        Some((scheme, at)) if scheme < at => format!("{}://…{}", &text[..scheme], &text[at..]),
        _ => text.into(),
    }
}

/// A message puts whatever comes from a cell in double quotes. All from the first of them to the last
/// goes, since a file's name may have one too.
fn without_cells(text: &str) -> String {
    match text.find('"').zip(text.rfind('"')) {
        Some((first, last)) if first < last => format!("{}…{}", &text[..=first], &text[last..]),
        _ => text.into(),
    }
}

fn shown(message: &str) -> String {
    let message = without_credentials(&text::printable(message));
    if is_for_a_person() { message } else { without_cells(&message) }
}

/// One write for the line, so that those of several processes do not mix. It carries on if nobody is reading.
fn print(line: &str) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
}

/// In UTC, as RFC 3339 has it.
fn time_after(seconds: f64) -> Option<String> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
    let then = now.checked_add(Duration::try_from_secs_f64(seconds).ok()?)?;
    let time = DateTime::from_timestamp_millis(then.as_millis().try_into().ok()?)?;
    Some(time.to_rfc3339_opts(SecondsFormat::Millis, true))
}

fn print_json(name: &str, fields: Value) {
    let mut all =
        Map::from_iter([("time".into(), json!(time_after(0.0))), ("event".into(), name.into())]);
    all.extend(fields.as_object().cloned().unwrap_or_default());
    print(&Value::from(all).to_string());
}

/// An event that text has no line for.
pub(super) fn event(name: &str, fields: Value) {
    say(name, fields, None);
}

fn say(name: &str, fields: Value, line: Option<String>) {
    match style() {
        LogArgs { quiet: true, .. } => {}
        LogArgs { log: Format::Json, .. } => print_json(name, fields),
        LogArgs { log: Format::Text, .. } => line.iter().for_each(|line| print(line)),
    }
}

pub(super) fn note(message: &str) {
    say("note", json!({ "message": shown(message) }), Some(shown(message)));
}

pub(super) fn warning(message: &str) {
    say(
        "warning",
        json!({ "message": shown(message) }),
        Some(format!("warning: {}", shown(message))),
    );
}

/// `line` says the same in words, once the pace is known.
pub(super) fn progress(unit: &str, progress: Progress, line: Option<String>) {
    let Progress { done, steps, seconds, bytes, .. } = progress;
    let left = progress.seconds_left();
    let fields = json!({
        "unit": unit, "done": done, "total": steps, "seconds": seconds, "bytes": bytes,
        "seconds_left": left, "ends_at": left.and_then(time_after),
    });
    say("progress", fields, line);
}

pub(super) fn error(message: &str, kind: Option<ErrorKind>) {
    let kind = kind.map(|kind| format!("{kind:?}").to_lowercase());
    match style().log {
        Format::Json => print_json("error", json!({ "message": shown(message), "kind": kind })),
        Format::Text => print(&format!("error: {}", shown(message))),
    }
}

/// The `line` of `--json`, where standard output is taken.
pub(super) fn result(line: &str) {
    match style().log {
        Format::Json => print_json("result", serde_json::from_str(line).unwrap_or_default()),
        Format::Text => print(line),
    }
}

/// Takes the lines that would go to standard output, if that were free.
#[derive(Default)]
pub(super) struct Lines(Vec<u8>);

impl Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend(bytes);
        while let Some(end) = self.0.iter().position(|&byte| byte == b'\n') {
            let line = String::from_utf8_lossy(&self.0[..end]).into_owned();
            self.0.drain(..=end);
            match line.starts_with('{') {
                true => result(&line),
                // The tables of a report name classes, with no quotes round them.
                false if is_for_a_person() => print(&line),
                false => {}
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
