//! The library, as a Rust program uses it. Where a command does the same, the two must agree.

mod cancelling;
mod errors;
mod memory;
mod parties;

use crate::common::Folder;
use quotient_cli::{Control, Error, ErrorKind, Event, Result, Rows, TrainOptions};
use std::fmt::Debug;
use std::sync::mpsc::{Receiver, channel};

fn cancer() -> Rows {
    Rows::bytes("cancer", include_bytes!("../../demo/breast-cancer.csv"))
}

/// As `train --clear --steps N`.
fn in_the_clear(steps: u64) -> TrainOptions {
    let mut options = TrainOptions::default();
    options.clear = true;
    options.learning.steps = Some(steps);
    options
}

fn recording() -> (Control, Receiver<Event>) {
    let (sender, events) = channel();
    (Control::default().on_event(move |event| sender.send(event).unwrap_or_default()), events)
}

#[track_caller]
fn assert_fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, cause: &str) -> Error {
    let error = outcome.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
    error
}
