//! Pretrained ResNets: imported, asked privately, and used as a backbone.

use crate::bench::{Bench, Outcome, Running};
use crate::prediction::{LINKS, seconds};
use crate::python;
use crate::sample::{self, Sample, digits, header, megabytes, row};
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const MODELS: [&str; 2] = ["resnet18", "resnet50"];
const PIXELS: &str = "--mean 0.485,0.456,0.406 --deviation 0.229,0.224,0.225";

/// The folder of the ResNets, which are exported on first use. It needs the public data.
fn exports() -> Result<Option<PathBuf>> {
    let export = |_| {
        let output =
            Command::new(python::folder("../.ci/exports")).stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "cannot export the ResNets");
        Ok(Path::new(String::from_utf8(output.stdout)?.trim()).join("resnets"))
    };
    Bench::public_data().map(export).transpose()
}

fn runtime(arguments: &[&str]) -> Result<Outcome> {
    let mut command = Command::new(python::install("runtime")?);
    command.arg(python::folder("runtime").join("driver.py")).args(arguments);
    Running::start(command)?.finish()
}

impl Bench {
    /// Imports a ResNet as the file `model`.
    fn import(&self, exports: &Path, name: &str) -> Result<Outcome> {
        let folder = exports.display();
        self.run(&format!(
            "import {folder}/{name}.onnx --calibrate {folder}/seen {PIXELS} -o model"
        ))
    }
}

pub(crate) fn beside_onnx_runtime(bench: &Bench) -> Result<()> {
    let Some(exports) = exports()? else { return Ok(()) };
    header(&["model", "`import`", "same top class", "`predict`", "ONNX Runtime", "times as long"]);
    for name in MODELS {
        let import = bench.import(&exports, name)?;
        let case: Value =
            serde_json::from_slice(&std::fs::read(exports.join(format!("{name}.json")))?)?;
        let answers = case["answers"].as_object().context("the export has no answers")?;
        let (onnx, rows) =
            (format!("{}/{name}.onnx", exports.display()), answers.len().to_string());
        let (mut ours, mut theirs, mut same) = (Sample::default(), Sample::default(), 0);
        for _ in 0..bench.repeats {
            let run = bench.run(&format!("predict model {}/unseen", exports.display()))?;
            let is_printed = |(file, class): &(&String, &Value)| {
                run.text.contains(&format!("\n{file},{class}\n"))
            };
            same = answers.iter().filter(is_printed).count();
            ours.0.push(run.seconds);
            theirs.0.push(runtime(&["time", &onnx, &rows])?.number("seconds"));
        }
        let (agreement, ratio) =
            (format!("{same} of {rows}"), digits(ours.median() / theirs.median()));
        row(&[
            name.into(),
            sample::seconds(import.seconds),
            agreement,
            ours.seconds(),
            theirs.seconds(),
            ratio,
        ]);
    }
    Ok(())
}

/// SPU takes minutes, so it is timed once, after its own first run.
pub(crate) fn beside_spu(bench: &Bench) -> Result<()> {
    let Some(exports) = exports()? else { return Ok(()) };
    let (spu, bytes) = bench.spu("resnet18 --image 224,224,3 --batch 1 --reps 1")?.finish()?;
    let (empty, picture) = (String::new, bench.rows(1, &[224, 224, 3])?);
    header(&[
        "one row",
        "link",
        "time",
        "times faster than SPU",
        "traffic",
        "rounds",
        "server's memory",
        "client's",
    ]);
    row(&[
        "SPU, resnet18".into(),
        "in memory".into(),
        spu.seconds(),
        "1".into(),
        megabytes(bytes),
        empty(),
        empty(),
        empty(),
    ]);
    for name in MODELS {
        bench.import(&exports, name)?;
        for (link, options) in LINKS {
            let repeats = if options.is_empty() { bench.repeats } else { 1 };
            let (runs, server) = bench.queries_and_memory(&picture, options, repeats)?;
            let is_compared = name == MODELS[0] && options.is_empty();
            row(&[
                format!("`query`, {name}"),
                link.into(),
                seconds(&runs).seconds(),
                if is_compared { digits(spu.median() / seconds(&runs).median()) } else { empty() },
                megabytes(runs[0].number("bytes")),
                runs[0].number("rounds").to_string(),
                megabytes(server),
                megabytes(Sample::from_iter(runs.iter().map(|run| run.memory)).most()),
            ]);
        }
    }
    Ok(())
}

/// Two owners, with half of the training rows each. The weights do not vary, so there is one run.
pub(crate) fn backbone(bench: &Bench) -> Result<()> {
    let Some((exports, data)) = exports()?.zip(Bench::public_data()) else { return Ok(()) };
    bench.import(&exports, MODELS[0])?;
    header(&[
        "data",
        "test accuracy",
        "secure training on the WAN",
        "traffic",
        "the whole command",
    ]);
    for name in ["skin", "breast"] {
        let folder = format!("{}/{name}", data.display());
        runtime(&[
            "halve",
            &format!("{folder}/train.npz"),
            &bench.path("owner").to_string_lossy(),
        ])?;
        for owner in [1, 2] {
            bench.run(&format!(
                "schema owner{owner}.npz --backbone model --input 112x112x3 -o owner{owner}.toml"
            ))?;
        }
        let run = bench.both_parties(
            "train owner#.npz --backbone model --schema owner#.toml --net linear --reveal-to 1 -o head# --link wan --emulate --json",
        )?;
        let test =
            bench.run(&format!("evaluate head1 {folder}/test.npz --backbone model --json"))?;
        row(&[
            name.into(),
            format!("{:.2}%", 100.0 * test.number("accuracy")),
            sample::seconds(run.number("setup_seconds") + run.number("train_seconds")),
            megabytes(run.number("bytes")),
            sample::seconds(run.seconds),
        ]);
    }
    Ok(())
}
