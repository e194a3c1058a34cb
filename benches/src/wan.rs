//! A training step of 784-128-128-10 at batch 128 on the emulated WAN.

use crate::bench::Bench;
use crate::networks::DENSE;
use crate::sample::{digits, header, megabytes, row, seconds};
use crate::steps::VARIANTS;
use anyhow::Result;
use quotient_core::Link;

/// One run each: the link sets the time, and it hardly varies. The start of silent OT is counted.
pub(crate) fn beside_its_bytes(bench: &Bench) -> Result<()> {
    let train = format!("{} --net {DENSE} --link wan", bench.training(1280, &[28, 28], 10)?);
    header(&["`--link wan`", "a step", "traffic", "rounds", "time over what the bytes need"]);
    for variant in VARIANTS {
        let steps = if variant.by_ot { 1 } else { 16 };
        let run = bench.run(&format!("{train} --steps {steps} {}", variant.options()))?;
        let (time, bytes) = (run.per_step("train_seconds"), run.per_step("bytes"));
        // At best, half of the bytes go each way at once.
        let floor = bytes / 2.0 / Link::WAN.bytes_per_second as f64;
        let rounds = digits(run.per_step("rounds"));
        row(&[variant.name.into(), seconds(time), megabytes(bytes), rounds, digits(time / floor)]);
    }
    Ok(())
}
