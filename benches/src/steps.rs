//! A training step of 784-128-128-10 at batch 128, beside SPU's.

use crate::bench::Bench;
use crate::networks::DENSE;
use crate::plot;
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::Result;

/// A run lasts about as long as a step of SPU's, so that the machine's noise evens out alike.
const STEPS: usize = 16;

pub(crate) struct Variant {
    pub(crate) name: &'static str,
    optimizer: &'static str,
    pub(crate) by_ot: bool,
}

pub(crate) const VARIANTS: [Variant; 5] = [
    Variant { name: "Quotient, momentum", optimizer: "momentum", by_ot: false },
    Variant { name: "Quotient, SGD", optimizer: "sgd", by_ot: false },
    Variant { name: "Quotient, AMSgrad", optimizer: "amsgrad", by_ot: false },
    Variant { name: "Quotient, SGD, OT products", optimizer: "sgd", by_ot: true },
    Variant { name: "Quotient, AMSgrad, OT products", optimizer: "amsgrad", by_ot: true },
];

impl Variant {
    pub(crate) fn options(&self) -> String {
        format!("--optimizer {}{}", self.optimizer, if self.by_ot { " --products ot" } else { "" })
    }
}

pub(crate) fn beside_spu(bench: &Bench) -> Result<()> {
    let train = format!("{} --net {DENSE}", bench.training(60_000, &[28, 28], 10)?);
    let (mut driver, mut clear) = (bench.paced_spu("train")?, Sample::default());
    let mut ours = VARIANTS.map(|_| Vec::new());
    for _ in 0..bench.repeats {
        driver.step()?;
        for (runs, variant) in ours.iter_mut().zip(VARIANTS) {
            runs.push(bench.run(&format!("{train} --steps {STEPS} {}", variant.options()))?);
        }
        clear.0.push(bench.run(&format!("{train} --epochs 1 --clear"))?.number("train_seconds"));
    }
    let ((spu, spu_bytes), peer) = (driver.finish()?, "SPU 0.9.5, Cheetah, SGD");
    header(&[
        "system",
        "a step",
        "times faster than SPU",
        "traffic",
        "rounds",
        "memory, both parties",
    ]);
    row(&[
        peer.into(),
        spu.seconds(),
        "1".into(),
        megabytes(spu_bytes),
        String::new(),
        String::new(),
    ]);
    let mut bars = Vec::new();
    for (runs, variant) in ours.iter().zip(VARIANTS) {
        let step: Sample = runs.iter().map(|run| run.per_step("train_seconds")).collect();
        let last = &runs[runs.len() - 1];
        row(&[
            variant.name.into(),
            step.seconds(),
            digits(spu.median() / step.median()),
            megabytes(last.per_step("bytes")),
            digits(last.per_step("rounds")),
            megabytes(last.memory),
        ]);
        bars.push((variant.name, step.median()));
    }
    println!("\nAn epoch of 60,000 rows with `--clear` takes {}.", clear.seconds());
    let title = "A training step of 784-128-128-10 at batch 128 (median, log scale)";
    bench.save_plot("step-time", &plot::times(title, &bars, (peer, spu.median())))
}
