//! Events on standard error. Progress is a bar on a terminal, and now and then a plain line
//! anywhere else.

use crate::{Event, Progress, text};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};

const SECONDS_BETWEEN_LINES: f64 = 10.0;

#[derive(Default)]
pub(super) struct Console {
    /// Of the run that is under way.
    meter: Mutex<Option<Meter>>,
}

impl Console {
    pub(super) fn show(&self, event: Event) {
        match event {
            Event::Note(text) => note!("{text}"),
            Event::Warning(text) => note!("warning: {text}"),
            Event::Progress(progress) => {
                let mut meter = self.meter.lock().unwrap_or_else(PoisonError::into_inner);
                meter.get_or_insert_with(|| Meter::start(progress)).update(progress);
                if progress.done == progress.steps {
                    *meter = None;
                }
            }
            Event::RowsRead(_) | Event::Listening(_) => {}
        }
    }
}

struct Meter {
    bar: Option<ProgressBar>,
    next_line_seconds: f64,
}

impl Meter {
    fn start(progress: Progress) -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{wide_bar} step {pos}/{len}, {msg}");
            ProgressBar::new(progress.steps)
                .with_position(progress.done)
                .with_style(style.expect("the template is valid"))
        });
        Self { bar, next_line_seconds: 0.0 }
    }

    fn update(&mut self, progress: Progress) {
        let Some(left) = progress.seconds_left() else { return };
        let Progress { done, steps, seconds, bytes, .. } = progress;
        let traffic =
            if bytes > 0 { format!(", {} moved", text::bytes(bytes)) } else { String::new() };
        let status = format!("{} left{traffic}", text::duration(left));
        if let Some(bar) = &self.bar {
            bar.set_message(status);
            bar.set_position(done);
        } else if seconds >= self.next_line_seconds || done == steps {
            note!("step {done}/{steps}, {status}");
            self.next_line_seconds = seconds + SECONDS_BETWEEN_LINES;
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
