//! `evaluate`, the baseline, and the warnings about a model that has learnt too little.

use super::{a_number, assert_near, assert_null, number, three_classes, with_parts, write_table};
use crate::common::{Folder, last_json};
use serde_json::Value;

const TRAIN: &str =
    "train train.csv --schema schema.toml --net linear --test test.csv --clear -o model";
const COUNTED: [&str; 4] = ["accuracy", "balanced_accuracy", "baseline", "recall"];

fn with_peer(folder: &Folder, arguments: &str) -> Value {
    let printed = folder.both_parties(&format!("evaluate {arguments} --json"));
    let [first, second] = printed.map(|printed| last_json(&printed));
    assert_eq!(COUNTED.map(|key| &first[key]), COUNTED.map(|key| &second[key]));
    first
}

#[test]
fn alone_it_gives_what_training_gave() {
    let folder = with_parts(three_classes, "");
    let mut trained = folder.json(TRAIN);
    let evaluated = folder.json("evaluate model test.csv");
    trained["steps"] = 0.into();
    trained["train_seconds"] = 0.0.into();
    assert_eq!(evaluated, trained);
    let classes = ["low", "middle", "top"];
    let recall = classes.map(|class| number(&evaluated["recall"][class]));
    assert_near(&evaluated["balanced_accuracy"], recall.iter().sum::<f64>() / 3.0, 1e-12);
    let rows = classes.map(|class| folder.text("test.csv").matches(class).count());
    assert_near(&evaluated["baseline"], rows.into_iter().max().unwrap() as f64 / 600.0, 1e-12);

    folder.write("unlabelled.csv", "a,b\n1,1\n");
    folder.refuses("evaluate model unlabelled.csv", 1, "lacks the label");
    folder.refuses("evaluate model test.csv --min-rows 5", 2, "need the other party");
    folder.refuses("evaluate model test.p1.share", 2, "needs the other party");
}

#[test]
fn with_a_peer_it_gives_the_same_counts_and_only_those_asked_for() {
    let folder = with_parts(three_classes, "");
    folder.ok(TRAIN);
    folder.both_parties("train train.p#.share --init model --steps 1 -o model.p#.share");
    folder.ok("reveal model.p1.share model.p2.share -o joined");
    let table = folder.text("test.csv");
    for (party, columns) in [("1", [0, 2]), ("2", [1, 0])] {
        let line = |(row, line): (usize, &str)| {
            let cells = Vec::from_iter(line.split(','));
            let id = if row == 0 { "id".into() } else { format!("P{row}") };
            format!("{id},{},{}\n", cells[columns[0]], cells[columns[1]])
        };
        folder
            .write(&format!("{party}.csv"), String::from_iter(table.lines().enumerate().map(line)));
    }
    let [whole, joined] =
        ["model", "joined"].map(|it| folder.json(&format!("evaluate {it} test.csv")));
    for (arguments, due) in [("model.p#.share test.p#.share", &joined), ("model test#.csv", &whole)]
    {
        let opened = with_peer(&folder, &format!("{arguments} --metrics"));
        assert_eq!(COUNTED.map(|key| &opened[key]), COUNTED.map(|key| &due[key]), "{arguments}");
    }
    let by_id = "evaluate model.p#.share #.csv --id id --json";
    for mut party in folder.parties([by_id, &format!("{by_id} --ignore a")]) {
        let opened = last_json(&party.succeeds());
        assert!(opened["accuracy"] == joined["accuracy"] && opened["matched_rows"] == 600);
        assert_null(&opened, &["balanced_accuracy", "baseline", "recall", "weights_sha256"]);
    }
    let crossed = ["evaluate model.p2.share test.p1.share", "evaluate model test.p2.share"];
    folder.parties(crossed)[0].fails_with("different parties' shares");
}

#[test]
fn a_number_needs_metrics_with_a_peer() {
    let folder = with_parts(a_number, "--regression");
    let trained = folder.json(TRAIN);
    let opened = with_peer(&folder, "model test.p#.share --metrics");
    assert_near(&opened["rmse"], number(&trained["rmse"]), 0.2);
    assert_null(&opened, &COUNTED);
    let [mut first, _second] = folder.parties(["evaluate model test.p#.share"; 2]);
    assert!(first.code() == Some(2) && first.messages().contains("needs --metrics"));

    write_table(&folder, "test.csv", 50, |[a, b, noise]| a_number([-a, -b, noise]));
    assert!(folder.both("evaluate model test.csv").1.contains("does not beat the baseline"));
}

#[test]
fn a_collapse_is_told_apart_from_a_rare_class() {
    let folder = Folder::new();
    // Rows that are all alike leave any model one answer.
    let warnings = |others: usize, options: &str| {
        let header = String::from_iter((0..4).map(|pixel| format!("p{pixel},")));
        let row = |row: usize| {
            format!("9,0,200,{},{}\n", row / 100, ["no", "yes"][usize::from(row % 100 < others)])
        };
        folder.write("rows.csv", header + "label\n" + &String::from_iter((0..200).map(row)));
        let train = "train rows.csv --holdout 0.5 --clear --loss logistic --steps 80 --rate 5";
        folder.both(&format!("{train} {options}")).1
    };
    let has = |messages: &str| {
        ["collapsed", "--rate 7", "--optimizer momentum", "--class-weight", "beat the baseline"]
            .map(|words| messages.contains(words))
    };
    assert_eq!(has(&warnings(4, "--net linear")), [false, false, false, true, true]);
    assert_eq!(has(&warnings(35, "--net linear")), [true, true, false, false, true]);
    let deep = warnings(35, "--net 4FC-4FC-4FC");
    assert!(has(&deep) == [true, true, true, false, true] && !deep.contains("--scaling"), "{deep}");

    let digits = "train digits-images.npy --labels digits-labels.npy --holdout 0.2 --clear";
    let (_, stuck) = folder.both(&format!("{digits} --net linear --steps 1 --rate 15"));
    assert!(stuck.contains("collapsed") && stuck.contains("--scaling standard"), "{stuck}");
    let (_, sound) = folder.both(&format!("{digits} --net linear"));
    assert!(!sound.contains("warning"), "{sound}");
}
