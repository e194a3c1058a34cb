//! `estimate` against real runs, and runs that do not fit in memory.

use crate::common::{Folder, last_json, text};
use std::process::{Command, Output};

fn with_images() -> Folder {
    let folder = Folder::new();
    folder.write("images.npy", include_bytes!("../demo/digits-images.npy"));
    folder.write("labels.npy", include_bytes!("../demo/digits-labels.npy"));
    folder
}

const TRAIN: &str = "train images.npy --labels labels.npy";

#[test]
fn bytes_and_rounds_are_those_of_the_run() {
    let folder = with_images();
    // The first run has a short batch, and each has several learning rates.
    for options in [
        "--net 6FC --batch 1000 --steps 4 --optimizer sgd",
        "--net 2C3-2R3-MP2 --batch 4 --steps 3 --optimizer amsgrad --link wan --ots softspoken",
        "--net 2C3V-MP2-3R3S2-GAP --batch 5 --steps 9 --signed",
        "--net 8FC --batch 9 --steps 2 --products ot --circuits garbled",
    ] {
        let run = folder.json(&format!("{TRAIN} {}", options.replace(" --signed", "")));
        let estimate =
            folder.json(&format!("estimate --input 8x8x1 --classes 10 --rows 1797 {options}"));
        for key in ["steps", "bytes", "rounds"] {
            assert_eq!(estimate[key], run[key], "{key} with {options}");
        }
    }
}

#[test]
fn with_silent_ot_the_first_seed_is_counted_once_and_the_trees_to_within_a_few() {
    let folder = with_images();
    let options = "--net 40FC --batch 100 --steps 5 --round-trip 0.1 --bandwidth 90";
    let run = folder.json(&format!("{TRAIN} {options}"));
    let estimate =
        folder.json(&format!("estimate --input 8x8x1 --classes 10 --rows 1797 {options}"));
    assert_eq!(estimate["ots"], "silent");
    assert_eq!(estimate["rounds"], run["rounds"]);
    let [expected, sent] = [&estimate, &run].map(|json| json["bytes"].as_u64().unwrap());
    assert!(expected.abs_diff(sent) < 5 * 1000, "{expected} and {sent}");
}

#[test]
fn a_short_query_takes_no_silent_ot_and_a_long_one_does() {
    let ots = |rows: u32| {
        let options = "--input 784 --classes 10 --net 128FC-128FC --link wan --predict";
        Folder::new().json(&format!("estimate {options} --batch {rows}"))["ots"].clone()
    };
    assert_eq!([1, 128].map(ots), ["softspoken", "silent"]);
}

#[test]
fn on_the_wan_steps_and_queries_stay_within_their_rounds() {
    let rounds = |options: &str| {
        let command = format!("estimate --link wan --cores 1 {options}");
        Folder::new().json(&command)["rounds_per_step"].as_f64().unwrap()
    };
    for (options, most) in [
        ("--input 784 --classes 10 --net 128FC-128FC --optimizer sgd --batch 128 --steps 16", 76.0),
        ("--input 104 --classes 2 --net linear --steps 16", 20.0),
        ("--input 784 --classes 10 --net 128FC-128FC --predict --batch 1", 14.0),
    ] {
        assert!(rounds(options) <= most, "{options}: {}", rounds(options));
    }
}

#[cfg(target_os = "linux")]
fn within_four_gigabytes(folder: &Folder, arguments: &str) -> Output {
    let script = format!("ulimit -v 4000000; exec \"$0\" {arguments} --threads 1");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_quotient")]).current_dir(folder.path(""));
    shell.output().unwrap()
}

#[test]
#[cfg(target_os = "linux")]
fn a_network_beyond_the_memory_is_estimated_and_then_refused() {
    let folder = with_images();
    let net = "--net 16000FC-16000FC";
    for what in ["", "--predict"] {
        let arguments = format!("estimate --input 64 --classes 10 {net} --steps 1 {what} --json");
        let output = within_four_gigabytes(&folder, &arguments);
        assert!(output.status.success(), "{}", text(&output.stderr));
        assert!(last_json(&text(&output.stdout))["memory_bytes"].as_u64().unwrap() > 1 << 30);
    }
    for how in ["", "--clear"] {
        let output = within_four_gigabytes(&folder, &format!("{TRAIN} {net} {how}"));
        let message = text(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(message.contains("this run needs about"), "{message}");
    }
}
