//! What private prediction cost.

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
}

impl PredictionReport {
    pub(crate) fn new(
        rows: u64,
        setup_seconds: f64,
        predict_seconds: f64,
        traffic: Traffic,
    ) -> Self {
        Self { rows, setup_seconds, predict_seconds, bytes: traffic.bytes, rounds: traffic.rounds }
    }
}
