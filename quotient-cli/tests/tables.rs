//! Tables as people really have them.

use crate::common::{Folder, text};

/// Sixty patients, with every kind of column.
fn clinic() -> Vec<Vec<String>> {
    let header = "row,Patient ID,seen,note,site,age,dose,smoker,city,outcome";
    let row = |i: usize| {
        let age = if i.is_multiple_of(9) { "?".into() } else { (20 + i * 7 % 50).to_string() };
        let city = ["Köln", "New York", "Oslo"][i % 3];
        let smoker = ["yes", "no"][i / 2 % 2];
        let outcome = ["ill", "well"][i % 3 / 2];
        format!(
            "{i},P{},2024-03-{:02},seen by doctor {i},north,{age},{}.5,{smoker},{city},{outcome}",
            i * 37 % 101,
            1 + i % 28,
            1000 + i * i % 17
        )
    };
    [header.to_owned()]
        .into_iter()
        .chain((0..60).map(row))
        .map(|line| line.split(',').map(String::from).collect())
        .collect()
}

fn joined(
    rows: &[Vec<String>],
    separator: &str,
    field: impl Fn(usize, usize, &str) -> String,
) -> String {
    let line = |(row, fields): (usize, &Vec<String>)| {
        fields
            .iter()
            .enumerate()
            .map(|(column, text)| field(row, column, text))
            .collect::<Vec<_>>()
            .join(separator)
            + "\n"
    };
    rows.iter().enumerate().map(line).collect()
}

fn with_clinic() -> Folder {
    let folder = Folder::new();
    folder.write("clinic.csv", joined(&clinic(), ",", |_, _, text| text.into()));
    folder
}

#[test]
fn columns_get_the_kinds_that_a_person_would_give_them() {
    let (_, summary) = with_clinic().both("train clinic.csv --clear");
    let lines = [
        "2 numbers: age, dose",
        "1 flag: smoker",
        "1 category: city",
        "(row numbers): row",
        "(dates): seen",
        "(constant): site",
        "free text): Patient ID, note",
        "7 in age",
    ];
    lines.iter().for_each(|line| assert!(summary.contains(line), "{line} in {summary}"));
    assert!(
        with_clinic()
            .both("train clinic.csv --clear --ignore AGE,9")
            .1
            .contains("(as asked): age, city")
    );
}

#[test]
fn variants_give_the_same_weights_and_predictions() {
    let folder = with_clinic();
    let rows = clinic();
    let clean = text(&folder.read("clinic.csv"));
    let hash = folder.hash("train clinic.csv --clear -o m");
    let answers = folder.ok("predict m clinic.csv --scores");
    let german = |row, column, text: &str| {
        if row > 0 && column == 6 {
            format!("1.{}", text[1..].replace('.', ","))
        } else {
            text.into()
        }
    };
    let variants: [Vec<u8>; 7] = [
        joined(&rows, ";", german).into(),
        joined(&rows, "\t", |row, _, text| {
            if row % 2 == 1 { format!(" {} ", text.to_uppercase()) } else { text.into() }
        })
        .into(),
        joined(&rows, ",", |_, _, text| format!("\"{}\"", text.replace('?', "NA"))).into(),
        format!("\u{feff}Clinic export\r\n\r\n{}", clean.replace('\n', "\r\n\r\n")).into(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.chars().map(|letter| letter as u8).collect(),
        clean.split_once('\n').unwrap().1.replace("ill\n", "ill.\n").into(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        folder.write("variant", variant);
        assert_eq!(folder.hash("train variant --clear"), hash, "variant {index}");
        assert_eq!(folder.ok("predict m variant --scores"), answers, "variant {index}");
    }
}

#[test]
fn predict_matches_columns_by_name() {
    let folder = with_clinic();
    folder.ok("train clinic.csv --clear -o m");
    let pick = |columns: &[usize]| {
        clinic()
            .iter()
            .map(|row| columns.iter().map(|&column| row[column].clone()).collect())
            .collect::<Vec<_>>()
    };
    folder.write("shuffled.csv", joined(&pick(&[8, 5, 7, 6]), ",", |_, _, text| text.into()));
    assert_eq!(
        folder.ok("predict m shuffled.csv --scores"),
        folder.ok("predict m clinic.csv --scores")
    );
    folder.write("new.csv", text(&folder.read("shuffled.csv")).replace("Oslo", "Rome"));
    assert!(folder.both("predict m new.csv").1.contains("20 rows with an unseen category"));
    folder.write("short.csv", joined(&pick(&[8, 5, 7]), ",", |_, _, text| text.into()));
    folder.refuses("predict m short.csv", 1, "lacks 1 column: dose");
}

#[test]
fn a_written_schema_is_the_inferred_one_and_can_be_edited() {
    let folder = with_clinic();
    folder.write("clinic.csv", text(&folder.read("clinic.csv")).replacen("Oslo", "Tromsø", 1));
    assert!(folder.both("schema clinic.csv -o s.toml").1.contains("city = Tromsø"));
    let schema = text(&folder.read("s.toml"));
    let hash = folder.hash("train clinic.csv --clear");
    assert_eq!(folder.hash("train clinic.csv --clear --schema s.toml"), hash);
    folder.write("s.toml", schema.replace(", \"Tromsø\"", ""));
    assert_ne!(folder.hash("train clinic.csv --clear --schema s.toml"), hash);
    for (from, to, cause) in [
        ("version = 2", "version = 9", "version 9"),
        ("mean =", "maen =", "maen"),
        ("\"Oslo\"", "\"köln\"", "twice"),
    ] {
        folder.write("s.toml", schema.replace(from, to));
        folder.refuses("train clinic.csv --clear --schema s.toml", 1, cause);
    }
}

#[test]
fn a_schema_of_version_1_opens() {
    let folder = Folder::new();
    folder.ok("train breast-cancer.csv --schema v1.toml --clear --net 4FC -o m");
    assert_eq!(
        folder.ok("predict m breast-cancer.csv --scores"),
        folder.ok("predict v1.safetensors breast-cancer.csv --scores")
    );
}

#[test]
fn held_out_rows_shape_neither_the_encoding_nor_the_weights() {
    let folder = Folder::new();
    let hash_with_outlier = |outlier: usize| {
        let row =
            |i: usize| format!("{}.5,{}\n", if i == outlier { 9000 } else { i * i % 7 }, i % 2);
        folder.write("t.csv", (0..10).map(row).collect::<String>());
        folder.hash("train t.csv --clear --holdout 0.4")
    };
    let plain = hash_with_outlier(10);
    assert_eq!((0..10).filter(|&row| hash_with_outlier(row) == plain).count(), 4);
}

#[test]
fn what_cannot_be_learned_is_named() {
    let folder = with_clinic();
    let clean = text(&folder.read("clinic.csv"));
    folder.write("junk.csv", clean.replacen("1004.5", "#DIV/0!", 1));
    folder.refuses("train junk.csv", 1, "junk.csv, line 4, column 7 (dose)");
    folder.refuses("train breast-cancer.csv --label mean_area", 1, "classification");
    folder.refuses("train clinic.csv --label site", 1, "nothing to learn");
}

#[test]
fn defaults_suit_a_small_table() {
    let results = Folder::new().ok("train breast-cancer.csv --holdout 0.2 --clear --json");
    assert!(crate::common::last_json(&results)["accuracy"].as_f64().unwrap() >= 0.94);
    assert!(
        results.contains("the largest class has 62.83%") && results.contains("Confusion matrix")
    );
}
