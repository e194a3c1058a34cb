//! What the busiest of a party's MPI workers has to do, beside a worker that is alone.

use crate::bench::{Bench, Running};
use crate::sample::{digits, header, megabytes, row, seconds};
use anyhow::{Context, Result};
use std::path::Path;
use std::process::Command;

const ROWS: usize = 128;
const STEPS: usize = 2;
/// Runs a worker, and prints its CPU time in user mode and in the system.
const TIMED: &str = r#"TIMEFORMAT='cpu %U %S'; time "$0" "$@""#;

fn job(bench: &Bench, binary: &Path, workers: usize, arguments: &str) -> Result<Running> {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n"]);
    command.arg(workers.to_string()).args(["bash", "-c", TIMED]).arg(binary);
    command.args(arguments.split_whitespace()).current_dir(bench.path(""));
    Running::start(command)
}

/// The CPU time of each worker.
fn cpu_seconds(printed: &str) -> impl Iterator<Item = f64> {
    let lines = printed.lines().filter_map(|line| line.strip_prefix("cpu "));
    lines.map(|times| times.split(' ').filter_map(|time| time.parse::<f64>().ok()).sum())
}

pub(crate) fn beside_one(bench: &Bench) -> Result<()> {
    let Some(binary) = &bench.mpi_binary else {
        println!("Skipped: name a binary that has the feature `mpi` with --mpi.");
        return Ok(());
    };
    let data = bench.images(ROWS * STEPS, &[32, 32, 3], 10)?;
    bench.run(&format!("schema {data} --scaling standard -o workers.toml"))?;
    bench.run(&format!("share {data} --schema workers.toml -o workers"))?;
    header(&["workers", "the busiest's CPU time", "ratio", "its traffic", "ratio", "all traffic"]);
    let mut alone = None;
    for workers in [1, 4] {
        let port = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let run = format!(
            "--net resnet20 --batch {ROWS} --steps {STEPS} --link lan --threads 1 --mpi --profile --json"
        );
        let sides = [
            format!("p1.share {run} --listen 127.0.0.1:{port} --key one.key --peer two.pub"),
            format!("p2.share {run} --connect 127.0.0.1:{port} --key two.key --peer one.pub"),
        ];
        let [first, second] =
            sides.map(|it| job(bench, binary, workers, &format!("train workers.{it}")));
        let (first, second) = (first?.finish()?, second?.finish()?);
        let times = cpu_seconds(&first.text).chain(cpu_seconds(&second.text));
        let cpu = times.fold(0.0, f64::max) / STEPS as f64;
        // The profile is that of worker 0, and no other has more rows.
        let profile = first.json["profile"].as_array().context("there is no profile")?;
        let bytes: f64 = profile.iter().filter_map(|line| line["bytes"].as_f64()).sum();
        let (cpu_alone, bytes_alone) = *alone.get_or_insert((cpu, bytes));
        row(&[
            workers.to_string(),
            seconds(cpu),
            digits(cpu / cpu_alone),
            megabytes(bytes),
            digits(bytes / bytes_alone),
            megabytes(first.per_step("bytes")),
        ]);
    }
    Ok(())
}
