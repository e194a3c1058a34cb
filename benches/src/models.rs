//! The quality of models on public tables, beside scikit-learn's on the same splits.

use crate::bench::{Bench, Outcome};
use crate::python;
use crate::sample::{Sample, header, row};
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Stdio};

/// The test metrics of three models on one split.
struct Comparison {
    /// scikit-learn's, `--net linear`'s, and that of what `tune` picks.
    models: [Value; 3],
    picked: String,
}

impl Comparison {
    fn measure(bench: &Bench, baseline: &Value) -> Result<Self> {
        let seed = &baseline["seed"];
        let stem = format!("{}-{seed}", baseline["table"].as_str().unwrap_or_default());
        let task = if baseline["r2"].is_null() { "" } else { "--regression" };
        let rows = format!("{stem}-train.csv --seed {seed} --json");
        let train = |options: &str| {
            let command = format!("train {rows} --test {stem}-test.csv --clear {options}");
            bench.run(&command).map(|outcome| outcome.json)
        };
        let tuning = bench.run(&format!("tune {rows} {task}"))?.json;
        let words = tuning["options"].as_array().context("tune gave no options")?;
        let words: Vec<&str> = words.iter().filter_map(Value::as_str).collect();
        let linear = train(&format!("--net linear {task}"))?;
        let picked = words.iter().skip_while(|&&word| word != "--net").nth(1);
        Ok(Self {
            models: [baseline.clone(), linear, train(&words.join(" "))?],
            picked: picked.context("tune picked no network")?.to_string(),
        })
    }

    fn table(&self) -> &str {
        self.models[0]["table"].as_str().unwrap_or_default()
    }
}

/// Writes the splits into the bench's folder, and returns scikit-learn's metrics on each.
fn baselines(bench: &Bench, data: &Path) -> Result<Vec<Value>> {
    let output = Command::new(python::install("baseline")?)
        .args([&python::folder("baseline").join("driver.py"), data, &bench.path("")])
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "scikit-learn's driver failed");
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Each model's mean of each of `keys`.
fn means(splits: &[Comparison], keys: &[&str]) -> Vec<String> {
    let mean = |model: usize, key: &str| {
        let values = splits.iter().map(|it| it.models[model][key].as_f64().unwrap_or(f64::NAN));
        format!("{:.4}", values.sum::<f64>() / splits.len() as f64)
    };
    keys.iter().flat_map(|key| [0, 1, 2].map(|model| mean(model, key))).collect()
}

/// How often each network was picked.
fn picks(splits: &[Comparison]) -> String {
    let mut picked: Vec<&str> = splits.iter().map(|split| split.picked.as_str()).collect();
    picked.sort_unstable();
    let counts = picked.chunk_by(PartialEq::eq).map(|same| format!("`{}` {}", same[0], same.len()));
    counts.collect::<Vec<_>>().join(", ")
}

fn print_tables(splits: &[Comparison], keys: &[&str]) {
    for splits in splits.chunk_by(|a, b| a.table() == b.table()) {
        row(&[vec![splits[0].table().into()], means(splits, keys), vec![picks(splits)]].concat());
    }
}

pub(crate) fn beside_scikit_learn(bench: &Bench) -> Result<()> {
    let Some(data) = Bench::public_data() else { return Ok(()) };
    let baselines = baselines(bench, &data)?;
    let splits = baselines.iter().map(|baseline| Comparison::measure(bench, baseline));
    let splits = splits.collect::<Result<Vec<_>>>()?;
    let (classes, numbers): (Vec<_>, Vec<_>) =
        splits.into_iter().partition(|split| split.models[0]["r2"].is_null());

    let [linear, tuned, picked] = ["`--net linear`", "tuned", "`tune` picked"];
    let [auc, loss] = ["AUC: scikit-learn", "log loss: scikit-learn"];
    header(&["table", auc, linear, tuned, loss, linear, tuned, picked]);
    let keys = ["auc", "log_loss"];
    print_tables(&classes, &keys);
    row(&[vec!["**mean**".into()], means(&classes, &keys), vec![String::new()]].concat());
    header(&["table", "R²: scikit-learn", linear, tuned, picked]);
    print_tables(&numbers, &["r2"]);

    let steps = classes.iter().filter_map(|split| split.models[1]["steps"].as_u64()).max();
    println!("\n`--net linear` takes at most {} steps.", steps.unwrap_or_default());
    std::fs::copy(data.join("adult/adult.data.gz"), bench.path("adult.gz"))?;
    let runs = (0..bench.repeats).map(|_| bench.run("tune adult.gz --link wan"));
    let times = runs.map(|run| run.map(|Outcome { seconds, .. }| seconds));
    println!("`tune` on all of Adult takes {}.", times.collect::<Result<Sample>>()?.seconds());
    Ok(())
}
