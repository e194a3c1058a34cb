//! The paper's experiments on learning, in the clear.
//!
//! Integer methods run on Quotient's own `Trainer`. What Quotient does not have, because the paper
//! only compares with it, is written here.

pub(crate) mod accuracy;
pub(crate) mod claims;
mod data;
mod engine;
mod floats;
mod integers;
mod optimizers;

use crate::sample::Sample;
use anyhow::Result;
use data::{Examples, Split};
use integers::Integers;
use quotient_core::Schedule;
use std::sync::Mutex;

/// The paper's.
const BATCH: u64 = 128;
const SEEDS: u64 = 3;

/// A way of training.
#[derive(Clone, Copy)]
enum Method {
    Integers(Integers),
    /// The learning rate starts at 2^−rate.
    Floats {
        rate: u32,
    },
}

/// A model in training.
trait Learner {
    fn step(&mut self, data: &Examples, rows: &[u64], halvings: u32) -> Result<()>;

    /// The class that it gives each of `rows`.
    fn predict(&mut self, data: &Examples, rows: &[u64]) -> Result<Vec<i32>>;

    /// In percent.
    fn accuracy(&mut self, data: &Examples) -> Result<f64> {
        let mut right = 0;
        for rows in Vec::from_iter(0..data.len()).chunks(4 * BATCH as usize) {
            let answers = self.predict(data, rows)?.into_iter().zip(data.labels(rows));
            right += answers.filter(|(answer, label)| answer == label).count();
        }
        Ok(100.0 * right as f64 / data.len() as f64)
    }
}

/// One network, trained on one data set by one method.
#[derive(Clone, Copy)]
struct Experiment<'a> {
    data: &'a Split,
    net: &'a str,
    epochs: u64,
    method: Method,
}

impl Experiment<'_> {
    /// The test accuracy after each epoch. Every method gets the batches and the halvings of the
    /// learning rate that `quotient train` would take.
    fn follow(&self, learner: &mut dyn Learner, seed: u64) -> Result<Vec<f64>> {
        let Split { training, test } = self.data;
        let per_epoch = training.len().div_ceil(BATCH);
        let schedule =
            Schedule { rows: training.len(), batch: BATCH, steps: self.epochs * per_epoch, seed };
        let mut curve = Vec::new();
        for step in 0..schedule.steps {
            learner.step(training, &schedule.rows_of(step), schedule.halvings(step))?;
            if (step + 1).is_multiple_of(per_epoch) {
                curve.push(learner.accuracy(test)?);
            }
        }
        Ok(curve)
    }

    fn run(&self, seed: u64) -> Result<Vec<f64>> {
        match self.method {
            Method::Integers(method) => {
                self.follow(&mut method.start(&self.data.training, self.net, seed)?, seed)
            }
            Method::Floats { rate } => self
                .follow(&mut floats::Floats::new(&self.data.training, self.net, rate, seed)?, seed),
        }
    }
}

/// For each experiment and each of its epochs, the accuracy with each of so many `seeds`. The runs
/// are dealt out to all cores.
fn run_all(experiments: &[Experiment<'_>], seeds: u64) -> Result<Vec<Vec<Sample>>> {
    let runs = (0..experiments.len()).flat_map(|index| (0..seeds).map(move |seed| (index, seed)));
    let runs = Mutex::new(runs);
    let empty = |experiment: &Experiment<'_>| vec![Sample::default(); experiment.epochs as usize];
    let results = Mutex::new(Vec::from_iter(experiments.iter().map(empty)));
    let next = || runs.lock().expect("no worker has panicked").next();
    let work = || -> Result<()> {
        while let Some((index, seed)) = next() {
            let curve = experiments[index].run(seed)?;
            let samples = &mut results.lock().expect("no worker has panicked")[index];
            samples.iter_mut().zip(curve).for_each(|(sample, accuracy)| sample.0.push(accuracy));
        }
        Ok(())
    };
    let cores = std::thread::available_parallelism()?.get();
    std::thread::scope(|scope| {
        let workers = Vec::from_iter((0..cores).map(|_| scope.spawn(work)));
        workers.into_iter().try_for_each(|worker| worker.join().expect("no worker has panicked"))
    })?;
    Ok(results.into_inner()?)
}
