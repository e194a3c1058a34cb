//! What a call tells its caller on the way.

use std::net::SocketAddr;

/// Something that happens during a call. No text in it can steer a terminal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// One line on what is being done.
    Note(String),
    /// One line on what may be a mistake. The call carries on.
    Warning(String),
    /// A table or an array has been opened and checked, and has this many rows.
    RowsRead(usize),
    /// This side now takes connections here, at the port that was chosen if 0 was asked for.
    Listening(SocketAddr),
    /// Matching is about to start, or has matched more IDs. It counts a step for each ID of the
    /// longer list.
    Matching(Progress),
    /// A backbone is about to run, or has run on more rows. It counts a step for each row.
    Extracting(Progress),
    /// Training is about to start, or has done another step.
    Progress(Progress),
}

impl Event {
    /// The same note or warning, whose line starts with the `name` of its file.
    pub(crate) fn in_file(&self, name: &str) -> Self {
        let named = |text: &String| crate::text::printable(&format!("{name}: {text}"));
        match self {
            Self::Note(text) => Self::Note(named(text)),
            Self::Warning(text) => Self::Warning(named(text)),
            other => other.clone(),
        }
    }
}

/// How far training has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps that are done, including those before the checkpoint that was resumed.
    pub done: u64,
    /// The steps of the whole run.
    pub steps: u64,
    /// The steps that were done before this call.
    pub resumed_steps: u64,
    /// The time that this call's steps have taken.
    pub seconds: f64,
    /// The traffic of this call's steps, both ways.
    pub bytes: u64,
}

impl Progress {
    /// The time left at the pace so far, which is unknown before the first step.
    pub fn seconds_left(&self) -> Option<f64> {
        let timed = self.done.checked_sub(self.resumed_steps).filter(|&steps| steps > 0)?;
        Some(self.seconds * self.steps.saturating_sub(self.done) as f64 / timed as f64)
    }
}
