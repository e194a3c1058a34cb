//! A clear run that measures its model as it goes.

use super::evaluation::Judge;
use super::report::TrainingReport;
use super::steps::Job;
use crate::data::Dataset;
use crate::metrics::{Detail, Metric};
use crate::{Control, Result};
use quotient_core::{Model, Plain, Target};
use std::time::Instant;

const POINTS: u64 = 40;
/// Enough rows for a steady line.
const ROWS: u64 = 2000;
/// A short run of a large network is still measured on this many.
const FEWEST_ROWS: u64 = 256;

/// A metric over the steps of a run.
pub(crate) struct Curve {
    pub(crate) metric: Metric,
    /// For the training rows and any test rows: their name, and the steps and value of each point.
    pub(crate) lines: Vec<(&'static str, Vec<[f64; 2]>)>,
}

/// Trains in the clear, and measures the model on the way. The report's time leaves out the
/// measuring.
pub(crate) fn in_the_clear(
    control: &Control,
    job: &Job<'_, Plain>,
    training: &Dataset,
    test: Option<&Dataset>,
) -> Result<(Model<Plain>, TrainingReport, Curve)> {
    let Job { settings, schema, .. } = job;
    let steps = settings.schedule.steps;
    let rows = (steps.saturating_mul(settings.schedule.batch) / POINTS).clamp(FEWEST_ROWS, ROWS);
    let samples = Vec::from_iter([training].into_iter().chain(test).map(|all| all.sample(rows)));
    let metric = match settings.network.target() {
        Target::LogOdds(_) | Target::Softmax(_) => Metric::LogLoss,
        Target::Number | Target::Count(_) => Metric::Rmse,
        _ => Metric::Accuracy,
    };
    let names = ["training", "test"].into_iter().take(samples.len());
    let mut curve = Curve { metric, lines: names.map(|name| (name, Vec::new())).collect() };
    control.run(1, |compute| {
        let judge = Judge { compute, cancel: &control.cancel, schema };
        let mut measuring = 0.0;
        let (model, mut report) =
            job.fit(compute, &control.cancel, Some(control), test, |model, done| {
                let started = Instant::now();
                if done.is_multiple_of(steps.div_ceil(POINTS)) || done == steps {
                    for ((_, points), sample) in curve.lines.iter_mut().zip(&samples) {
                        let metrics = judge.measure(model, sample, Detail::Metrics)?.metrics;
                        points.extend(metric.of(&metrics).map(|value| [done as f64, value]));
                    }
                }
                measuring += started.elapsed().as_secs_f64();
                Ok(())
            })?;
        report.train_seconds -= measuring;
        Ok((model, report, curve))
    })
}
