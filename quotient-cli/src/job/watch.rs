//! Tests during a run, and the best weights that they have found.

use super::report::TrainingReport;
use super::steps::{Job, Metered, Pause};
use crate::metrics::Series;
use crate::{Control, Result, bad_peer};
use quotient_core::{Kind, Model, Tensor, Trainer};
use std::time::Instant;

/// The part of a run's state that `--test-every` adds. Without that option it does nothing.
#[derive(Clone)]
pub(crate) struct Watch<K> {
    series: Option<Series>,
    /// The weights at the series' best test, with `--patience`.
    best: Option<Model<K>>,
}

impl<K: Kind> Watch<K> {
    pub(crate) fn new(Job { settings, schema, .. }: &Job<'_, K>, test_rows: u64) -> Self {
        let series = |testing| Series::new(testing, settings.schedule.steps, test_rows, schema);
        Self { series: settings.testing.map(series), best: None }
    }

    /// What each test has given.
    pub(super) fn sums(&self) -> &[i64] {
        self.series.as_ref().map_or(&[], Series::sums)
    }

    /// Takes the `sums` of a checkpoint, and returns whether a run at this `step` could have them.
    /// If weights are kept, they are copied from `model`, for the caller to fill.
    pub(super) fn restore(&mut self, sums: &[i64], step: u64, model: &Model<K>) -> bool {
        let Some(series) = &mut self.series else { return sums.is_empty() };
        let are_possible = sums.iter().all(|&sum| {
            series.next_step().is_some_and(|next| next <= step) && series.add(sum).is_some()
        });
        self.best = series.kept().map(|_| model.clone());
        let last = series.last().map(|last| last.step);
        are_possible && series.next_step().map_or(last == Some(step), |next| next > step)
    }

    /// Lends out every tensor of the run's state: the `trainer`'s, and then the best weights.
    pub(super) fn with_tensors(
        &mut self,
        trainer: &mut Trainer<K>,
        work: impl FnOnce(Vec<&mut Tensor<K>>) -> Result<()>,
    ) -> Result<()> {
        let mut best = self.best.as_ref().map_or(Vec::new(), |best| best.tensors().to_vec());
        work(trainer.tensors_mut().chain(&mut best).collect())?;
        self.best = self.best.take().map(|model| model.map(|index, _| best[index].clone()));
        Ok(())
    }

    pub(super) fn is_out_of_patience(&self) -> bool {
        self.series.as_ref().is_some_and(Series::is_out_of_patience)
    }

    /// Runs `test` if one is due now that so many steps are `done`, and tells `control` of it.
    pub(super) fn after_step<E: Metered<Kind = K>>(
        &mut self,
        engine: &mut E,
        model: &Model<K>,
        done: u64,
        control: Option<&Control>,
        test: impl FnOnce(&mut E) -> Result<i64>,
    ) -> Result<Option<Pause>> {
        let Some(series) = self.series.as_mut().filter(|it| it.next_step() == Some(done)) else {
            return Ok(None);
        };
        let (started, before) = (Instant::now(), engine.sent());
        let point = series.add(test(engine)?);
        let point = point.ok_or_else(|| bad_peer("the peer sent an impossible count of a test"))?;
        let remark = match series.kept() {
            None => String::new(),
            Some(kept) if kept.step == done => {
                self.best = Some(model.clone());
                ", the best so far".into()
            }
            Some(kept) => format!(", no gain since step {}", kept.step),
        };
        if let Some(control) = control {
            control.note(format!("Test after step {done}: {}{remark}", point.in_words()));
        }
        Ok(Some(Pause {
            seconds: started.elapsed().as_secs_f64(),
            traffic: engine.sent().since(before),
            ends_run: series.is_out_of_patience(),
        }))
    }

    /// The weights that the run ends with.
    pub(super) fn result<'a>(&'a self, trainer: &'a Trainer<K>) -> &'a Model<K> {
        self.best.as_ref().unwrap_or(trainer.model())
    }

    /// The accuracy of the [`result`](Self::result) of a run that has ended, if it was tested.
    pub(super) fn accuracy(&self) -> Option<f64> {
        let series = self.series.as_ref()?;
        series.kept().or(series.last())?.accuracy
    }

    pub(super) fn added_to(&self, report: TrainingReport) -> TrainingReport {
        let Some(series) = &self.series else { return report };
        let best_step = series.kept().map(|kept| kept.step);
        TrainingReport { curve: series.curve(), best_step, ..report }
    }
}
