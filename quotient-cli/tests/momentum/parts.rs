//! Large machines: a batch in parts, and a plan for the smaller party's cores.

use super::{ROWS, with_images};
use crate::common::{Folder, free_port, last_json, wait_until};

/// Its second batch is short. Its rows are large beside its weights, so that parts pay.
const RUN: &str = "--net 2C3-2R3-GAP --batch 28 --steps 3 --augment turns";

pub(super) fn with_shares() -> Folder {
    let folder = with_images();
    folder.ok(&format!("schema {ROWS} --scaling standard -o s.toml"));
    folder.ok(&format!("share {ROWS} --schema s.toml -o rows"));
    folder
}

/// The bytes of the first part, which alone is profiled, over those of all.
fn first_parts_share(run: &serde_json::Value) -> f64 {
    let lines = run["profile"].as_array().unwrap().iter();
    let of_a_step: f64 = lines.map(|line| line["bytes"].as_f64().unwrap()).sum();
    of_a_step * run["steps"].as_f64().unwrap() / run["bytes"].as_f64().unwrap()
}

#[test]
fn parts_give_the_same_weights_and_cost_what_is_estimated() {
    let folder = with_images();
    let run = folder.json(&format!("train {ROWS} {RUN} --cores 16 --threads 2 --profile"));
    assert_eq!(run["weights_sha256"], folder.hash(&format!("train {ROWS} {RUN} --clear")));
    assert!((0.2..0.35).contains(&first_parts_share(&run)), "there are not four parts");
    let rows = "--input 8x8x3 --signed --classes 3 --rows 30";
    let estimate = folder.json(&format!("estimate {rows} {RUN} --cores 16"));
    assert_eq!([&estimate["bytes"], &estimate["rounds"]], [&run["bytes"], &run["rounds"]]);
}

#[test]
fn parties_with_different_cores_agree_on_the_plan_of_the_smaller() {
    let folder = with_shares();
    let weights = folder.hash(&format!("train {ROWS} {RUN} --clear"));
    let run = format!("train rows.p#.share {RUN} --link lan --reveal-to both --profile --json");
    for (cores, share) in [([2, 32], 0.99..1.01), ([32, 8], 0.45..0.6)] {
        let commands = cores.map(|cores| format!("{run} --cores {cores}"));
        for mut party in folder.parties(commands.each_ref().map(String::as_str)) {
            let result = last_json(&party.succeeds());
            assert_eq!(result["weights_sha256"], weights);
            assert!(share.contains(&first_parts_share(&result)), "with {cores:?}");
        }
    }
}

#[test]
fn a_run_in_parts_tells_why_it_stops_and_resumes_in_one() {
    let folder = with_shares();
    let long = RUN.replace("--steps 3", "--steps 40");
    let run = format!(
        "train rows.p#.share {long} --link lan --checkpoint c# --checkpoint-every 0 --reveal-to both --json"
    );
    let [mut first, mut second] = folder.parties([&format!("{run} --cores 8"); 2]);
    wait_until("a checkpoint", || folder.path("c2/step-2.checkpoint").exists());
    second.signal("INT");
    second.fails_with("interrupted");
    first.fails_with("the peer stopped: interrupted");
    let result = last_json(&folder.both_parties(&format!("{run} --cores 1"))[0]);
    assert!((1..40).contains(&result["resumed_steps"].as_u64().unwrap()));
    assert_eq!(result["weights_sha256"], folder.hash(&format!("train {ROWS} {long} --clear")));
}

#[test]
fn a_run_in_parts_reconnects_to_a_peer_that_was_killed() {
    let folder = with_shares();
    let long = RUN.replace("--steps 3", "--steps 40");
    let run = format!(
        "train rows.p#.share {long} --link lan --cores 8 --checkpoint c# --checkpoint-every 0 --reconnect -o m#"
    );
    let port = free_port();
    let [mut first, second] = folder.parties_on([port; 2], [&run; 2]);
    wait_until("a checkpoint", || folder.path("c2/step-2.checkpoint").exists());
    drop(second);
    let peer = format!("--connect localhost:{port} --key two.key --peer one.pub");
    folder.start(&format!("{} {peer}", run.replace('#', "2"))).succeeds();
    first.succeeds();
    assert!(first.messages().contains("reconnecting"));
    assert_eq!(folder.hash("reveal m1 m2"), folder.hash(&format!("train {ROWS} {long} --clear")));
}

#[test]
fn more_cores_and_workers_are_estimated_to_take_less_time() {
    let folder = Folder::new();
    let run = "estimate --input 16x16x3 --classes 10 --net 8C3-8R3-GAP --batch 128 --link lan";
    let [one, cores, workers] = ["--cores 1", "--cores 8", "--cores 8 --workers 8"]
        .map(|it| folder.json(&format!("{run} {it}")));
    let figure = |json: &serde_json::Value, key: &str| json[key].as_f64().unwrap();
    assert!(figure(&cores, "seconds") < figure(&one, "seconds") / 2.0);
    assert!(figure(&workers, "seconds") < figure(&cores, "seconds"));
    assert!(figure(&workers, "memory_bytes") < figure(&cores, "memory_bytes"));
    let other = "estimate --input 64 --classes 2 --optimizer sgd --workers 2";
    folder.refuses(other, 2, "--optimizer sgd cannot be split among 2 workers");
}

#[test]
fn a_list_of_hosts_needs_mpi_and_a_build_without_it_says_how_to_get_it() {
    let folder = with_shares();
    let run = "train rows.p2.share --key two.key --peer one.pub --connect";
    folder.refuses(&format!("{run} localhost,localhost:1"), 2, "`train --mpi`");
    if !cfg!(feature = "mpi") {
        folder.refuses(&format!("{run} localhost:1 --mpi"), 2, "--features mpi");
    }
}
