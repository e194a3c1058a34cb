//! Runs the library's work without the GIL, while Python hears of it and can stop it.

use crate::errors::to_python_result;
use crate::options::Options;
use pyo3::prelude::*;
use quotient_cli::{Control, Event, Progress};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// How often Python gets to handle signals.
const TICK: Duration = Duration::from_millis(50);

/// How long cancelled work may take to tell its peer. After that it ends in the background.
const GRACE: Duration = Duration::from_millis(800);

/// The work gets as much stack as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

enum Message<T> {
    Heard(Event),
    Done(std::thread::Result<quotient_cli::Result<T>>),
}

/// Runs short `work` that has no events on this thread, without the GIL.
pub(crate) fn without_gil<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> quotient_cli::Result<T> + Send,
) -> PyResult<T> {
    to_python_result(py, py.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

/// Does the `work` on a thread of its own, once all other `options` have been taken. Events go to
/// their listener on this thread, and any exception there, such as Ctrl-C's, cancels the work.
pub(crate) fn run<T: Send + 'static>(
    mut options: Options<'_>,
    work: impl FnOnce(&Control) -> quotient_cli::Result<T> + Send + 'static,
) -> PyResult<T> {
    let listener = &options.listener.clone();
    let py = listener.py();
    let (sender, receiver) = channel();
    let events = sender.clone();
    let control =
        options.control()?.on_event(move |event| drop(events.send(Message::Heard(event))));
    options.finish()?;
    let cancel = control.cancel.clone();
    std::thread::Builder::new().name("quotient".into()).stack_size(STACK_BYTES).spawn(
        move || {
            sender.send(Message::Done(catch_unwind(AssertUnwindSafe(|| work(&control))))).ok();
        },
    )?;
    let receiver = Mutex::new(receiver);
    loop {
        let heard = match py.detach(|| next(&receiver, TICK)) {
            Some(Message::Done(outcome)) => return to_python_result(py, outcome),
            Some(Message::Heard(event)) => tell(listener, event),
            None => Ok(()),
        };
        if let Err(exception) =
            heard.and_then(|()| py.check_signals()).and_then(|()| listener.call_method0("tick"))
        {
            cancel.cancel();
            py.detach(|| wait_for_end(&receiver));
            return Err(exception);
        }
    }
}

fn next<T>(receiver: &Mutex<Receiver<T>>, patience: Duration) -> Option<T> {
    receiver.lock().ok()?.recv_timeout(patience).ok()
}

fn wait_for_end<T>(receiver: &Mutex<Receiver<Message<T>>>) {
    let started = Instant::now();
    while let Some(Message::Heard(_)) =
        GRACE.checked_sub(started.elapsed()).and_then(|left| next(receiver, left))
    {}
}

fn tell(listener: &Bound<'_, PyAny>, event: Event) -> PyResult<()> {
    let advance = |unit: &str, progress: Progress| {
        listener
            .call_method1("advance", (unit, progress.done, progress.steps, progress.seconds_left()))
    };
    match event {
        Event::Note(text) => listener.call_method1("note", (text,)),
        Event::Warning(text) => listener.call_method1("warn", (text,)),
        Event::Matching(progress) => advance("ID", progress),
        Event::Extracting(progress) => advance("picture", progress),
        Event::Progress(progress) => advance("step", progress),
        _ => return Ok(()),
    }
    .map(drop)
}

/// A report as the command prints it with `--json`.
pub(crate) fn json(report: &impl serde::Serialize) -> quotient_cli::Result<String> {
    Ok(serde_json::to_string(report).map_err(std::io::Error::other)?)
}
