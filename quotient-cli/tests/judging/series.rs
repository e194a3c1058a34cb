//! `--test-every` and `--patience`, in every way to train.

use super::{a_number, assert_near, number, two_classes, with_parts};
use crate::common::relay::Flaky;
use crate::common::{Folder, free_port, last_json};
use serde_json::Value;

const RUN: &str =
    "--net linear --steps 40 --batch 16 --rate 1 --link lan --test-every 3 --patience 2";
const ALONE: &str = "train train.csv --schema schema.toml --test test.csv";
const ON_SHARES: &str = "train train.p#.share --test test.p#.share --json";

fn decisions(report: &Value) -> [Value; 4] {
    ["steps", "best_step", "curve", "accuracy"].map(|key| report[key].clone())
}

/// The clear run, once it is seen to stop early.
fn in_the_clear(folder: &Folder) -> Value {
    let report = folder.json(&format!("{ALONE} {RUN} --clear -o clear.safetensors"));
    let [steps, best] = ["steps", "best_step"].map(|key| number(&report[key]));
    assert!(steps < 40.0 && steps == best + 6.0, "{report}");
    report
}

#[test]
fn every_way_to_train_stops_alike_and_keeps_the_same_weights() {
    for (label, regression) in [(two_classes as fn(_) -> _, ""), (a_number, "--regression")] {
        let folder = with_parts(label, regression);
        let clear = in_the_clear(&folder);
        let curve = clear["curve"].as_array().unwrap();
        let best = &curve[curve.len() - 3];
        let metrics = if regression.is_empty() {
            assert!(best["accuracy"] == clear["accuracy"] && best != &curve[0]);
            assert!(curve.iter().all(|it| number(&it["accuracy"]) <= number(&best["accuracy"])));
            ""
        } else {
            assert_near(&best["rmse"], number(&clear["rmse"]), 1.0);
            assert!(curve.iter().all(|it| number(&it["rmse"]) >= number(&best["rmse"])));
            "--metrics"
        };
        let own = "train train#.csv --schema schema.toml --test test#.csv --json";
        let with_peer = [ON_SHARES, own].into_iter().flat_map(|way| {
            folder.both_parties(&format!("{way} {RUN} {metrics} --reveal-to both"))
        });
        for printed in with_peer.chain([folder.ok(&format!("{ALONE} {RUN} --json"))]) {
            let report = last_json(&printed);
            assert_eq!(decisions(&report), decisions(&clear));
            assert_eq!(report["weights_sha256"], clear["weights_sha256"]);
        }
    }
}

#[test]
fn tests_alone_change_neither_the_weights_nor_the_cost() {
    let folder = with_parts(two_classes, "");
    let run = format!("{ALONE} --net linear --steps 5 --json");
    let (printed, messages) = folder.both(&format!("{run} --test-every 2 --report page.html"));
    let [tested, usual] = [printed, folder.ok(&run)].map(|printed| last_json(&printed));
    for key in ["weights_sha256", "steps", "bytes", "accuracy", "best_step"] {
        assert_eq!(tested[key], usual[key], "{key}");
    }
    let lines = messages.lines().filter_map(|line| line.strip_prefix("Test after step "));
    assert_eq!(
        Vec::from_iter(lines.map(|line| &line[..11])),
        ["2: accuracy", "4: accuracy", "5: accuracy"]
    );
    assert_eq!(tested["curve"][2]["accuracy"], usual["accuracy"]);
    let page = folder.text("page.html");
    assert!(
        ["Test curve", "baseline", "balanced accuracy", " UTC<"].iter().all(|it| page.contains(it))
    );

    folder.refuses("train train.csv --test-every 2", 2, "--test-every needs --test");
    folder.refuses(&format!("{ALONE} --patience 2"), 2, "--patience needs --test-every");
}

#[test]
fn a_broken_run_ends_as_an_unbroken_one() {
    let folder = with_parts(two_classes, "");
    let clear = in_the_clear(&folder);
    let run = format!(
        "{ON_SHARES} {RUN} --reconnect --connections 1 --checkpoint run# --checkpoint-every 0 -o model.p#.share --report #.html"
    );
    let port = free_port();
    let link = Flaky::start(port);
    let [mut first, second] = folder.parties_on([port, link.port], [&run; 2]);
    // The first cut comes at once, and each later session gets a little further.
    let mut bytes = 100_000;
    while !first.messages().contains("no gain") {
        link.cut_after(bytes);
        bytes += 150_000;
    }
    drop(second);
    let peer = format!("--connect localhost:{} --key two.key --peer one.pub", link.port);
    let mut second = folder.start(&format!("{} {peer}", run.replace('#', "2")));
    link.mend();
    let reports = [&mut first, &mut second].map(|party| last_json(&party.succeeds()));
    assert!(number(&reports[1]["resumed_steps"]) >= 2.0);
    assert_eq!(reports.each_ref().map(decisions), [&clear; 2].map(decisions));
    assert_eq!(folder.hash("reveal model.p1.share model.p2.share"), clear["weights_sha256"]);

    // A run that has stopped takes no further step, and finds its best weights in the checkpoint.
    let share = folder.read("model.p1.share");
    let again = last_json(&folder.both_parties(&run)[0]);
    assert_eq!(decisions(&again), decisions(&clear));
    assert!(again["resumed_steps"] == clear["steps"] && folder.read("model.p1.share") == share);

    let page = folder.text("2.html");
    for (party, key) in [(1, "one.pub"), (2, "two.pub")] {
        let facts = folder.ok(&format!("inspect {key}"));
        let fingerprint = facts.split("fingerprint: ").nth(1).unwrap().lines().next().unwrap();
        assert!(page.contains(&format!("{party}&#39;s fingerprint</dt>\n<dd>{fingerprint}")));
    }
    let other = run.replace("--patience 2", "--patience 3");
    folder.parties([&other; 2])[0].fails_with("--patience was 2 and is now 3");
}
