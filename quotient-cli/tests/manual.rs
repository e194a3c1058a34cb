//! The commands in the manual, as a new user would type them.

use crate::common::{Folder, free_port, text};
use std::path::Path;
use std::process::Command;

/// Runs a page's `sh` blocks as one script in an empty clone, and returns what it prints.
fn run(page: &str) -> String {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(package, folder.path().join("quotient-cli")).unwrap();
    let page = std::fs::read_to_string(package.join("..").join(page)).unwrap();
    let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    // This test is itself what `cargo` has built and is running.
    let script = format!("\n{}", blocks.collect::<String>()).replace("\ncargo ", "\n# cargo ");
    let script = ["7700", "7701"]
        .iter()
        .fold(script, |script, port| script.replace(port, &free_port().to_string()));
    let binaries = Path::new(env!("CARGO_BIN_EXE_quotient")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let script = format!("trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}");
    let output = Command::new("bash")
        .args(["-euc", &script])
        .env("PATH", path)
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout)
}

#[test]
fn the_readme() {
    let printed = run("README.md");
    assert!(
        printed.contains("The clear run agrees") && printed.contains("prediction\nmalignant\n")
    );
}

#[test]
fn the_readmes_two_commands() {
    let folder = Folder::new();
    let rows = |header: &str, cell: fn(u32) -> u32| {
        String::from_iter(
            [header.into()].into_iter().chain((0..40).map(|it| format!("\nP{it},{}", cell(it)))),
        )
    };
    folder.write("patients.csv", rows("patient,diagnosis", |it| it / 20));
    folder.write("claims.csv", rows("patient,premium", |it| it * 7));
    let address = format!("127.0.0.1:{}", free_port());
    let readme = include_str!("../../README.md")
        .replace("\\\n", "")
        .replace("0.0.0.0:7700", &address)
        .replace("hospital.example:7700", &address);
    let names = ["hospital", "insurer"];
    let training = names.map(|name| {
        let lines = readme.lines().filter_map(|line| line.strip_prefix(&format!("{name}$")));
        let mut lines = Vec::from_iter(
            lines.map(|it| it.replace("quotient", "").replace("model.", &format!("{name}."))),
        );
        let training = lines.pop().unwrap();
        lines.iter().for_each(|set_up| drop(folder.ok(set_up)));
        training
    });
    let parties = training.map(|line| folder.start(&line));
    parties.into_iter().for_each(|mut party| drop(party.succeeds()));
    let [first, second] =
        names.map(|name| folder.ok(&format!("predict {name}.safetensors claims.csv --scores")));
    assert!(first == second && first.lines().count() == 41, "{first}");
}

#[test]
fn training_between_two_organisations() {
    let printed = run("docs/organisations.md");
    assert!(
        printed.contains("Test AUC") && printed.contains("patient,prediction,benign,malignant\n")
    );
    assert!(printed.contains("Test accuracy") && printed.contains("\nprediction\n"));
}

#[test]
fn the_systemd_unit_has_only_options_that_exist() {
    let unit = include_str!("../../docs/quotient-train.service").replace("\\\n", "");
    let arguments =
        unit.lines().find_map(|line| line.strip_prefix("ExecStart=/usr/local/bin/quotient"));
    Folder::new().refuses(arguments.unwrap(), 1, "one.key");
    // A credential's mode draws the warning on keys, and its specifier needs systemd 251.
    assert!(!unit.contains('%') && !unit.contains("LoadCredential"));
}

#[test]
fn every_kind_of_prediction() {
    assert!(run("docs/prediction.md").contains("prediction\n"));
}

#[test]
fn choosing_a_model() {
    let printed = run("docs/models.md");
    assert!(printed.contains("To train it:") && printed.contains("Test AUC"));
}

#[test]
fn checking_the_circuits() {
    assert!(run("docs/circuits.md").ends_with("2233\n0d\n1\n"));
}

#[test]
fn the_file_of_options_has_only_keys_that_exist() {
    let page = include_str!("../../docs/operating.md");
    let folder = Folder::new();
    folder.write("job.toml", page.split("```toml").nth(1).unwrap().split("```").next().unwrap());
    let told = text(&folder.run("train --config job.toml").stderr);
    assert!(told.contains("cannot read hospital.key"), "{told}");
}
