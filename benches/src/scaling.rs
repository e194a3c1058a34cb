//! How cost grows with the weights and with the steps.

use crate::bench::{Bench, Outcome};
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::Result;

pub(crate) fn tenfold(bench: &Bench) -> Result<()> {
    let (wide, narrow) = (bench.training(1280, &[28, 28], 10)?, bench.training(1280, &[8, 8], 10)?);
    header(&[
        "ten times the",
        "time before",
        "time after",
        "ratio",
        "memory before",
        "memory after",
    ]);
    for (name, commands) in [
        // With one hidden layer, the weights are in proportion to its width.
        (
            "weights: 784-32-10 to 784-320-10",
            [32, 320].map(|width| format!("{wide} --net {width}FC --steps 2")),
        ),
        (
            "steps of 64-32-10: 10 to 100",
            [10, 100].map(|steps| format!("{narrow} --net 32FC --steps {steps}")),
        ),
    ] {
        let mut runs: [Vec<Outcome>; 2] = Default::default();
        for _ in 0..bench.repeats {
            for (runs, command) in runs.iter_mut().zip(&commands) {
                runs.push(bench.run(command)?);
            }
        }
        let of = |figure: fn(&Outcome) -> f64| {
            runs.each_ref().map(|runs| runs.iter().map(figure).collect::<Sample>())
        };
        let [before, after] = of(|run| run.number("train_seconds"));
        let [small, large] = of(|run| run.memory).map(|memory| megabytes(memory.median()));
        let ratio = digits(after.median() / before.median());
        row(&[name.into(), before.seconds(), after.seconds(), ratio, small, large]);
    }
    Ok(())
}
