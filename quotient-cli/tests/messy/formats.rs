//! Workbooks, Parquet and ARFF. `files/make.py` wrote the files.

use super::folder;
use crate::common::Folder;
use quotient_cli::{Control, Rows, SchemaOptions, infer_schema};

fn names(folder: &Folder, start: &str) -> Vec<String> {
    let names = folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    names.map(|name| name.into_string().unwrap()).filter(|name| name.starts_with(start)).collect()
}

#[test]
fn a_table_gives_the_same_weights_and_answers_in_every_format() {
    let folder = folder();
    let weights = folder.weights("visits.csv --numeric born -o m");
    let answers = folder.ok("predict m visits.csv --scores --id born");
    let names = names(&folder, "visits");
    assert_eq!(names.len(), 12);
    for name in names {
        assert_eq!(folder.weights(&format!("{name} --numeric born")), weights, "{name}");
        assert_eq!(folder.ok(&format!("predict m {name} --scores --id born")), answers, "{name}");
    }
    for name in ["small.xlsx", "small.parquet"] {
        assert_eq!(folder.weights(name), folder.weights("footer.csv"), "{name}");
    }
}

#[test]
fn arff_keeps_its_names_and_kinds() {
    let folder = folder();
    folder.trains_telling("small.arff --label outcome", &["numbers: age, level", "flag: ward"]);
    let lists = folder.text("comma-lists.arff");
    folder.write("t.arff", lists.replace("east", "1").replace("west", "2").replace("north", "3"));
    for name in ["comma-lists.arff", "t.arff"] {
        folder.trains_telling(name, &["number: age", "flag: shift", "category: ward"]);
    }
    for (from, to, cause) in [
        ("@data", "", "line 7: @attribute or @data"),
        ("age numeric", "age relational", "relational"),
        ("58,east", "58", "line 7: the row has fewer"),
        ("58,east", "58,'east", "line 7: a quote"),
        ("58,east,night,no", "{3 no, 1 east}", "rising"),
    ] {
        folder.write("t.arff", lists.replacen(from, to, 1));
        folder.refuses("train t.arff", 1, cause);
    }
}

#[test]
fn the_sheet_is_named_and_asked_for_when_unclear() {
    let folder = folder();
    folder.trains_telling(
        "visits.xlsx",
        &["visits.xlsx, sheet Visits", "line 53 is taken for a footer"],
    );
    folder.refuses("train two-tables.xlsx", 2, "--sheet: Train, Test");
    folder.refuses("train two-tables.xlsx --sheet 3", 2, "it has Train, Test");
    let (results, messages) = folder
        .both("train two-tables.xlsx --sheet train --test two-tables.xlsx --test-sheet 2 --clear");
    assert!(results.contains("of 8 rows") && !messages.contains("both to train on"), "{results}");
}

#[test]
fn inflated_files_are_refused_under_a_cap_on_memory() {
    let folder = folder();
    let names = names(&folder, "inflated");
    assert_eq!(names.len(), 7);
    for name in names {
        let capped =
            format!("ulimit -d 1500000; exec {} schema {name}", env!("CARGO_BIN_EXE_quotient"));
        let output = std::process::Command::new("sh")
            .args(["-c", &capped])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        let message = crate::common::text(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains("limit"), "{name}: {message}");
    }
}

#[test]
fn damage_gives_an_error_that_names_the_file_or_else_a_table() {
    let folder = folder();
    let mut dice = quotient_core::testing::Dice(1);
    let open = |bytes: Vec<u8>| {
        infer_schema(&Rows::bytes("damaged", bytes), &SchemaOptions::default(), &Control::default())
    };
    for name in names(&folder, "visits").iter().filter(|name| !name.ends_with(".csv")) {
        let whole = folder.read(name);
        assert!(name.ends_with("arff") || open(whole[..whole.len() / 2].into()).is_err(), "{name}");
        for _ in 0..40 {
            let mut bytes = whole.clone();
            bytes[dice.below(whole.len())] = dice.below(256) as u8;
            assert!(
                open(bytes).err().is_none_or(|error| error.to_string().starts_with("damaged")),
                "{name}"
            );
        }
    }
}
