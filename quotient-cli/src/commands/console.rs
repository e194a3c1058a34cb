//! Events on standard error. Progress is a bar on a terminal, and now and then a plain line
//! anywhere else.

use super::log;
use crate::{Event, Progress, text};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};

const SECONDS_BETWEEN_LINES: f64 = 10.0;
const STEP: &str = "step";

#[derive(Default)]
pub(super) struct Console {
    /// Of the run that is under way.
    meter: Mutex<Option<Meter>>,
}

impl Console {
    pub(super) fn show(&self, event: Event) {
        match event {
            Event::Note(text) => self.above_the_bar(|| log::note(&text)),
            Event::Warning(text) => self.above_the_bar(|| log::warning(&text)),
            Event::Matching(progress) => self.measure("ID", progress),
            Event::Extracting(progress) => self.measure("picture", progress),
            Event::Progress(progress) => self.measure(STEP, progress),
            Event::RowsRead(rows) => log::event("rows", json!({ "rows": rows })),
            Event::Listening(address) => log::event("listening", json!({ "address": address })),
        }
    }

    fn above_the_bar(&self, print: impl FnOnce()) {
        let meter = self.meter.lock().unwrap_or_else(PoisonError::into_inner);
        match meter.as_ref().and_then(|meter| meter.bar.as_ref()) {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    fn measure(&self, unit: &'static str, progress: Progress) {
        let mut meter = self.meter.lock().unwrap_or_else(PoisonError::into_inner);
        // A session that broke off has left its meter behind.
        meter.take_if(|_| progress.done == progress.resumed_steps);
        meter.get_or_insert_with(|| Meter::start(unit, progress)).update(progress);
        if progress.done == progress.steps {
            *meter = None;
        }
    }
}

struct Meter {
    unit: &'static str,
    bar: Option<ProgressBar>,
    next_line_seconds: f64,
}

impl Meter {
    fn start(unit: &'static str, progress: Progress) -> Self {
        let bar = (std::io::stderr().is_terminal() && log::is_for_a_person()).then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {prefix} {pos}/{len}, {msg}");
            ProgressBar::new(progress.steps)
                .with_position(progress.done)
                .with_prefix(unit)
                .with_style(style.expect("the template is valid"))
        });
        // Many IDs or pictures are under way at once, so their early pace says nothing.
        let next_line_seconds = if unit == STEP { 0.0 } else { SECONDS_BETWEEN_LINES };
        Self { unit, bar, next_line_seconds }
    }

    fn update(&mut self, progress: Progress) {
        let Some(left) = progress.seconds_left() else {
            return log::progress(self.unit, progress, None);
        };
        let Progress { done, steps, seconds, bytes, .. } = progress;
        let traffic =
            if bytes > 0 { format!(", {} moved", text::bytes(bytes)) } else { String::new() };
        let status = format!("{} left{traffic}", text::duration(left));
        if let Some(bar) = &self.bar {
            bar.set_message(status);
            bar.set_position(done);
        } else if seconds >= self.next_line_seconds || done == steps {
            log::progress(
                self.unit,
                progress,
                Some(format!("{} {done}/{steps}, {status}", self.unit)),
            );
            self.next_line_seconds = seconds + SECONDS_BETWEEN_LINES;
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
