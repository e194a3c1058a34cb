//! A bar on a terminal, and now and then a plain line anywhere else.

use crate::text;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::ops::Range;
use std::time::{Duration, Instant};

const LINE_EVERY: Duration = Duration::from_secs(10);

pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    steps: Range<u64>,
    started: Instant,
    next_line: Duration,
}

impl Progress {
    pub(crate) fn start(steps: Range<u64>) -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{wide_bar} step {pos}/{len}, {msg}");
            ProgressBar::new(steps.end)
                .with_position(steps.start)
                .with_style(style.expect("the template is valid"))
        });
        Self { bar, steps, started: Instant::now(), next_line: Duration::ZERO }
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// `done` steps of the whole run are done, and those since the start have moved `bytes`.
    pub(crate) fn update(&mut self, done: u64, bytes: u64) {
        let left =
            self.seconds() * (self.steps.end - done) as f64 / (done - self.steps.start) as f64;
        let traffic =
            if bytes > 0 { format!(", {} moved", text::bytes(bytes)) } else { String::new() };
        let status = format!("{} left{traffic}", text::duration(left));
        if let Some(bar) = &self.bar {
            bar.set_message(status);
            bar.set_position(done);
        } else if self.started.elapsed() >= self.next_line || done == self.steps.end {
            note!("step {done}/{}, {status}", self.steps.end);
            self.next_line = self.started.elapsed() + LINE_EVERY;
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
