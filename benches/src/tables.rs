//! Reading and encoding a large table.

use crate::bench::Bench;
use crate::sample::{Sample, header, megabytes, row};
use anyhow::Result;
use quotient_core::testing::Dice;
use std::io::{BufWriter, Write};

pub(crate) fn reading(bench: &Bench) -> Result<()> {
    header(&[
        "rows of 20 columns (14 numbers, 5 categories, a label)",
        "read, inferred and encoded",
        "memory",
    ]);
    for rows in [100_000, 1_000_000] {
        let (mut file, mut dice) =
            (BufWriter::new(std::fs::File::create(bench.path("table.csv"))?), Dice(1));
        writeln!(file, "{}label", (1..20).map(|column| format!("c{column},")).collect::<String>())?;
        for _ in 0..rows {
            (0..14)
                .try_for_each(|_| write!(file, "{}.{:02},", dice.below(1000), dice.below(100)))?;
            (0..5).try_for_each(|_| write!(file, "Kind {},", dice.below(6)))?;
            writeln!(file, "{}", ["good", "bad"][dice.below(2)])?;
        }
        file.flush()?;
        let runs = (0..bench.repeats)
            .map(|_| bench.run("train table.csv --clear --steps 1"))
            .collect::<Result<Vec<_>>>()?;
        row(&[
            rows.to_string(),
            Sample(runs.iter().map(|run| run.seconds).collect()).seconds(),
            megabytes(runs[0].memory),
        ]);
    }
    Ok(())
}
