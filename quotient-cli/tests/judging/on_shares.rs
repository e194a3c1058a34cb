//! `--metrics` between two servers, against the clear run.

use super::{a_number, assert_near, assert_null, number, three_classes, two_classes, with_parts};
use crate::common::{Folder, last_json, text};
use serde_json::Value;

const ON_SHARES: &str = "train train.p#.share --test test.p#.share --json";
const LINEAR: &str = "--net linear --steps 6";

/// The JSON of a party, which must have the other's metrics, and of the clear run.
fn opened_and_clear(folder: &Folder, options: &str) -> [Value; 2] {
    let printed = folder.both_parties(&format!("{ON_SHARES} {options} --metrics --report #.html"));
    let [first, second] = printed.map(|printed| last_json(&printed));
    for key in ["accuracy", "auc", "log_loss", "recall", "rmse", "mae", "r2"] {
        assert_eq!(first[key], second[key]);
    }
    let clear = format!("train train.csv --schema schema.toml --test test.csv --clear {options}");
    let clear = folder.json(&clear);
    assert_eq!([&first["accuracy"], &first["recall"]], [&clear["accuracy"], &clear["recall"]]);
    [first, clear]
}

#[test]
fn two_classes_get_their_auc_from_bins() {
    let folder = with_parts(two_classes, "");
    let [opened, clear] = opened_and_clear(&folder, LINEAR);
    assert_near(&opened["auc"], number(&clear["auc"]), 0.003);
    assert_near(&opened["log_loss"], number(&clear["log_loss"]), 0.003);
    let page = text(&folder.read("2.html"));
    for part in ["as party 2", "ROC curve", "Calibration", "Confusion matrix", "traffic"] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("Learning curve") && !page.contains("SHA-256"));

    let [opened, clear] = opened_and_clear(&folder, "--net 8FC --steps 12");
    assert_near(&opened["auc"], number(&clear["auc"]), 0.01);
    assert_null(&opened, &["log_loss"]);
}

#[test]
fn more_classes_get_only_the_confusion_matrix() {
    let [opened, _] = opened_and_clear(&with_parts(three_classes, ""), LINEAR);
    assert!(opened["recall"]["middle"].is_f64());
    assert_null(&opened, &["auc", "log_loss"]);
}

#[test]
fn a_number_gets_its_metrics_from_four_sums() {
    let folder = with_parts(a_number, "--regression");
    let [opened, clear] = opened_and_clear(&folder, LINEAR);
    for key in ["rmse", "mae", "r2"] {
        assert_near(&opened[key], number(&clear[key]), 0.01 * number(&clear[key]).abs());
    }
    assert!(!text(&folder.read("1.html")).contains("<circle"));
    let alone = "train train.p1.share --listen 127.0.0.1:0 --key one.key --peer two.pub --wait 0";
    folder.refuses(&format!("{alone} --metrics"), 2, "--metrics needs --test");
    for mut party in folder.parties([ON_SHARES; 2]) {
        assert_eq!(party.code(), Some(2));
        assert!(party.messages().contains("--test needs --metrics"), "{}", party.messages());
    }
}

#[test]
fn only_the_accuracy_is_opened_unless_both_ask() {
    let folder = with_parts(two_classes, "");
    let quiet = format!("{ON_SHARES} {LINEAR}");
    let [printed, _] = folder.both_parties(&quiet);
    assert!(last_json(&printed)["accuracy"].is_f64() && !printed.contains("Confusion"));
    assert_null(&last_json(&printed), &["auc", "log_loss", "recall"]);
    for mut party in folder.parties([&quiet, &format!("{quiet} --metrics")]) {
        party.fails_with("disagree on --metrics: party 1 has none, and party 2 has it");
        assert!(!party.messages().contains("step 1/"));
    }
}
