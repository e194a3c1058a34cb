//! The Python package beside the command, taking turns.

use crate::bench::{Bench, Outcome, Running};
use crate::networks::DENSE;
use crate::python;
use crate::sample::{Sample, digits, header, row};
use crate::tables::Table;
use anyhow::{Result, ensure};
use std::process::Command;

const STEPS: usize = 16;

pub(crate) fn beside_the_command(bench: &Bench) -> Result<()> {
    let interpreter = python::install("frames")?;
    let mut pip = Command::new(&interpreter);
    pip.args(["-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps"])
        .arg(python::folder("../python"));
    Running::start(pip)?.finish()?;
    let in_python = |arguments: &str| {
        let mut command = Command::new(&interpreter);
        command.arg(python::folder("frames").join("driver.py")).args(arguments.split_whitespace());
        command.current_dir(bench.path(""));
        Running::start(command)?.finish()
    };
    let compare = |work: &str, command: &str, python: &str, seconds: [fn(&Outcome) -> f64; 2]| {
        let mut samples = [Vec::new(), Vec::new()];
        for repeat in 0..bench.repeats {
            let mut weights = Vec::new();
            for side in [repeat % 2, 1 - repeat % 2] {
                let run = if side == 0 { bench.run(command) } else { in_python(python) }?;
                samples[side].push(seconds[side](&run));
                weights.push(run.json["weights_sha256"].clone());
            }
            ensure!(weights[0] == weights[1], "the weights differ for {work}");
        }
        let [command, python] = samples.map(Sample);
        row(&[
            work.into(),
            command.seconds(),
            python.seconds(),
            digits(python.median() / command.median()),
        ]);
        Ok(())
    };

    header(&["work", "the command", "Python", "ratio"]);
    let images = bench.images(128 * STEPS, &[28, 28], 10)?;
    compare(
        "a secure step of 784-128-128-10",
        &format!("train {images} --recipe int8 --net {DENSE} --batch 128 --steps {STEPS} --json"),
        &format!("train {} {DENSE} {STEPS}", images.replace("--labels", "")),
        [|run| run.per_step("train_seconds"); 2],
    )?;
    Table::new().write_csv(&bench.path("table.csv"))?;
    ["pandas", "Polars"].into_iter().try_for_each(|library| {
        compare(
            &format!("a million rows, from CSV or a {library} frame"),
            "train table.csv --clear --steps 1 --json",
            &format!("encode table.csv {library}"),
            [|run| run.seconds, |run| run.number("fit_seconds")],
        )
    })
}
