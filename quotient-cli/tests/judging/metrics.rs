//! Metrics on plain rows, against what `predict` prints for the same rows.

use super::{
    a_number, assert_near, assert_null, number, three_classes, two_classes, with_tables,
    write_table,
};
use crate::common::{Folder, last_json, text};
use quotient_cli::{Column, Control, Rows, SchemaOptions, TrainOptions, infer_schema, train};

const TRAIN: &str = "train train.csv --test test.csv --clear -o model";

struct Answer {
    label: String,
    prediction: String,
    numbers: Vec<f64>,
}

fn answers(folder: &Folder, options: &str) -> Vec<Answer> {
    let printed = folder.ok(&format!("predict model test.csv {options}"));
    let answer = |(row, answer): (&str, &str)| {
        let mut cells = answer.split(',');
        Answer {
            label: row.rsplit(',').next().unwrap().into(),
            prediction: cells.next().unwrap().into(),
            numbers: cells.map(|cell| cell.parse().unwrap()).collect(),
        }
    };
    text(&folder.read("test.csv")).lines().zip(printed.lines()).skip(1).map(answer).collect()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    values.iter().sum::<f64>() / values.len() as f64
}

/// By its definition: how often a `yes` has a higher score than a `no`.
fn auc(answers: &[Answer]) -> f64 {
    let [no, yes] = ["no", "yes"].map(|class| {
        let own = answers.iter().filter(|answer| answer.label == class);
        Vec::from_iter(own.map(|answer| match answer.numbers[..] {
            [first, second] => second - first,
            _ => answer.numbers[0],
        }))
    });
    let win = |yes: &f64, no: &f64| f64::from(yes.total_cmp(no) as i8 + 1) / 2.0;
    mean(yes.iter().flat_map(|yes| no.iter().map(move |no| win(yes, no))))
}

#[test]
fn the_auc_is_that_of_the_scores_under_either_recipe() {
    let folder = with_tables(two_classes);
    for (options, has_odds) in [("--net linear", true), ("--net 8FC --steps 40", false)] {
        let json = folder.json(&format!("{TRAIN} {options}"));
        assert_near(&json["auc"], auc(&answers(&folder, "--scores")), 1e-12);
        assert_eq!(json["log_loss"].is_f64(), has_odds);
        assert_null(&json, &["rmse", "mae", "r2"]);
    }
}

#[test]
fn log_loss_and_recall_are_those_of_the_probabilities() {
    let tasks = [
        (with_tables(two_classes), &["no", "yes"][..]),
        (with_tables(three_classes), &["low", "middle", "top"]),
    ];
    for (folder, classes) in tasks {
        let json = folder.json(&format!("{TRAIN} --net linear"));
        let answers = answers(&folder, "--probabilities");
        let loss = |answer: &Answer| {
            -answer.numbers[classes.iter().position(|&class| class == answer.label).unwrap()].ln()
        };
        assert_near(&json["log_loss"], mean(answers.iter().map(loss)), 1e-4);
        for class in classes {
            let own = answers.iter().filter(|answer| answer.label == *class);
            let found = mean(own.map(|answer| f64::from(answer.prediction == *class)));
            assert_near(&json["recall"][class], found, 1e-12);
        }
        assert_eq!(json["auc"].is_f64(), classes.len() == 2);
    }
}

#[test]
fn a_numbers_metrics_are_in_its_own_units() {
    let folder = with_tables(a_number);
    let json = folder.json(&format!("{TRAIN} --regression"));
    let parse = |answer: &Answer| [&answer.label, &answer.prediction].map(|it| it.parse().unwrap());
    let pairs: Vec<[f64; 2]> = answers(&folder, "").iter().map(parse).collect();
    let misses = || pairs.iter().map(|[label, prediction]| prediction - label);
    let squared = mean(misses().map(|miss| miss * miss));
    let centre = mean(pairs.iter().map(|pair| pair[0]));
    let variance = mean(pairs.iter().map(|pair| (pair[0] - centre).powi(2)));
    assert_near(&json["rmse"], squared.sqrt(), 0.01);
    assert_near(&json["mae"], mean(misses().map(f64::abs)), 0.01);
    assert_near(&json["r2"], 1.0 - squared / variance, 1e-4);
    assert!(number(&json["r2"]) > 0.9, "{json}");
    assert_null(&json, &["accuracy", "auc", "log_loss", "recall"]);
}

#[test]
fn what_the_test_rows_cannot_show_is_null() {
    let folder = with_tables(two_classes);
    let json = folder.json("train train.csv --net linear --clear");
    assert_null(&json, &["accuracy", "auc", "log_loss", "recall", "rmse", "mae", "r2"]);
    folder.write("test.csv", "a,b,label\n-1,-1,no\n1,1,maybe\n");
    let json = folder.json(&format!("{TRAIN} --net linear"));
    assert_eq!(json["recall"].to_string(), r#"{"no":1.0,"yes":null}"#);
    assert!(json["auc"].is_null() && json["accuracy"] == 0.5 && number(&json["log_loss"]) < 0.1);

    write_table(&folder, "train.csv", 400, a_number);
    write_table(&folder, "test.csv", 30, |_| "512.3".into());
    let json = folder.json(&format!("{TRAIN} --regression"));
    assert!(json["r2"].is_null() && number(&json["rmse"]) > 0.0, "{json}");
}

#[test]
fn a_rare_class_gets_a_warning_whose_advice_works() {
    let folder = Folder::new();
    folder.write("rare.csv", include_bytes!("rare-class.csv"));
    let found = |options: &str| {
        let (results, messages) = folder.both(&format!("train rare.csv --clear --json {options}"));
        assert!(!messages.contains("never predicts"), "{messages}");
        number(&last_json(&results)["recall"]["yes"])
    };
    for (options, test) in
        [("--holdout 0.2", ""), ("--holdout 0.2 --net linear", ""), ("", "--holdout 0.2")]
    {
        let (_, messages) = folder.both(&format!("train rare.csv --clear {options}"));
        let (_, warning) =
            messages.split_once("warning: the model never predicts \"yes\"").unwrap();
        assert!(warning.contains("--class-weight \"yes=19\"") && warning.contains("--threshold"));
        let advice = warning
            .split_once("train with ")
            .unwrap()
            .1
            .split([',', ';'])
            .next()
            .unwrap()
            .replace('"', "");
        assert!(found(&format!("{options} {test} {advice}")) >= 0.6, "{advice}");
    }
    assert!(found("--class-weight yes=19 --test rare.csv") >= 0.6, "with ternary weights");
}

#[test]
fn without_stratifying_the_holdout_owes_nothing_to_the_labels() {
    let table = |classes: u32| {
        let labels = Column::numbers("label", (0..200).map(move |row| row % classes));
        Rows::table(
            "rows",
            [Column::numbers("x", (0..200).map(|row| f64::from(row).powf(1.5))), labels],
        )
        .unwrap()
    };
    let training = |classes: u32, no_stratify: bool| {
        let mut options = TrainOptions::default();
        options.clear = true;
        options.learning.steps = Some(1);
        options.holdout = Some(0.5);
        options.no_stratify = no_stratify;
        train(&table(classes), &options, &Control::default()).unwrap()
    };
    let held = |classes: u32, no_stratify: bool| {
        let confusion = training(classes, no_stratify).report.metrics.confusion.unwrap();
        Vec::from_iter(confusion.counts().iter().map(|row| row.iter().sum::<u64>()))
    };
    assert_eq!(held(20, false), [5; 20]);
    let twenty = held(20, true);
    assert!(twenty != [5; 20] && twenty.iter().sum::<u64>() == 100);
    assert_eq!(held(10, true), Vec::from_iter((0..10).map(|it| twenty[it] + twenty[it + 10])));
    let of_all = infer_schema(&table(10), &SchemaOptions::default(), &Control::default()).unwrap();
    assert_ne!(*training(10, true).model.schema(), of_all, "the encoding saw the test rows");
}

#[test]
fn options_that_need_test_rows_are_refused_without_them() {
    let folder = Folder::new();
    folder.refuses("train breast-cancer.csv --no-stratify", 2, "--no-stratify is for --holdout");
    folder.refuses("train breast-cancer.csv --metrics", 2, "--metrics needs --test");
    folder.refuses("train breast-cancer.csv --no-stratify --holdout 0.0001", 2, "too small");
}
