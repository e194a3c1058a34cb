//! Where a step's time goes in an n×n layer.

use crate::bench::Bench;
use crate::estimates::ROWS;
use crate::sample::{digits, header, row};
use anyhow::{Context, Result};
use serde_json::Value;

pub(crate) fn breakdown(bench: &Bench) -> Result<()> {
    // The WAN's bytes are slow, so its layers are smaller.
    let runs = [("lan", 64), ("lan", 128), ("lan", 256), ("lan", 512), ("wan", 64), ("wan", 128)];
    let train = bench.training(ROWS, &[4, 4], 10)?;
    let (mut columns, mut profiles) = (vec!["milliseconds at batch 128".to_owned()], Vec::new());
    for (link, n) in runs {
        // The second layer is the n×n one: the first passes no errors back.
        let run =
            bench.run(&format!("{train} --net {n}FC-{n}FC --steps 1 --link {link} --profile"))?;
        let entries = run.json["profile"].as_array().context("train gave no profile")?;
        profiles.push(entries.iter().filter_map(phase).collect::<Vec<_>>());
        columns.push(format!("{}, n = {n}", link.to_uppercase()));
    }
    header(&columns.iter().map(String::as_str).collect::<Vec<_>>());
    let mut names = Vec::new();
    for (name, _) in profiles.iter().flatten() {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    for name in names {
        let cells = profiles.iter().map(|phases| {
            let found = phases.iter().find(|phase| phase.0 == *name);
            found.map_or(String::new(), |phase| digits(phase.1 * 1e3))
        });
        row(&[name.clone()].into_iter().chain(cells).collect::<Vec<_>>());
    }
    println!(
        "\nThe layer is the second of 16-n-n-10. Its gradient and update run beside the backward \
         pass below it, and share its waits. The paper gives this breakdown only as plots."
    );
    Ok(())
}

/// The name and seconds of a profile's entry, if the n×n layer has a part in it.
fn phase(entry: &Value) -> Option<(String, f64)> {
    let name = entry["phase"].as_str()?;
    let scope = match entry["layer"].as_str()? {
        "2" => "",
        "all" if name != "between steps" => ", all layers",
        _ => return None,
    };
    Some((format!("{name}{scope}"), entry["seconds"].as_f64()?))
}
