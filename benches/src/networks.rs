//! Convolutional networks.

use crate::bench::Bench;
use crate::sample::{digits, header, megabytes, row};
use anyhow::Result;

pub(crate) const LENET: &str = "32C5-MP2-64C5-MP2-512FC";

/// One step each, since LeNet's takes over a minute.
pub(crate) fn lenet_beside_dense(bench: &Bench) -> Result<()> {
    let train = format!("train {} --batch 128 --json", bench.images(60_000, &[28, 28], 10)?);
    header(&[
        "network, `--products ot`",
        "a step",
        "traffic",
        "seconds a GB",
        "memory, both parties",
    ]);
    for (net, steps) in [("128FC-128FC", 4), (LENET, 1)] {
        let run = bench.run(&format!("{train} --net {net} --steps {steps} --products ot"))?;
        let (seconds, bytes) = (run.per_step("train_seconds"), run.per_step("bytes"));
        row(&[
            net.into(),
            format!("{} s", digits(seconds)),
            megabytes(bytes),
            digits(seconds / bytes * 1e9),
            megabytes(run.memory),
        ]);
    }
    let epoch = bench.run(&format!("{train} --net {LENET} --epochs 1 --clear"))?;
    println!(
        "\nAn epoch of LeNet on 60,000 rows with `--clear` takes {} s.",
        digits(epoch.number("train_seconds"))
    );
    Ok(())
}
