//! `quotient estimate` against real runs.

use crate::bench::{Bench, Outcome};
use crate::networks::DENSE;
use crate::sample::{Sample, digits, header, row, seconds};
use anyhow::Result;

/// Enough for ten batches.
pub(crate) const ROWS: usize = 1280;

impl Bench {
    /// The estimate for data like that of [`Bench::images`].
    pub(crate) fn estimate(
        &self,
        shape: [usize; 3],
        classes: usize,
        options: &str,
    ) -> Result<Outcome> {
        let input = shape.map(|size| size.to_string()).join("x");
        self.run(&format!(
            "estimate --input {input} --classes {classes} --rows {ROWS} --unsigned --json {options}"
        ))
    }
}

pub(crate) fn beside_runs(bench: &Bench) -> Result<()> {
    header(&["estimate over measurement", "bytes", "rounds", "time", "memory", "answers in"]);
    for (net, shape) in [(DENSE, [28, 28, 1]), ("8C3-MP2-8C3-MP2-32FC", [12, 12, 1])] {
        let (train, options) =
            (bench.training(ROWS, &shape, 10)?, format!("--net {net} --steps 3"));
        let mut pairs = Vec::new();
        for _ in 0..bench.repeats {
            let estimate = bench.estimate(shape, 10, &format!("{options} --batch 128"))?;
            pairs.push((estimate, bench.run(&format!("{train} {options}"))?));
        }
        let ratio = |key: &str, measured: fn(&Outcome) -> f64| {
            let ratios = pairs.iter().map(|(estimate, run)| estimate.number(key) / measured(run));
            ratios.collect::<Sample>().median()
        };
        row(&[
            format!("{net} on {}×{}", shape[0], shape[1]),
            format!("{:.4}", ratio("bytes_per_step", |run| run.per_step("bytes"))),
            format!("{:.4}", ratio("rounds_per_step", |run| run.per_step("rounds"))),
            digits(ratio("seconds_per_step", |run| run.per_step("train_seconds"))),
            // The estimate is for one party, and the run holds both.
            digits(ratio("memory_bytes", |run| run.memory / 2.0)),
            seconds(pairs.iter().map(|pair| pair.0.seconds).collect::<Sample>().median()),
        ]);
    }
    Ok(())
}
