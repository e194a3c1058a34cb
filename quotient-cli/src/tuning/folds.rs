//! Cross-validation, with a run on each thread.

use crate::data::Dataset;
use crate::job::evaluation::Judge;
use crate::job::steps::Job;
use crate::job::stopwatch::Stopwatch;
use crate::metrics::Detail;
use crate::settings::settled::Settings;
use crate::{Control, Metrics, Result, Schema};
use quotient_core::{Compute, Pool};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

/// One candidate on one fold.
pub(super) struct Trial<'a> {
    pub(super) settings: Settings,
    pub(super) schema: &'a Schema,
    pub(super) training: &'a Dataset,
    pub(super) validation: &'a Dataset,
}

/// The metrics of each trial. A run is too small to share among threads, so each has its own.
pub(super) fn run_all(trials: &[Trial<'_>], control: &Control) -> Result<Vec<Metrics>> {
    let pool = control.pool(1)?;
    let compute = Compute::serial(control.backend().kernels());

    let steps = trials.iter().map(|trial| trial.settings.schedule.steps).sum();
    let stopwatch = Stopwatch::start(Some(control), 0, steps);
    let done = Mutex::new(0);
    let run = |Trial { settings, schema, training, validation }: &Trial<'_>| {
        let judge = Judge { compute, cancel: &control.cancel, schema };
        let job = Job { settings: (*settings).clone(), schema, data: *training };
        let (model, _) = job.fit(compute, &control.cancel, None, None, |_, _| Ok(()))?;
        let metrics = judge.measure(&model, validation, Detail::Metrics)?.metrics;
        // Telling under the lock keeps the events in order.
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += settings.schedule.steps;
        stopwatch.tell(*done, 0);
        Ok(metrics)
    };
    let outcomes = Vec::from_iter(trials.iter().map(|_| OnceLock::new()));
    let taken = AtomicUsize::new(0);
    let worker = || {
        // The costliest trials are last in the list. They are taken first, so that no thread is
        // left with one at the end.
        let take = || trials.len().checked_sub(1 + taken.fetch_add(1, Ordering::Relaxed));
        while let Some(index) = take() {
            outcomes[index].get_or_init(|| run(&trials[index]));
        }
    };
    let mut workers = vec![worker; pool.threads()];
    pool.run(&mut Vec::from_iter(workers.iter_mut().map(|worker| worker as _)));
    outcomes.into_iter().filter_map(OnceLock::into_inner).collect()
}
