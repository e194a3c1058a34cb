//! Judging and choosing models: metrics, `tune` and `--report`.

mod evaluate;
mod metrics;
mod on_shares;
mod public_data;
mod report;
mod series;
mod tune;

use crate::common::Folder;
use quotient_core::testing::Dice;
use serde_json::Value;

/// Writes `rows` of two numbers from −1 to 1, and the label that `label` gives them with some noise.
fn write_table(folder: &Folder, name: &str, rows: u64, label: impl Fn([f64; 3]) -> String) {
    let mut dice = Dice(rows);
    let line = |_| {
        let [a, b, noise] = [(); 3].map(|()| (dice.below(2001) as f64 - 1000.0) / 1000.0);
        format!("{a},{b},{}\n", label([a, b, noise]))
    };
    folder.write(name, format!("a,b,label\n{}", (0..rows).map(line).collect::<String>()));
}

fn two_classes([a, b, noise]: [f64; 3]) -> String {
    if a + b / 2.0 + noise > 0.3 { "yes" } else { "no" }.into()
}

fn three_classes([a, b, noise]: [f64; 3]) -> String {
    ["low", "middle", "top"][(1.5 + a + b / 2.0 + noise / 2.0).clamp(0.0, 2.0) as usize].into()
}

fn a_number([a, b, noise]: [f64; 3]) -> String {
    format!("{:.2}", 500.0 + 80.0 * a - 30.0 * b + 20.0 * noise)
}

/// With `train.csv`, and `test.csv`, which takes more than one batch.
fn with_tables(label: fn([f64; 3]) -> String) -> Folder {
    let folder = Folder::new();
    write_table(&folder, "train.csv", 400, label);
    write_table(&folder, "test.csv", 600, label);
    folder
}

/// Also with keys, `schema.toml`, shares of both tables, and each party's half of their rows.
fn with_parts(label: fn([f64; 3]) -> String, options: &str) -> Folder {
    let folder = with_tables(label).with_keys();
    folder.ok(&format!("schema train.csv {options} -o schema.toml"));
    for name in ["train", "test"] {
        folder.ok(&format!("share {name}.csv --schema schema.toml -o {name}"));
        let table = folder.text(&format!("{name}.csv"));
        let lines = Vec::from_iter(table.split_inclusive('\n'));
        let (first, second) = lines.split_at(lines.len() / 2);
        folder.write(&format!("{name}1.csv"), first.concat());
        folder.write(&format!("{name}2.csv"), lines[0].to_owned() + &second.concat());
    }
    folder
}

#[track_caller]
fn number(json: &Value) -> f64 {
    json.as_f64().unwrap()
}

#[track_caller]
fn assert_near(json: &Value, due: f64, within: f64) {
    assert!((number(json) - due).abs() <= within, "{json} is not {due}");
}

/// Each of `keys` is there, and null.
#[track_caller]
fn assert_null(json: &Value, keys: &[&str]) {
    assert!(keys.iter().all(|key| json.get(key) == Some(&Value::Null)), "{json}");
}

/// The options that `tune` picks when it is given `arguments`.
fn tuned(folder: &Folder, arguments: &str) -> String {
    let options = folder.json(&format!("tune {arguments}"))["options"].take();
    serde_json::from_value::<Vec<String>>(options).unwrap().join(" ")
}
