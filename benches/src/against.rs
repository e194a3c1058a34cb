//! This tree's binary beside another, taking turns so that the machine's noise meets both alike.

use crate::bench::{Bench, Outcome};
use crate::deep::LARGE;
use crate::networks::{DENSE, LENET};
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::{Result, ensure};
use quotient_simd::Backend;

const STEPS: usize = 16;
/// A query is so short that each repeat has several.
const QUERIES: usize = 5;

/// Each link's name, and the options that emulate it.
const LINKS: [(&str, &str); 3] = [("loopback", ""), ("LAN", "--link lan"), ("WAN", "--link wan")];

/// The options for the fastest kernels, and for AVX2 if that is another back end.
fn kernel_options() -> &'static [&'static str] {
    if Backend::fastest().name() == "avx2" { &[""] } else { &["", " --kernels avx2"] }
}

/// The runs of the other binary, and of this one.
type Runs = [Vec<Outcome>; 2];

fn in_turns(
    benches: [&Bench; 2],
    measure: impl Fn(usize, &Bench) -> Result<Vec<Outcome>>,
) -> Result<Runs> {
    let mut runs = Runs::default();
    for repeat in 0..benches[0].repeats {
        for side in [repeat % 2, 1 - repeat % 2] {
            runs[side].extend(measure(side, benches[side])?);
        }
    }
    Ok(runs)
}

/// `time` is the key of the runs' seconds, and each run does the work `count` times.
fn print(work: &str, link: &str, runs: &Runs, time: &str, count: usize) {
    let sample = |side: usize, key: &str| -> Sample {
        runs[side].iter().map(|run| run.number(key) / count as f64).collect()
    };
    let both = |key: &str, show: fn(f64) -> String| {
        [0, 1].map(|side| show(sample(side, key).median())).join(", ")
    };
    let memory = |runs: &Vec<Outcome>| Sample::from_iter(runs.iter().map(|run| run.memory));
    row(&[
        work.into(),
        link.into(),
        sample(0, time).seconds(),
        sample(1, time).seconds(),
        digits(sample(0, time).median() / sample(1, time).median()),
        both("bytes", megabytes),
        both("rounds", digits),
        runs.each_ref().map(|runs| megabytes(memory(runs).median())).join(", "),
    ]);
}

pub(crate) fn side_by_side(bench: &Bench) -> Result<()> {
    let Some(other) = bench.other() else {
        println!("Skipped: name another binary with --against.");
        return Ok(());
    };
    let benches = [&other, bench];
    header(&[
        "work",
        "link",
        "the other",
        "this one",
        "times faster",
        "traffic",
        "rounds",
        "memory",
    ]);
    let data = bench.training(128 * STEPS, &[28, 28], 10)?;
    bench.run(&format!("{data} --net {DENSE} --steps 1 --clear -o model"))?;
    let steps = |work: &str, link: &str, options: &str| -> Result<()> {
        let command = format!("{data} --steps {STEPS} {options}");
        let runs = in_turns(benches, |_, bench| Ok(vec![bench.run(&command)?]))?;
        let [theirs, ours] = runs.each_ref().map(|runs| &runs[0].json["weights_sha256"]);
        ensure!(theirs == ours, "the two binaries give different weights");
        print(work, link, &runs, "train_seconds", STEPS);
        Ok(())
    };
    for (link, options) in LINKS.into_iter().filter(|(link, _)| bench.has_link(link)) {
        let kernels = if options.is_empty() { kernel_options() } else { &[""] };
        for kernels in kernels {
            for optimizer in ["sgd", "amsgrad"] {
                let options = format!("--net {DENSE} --optimizer {optimizer} {options}{kernels}");
                steps(&format!("a step, {optimizer}{kernels}"), link, &options)?;
            }
        }
        let emulated = if options.is_empty() { "" } else { "--emulate" };
        for count in [1, 128] {
            let rows = bench.rows(count, &[28, 28])?;
            let options = format!("{options} {emulated}");
            let runs = in_turns(benches, |_, bench| bench.queries(&rows, &options, QUERIES))?;
            print(&format!("`query` of {count}"), link, &runs, "predict_seconds", 1);
        }
    }
    if bench.has_link("lenet") {
        steps("a LeNet step", "loopback", &format!("--net {LENET}"))?;
    }
    if bench.has_link("deep") {
        momentum_beside_amsgrad(benches)?;
    }
    Ok(())
}

/// The other binary may have neither momentum nor strides, so it trains as it can.
fn momentum_beside_amsgrad(benches: [&Bench; 2]) -> Result<()> {
    for deep in LARGE {
        let command = deep.training(benches[1])?;
        let options = [format!("--net {} --recipe int8", deep.unstrided), deep.with_momentum()];
        for kernels in kernel_options() {
            let runs = in_turns(benches, |side, bench| {
                Ok(vec![bench.run(&format!("{command} {}{kernels}", options[side]))?])
            })?;
            print(
                &format!("{}{kernels}", deep.net),
                "loopback",
                &runs,
                "train_seconds",
                deep.steps,
            );
        }
    }
    Ok(())
}
