//! No column is silently ruined, or taken for what it is not.

use super::{folder, table};

#[test]
fn sentinel_codes_are_missing_values_and_outliers_are_clipped() {
    let folder = folder();
    let coded = folder.text("outlier.csv");
    for (code, words) in
        [("99999999", "means missing"), ("-999", "means missing"), ("31415926", "clipped")]
    {
        folder.write("t.csv", coded.replace("99999999", code));
        assert!(folder.held_out_accuracy("t.csv") >= 0.97, "{code}");
        folder.trains_telling("t.csv", &["column income", code, words]);
    }
    assert_eq!(folder.held_out_accuracy("outlier.csv"), 1.0);
    folder.write("gaps.csv", coded.replace("99999999", ""));
    assert_eq!(folder.weights("outlier.csv"), folder.weights("gaps.csv"));
    assert_ne!(folder.weights("outlier.csv --numeric income"), folder.weights("gaps.csv"));

    folder
        .write("t.csv", table("score,class", 200, |row| format!("{},{}", row * 7 % 100, row % 2)));
    assert!(!folder.ok("schema t.csv").contains("missing = "));
}

#[test]
fn a_heavy_tail_is_scaled_by_its_logarithm() {
    let folder = folder();
    let line = |row: usize| {
        let size = row * 37 % 400;
        format!("{:.3},{}", (size as f64 / 100.0).powi(2).exp(), size > 200)
    };
    folder.write("t.csv", table("amount,large", 400, line));
    folder.trains_telling("t.csv", &["column amount", "logarithm"]);
    assert!(folder.held_out_accuracy("t.csv") >= 0.95);
}

#[test]
fn pixels_of_low_contrast_are_centred() {
    let folder = folder();
    assert!(folder.held_out_accuracy("bright-pixels.csv --input 4x4") >= 0.96);

    let csv = folder.text("bright-pixels.csv");
    let rows = || csv.lines().skip(1).map(|line| line.rsplit_once(',').unwrap());
    let mut idx = vec![0, 0, 8, 3, 0, 0, 1, 44, 0, 0, 0, 4, 0, 0, 0, 4];
    idx.extend(
        rows().flat_map(|(pixels, _)| pixels.split(',')).map(|pixel| pixel.parse::<u8>().unwrap()),
    );
    folder.write("images", idx);
    folder.write("kinds", String::from_iter(rows().map(|(_, kind)| format!("{kind}\n"))));
    assert_eq!(
        folder.weights("images --labels kinds"),
        folder.weights("bright-pixels.csv --input 4x4")
    );
}

#[test]
fn a_gap_stays_apart_from_zero_and_from_the_mean() {
    let folder = folder();
    folder.write("flag.csv", folder.text("flag-gaps.csv").replace("arrears", "smoker"));
    let level = |row: usize| {
        if row.is_multiple_of(4) { ",yes".into() } else { format!("{}.5,no", row % 9) }
    };
    folder.write("level.csv", table("level,outcome", 120, level));
    for name in ["flag-gaps.csv", "flag.csv", "level.csv"] {
        assert_eq!(folder.held_out_accuracy(name), 1.0, "{name}");
    }
}

#[test]
fn a_count_is_not_a_flag_but_trains_as_one() {
    let folder = folder();
    folder.write("flag.csv", folder.text("count-flag.csv").replace("claims", "smoker"));
    assert_eq!(
        folder.hash("train count-flag.csv --clear -o m"),
        folder.hash("train flag.csv --clear -o f")
    );
    assert_eq!(folder.ok("predict m count-flag-new.csv"), "prediction\nno\nyes\nyes\n");
    folder.write("new.csv", "smoker\n0\n1\n3\n");
    folder.tells("predict f new.csv", &["\"3\"", "--numeric"]);
    folder.ok("train flag.csv --numeric smoker --clear -o f");
    assert_eq!(folder.ok("predict f new.csv"), "prediction\nno\nyes\nyes\n");
}

#[test]
fn marks_among_numbers_are_missing_and_limits_are_numbers() {
    let folder = folder();
    let marked = folder.text("sql-null.csv");
    folder.write("t.csv", marked.replace("\\N", ""));
    let weights = folder.weights("t.csv");
    for name in ["sas-dot.csv", "dash.csv", "sql-null.csv"] {
        assert_eq!(folder.weights(name), weights, "{name}");
    }
    for mark in ["None", "<NA>", "#NULL!", ".A"] {
        folder.write("t.csv", marked.replace("\\N", mark));
        assert_eq!(folder.weights("t.csv"), weights, "{mark}");
    }
    folder.write("t.csv", marked.replace("\\N", "refused"));
    folder.refuses("train t.csv", 1, "--missing");
    assert_eq!(folder.weights("t.csv --missing Refused,-1"), weights);
    folder.tells("schema t.csv -o s.toml", &["refused"]);
    assert_eq!(folder.weights("t.csv --schema s.toml"), weights);

    folder.write("t.csv", folder.text("lab-limit.csv").replace('<', ""));
    assert_eq!(folder.weights("lab-limit.csv"), folder.weights("t.csv"));
    folder.trains_telling("lab-limit.csv", &["column crp: 4 rows with a limit"]);
}

#[test]
fn codes_ids_and_dates_are_not_quantities() {
    let folder = folder();
    folder.trains_telling("diagnosis-codes.csv", &["1 category: diag"]);
    folder.trains_telling("zip.csv", &["1 category: zip_code"]);
    folder.trains_telling("headerless-id.csv", &["(identifiers): column 1"]);
    folder.trains_telling("date-serial.csv", &["(dates): visit_date"]);
    folder.write("t.csv", folder.text("diagnosis-codes.csv").replace("diag", "x"));
    folder.trains_telling("t.csv", &["1 category: x"]);
    folder.write("t.csv", folder.text("zip.csv").replace("zip_code", "x"));
    folder.trains_telling("t.csv", &["1 category: x"]);
    folder.write("t.csv", folder.text("date-serial.csv").replace("visit_date", "x"));
    folder.trains_telling("t.csv", &["column x", "may hold dates"]);
}

#[test]
fn options_overrule_inference() {
    let folder = folder();
    assert!(
        folder
            .ok("schema zip.csv --categorical zip_code")
            .contains("[\"02134\", \"07030\", \"10027\"")
    );
    folder.trains_telling(
        "zip.csv --categorical age --numeric zip_code",
        &["numbers: zip_code, level", "category: age"],
    );
    folder.refuses("train zip.csv --schema zip-as-category.toml", 1, "--categorical");
    folder.refuses("train zip.csv --schema quoted-version.toml", 1, "must be a number");
    folder.refuses("train zip.csv --numeric age --categorical age", 2, "both");
    folder.refuses("train leak.csv --numeric closed_as", 2, "no numbers");
    folder.refuses("train breast-cancer.csv --schema v1.toml --numeric 1", 2, "`quotient schema`");
    folder.refuses("train zip.csv --numeric levle", 2, "level is nearest");
}

#[test]
fn dates_are_numbers_on_request() {
    let folder = folder();
    assert!(folder.held_out_accuracy("date-signal.csv --numeric born") >= 0.95);
    let iso = folder.text("date-signal.csv");
    let rewritten = |order: [usize; 3]| {
        let line = |row: usize| {
            let (date, rest) = iso.lines().nth(row + 1).unwrap().split_at(10);
            order.map(|part| date.split('-').nth(part).unwrap()).join("/") + rest
        };
        table("born,level,outcome", 100, line)
    };
    for order in [[2, 1, 0], [1, 2, 0]] {
        folder.write("t.csv", rewritten(order));
        assert_eq!(
            folder.weights("t.csv --numeric born"),
            folder.weights("date-signal.csv --numeric born")
        );
    }
    folder.write(
        "t.csv",
        table("born,x,class", 24, |row| format!("{}/3/2001,{row},{}", 1 + row % 12, row % 2)),
    );
    folder.refuses("train t.csv --numeric born", 1, "day or the month first");
    folder.tells("schema t.csv --numeric born", &["month-first"]);
}

#[test]
fn rare_values_can_be_pooled() {
    let folder = folder();
    folder.trains_telling("many-values.csv", &["district makes 59 of the 60", "--pool-rare"]);
    folder.tells("train many-values.csv --pool-rare 7 --clear -o m", &["Inputs: 12\n"]);
    folder.write("new.csv", "district,level\nnew,5\nnewer,5\n,5\n");
    let (scores, messages) = folder.both("predict m new.csv --scores");
    let scores = Vec::from_iter(scores.lines());
    assert!(scores[1] == scores[2] && scores[1] != scores[3] && !messages.contains("unseen"));

    folder.write(
        "t.csv",
        table("code,class", 3000, |row| format!("{},{}", row % 1500 % 1200, row % 2)),
    );
    folder.trains_telling("t.csv --categorical code", &["Inputs: 301\n"]);
}

#[test]
fn an_absent_column_suggests_the_near_name() {
    let folder = folder();
    folder.ok("train zip.csv --clear -o m");
    folder.refuses("predict m spaced-names.csv", 1, "it has zip code for zip_code");
    folder.ok("schema zip.csv -o s.toml");
    folder.tells("share spaced-names.csv --schema s.toml -o a", &["zip code for zip_code"]);
}

#[test]
fn a_schema_has_version_2_only_for_new_kinds_and_keeps_its_meaning() {
    let folder = folder();
    for name in ["zip.csv", "count-flag.csv", "lab-limit.csv", "bright-pixels.csv --input 4x4"] {
        assert!(folder.ok(&format!("schema {name}")).contains("\nversion = 1\n"), "{name}");
    }
    for name in
        ["outlier.csv", "dash.csv", "many-values.csv --pool-rare 5", "visits.csv --numeric born"]
    {
        assert!(folder.ok(&format!("schema {name}")).contains("\nversion = 2\n"), "{name}");
    }
    // Version 0.1.0 wrote these schemas, and gave these weights under them.
    for line in include_str!("released_schemas.txt").lines() {
        let (weights, name) = line.split_once(' ').unwrap();
        assert_eq!(
            folder.weights(&format!("{name}.csv --schema release-{name}.toml")),
            weights,
            "{name}"
        );
    }
}

#[test]
fn files_with_every_new_kind_open() {
    let folder = folder();
    let scores = folder.text("kinds-scores.csv");
    assert_eq!(folder.ok("predict kinds.safetensors visits.csv --scores"), scores);
    folder.ok("train visits.csv --schema kinds.toml --net 4FC --clear -o m");
    assert_eq!(folder.ok("predict m visits.csv --scores"), scores);
    folder.ok("export m -o m.onnx");
    for name in ["kinds.toml", "kinds.safetensors", "kinds.p1.share", "m.onnx"] {
        assert!(folder.ok(&format!("inspect {name}")).contains("version 2"), "{name}");
    }
}

#[test]
fn new_kinds_merge() {
    let folder = folder();
    let schema = |column: &str| {
        format!(
            "version = 1\nclasses = ['a', 'b']\n[[column]]\nname = 'x'\nkind = 'number'\n{column}"
        )
    };
    folder.write("a.toml", schema("mean = 100\ndeviation = 50\ngaps = true\nmissing = ['-9']"));
    folder.write(
        "b.toml",
        schema("mean = 4\ndeviation = 2\nmissing = ['999']\nlog = { centre = 0, unit = 1 }"),
    );
    let merged = folder.ok("schema --merge a.toml b.toml");
    for part in ["mean = 4.6\n", "gaps = true\n", "missing = [\"-9\", \"999\"]", "unit = 1.0"] {
        assert!(merged.contains(part), "{part} in {merged}");
    }
    folder.write("a.toml", schema("mean = 1\ndeviation = 1\ndates = 'day-first'"));
    folder.write("b.toml", schema("mean = 1\ndeviation = 1\ndates = 'month-first'"));
    folder.refuses("schema --merge a.toml b.toml", 1, "the day first");
}

#[test]
fn quantities_that_only_resemble_codes_stay_numbers() {
    let folder = folder();
    let line = |row: usize| {
        format!(
            "{},{:06},{}.5,{},{}",
            row % 70,
            20_000 + row * 7919 % 130_000,
            9000 + row * 50,
            ["None", "1", "2"][row % 3],
            row % 2
        )
    };
    folder.write("t.csv", table("months_from_diag,salary,date_balance,kids,class", 200, line));
    folder.trains_telling(
        "t.csv",
        &["numbers: months_from_diag, salary, date_balance", "category: kids"],
    );
}
