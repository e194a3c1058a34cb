//! Steps of momentum on images: their cost, and the same beside SPU's.

use crate::bench::{Bench, Outcome};
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::Result;

/// A network, and the rows that it is timed on.
pub(crate) struct Deep {
    pub(crate) net: &'static str,
    /// The nearest to it that has no strides.
    pub(crate) unstrided: &'static str,
    image: [usize; 3],
    batch: usize,
    /// Enough that the first step, which plans and touches the memory, does not decide the time.
    pub(crate) steps: usize,
}

const POOLED: &str = "16C5-MP2-32C5-MP2-128FC";
const CONVOLUTIONAL: Deep =
    Deep { net: POOLED, unstrided: POOLED, image: [28, 28, 1], batch: 64, steps: 8 };
const RESNET_20: Deep = Deep {
    net: "resnet20",
    unstrided: "16C3-16R3-16R3-16R3-32D3-32R3-32R3-64D3-64R3-64R3",
    image: [32, 32, 3],
    batch: 32,
    steps: 2,
};
const ONE_BLOCK: &str = "8C3-MP2-8R3-GAP";
const SMALL_RESIDUAL: Deep =
    Deep { net: ONE_BLOCK, unstrided: ONE_BLOCK, image: [32, 32, 3], batch: 32, steps: 16 };

pub(crate) const LARGE: [Deep; 2] = [CONVOLUTIONAL, RESNET_20];

impl Deep {
    /// A `train` command that lacks only its `--net` and its optimizer.
    pub(crate) fn training(&self, bench: &Bench) -> Result<String> {
        let Self { batch, steps, .. } = self;
        let data = bench.images(batch * steps, &self.image, 10)?;
        Ok(format!("train {data} --batch {batch} --steps {steps} --json"))
    }

    pub(crate) fn with_momentum(&self) -> String {
        format!("--net {} --optimizer momentum", self.net)
    }

    fn sizes(&self, between: &str) -> String {
        self.image.map(|size| size.to_string()).join(between)
    }
}

fn step_times(runs: &[Outcome]) -> Sample {
    runs.iter().map(|run| run.per_step("train_seconds")).collect()
}

/// Traffic on the WAN is from `estimate`, which counts it exactly.
pub(crate) fn steps(bench: &Bench) -> Result<()> {
    header(&[
        "network",
        "rows",
        "a step",
        "traffic",
        "memory, both parties",
        "WAN traffic",
        "WAN rounds",
    ]);
    for deep in LARGE {
        let command = format!("{} {}", deep.training(bench)?, deep.with_momentum());
        let runs = (0..bench.repeats).map(|_| bench.run(&command)).collect::<Result<Vec<_>>>()?;
        let rows =
            format!("--input {} --signed --classes 10 --batch {}", deep.sizes("x"), deep.batch);
        let wan =
            bench.run(&format!("estimate {rows} {} --link wan --json", deep.with_momentum()))?;
        row(&[
            format!("`{}`", deep.net),
            format!("{} of {}", deep.batch, deep.sizes("×")),
            step_times(&runs).seconds(),
            megabytes(runs[0].per_step("bytes")),
            megabytes(runs[0].memory),
            megabytes(wan.number("bytes_per_step")),
            digits(wan.number("rounds_per_step")),
        ]);
    }
    Ok(())
}

pub(crate) fn beside_spu(bench: &Bench) -> Result<()> {
    header(&["network", "rows", "SPU", "Quotient", "times faster", "SPU's traffic", "Quotient's"]);
    for deep in [SMALL_RESIDUAL, CONVOLUTIONAL] {
        let command = format!("{} {}", deep.training(bench)?, deep.with_momentum());
        let Deep { net, batch, .. } = deep;
        let task = format!("train --net {net} --image {} --batch {batch}", deep.sizes(","));
        let (mut driver, mut runs) = (bench.paced_spu(&task)?, Vec::new());
        for _ in 0..bench.repeats {
            runs.push(bench.run(&command)?);
            driver.step()?;
        }
        let ((spu, spu_bytes), ours) = (driver.finish()?, step_times(&runs));
        row(&[
            format!("`{net}`"),
            format!("{batch} of {}", deep.sizes("×")),
            spu.seconds(),
            ours.seconds(),
            digits(spu.median() / ours.median()),
            megabytes(spu_bytes),
            megabytes(runs[0].per_step("bytes")),
        ]);
    }
    Ok(())
}
