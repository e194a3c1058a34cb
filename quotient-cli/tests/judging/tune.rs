//! `quotient tune`.

use super::{a_number, number, tuned, two_classes, with_tables, write_table};
use crate::common::{Folder, last_json};
use quotient_cli::{Control, ErrorKind, Event, Rows, TrainOptions, TuneOptions, train, tune};
use std::path::Path;
use std::process::Command;

#[test]
fn it_picks_a_hidden_layer_only_where_a_line_will_not_do() {
    let folder = with_tables(two_classes);
    assert!(tuned(&folder, "train.csv --folds 3").contains("--net linear"));
    write_table(&folder, "crossed.csv", 600, |[a, b, _]| (a * b > 0.0).to_string());
    let options = tuned(&folder, "crossed.csv --folds 3");
    assert!(options.contains("FC"), "{options}");
    assert!(folder.accuracy(&format!("crossed.csv --holdout 0.3 {options}")) > 0.9);
}

#[test]
fn its_command_trains_the_winner_at_the_cost_that_it_gave() {
    let folder = with_tables(a_number);
    let rows = String::from_utf8(folder.read("train.csv")).unwrap();
    folder.write("it's.csv", rows.replacen("a,b,label", "a,b$,(days)", 1));
    let reading = "it's.csv --label (days) --ignore b$";
    let printed = folder.ok(&format!("tune {reading} --regression --folds 2 --link wan --json"));
    assert!(printed.contains("R²") && printed.contains("42 ms and 24.3 MB/s"), "{printed}");
    let command = printed.lines().find(|line| line.starts_with("  quotient train")).unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_quotient")).parent().unwrap();
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &format!("{command} --clear --json")]).env("PATH", binaries);
    let output = shell.current_dir(folder.path("")).output().unwrap();
    let trained = last_json(&crate::common::text(&output.stdout));

    let json = last_json(&printed);
    let options = serde_json::from_value::<Vec<String>>(json["options"].clone()).unwrap().join(" ");
    let again = format!("train {reading} --regression {options} --clear");
    assert_eq!(trained["weights_sha256"], folder.hash(&again));
    folder.ok(&format!("schema {reading} --regression -o schema.toml"));
    let cost =
        folder.json(&format!("estimate --schema schema.toml --rows 400 --link wan {options}"));
    let candidates = json["candidates"].as_array().unwrap();
    let winner = candidates.iter().find(|it| it["options"] == json["options"]).unwrap();
    assert_eq!(
        [&winner["cost"]["bytes"], &winner["cost"]["rounds"]],
        [&cost["bytes"], &cost["rounds"]]
    );
    assert!(number(&winner["r2"]["mean"]) > 0.7 && number(&winner["r2"]["deviation"]) > 0.0);
}

#[test]
fn the_library_gives_the_same_on_any_threads_and_can_be_cancelled() {
    let folder = with_tables(two_classes);
    let rows = Rows::file(folder.path("train.csv"));
    let mut options = TuneOptions::default();
    options.folds = 2;
    let [one, three] = [1, 3].map(|threads| {
        let mut control = Control::default();
        control.threads = Some(threads);
        tune(&rows, &options, &control).unwrap()
    });
    assert_eq!(one.options, three.options);
    assert!(one.candidates.iter().zip(&three.candidates).all(|(a, b)| a.log_loss == b.log_loss));

    let mut training = TrainOptions::default();
    training.clear = true;
    training.learning = one.learning;
    let model = train(&rows, &training, &Control::default()).unwrap().model;
    let command = format!("train train.csv --clear {}", one.options.join(" "));
    assert_eq!(model.weights_sha256(), folder.hash(&command));

    let control = Control::default();
    let token = control.cancel.clone();
    let control = control.on_event(move |event| {
        if matches!(event, Event::Progress(progress) if progress.done > 0) {
            token.cancel();
        }
    });
    assert_eq!(tune(&rows, &options, &control).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn too_few_rows_are_refused_and_a_lone_row_of_a_class_is_borne() {
    let folder = Folder::new();
    folder.write("few.csv", "x,label\n1.5,no\n2.5,no\n3.5,yes\n");
    folder.refuses("tune few.csv", 2, "--folds 5 needs a row for each, but the data has 3 rows");
    folder.refuses("tune few.csv --folds 1", 2, "--folds must be from 2 to 20");
    folder.refuses("tune breast-cancer.csv --schema v1.toml --regression", 2, "has classes");
    let json = folder.json("tune few.csv --folds 3");
    assert!(json["candidates"][0]["auc"].is_null() && json["options"].is_array(), "{json}");
}

#[test]
fn train_points_to_it_only_on_a_table_with_the_default_recipe() {
    let folder = Folder::new();
    for (arguments, lines) in [
        ("breast-cancer.csv", 1),
        ("breast-cancer.csv --recipe ternary", 0),
        ("breast-cancer.csv --net linear", 0),
        ("digits-images.npy --labels digits-labels.npy", 0),
    ] {
        let (_, messages) = folder.both(&format!("train {arguments} --steps 1 --clear"));
        assert_eq!(messages.matches("quotient tune").count(), lines, "{arguments}");
    }
}
