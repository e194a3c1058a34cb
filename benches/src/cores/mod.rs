//! The speed of a step on more cores: predicted from a trace, and measured where the machine has them.

mod prediction;
mod trace;

use crate::bench::Bench;
use crate::sample::{Sample, digits, header, megabytes, row, seconds};
use anyhow::Result;
use prediction::{Machines, predict};
use quotient_core::Link;
use trace::{Hardware, Trace, Workload};

const CONVOLUTIONAL: Workload =
    Workload { net: "16C5-MP2-32C5-MP2-128FC", image: [28, 28, 1], rows: 64 };
const RESNET_20: Workload = Workload { net: "resnet20", image: [32, 32, 3], rows: 32 };
const LARGE_BATCH: Workload = Workload { rows: 128, ..RESNET_20 };

const FAST: Link = Link { bytes_per_second: 12_500_000_000, ..Link::LAN };
const MIDDLING: Link = Link { round_trip_micros: 5000, bytes_per_second: 110_000_000 };
const MANY_CORES: usize = 32;

fn own_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

impl Workload {
    /// The seconds of a step, by the command itself.
    fn measure(self, bench: &Bench, steps: usize, options: &str) -> Result<f64> {
        let Self { net, image, rows } = self;
        let data = bench.images(rows * steps, &image, 10)?;
        let run =
            format!("--net {net} --optimizer momentum --centre --batch {rows} --steps {steps}");
        Ok(bench.run(&format!("train {data} {run} --json {options}"))?.per_step("train_seconds"))
    }
}

fn predict_for(workloads: &[Workload]) -> Result<()> {
    header(&[
        "network",
        "rows",
        "on one core",
        "link",
        "parts",
        "CPU time",
        "serial share",
        "traffic",
        "on 32 cores",
        "speed-up",
        "link in use",
    ]);
    for &workload in workloads {
        let on = |cores, link| Hardware { cores, threads: cores, link, has_tls: true };
        let alone = predict(&Trace::of(workload, on(1, Link::LAN))?, Machines::Two);
        for link in [Link::LAN, FAST] {
            let trace = Trace::of(workload, on(MANY_CORES, link))?;
            let time = predict(&trace, Machines::Two);
            let carried = link.bytes_per_second as f64;
            row(&[
                format!("`{}`", workload.net),
                workload.rows.to_string(),
                seconds(alone),
                format!("{} GB/s", digits(carried / 1e9)),
                trace.parties[0].len().to_string(),
                seconds(trace.seconds()),
                format!("{}%", digits(100.0 * trace.serial_share())),
                megabytes(trace.bytes()),
                seconds(time),
                digits(alone / time),
                format!("{:.0}%", 100.0 * trace.bytes() / 2.0 / carried / time),
            ]);
        }
    }
    Ok(())
}

pub(crate) fn predicted(_: &Bench) -> Result<()> {
    predict_for(&[CONVOLUTIONAL, RESNET_20])
}

pub(crate) fn predicted_for_a_large_batch(_: &Bench) -> Result<()> {
    predict_for(&[LARGE_BATCH])
}

/// Predicts runs that this machine can make, and makes them.
pub(crate) fn beside_runs(bench: &Bench) -> Result<()> {
    header(&["threads a party", "link", "planned cores", "measured", "predicted", "ratio"]);
    let cases = [
        (1, None, 1, 6),
        (2, None, 1, 6),
        (2, None, 8, 6),
        (1, Some(MIDDLING), 1, 3),
        (1, Some(Link::WAN), 1, 3),
    ];
    for (threads, emulated, cores, steps) in cases {
        let figures = emulated
            .map(|link| [link.round_trip_micros as f64 / 1e3, link.bytes_per_second as f64 / 1e6]);
        let options = figures.map(|[trip, rate]| format!("--round-trip {trip} --bandwidth {rate}"));
        let options =
            format!("--threads {threads} --cores {cores} {}", options.unwrap_or_default());
        let link = emulated.unwrap_or(Link::lan_for(cores));
        let (mut measured, mut predicted) = (Sample::default(), Sample::default());
        for _ in 0..bench.repeats {
            measured.0.push(CONVOLUTIONAL.measure(bench, steps, &options)?);
            let mut trace =
                Trace::of(CONVOLUTIONAL, Hardware { cores, threads, link, has_tls: false })?;
            let loopback = Link { round_trip_micros: 0, bytes_per_second: u64::MAX };
            trace.hardware.link = emulated.unwrap_or(loopback);
            predicted.0.push(predict(&trace, Machines::One(own_cores())));
        }
        row(&[
            threads.to_string(),
            figures.map_or("loopback".into(), |[trip, rate]| format!("{trip} ms, {rate} MB/s")),
            cores.to_string(),
            measured.seconds(),
            predicted.seconds(),
            digits(predicted.median() / measured.median()),
        ]);
    }
    Ok(())
}

/// The real curve, up to half of this machine's cores for each party, and then too many threads.
pub(crate) fn measured(bench: &Bench) -> Result<()> {
    header(&["network", "rows", "threads a party", "a step", "speed-up"]);
    let most = (own_cores() / 2).max(1);
    let mut counts = Vec::from_iter((0..).map(|it| 1 << it).take_while(|&it| it < most));
    counts.extend([most, MANY_CORES.max(2 * most)]);
    // A machine that has no curve to show is spared the long steps.
    let large = (most > 1).then_some((LARGE_BATCH, 2));
    for (workload, steps) in [(CONVOLUTIONAL, 6)].into_iter().chain(large) {
        let mut times = vec![Sample::default(); counts.len()];
        for _ in 0..bench.repeats {
            for (threads, times) in counts.iter().zip(&mut times) {
                times.0.push(workload.measure(bench, steps, &format!("--threads {threads}"))?);
            }
        }
        for (threads, own) in counts.iter().zip(&times) {
            row(&[
                format!("`{}`", workload.net),
                workload.rows.to_string(),
                threads.to_string(),
                own.seconds(),
                digits(times[0].median() / own.median()),
            ]);
        }
    }
    Ok(())
}
