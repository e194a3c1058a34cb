//! Labels that are missing, rare or given away.

use super::{folder, table};
use crate::common::last_json;

/// `text` with no label on this line, and `text` without the line.
fn unlabelled(text: &str, line: usize) -> [String; 2] {
    let row = format!("{}\n", text.lines().nth(line).unwrap());
    [
        text.replacen(&row, &format!("{},\n", row.rsplit_once(',').unwrap().0), 1),
        text.replacen(&row, "", 1),
    ]
}

#[test]
fn a_row_without_a_label_is_as_if_it_were_not_there() {
    let folder = folder();
    let gap = folder.text("missing-label.csv");
    folder.write("fewer.csv", gap.replace("58,6.1,\n", ""));
    let weights = folder.weights("fewer.csv --holdout 0.2");
    folder.trains_telling("missing-label.csv", &["line 19", "left out 1 row"]);
    for (mark, options) in [("", ""), ("\\N", ""), ("??", "--missing ??")] {
        folder.write("t.csv", gap.replace(",\n", &format!(",{mark}\n")));
        assert_eq!(folder.weights(&format!("t.csv --holdout 0.2 {options}")), weights, "{mark}");
    }
    folder.tells("schema t.csv --missing ?? -o s.toml", &["left out 1 row"]);
    folder.tells("share t.csv --schema s.toml -o a", &["left out 1 row", "59 rows"]);
    folder.write("t.csv", "a,b\n1,\n2,\n");
    folder.refuses("train t.csv", 1, "every row");
}

#[test]
fn an_array_loses_the_same_rows_as_its_labels() {
    let folder = folder();
    let idx =
        |rows: &[u8]| [&[0, 0, 8, 2, 0, 0, 0, rows.len() as u8 / 2, 0, 0, 0, 2], rows].concat();
    folder.write("all", idx(&[1, 9, 200, 3, 8, 2, 0, 7]));
    folder.write("fewer", idx(&[1, 9, 8, 2, 0, 7]));
    folder.write("some.csv", "0\nNA\n1\n0\n");
    folder.write("fewer.csv", "0\n1\n0\n");
    assert_eq!(folder.weights("all --labels some.csv"), folder.weights("fewer --labels fewer.csv"));
}

#[test]
fn a_missing_label_never_shifts_an_owner_of_some_columns() {
    let folder = folder().with_keys();
    folder.write("a.csv", &unlabelled(&folder.text("owner-a.csv"), 5)[0]);
    folder.write("all.csv", &unlabelled(&folder.text("joined.csv"), 5)[1]);
    folder.ok("schema a.csv --id ref -o 1.toml");
    folder.ok("schema owner-b.csv --no-label --id ref -o 2.toml");
    folder.ok("schema --merge 1.toml 2.toml -o s.toml");
    folder.refuses("share a.csv --schema s.toml -o a", 1, "would shift");

    let options = "--schema #.toml --id ref --net linear --steps 2 --reveal-to both --json";
    let commands = ["a.csv", "owner-b-shuffled.csv"].map(|rows| format!("train {rows} {options}"));
    let [report, _] =
        folder.parties([&commands[0], &commands[1]]).map(|mut party| last_json(&party.succeeds()));
    let all = folder.text("all.csv");
    let mut lines = Vec::from_iter(all.lines());
    lines[1..].sort_by_key(|line| line.split(',').next());
    folder.write("all.csv", lines.join("\n"));
    assert_eq!(report["matched_rows"], 119);
    assert_eq!(
        report["weights_sha256"],
        folder.hash("train all.csv --schema s.toml --net linear --steps 2 --clear")
    );
}

#[test]
fn a_lone_class_and_a_giveaway_get_a_warning() {
    let folder = folder();
    folder.trains_telling("lone-class.csv", &["line 11", "\"??\" has only 1 row"]);
    folder.tells("schema lone-class.csv", &["\"??\" has only 1 row"]);
    folder.trains_telling("leak.csv", &["one column alone: closed_as."]);
    let line = |row: usize| format!("{},{},{}", row * 7 % 13, row * 31 % 97 * 250, row * 31 % 97);
    folder.write("t.csv", table("age,bill,stay", 200, line));
    folder.trains_telling("t.csv --regression", &["one column alone: bill."]);
    for honest in [
        "breast-cancer.csv",
        "many-values.csv",
        "diagnosis-codes.csv",
        "t.csv --regression --ignore bill",
    ] {
        assert!(
            !folder.both(&format!("train {honest} --clear --steps 1")).1.contains("alone"),
            "{honest}"
        );
    }
}

#[test]
fn schema_writes_something_whatever_the_label() {
    let folder = folder();
    folder.write(
        "t.csv",
        table("a,b,c", 1200, |row| format!("{},{}.5,note {row}", row % 7, row % 300)),
    );
    folder.tells("schema t.csv", &["this schema has no label"]);
    assert!(folder.ok("schema t.csv --label b").contains("[label]"));
}

#[test]
fn a_peers_schema_cannot_test_guesses_at_a_cell() {
    let folder = folder().with_keys();
    folder.write(
        "1.csv",
        table("age,site,class", 20, |row| format!("{},Leeds,{}", row % 7, row % 2)),
    );
    folder.write(
        "2.csv",
        table("age,site,class", 20, |row| format!("{},{}.5,{}", row % 7, row % 5, row % 2)),
    );
    folder.ok("schema 1.csv -o 1.toml");
    for guess in ["York", "Leeds"] {
        folder.ok(&format!("schema 2.csv --missing {guess} -o 2.toml"));
        folder.both_parties("train #.csv --schema #.toml --net linear --steps 1");
    }
}
