//! What private prediction cost.

use crate::{Event, text};
use quotient_core::Traffic;
use serde::Serialize;

/// What private prediction cost. As JSON it is the line that `--json` ends standard error with.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PredictionReport {
    /// The rows that were answered.
    pub rows: u64,
    /// The time to agree with the other side and set up the OTs.
    pub setup_seconds: f64,
    /// The time that answering took.
    pub predict_seconds: f64,
    /// Its traffic, both ways.
    pub bytes: u64,
    /// How often it waited for the other side.
    pub rounds: u64,
    /// If this party has got the answers of a joint prediction: its rows that have none, since the peer
    /// lacks their IDs. The first row below the header is 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unmatched_rows: Option<Vec<usize>>,
}

impl PredictionReport {
    pub(crate) fn warning_of_unmatched(&self) -> Option<Event> {
        let rows = self.unmatched_rows.as_ref().filter(|it| !it.is_empty())?;
        Some(Event::Warning(format!(
            "no answer for {} whose ID the peer lacks, counting from 1 below the header: {}. `unmatched_rows` in --json lists them all",
            text::count(rows.len(), "row"),
            text::some_of(rows.iter().map(usize::to_string))
        )))
    }

    pub(crate) fn new(
        rows: u64,
        setup_seconds: f64,
        predict_seconds: f64,
        traffic: Traffic,
    ) -> Self {
        let Traffic { bytes, rounds, .. } = traffic;
        Self { rows, setup_seconds, predict_seconds, bytes, rounds, unmatched_rows: None }
    }
}
