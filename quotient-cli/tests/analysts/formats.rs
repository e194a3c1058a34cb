//! Files that could be misread in silence. A twin has the same rows in a plain form.

use super::{assert_has, cases};
use crate::common::Folder;
use std::collections::HashSet;

const CLEAR: &str = "--net linear --clear";

impl Folder {
    fn linear_weights(&self, arguments: &str) -> String {
        self.hash(&format!("train {arguments} {CLEAR}"))
    }

    fn linear_messages(&self, arguments: &str) -> String {
        self.both(&format!("train {arguments} {CLEAR}")).1
    }
}

#[test]
fn each_file_gives_the_weights_of_its_twin() {
    let folder = cases("formats");
    for (file, twin, options) in [
        ("json-lines.jsonl", "json-lines.twin.csv", ""),
        ("libsvm.txt", "libsvm.twin.csv", ""),
        ("tag-value.txt", "tag-value.twin.csv", ""),
        ("number-header.csv", "number-header.twin.csv", ""),
        ("short-gbk.csv", "short-gbk.twin.csv", ""),
        ("wide-decimal.parquet", "wide-decimal.twin.csv", ""),
        ("range-index.parquet", "range-index.twin.csv", "--ignore patient"),
        ("dummies-float.parquet", "dummies-float.twin.parquet", "--steps 5"),
        ("parts", "parts.twin.csv", ""),
        ("hive", "hive.csv", ""),
        ("list-column.parquet", "list-column.twin.csv", ""),
        ("percent.xlsx", "percent.saved.csv", ""),
        ("merged-cells.xlsx", "merged-cells.twin.csv", ""),
        ("looks.xls", "looks.csv", ""),
        ("looks.ods", "looks.csv", ""),
        ("date-month-first.arff", "date.twin.csv", "--numeric seen"),
        ("date-year-day-month.arff", "date.twin.csv", "--numeric seen"),
        ("nominal-na.arff", "nominal-na.twin.csv", ""),
        ("zipped.csv.zip", "zipped.twin.csv", ""),
    ] {
        let [own, due] = [file, twin].map(|it| folder.linear_weights(&format!("{it} {options}")));
        assert_eq!(own, due, "{file}");
    }
    assert_has(&folder.linear_messages("short-gbk.csv"), &["否", "是"]);
    assert_has(&folder.linear_messages("nominal-na.arff"), &[r#"3 classes ("AS", "EU", "NA")"#]);
    let [own, due] = ["range-index.parquet", "range-index.twin.csv"]
        .map(|it| folder.ok(&format!("schema {it} --id patient")));
    assert_eq!(own, due);
}

#[test]
fn the_deciding_column_is_learnt() {
    let folder = cases("formats");
    for arguments in [
        "sparse-flag.csv --test sparse-flag.test.csv",
        "duration.parquet --test duration.test.parquet",
        "interval.parquet --holdout 0.25",
        "percent.xlsx --test percent.saved.csv",
        "duration.xlsx --holdout 0.25",
        "duration.xlsx --holdout 0.25 --numeric stay",
        "nominal-case.arff --holdout 0.25",
        "utf8-bom.train-gbk.csv --test utf8-bom.csv --encoding gbk",
    ] {
        let accuracy = folder.accuracy(&format!("{arguments} --net linear"));
        assert!(accuracy > 0.9, "{arguments}: {accuracy}");
    }
    assert_has(&folder.ok("schema nominal-case.arff"), &[r#"["AA", "Aa", "aa"]"#, "version = 4"]);
}

#[test]
fn each_sparse_count_has_its_own_score() {
    let folder = cases("formats");
    folder.linear_messages("sparse-counts.csv -o m");
    let answers = folder.ok("predict m sparse-counts.test.csv --id refund --scores");
    let field = |at: usize| {
        HashSet::<_>::from_iter(answers.lines().skip(1).map(|line| line.split(',').nth(at)))
    };
    assert!(field(0).len() >= 4 && field(0).len() == field(2).len(), "{answers}");
}

#[test]
fn what_cannot_be_used_is_named() {
    let folder = cases("formats");
    folder.refuses(
        "train bad-checksum.parquet",
        1,
        "damaged or cut off: a page does not match its checksum",
    );
    assert_has(
        &folder.linear_messages("uncached-formulas.xlsx"),
        &["formulas with no stored result", "spreadsheet program"],
    );
    for file in ["weights.arff", "weights-sparse.arff"] {
        assert_has(&folder.linear_messages(file), &["weights, such as {2}, which are not used"]);
    }
    assert_has(&folder.linear_messages("hive"), &["lists are left out", "ragged"]);
    for (content, cause) in [
        ("[\n {\"a\": 1}\n]\n", "save it as JSON Lines"),
        ("{\"a\": 1, \"b\": 0}\n{\"a\": 2, \"b\n", "line 2: the JSON is damaged"),
        ("1 1:1 99999999:2\n0 1:3\n", "more columns than the limit"),
        (&"1 1:1 99999:2\n0 1:3\n".repeat(20_000), "over the limit"),
        (&("a:1\tb:x\n".repeat(30) + "a:2\tstray\n"), "line 31: \"stray\" is not name:value"),
        (
            "@relation r\n@attribute d date \"MM/dd/yyyy\"\n@attribute c {a,b}\n@data\n31/01/2024,a\n",
            "line 5",
        ),
    ] {
        folder.write("bad", content);
        folder.refuses("train bad", 1, cause);
    }
    std::fs::copy(folder.path("interval.parquet"), folder.path("parts/part-00002.parquet"))
        .unwrap();
    folder.refuses("train parts", 1, "part-00002.parquet has the columns age, stay, outcome");
}

#[test]
fn lines_may_nest_reorder_and_leave_out_their_fields() {
    let folder = cases("formats");
    let line = |row: usize| match row % 3 {
        0 => format!(
            r#"{{"lab": {{"ph": {row}.5}}, "v": [1, {}], "ill": {}}}"#,
            row % 7,
            row.is_multiple_of(2)
        ),
        1 => format!(
            r#"{{"ill": {}, "note": "NaN \" x", "lab": {{"ph": NaN}}}}"#,
            row.is_multiple_of(2)
        ),
        _ => format!(r#"{{"v": [null, 2], "ill": {}, "note": "y"}}"#, row.is_multiple_of(2)),
    };
    let twin = |row: usize| {
        [format!("{row}.5,1,{},", row % 7), r#",,,"NaN "" x""#.into(), ",,2,y".into()][row % 3]
            .clone()
            + &format!(",{}", row.is_multiple_of(2))
    };
    folder.write("rows", Vec::from_iter((0..60).map(line)).join("\n"));
    folder.write(
        "twin",
        "lab.ph,v_0,v_1,note,ill\n".to_owned() + &Vec::from_iter((0..60).map(twin)).join("\n"),
    );
    assert_eq!(folder.ok("schema rows"), folder.ok("schema twin"));

    // A sparse file need not reach the model's last feature.
    folder.linear_messages("libsvm.txt -o m");
    folder.write("short", "1:1 3:0.2 # no label\n");
    folder.write("short.csv", "f1,f2,f3,f4,f5,f6,f7\n1,0,0.2,0,0,0,0\n");
    assert_eq!(folder.ok("predict m short --scores"), folder.ok("predict m short.csv --scores"));
    folder.write("times", "1 12:30 14:45\n0 11:15 13:00\n".repeat(9));
    assert!(!folder.ok("schema times --label 1").contains("f12"));
}

#[test]
fn a_model_that_knows_fractions_still_gets_them_from_a_workbook() {
    let folder = cases("formats");
    folder.write("fractions.csv", folder.text("percent.saved.csv").replace('%', "e-2"));
    folder.linear_messages("fractions.csv -o m");
    let (answers, warnings) = folder.both("predict m percent.xlsx --scores");
    assert_eq!(answers, folder.ok("predict m fractions.csv --scores"));
    assert_has(&warnings, &["column 2 is multiplied by 0.01"]);
}

#[test]
fn a_stray_line_is_named_and_does_not_change_the_format() {
    let folder = cases("formats");
    for file in ["json-lines.jsonl", "libsvm.txt", "tag-value.txt"] {
        let text = std::fs::read_to_string(folder.path(file)).unwrap();
        for at in [0, 15, 30] {
            let mut lines = Vec::from_iter(text.lines());
            lines.insert(at, "Report");
            folder.write("stray.txt", lines.join("\n"));
            folder.refuses("schema stray.txt", 1, &format!("stray.txt: line {}: ", at + 1));
        }
    }
}
