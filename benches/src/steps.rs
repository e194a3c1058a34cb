//! A training step of 784-128-128-10 at batch 128, beside SPU's.

use crate::bench::Bench;
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::Result;

pub(crate) fn beside_spu(bench: &Bench) -> Result<()> {
    let train = format!(
        "train {} --net 128FC-128FC --batch 128 --json",
        bench.images(60_000, &[28, 28], 10)?
    );
    let variants = ["--optimizer sgd", "--optimizer amsgrad"];
    let (mut spu, mut spu_bytes, mut clear) = (Sample::default(), 0.0, Sample::default());
    let mut ours = variants.map(|_| Vec::new());
    for _ in 0..bench.repeats {
        let seconds;
        (seconds, spu_bytes) = bench.spu("train --reps 1")?;
        spu.0.extend(seconds);
        for (runs, variant) in ours.iter_mut().zip(variants) {
            runs.push(bench.run(&format!("{train} --steps 4 {variant}"))?);
        }
        clear.0.push(bench.run(&format!("{train} --epochs 1 --clear"))?.number("train_seconds"));
    }
    header(&[
        "system",
        "a step",
        "times faster than SPU",
        "traffic",
        "rounds",
        "memory, both parties",
    ]);
    row(&[
        "SPU 0.9.5, Cheetah, SGD".into(),
        spu.seconds(),
        "1".into(),
        megabytes(spu_bytes),
        String::new(),
        String::new(),
    ]);
    for (runs, variant) in ours.iter().zip(variants) {
        let (step, last) = (
            Sample(runs.iter().map(|run| run.per_step("train_seconds")).collect()),
            &runs[runs.len() - 1],
        );
        let (ratio, rounds) =
            (digits(spu.median() / step.median()), digits(last.per_step("rounds")));
        row(&[
            format!("`{variant}`"),
            step.seconds(),
            ratio,
            megabytes(last.per_step("bytes")),
            rounds,
            megabytes(last.memory),
        ]);
    }
    println!("\nAn epoch of 60,000 rows with `--clear` takes {}.", clear.seconds());
    Ok(())
}
