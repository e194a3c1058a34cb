//! The progress of a call's steps.

use crate::{Control, Event, Progress};
use std::time::{Duration, Instant};

/// Times a call's steps, and tells its caller of each.
pub(crate) struct Stopwatch<'a> {
    /// `None` for the second of two parties in one process.
    control: Option<&'a Control>,
    start: Progress,
    started: Instant,
}

impl<'a> Stopwatch<'a> {
    pub(crate) fn start(control: Option<&'a Control>, resumed_steps: u64, steps: u64) -> Self {
        let start = Progress { done: resumed_steps, steps, resumed_steps, seconds: 0.0, bytes: 0 };
        let stopwatch = Self { control, start, started: Instant::now() };
        stopwatch.tell(resumed_steps, 0);
        stopwatch
    }

    /// Takes so many `seconds` off the time.
    pub(crate) fn leave_out(&mut self, seconds: f64) {
        self.started += Duration::from_secs_f64(seconds);
    }

    /// The run ends early, with this `step`.
    pub(crate) fn end_at(&mut self, step: u64) {
        self.start.steps = step;
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub(crate) fn tell(&self, done: u64, bytes: u64) {
        if let Some(control) = self.control {
            control.tell(Event::Progress(Progress {
                done,
                bytes,
                seconds: self.seconds(),
                ..self.start
            }));
        }
    }
}
