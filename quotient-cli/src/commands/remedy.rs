//! What to change after a disagreement: lines of the `--config` file, or else options.

use super::config::Config;
use crate::peer::mismatch::{Change, Mismatch, Setting};
use crate::{Error, text};

fn as_option((name, setting): &(&str, Setting)) -> String {
    match setting {
        Setting::Flag => format!("--{name}"),
        Setting::Value(value) => format!("--{name} {}", text::shell_word(value)),
        Setting::OwnChoice => format!("--{name} …"),
    }
}

fn as_line((name, setting): &(&str, Setting)) -> String {
    match setting {
        Setting::Flag => format!("`{name} = true`"),
        Setting::Value(value) if value.parse::<f64>().is_ok() => format!("`{name} = {value}`"),
        Setting::Value(value) => format!("`{name} = '{value}'`"),
        Setting::OwnChoice => format!("`{name} = …`"),
    }
}

/// `is_typed` says whether the command line has an option, which the file then cannot change.
fn advice(
    Change { replaces, by }: &Change,
    config: Option<&Config>,
    is_typed: &dyn Fn(&str) -> bool,
) -> String {
    let joined = |show: fn(&(&str, Setting)) -> String, between: &str| {
        Vec::from_iter(by.iter().map(show)).join(between)
    };
    let typed = replaces.iter().find(|name| is_typed(name));
    match config.filter(|_| typed.is_none()).map(|it| (it.path().display(), it.line_of(replaces))) {
        Some((file, Some(line))) if by.is_empty() => format!("remove line {line} of {file}"),
        Some((file, Some(line))) => {
            format!("change line {line} of {file} to {}", joined(as_line, " and "))
        }
        Some((file, None)) if !by.is_empty() => {
            format!("add {} to {file}", joined(as_line, " and "))
        }
        _ => match (typed, by.first()) {
            (_, None) => format!("leave out --{}", typed.unwrap_or(&replaces[0])),
            (Some(old), Some((new, _))) if old != new => {
                format!("give {} in place of --{old}", joined(as_option, " "))
            }
            _ => format!("give {}", joined(as_option, " ")),
        },
    }
}

/// The `error`'s line, and after a disagreement on options all that would end it.
pub(super) fn with_remedy(
    error: &Error,
    config: Option<&Config>,
    is_typed: &dyn Fn(&str) -> bool,
) -> String {
    match error.downcast_ref::<Mismatch>().filter(|it| !it.changes.is_empty()) {
        Some(Mismatch { changes, .. }) => {
            let all = Vec::from_iter(changes.iter().map(|it| advice(it, config, is_typed)));
            format!("{error}. Only one side need change. To follow the peer: {}", all.join("; "))
        }
        None => error.to_string(),
    }
}
