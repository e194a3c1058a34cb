//! What a run did and cost.

use crate::cost::profile::ProfileLine;
use crate::metrics::Evaluation;
use crate::{CurvePoint, Metrics};
use serde::Serialize;

/// What a training run did and cost. As JSON it is the line that `train --json` ends with.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TrainingReport {
    /// The steps of the whole run, up to where `patience` stopped it.
    pub steps: u64,
    /// Those of the steps that were done before this call resumed from a checkpoint.
    pub resumed_steps: u64,
    /// How many of the parties' rows have the same ID, if they were matched.
    pub matched_rows: Option<u64>,
    /// The fraction of the test rows that the model gets right, if there are any.
    pub accuracy: Option<f64>,
    /// The other metrics on the test rows. On shares, the parties must have asked for them.
    #[serde(flatten)]
    pub metrics: Metrics,
    /// Each test that `test_every` asked for.
    pub curve: Vec<CurvePoint>,
    /// With `patience`, the step whose weights were kept.
    pub best_step: Option<u64>,
    /// The hash of the weights in hex, unless this party does not get them.
    pub weights_sha256: Option<String>,
    /// The time to agree with the other party and set up the OTs.
    pub setup_seconds: f64,
    /// The time that this call's steps took.
    pub train_seconds: f64,
    /// Their traffic, both ways.
    pub bytes: u64,
    /// How often they waited for the other party.
    pub rounds: u64,
    /// Where a step's cost goes, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<Vec<ProfileLine>>,
}

impl TrainingReport {
    pub(crate) fn with_evaluation(self, evaluation: &Evaluation) -> Self {
        Self { accuracy: evaluation.accuracy, metrics: evaluation.metrics.clone(), ..self }
    }
}
