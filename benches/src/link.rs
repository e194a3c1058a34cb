//! Runs across a real link: with the figures that the parties measure, beside the true ones.

use crate::bench::{Bench, Outcome};
use crate::networks::DENSE;
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::Result;

/// The steps of a trial, from which those of a minute are worked out.
const TRIAL_STEPS: u64 = 1;

/// A link between two network namespaces of this machine.
#[derive(Clone, clap::Args)]
#[group(requires_all = ["namespaces", "first_host", "round_trip", "bandwidth"])]
pub(crate) struct RealLink {
    /// For `link`: the network namespaces of party 1 and party 2, joined by a comma
    #[arg(long, value_delimiter = ',')]
    namespaces: Vec<String>,

    /// For `link`: the address of party 1 in its namespace
    #[arg(long, value_name = "HOST")]
    first_host: Option<String>,

    /// For `link`: the true round trip
    #[arg(long, value_name = "MS")]
    round_trip: Option<f64>,

    /// For `link`: the true bandwidth
    #[arg(long, value_name = "MB/S")]
    bandwidth: Option<f64>,

    /// For `link`: the steps of a run [default: as many as take about a minute]
    #[arg(long)]
    steps: Option<u64>,
}

pub(crate) fn measured_beside_true(bench: &Bench) -> Result<()> {
    let RealLink { namespaces, first_host, round_trip, bandwidth, steps } = &bench.real_link;
    let ([one, two], Some(host), Some(round_trip), Some(bandwidth)) =
        (&namespaces[..], first_host, round_trip, bandwidth)
    else {
        eprintln!("Left out: this section needs two --namespaces, and a link between them.");
        return Ok(());
    };
    bench.share(&bench.images(1280, &[28, 28], 10)?, "far")?;
    let threads = (usize::from(std::thread::available_parallelism()?) / 2).max(1);
    let run = |steps: u64, figures: &str| -> Result<Outcome> {
        let train = format!(
            "--net {DENSE} --batch 128 --optimizer sgd --steps {steps} --threads {threads} --json {figures}"
        );
        let first = format!("far.p1.share --listen {host}:7700 --key one.key --peer two.pub");
        let second = format!("far.p2.share --connect {host}:7700 --key two.key --peer one.pub");
        let first = bench.start_in(one, &format!("train {first} {train}"))?;
        let second = bench.start_in(two, &format!("train {second} {train}"))?;
        let outcome = first.finish()?;
        second.finish().map(|_| outcome)
    };
    let true_figures = format!("--round-trip {round_trip} --bandwidth {bandwidth}");
    let steps = match steps {
        Some(steps) => *steps,
        None => (60.0 / run(TRIAL_STEPS, &true_figures)?.per_step("train_seconds")).ceil() as u64,
    };
    let mut runs: [Vec<Outcome>; 2] = Default::default();
    for _ in 0..bench.repeats {
        runs[0].push(run(steps, &true_figures)?);
        runs[1].push(run(steps, "")?);
    }
    let time = |run: &Outcome| run.number("setup_seconds") + run.number("train_seconds");
    let [told, measured] = runs.each_ref().map(|runs| Sample(runs.iter().map(time).collect()));
    let found = runs[1][0].text.split("give both parties ").nth(1).and_then(|it| it.lines().next());
    header(&["link", "found", "steps", "true figures", "measured", "ratio", "traffic", "set-up"]);
    row(&[
        format!("{round_trip} ms, {bandwidth} MB/s"),
        found.unwrap_or_default().into(),
        steps.to_string(),
        told.seconds(),
        measured.seconds(),
        digits(measured.median() / told.median()),
        runs.each_ref().map(|runs| megabytes(runs[0].number("bytes"))).join(", "),
        runs.each_ref().map(|runs| digits(runs[0].number("setup_seconds")) + " s").join(", "),
    ]);
    Ok(())
}
