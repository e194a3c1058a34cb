//! What a series of tests, or `evaluate`, lets a peer learn.

use super::train;
use crate::common::{Folder, free_port, last_json};
use sha2::{Digest, Sha256};
use std::fs;

const ON_SHARES: &str = "train v1-rows.p#.share --test release-b.p#.share --link lan";

#[test]
fn both_must_ask_and_no_test_has_too_few_rows() {
    let folder = Folder::of_people();
    folder.ok("reveal v1-model.p1.share v1-model.p2.share -o model");
    let evaluate = "evaluate model release-b.p#.share";
    let few = "--batch 1 --steps 200 --test-every 1 --patience 1";
    for (command, first, second, cause) in [
        (ON_SHARES, "--test-every 1", "", "disagree on --test-every"),
        (ON_SHARES, "--test-every 1", "--test-every 1 --patience 1", "disagree on --patience"),
        (ON_SHARES, "--test-every 1", "--test-every 1 --min-rows 100000", "--min-rows"),
        (ON_SHARES, few, few, "steps before the first test would use only 1"),
        (evaluate, "--metrics", "", "disagree on --metrics"),
        (evaluate, "", "--min-rows 100000", "--min-rows"),
    ] {
        for mut party in
            folder.parties([&format!("{command} {first}"), &format!("{command} {second}")])
        {
            party.fails_with(cause);
            assert!(party.results().is_empty() && !party.messages().contains("Test after"));
        }
    }
}

#[test]
fn a_restarted_peer_gets_no_second_series() {
    let folder = Folder::of_people();
    folder.write("other.csv", folder.text("2.csv").replace("P1442,82.7", "P1442,2.5"));
    let endless = "--steps 1000000 --holdout 0.2 --test-every 1 --reconnect";
    for checkpoint in ["", "--checkpoint run#"] {
        let port = free_port();
        let options = format!("{endless} {checkpoint}");
        let [mut first, second] = folder.parties_on([port; 2], [&train("#.csv", &options); 2]);
        second.wait_for("Test after step 1:");
        drop(second);
        // It keeps its record of consent, and no checkpoint that would give its other rows away.
        for file in folder.path("run2").read_dir().into_iter().flatten().flatten() {
            if file.file_name() != "consent" {
                fs::remove_file(file.path()).unwrap();
            }
        }
        let record = fs::read(folder.path("run2/consent")).unwrap_or_default();
        if let Ok(mut record) = serde_json::from_slice::<serde_json::Value>(&record) {
            record["tests"].take();
            folder.write("run2/consent", record.to_string());
        }
        let again = train("other.csv", &options).replace('#', "2");
        let mut second = folder
            .start(&format!("{again} --connect localhost:{port} --key two.key --peer one.pub"));
        first.fails_with("this run has opened tests, and the peer has come back with other rows");
        assert!(second.code() == Some(1) && !second.messages().contains("Test after"));
    }
}

#[test]
fn a_test_is_opened_once_and_only_on_the_same_shares() {
    let folder = Folder::of_people();
    let run = format!("{ON_SHARES} --steps 2 --test-every 1 --metrics --checkpoint run# --json");
    folder.both_parties(&run);
    let mut record: serde_json::Value =
        serde_json::from_slice(&folder.read("run1/consent")).unwrap();
    let sums = record["tests"]["sums"].as_object().unwrap();
    assert!(sums.len() == 2 && sums.values().all(|sum| sum.is_u64()), "one count for each test");

    // A run that starts afresh is told what was recorded, and does not compute it again.
    record["tests"]["sums"]["0"] = 0.into();
    record["result"].take();
    folder.write("run1/consent", record.to_string());
    record = serde_json::from_slice(&folder.read("run2/consent")).unwrap();
    record["tests"].take();
    record["result"].take();
    let forgetful = record.to_string();
    let forget = || {
        for party in ["run1", "run2"] {
            fs::remove_file(folder.path(party).join("step-2.checkpoint")).unwrap();
        }
        folder.write("run2/consent", &forgetful);
    };
    forget();
    assert_eq!(last_json(&folder.both_parties(&run)[1])["curve"][0]["accuracy"], 0.0);

    // Party 2 flips the last row's label in its own share.
    let mut share = folder.read("release-b.p2.share");
    share.truncate(share.len() - 32);
    *share.iter_mut().nth_back(1).unwrap() ^= 1;
    share.extend(Sha256::digest(&share));
    folder.write("release-b.p2.share", share);
    forget();
    let [mut first, mut second] = folder.parties([&run; 2]);
    first.fails_with("the peer has come back with other rows");
    assert!(second.code() == Some(1) && !second.messages().contains("Test after"));
}

#[test]
fn the_best_weights_are_stored_as_fresh_shares() {
    let folder = Folder::of_people();
    let run =
        "--net linear --steps 3 --test-every 1 --patience 9 --checkpoint run# -o model.p#.share";
    folder.both_parties(&format!("{ON_SHARES} {run}"));
    for party in [1, 2] {
        let share = folder.read(&format!("model.p{party}.share"));
        let header = u32::from_le_bytes(share[12..16].try_into().unwrap()) as usize;
        let weights = &share[16 + header..share.len() - 32];
        // A share that comes straight from a circuit has only the 14 bits of a weight.
        assert!(weights.chunks(2).any(|word| ![0, 3].contains(&(word[1] >> 6))), "{weights:?}");
        let checkpoint = folder.read(&format!("run{party}/step-3.checkpoint"));
        assert!(checkpoint[..checkpoint.len() - 32].ends_with(weights));
    }
}
