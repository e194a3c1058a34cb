//! Two parties with plain files of their own: a step's traffic, and the private match.

use crate::bench::Bench;
use crate::networks::DENSE;
use crate::sample::{Sample, digits, header, megabytes, row, seconds};
use anyhow::Result;
use curve25519_dalek::{RistrettoPoint, Scalar};
use quotient_core::testing::Dice;
use std::fmt::Write;
use std::ops::Range;
use std::time::Instant;

const STEPS: usize = 16;
const PIXELS: usize = 784;
const IDS: [usize; 2] = [100_000, 1_000_000];
/// The points that are compressed together.
const BATCH: usize = 250;

/// An ID, these columns of pixels, and perhaps a label.
fn write_pixels(
    bench: &Bench,
    name: &str,
    rows: Range<usize>,
    columns: Range<usize>,
    has_label: bool,
) -> Result<()> {
    let mut text = String::from("id");
    columns.clone().try_for_each(|column| write!(text, ",p{column}"))?;
    text.push_str(if has_label { ",label\n" } else { "\n" });
    for row in rows {
        write!(text, "{row:05}")?;
        let pixel = |column: usize| Dice((row * PIXELS + column) as u64).below(256);
        let cells = columns.clone().map(pixel).chain(has_label.then_some(row % 10));
        cells.into_iter().try_for_each(|cell| write!(text, ",{cell}"))?;
        text.push('\n');
    }
    std::fs::write(bench.path(&format!("{name}.csv")), text)?;
    let label = if has_label { "" } else { "--no-label" };
    let schema =
        format!("schema {name}.csv --id id --input {} {label} -o {name}.toml", columns.len());
    bench.run(&schema).map(drop)
}

/// Bytes do not vary, so there is one run of each, with the WAN's plan on loopback.
pub(crate) fn beside_shares(bench: &Bench) -> Result<()> {
    let all = 128 * STEPS;
    write_pixels(bench, "all", 0..all, 0..PIXELS, true)?;
    write_pixels(bench, "columns1", 0..all, 0..PIXELS / 2, true)?;
    write_pixels(bench, "columns2", 0..all, PIXELS / 2..PIXELS, false)?;
    write_pixels(bench, "rows1", 0..all / 2, 0..PIXELS, true)?;
    write_pixels(bench, "rows2", all / 2..all, 0..PIXELS, true)?;
    bench.run("share all.csv --schema all.toml -o all")?;
    header(&[
        "a step, `--link wan`",
        "on shares",
        "columns split",
        "less by",
        "rows split",
        "less by",
    ]);
    for (name, optimizer) in [("SGD", "sgd"), ("AMSgrad", "amsgrad")] {
        let options = format!(
            "--net {DENSE} --batch 128 --steps {STEPS} --optimizer {optimizer} --link wan --reveal-to 1 --json"
        );
        let shared = bench.both_parties(&format!("train all.p#.share {options}"))?;
        let mut cells = vec![name.into(), megabytes(shared.per_step("bytes"))];
        for data in ["columns#.csv --schema columns#.toml --id id", "rows#.csv --schema rows#.toml"]
        {
            let run = bench.both_parties(&format!("train {data} {options}"))?;
            anyhow::ensure!(
                run.json["weights_sha256"] == shared.json["weights_sha256"],
                "the weights differ"
            );
            let saved = 1.0 - run.number("bytes") / shared.number("bytes");
            cells.extend([megabytes(run.per_step("bytes")), format!("{}%", digits(100.0 * saved))]);
        }
        row(&cells);
    }
    Ok(())
}

/// What one party must do for `count` IDs a side: a map to the curve, two multiplications, two
/// compressions in batches, and a decompression for each.
fn curve_operations(count: usize) {
    let mut dice = Dice(1);
    let mut bytes = || std::array::from_fn(|_| dice.word() as u8);
    let scalar = Scalar::from_bytes_mod_order_wide(&bytes());
    for _ in 0..count / BATCH {
        let own = Vec::from_iter(
            (0..BATCH).map(|_| RistrettoPoint::from_uniform_bytes(&bytes()) * scalar),
        );
        let sent = RistrettoPoint::double_and_compress_batch(&own);
        let twice =
            Vec::from_iter(sent.iter().filter_map(|point| Some(point.decompress()? * scalar)));
        std::hint::black_box(RistrettoPoint::double_and_compress_batch(&twice));
    }
}

/// The seconds that those take both parties at once, on the threads that the parties have.
fn bare_seconds(count: usize) -> Result<f64> {
    let threads = (usize::from(std::thread::available_parallelism()?) / 2).max(1);
    let started = Instant::now();
    std::thread::scope(|scope| {
        (0..2 * threads).for_each(|_| drop(scope.spawn(|| curve_operations(count / threads))));
    });
    Ok(started.elapsed().as_secs_f64())
}

/// Half of each side's IDs are shared. The larger size is run once, between runs of the smaller.
pub(crate) fn beside_the_curve(bench: &Bench) -> Result<()> {
    for count in IDS {
        for party in [1, 2] {
            let numbers = (0..count).map(|row| row * 7919 % count + (party - 1) * count / 2);
            let lines = numbers.map(|number| format!("patient-{number:08},{}\n", number % 90));
            std::fs::write(
                bench.path(&format!("{count}-{party}.csv")),
                format!("id,age\n{}", String::from_iter(lines)),
            )?;
        }
    }
    let align = |count: usize| {
        bench.both_parties(&format!("align {count}-#.csv --id id -o matched#.csv --json"))
    };
    let mut runs = [Vec::new(), Vec::new()];
    let mut bare = Sample::default();
    for repeat in 0..bench.repeats {
        bare.0.push(bare_seconds(IDS[0])?);
        if repeat == bench.repeats / 2 {
            runs[1].push(align(IDS[1])?);
        }
        runs[0].push(align(IDS[0])?);
    }
    header(&[
        "IDs a side",
        "`align`",
        "the curve operations alone",
        "ratio",
        "traffic",
        "memory of a side",
    ]);
    for (count, runs) in IDS.into_iter().zip(runs) {
        anyhow::ensure!(runs[0].number("matched_rows") == (count / 2) as f64, "a match was missed");
        let time = Sample::from_iter(runs.iter().map(|run| run.seconds));
        let floor = bare.median() * (count / IDS[0]) as f64;
        row(&[
            count.to_string(),
            time.seconds(),
            seconds(floor),
            digits(time.median() / floor),
            megabytes(runs[0].number("bytes")),
            megabytes(runs[0].memory),
        ]);
    }
    Ok(())
}
