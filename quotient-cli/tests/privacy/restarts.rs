//! One command consents to one match and one result, whoever is restarted.

use super::train;
use crate::common::{Folder, free_port, last_json};
use sha2::{Digest, Sha256};
use std::fs;

/// Has party 2 bring files that differ from `2.csv`, each in one way.
fn write_other_files(folder: &Folder) {
    let table = folder.text("2.csv");
    let own = folder.text("1.csv");
    let ids = |table: &str| Vec::from_iter(table.lines().map(|line| line[..5].to_owned()));
    let unshared = ids(&own).into_iter().find(|id| !table.contains(id)).unwrap();
    folder.write("other-id.csv", table.replace("P1442", &unshared));
    folder.write("longer.csv", format!("{table}{unshared},1.5,7\n"));
    folder.write("other-value.csv", table.replace("P1442,82.7", "P1442,2.5"));
    folder.write("other.toml", folder.text("2.toml").replace("mean = ", "mean = 1"));
}

const CHANGES: [(&str, &str, &str); 3] = [
    ("other-id.csv", "2.toml", "its rows no longer have all the IDs that were matched"),
    ("longer.csv", "2.toml", "the number of its rows was 160 and is now 161"),
    ("2.csv", "other.toml", "the hash of its schema was"),
];

#[test]
fn a_restarted_peer_cannot_bring_another_file() {
    let folder = Folder::of_people();
    write_other_files(&folder);
    let endless = "--steps 1000000 --reconnect --reveal-to 2";
    for (file, schema, cause) in CHANGES {
        let port = free_port();
        let [mut first, second] = folder.parties_on([port; 2], [&train("#.csv", endless); 2]);
        second.wait_for("step 1/");
        drop(second);
        let again = train(file, endless).replace("#.toml", schema);
        let mut second = folder
            .start(&format!("{again} --connect localhost:{port} --key two.key --peer one.pub"));
        first.fails_with(cause);
        second.fails_with("the peer stopped");
        assert!(!second.messages().contains("Matched 14"), "{}", second.messages());
    }
}

#[test]
fn the_checkpoint_folder_keeps_the_pins_and_gives_one_result() {
    let folder = Folder::of_people();
    write_other_files(&folder);
    let options = "--steps 4 --holdout 0.2 --metrics --reveal-to 2 --json --checkpoint";
    let own = train("#.csv", &format!("{options} run#"));
    let result = || {
        let report = last_json(&folder.both_parties(&own)[1]);
        ["weights_sha256", "accuracy", "auc"].map(|key| report[key].to_string())
    };
    let first_result = result();
    let second_model = ("other-value.csv", "2.toml", "this run has already opened its result");
    for (file, schema, cause) in CHANGES.into_iter().chain([second_model]) {
        let peer = train(file, &format!("{options} empty-{file}")).replace("#.toml", schema);
        let [mut first, mut second] = folder.parties([&own, &peer]);
        first.fails_with(cause);
        first.fails_with("if you consent to another, remove run1/consent");
        assert!(second.code() == Some(1) && second.results().is_empty());
    }
    assert_eq!(result(), first_result);
    let facts = folder.ok("inspect run1/consent");
    assert!(facts.contains("the result has been opened: true") && !facts.contains("salt"));

    folder.write("run1/consent", &folder.read("run1/consent")[..40]);
    let [mut first, _second] = folder.parties([&own; 2]);
    first.fails_with("run1/consent: the record of consent is damaged");
}

#[test]
fn a_finished_run_tests_no_other_rows_of_the_peers() {
    let folder = Folder::of_people();
    let run = "train v1-rows.p#.share --test release-b.p#.share --steps 2 --metrics --checkpoint run# --json";
    let metrics = || {
        let report = last_json(&folder.both_parties(run)[1]);
        ["accuracy", "auc", "recall"].map(|key| report[key].to_string())
    };
    let first = metrics();
    // Party 2 flips the last row's label in its own share, and forgets what it has been told.
    let mut share = folder.read("release-b.p2.share");
    share.truncate(share.len() - 32);
    *share.iter_mut().nth_back(1).unwrap() ^= 1;
    share.extend(Sha256::digest(&share));
    folder.write("release-b.p2.share", share);
    fs::remove_file(folder.path("run2/consent")).unwrap();
    assert_eq!(metrics(), first);

    // If the link broke before party 1 had the sums, there is no second test.
    let record = folder.text("run1/consent");
    let (start, _) = record.split_once("\"sums\":").unwrap();
    folder.write("run1/consent", format!("{start}\"sums\":null}}}}}}"));
    fs::remove_file(folder.path("run2/consent")).unwrap();
    assert_eq!(metrics(), ["null"; 3]);

    fs::remove_file(folder.path("run1/consent")).unwrap();
    assert_ne!(metrics(), first, "the flipped label shows where the operator consents");
}

#[test]
fn a_checkpoint_does_not_tell_whether_two_peoples_rows_are_equal() {
    let folder = Folder::of_people();
    // `Q1` and `Q2` have equal rows, and `Q3` another. They sort after everybody else.
    folder.write("1.csv", folder.text("1.csv") + "Q1,40,yes\nQ2,40,yes\nQ3,70,no\n");
    for id in ["Q1", "Q2", "Q3"] {
        folder.write(&format!("{id}.csv"), folder.text("2.csv") + id + ",1.5,7\n");
    }
    let parties = |[rows, test]: [&str; 2], own_test: &str, peer_folder: &str| {
        // Even an operator who consents to a new match answers no question about cells.
        for run in ["run1", peer_folder] {
            fs::remove_file(folder.path(run).join("consent")).ok();
        }
        let first = train("1.csv", &format!("--steps 2 --test {own_test} --checkpoint run1"));
        let second = format!("--steps 2 --test {test}.csv --checkpoint {peer_folder}");
        folder.parties([&first, &train(&format!("{rows}.csv"), &second)])
    };
    parties(["Q1", "Q1"], "1.csv", "run2").into_iter().for_each(|mut party| drop(party.succeeds()));
    for files in [["Q2", "Q1"], ["Q3", "Q1"], ["Q1", "Q2"], ["Q1", "Q3"]] {
        let [mut first, mut second] = parties(files, "1.csv", "empty");
        let what = if files[0] == "Q1" { "test rows" } else { "the matched IDs" };
        first.fails_with(&format!("{what} are not those that it was trained on"));
        second.fails_with("the peer stopped: its rows, schema or other files cannot be used");
    }
    folder.write("test.csv", folder.text("1.csv").replace("Q1,40,yes", "Q1,40,no"));
    let [mut first, _second] = parties(["Q1", "Q1"], "test.csv", "run2");
    first.fails_with("this party's test rows are not those");
    parties(["Q1", "Q1"], "1.csv", "run2").into_iter().for_each(|mut party| drop(party.succeeds()));
}

#[test]
fn test_shares_in_another_order_are_the_same_test() {
    let folder = Folder::of_people();
    let asked = |order: [&str; 2]| {
        let tests = order.map(|name| format!("--test release-{name}.p#.share")).join(" ");
        folder.both_parties(&format!("train v1-rows.p#.share {tests} --steps 2 --checkpoint run#"));
        let record: serde_json::Value =
            serde_json::from_slice(&folder.read("run2/consent")).unwrap();
        record["result"]["test"]["asked"].as_str().unwrap().to_owned()
    };
    assert_eq!(asked(["a", "b"]), asked(["b", "a"]));
}
