//! Convolutional networks.

use crate::bench::Bench;
use crate::sample::{digits, header, megabytes, row};
use anyhow::Result;

pub(crate) const DENSE: &str = "128FC-128FC";
pub(crate) const LENET: &str = "32C5-MP2-64C5-MP2-512FC";

/// LeNet's step by COT takes minutes, so it is taken once, and not at all with `--repeats 1`.
pub(crate) fn lenet_beside_dense(bench: &Bench) -> Result<()> {
    let train = bench.training(60_000, &[28, 28], 10)?;
    header(&["network", "options", "a step", "traffic", "seconds a GB", "memory, both parties"]);
    let runs = [(DENSE, 4, "--products ot"), (LENET, 1, ""), (LENET, 1, "--products ot")];
    for &(net, steps, options) in &runs[..if bench.repeats > 1 { 3 } else { 2 }] {
        let run = bench.run(&format!("{train} --net {net} --steps {steps} {options}"))?;
        let (seconds, bytes) = (run.per_step("train_seconds"), run.per_step("bytes"));
        row(&[
            net.into(),
            if options.is_empty() { "default".into() } else { format!("`{options}`") },
            format!("{} s", digits(seconds)),
            megabytes(bytes),
            digits(seconds / bytes * 1e9),
            megabytes(run.memory),
        ]);
    }
    let clear = bench.run(&format!("{train} --net {LENET} --steps 20 --clear"))?;
    println!(
        "\nAn epoch of LeNet on 60,000 rows with `--clear` takes {} s, extrapolated from 20 steps.",
        digits(clear.per_step("train_seconds") * 60_000.0 / 128.0)
    );
    Ok(())
}
