//! Two processes with TLS, beside one process without.

use crate::bench::{Bench, Outcome};
use crate::networks::DENSE;
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::Result;

pub(crate) fn free_port() -> Result<u16> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.port())
}

impl Bench {
    /// Runs a command as both parties, `#` being a party's number, and returns party 1's outcome.
    pub(crate) fn both_parties(&self, arguments: &str) -> Result<Outcome> {
        let (port, threads) =
            (free_port()?, (usize::from(std::thread::available_parallelism()?) / 2).max(1));
        let party = |number: &str, how: &str| {
            self.start(&format!("{} --threads {threads} {how}", arguments.replace('#', number)))
        };
        let first = party("1", &format!("--listen 127.0.0.1:{port} --key one.key --peer two.pub"))?;
        let second =
            party("2", &format!("--connect 127.0.0.1:{port} --key two.key --peer one.pub"))?;
        let outcome = first.finish()?;
        second.finish()?;
        Ok(outcome)
    }

    /// Shares `data` as `name`, under a schema of its own.
    pub(crate) fn share(&self, data: &str, name: &str) -> Result<()> {
        self.run(&format!("schema {data} -o schema.toml"))?;
        self.run(&format!("share {data} --schema schema.toml -o {name}")).map(drop)
    }
}

pub(crate) fn beside_one_process(bench: &Bench) -> Result<()> {
    let (few, many) = (bench.images(12_800, &[28, 28], 10)?, bench.images(128_000, &[28, 28], 10)?);
    bench.share(&few, "few")?;
    bench.share(&many, "many")?;
    let options = format!("--net {DENSE} --batch 128 --steps 4 --json");
    let mut runs: [Vec<Outcome>; 3] = Default::default();
    for _ in 0..bench.repeats {
        runs[0].push(bench.run(&format!("train {few} {options}"))?);
        runs[1].push(bench.both_parties(&format!("train few.p#.share {options}"))?);
        runs[2].push(bench.both_parties(&format!("train many.p#.share {options}"))?);
    }
    header(&["run", "an AMSgrad step", "against one process", "memory of a process"]);
    let of =
        |runs: &[Outcome], figure: fn(&Outcome) -> f64| Sample(runs.iter().map(figure).collect());
    let step = |runs: &[Outcome]| of(runs, |run| run.per_step("train_seconds"));
    for (name, these) in
        ["one process, 12,800 rows", "two with TLS, 12,800 rows", "two with TLS, 128,000 rows"]
            .into_iter()
            .zip(&runs)
    {
        let ratio = digits(step(these).median() / step(&runs[0]).median());
        row(&[
            name.into(),
            step(these).seconds(),
            ratio,
            megabytes(of(these, |run| run.memory).median()),
        ]);
    }
    Ok(())
}
