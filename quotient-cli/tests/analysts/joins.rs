//! Two owners' keys as they really are. Owner one has the label, and they share 140 people.

use super::{assert_has, cases};
use crate::common::{Background, Folder, last_json};

const TRAIN: &str = "--net linear --steps 10 --reveal-to both --link lan --json";

fn joins() -> Folder {
    cases("joins").with_keys()
}

/// Each party's JSON, and all its messages.
fn outcomes(parties: [Background; 2]) -> [(serde_json::Value, String); 2] {
    parties.map(|mut party| (last_json(&party.succeeds()), party.messages()))
}

impl Folder {
    /// Makes `1.csv` and `2.csv` of a case's two files.
    fn take(&self, case: &str, [first, second]: [&str; 2]) {
        self.write("1.csv", self.read(&format!("{case}.{first}")));
        self.write("2.csv", self.read(&format!("{case}.{second}")));
    }

    fn take_case(&self, case: &str) {
        self.take(case, ["one.csv", "two.csv"]);
    }

    fn aligning(&self, options: &str) -> [Background; 2] {
        self.parties([&format!("align #.csv -o aligned#.csv --json {options}"); 2])
    }

    /// The rows that match, and each party's messages.
    fn align(&self, options: &str) -> (u64, [String; 2]) {
        let [(report, first), (_, second)] = outcomes(self.aligning(options));
        (report["matched_rows"].as_u64().unwrap(), [first, second])
    }

    fn make_schemas(&self, options: [&str; 2]) {
        self.ok(&format!("schema 1.csv {} -o 1.toml", options[0]));
        self.ok(&format!("schema 2.csv {} --no-label -o 2.toml", options[1]));
    }

    fn training(&self, options: &str) -> [Background; 2] {
        self.parties([&format!("train #.csv --schema #.toml {TRAIN} {options}"); 2])
    }

    /// Writes `both.csv`, with party 2's aligned columns before party 1's, and `both.toml`.
    fn paste_aligned(&self) {
        let [first, second] = ["aligned1.csv", "aligned2.csv"].map(|it| self.text(it));
        self.write(
            "both.csv",
            String::from_iter(first.lines().zip(second.lines()).map(|(a, b)| format!("{a},{b}\n"))),
        );
        self.ok("schema --merge 1.toml 2.toml -o both.toml");
    }

    fn pooled_weights(&self, file: &str) -> String {
        self.hash(&format!("train {file} --schema both.toml --net linear --steps 10 --clear"))
    }
}

#[test]
fn numbers_match_however_they_are_written() {
    let folder = joins();
    folder.take_case("padded-ids");
    let (rows, messages) = folder.align("--id patient");
    assert_eq!(rows, 70);
    messages.iter().for_each(|it| assert_has(it, &["warning", "leading zeros", "--trim-zeros"]));
    let (rows, messages) = folder.align("--id patient --trim-zeros");
    assert!(rows == 140 && !messages.concat().contains("warning"), "{messages:?}");
    for (case, files) in
        [("float-ids", ["one.csv", "two.csv"]), ("cell-format-ids", ["one.xlsx", "two.csv"])]
    {
        folder.take(case, files);
        let (rows, messages) = folder.align("--id patient");
        assert!(rows == 140 && !messages.concat().contains("warning"), "{case}: {messages:?}");
    }
    for workbook in ["xls", "ods"] {
        folder.take("looks", [workbook, "csv"]);
        assert_eq!(folder.align("--id patient").0, 40);
    }
}

#[test]
fn ids_that_have_lost_digits_are_refused_before_any_match() {
    let folder = joins();
    folder.take_case("rounded-ids");
    let [mut first, mut second] = folder.aligning("--id patient");
    first.fails_with("these IDs have lost digits");
    second.fails_with("its rows, schema or other files cannot be used");
    assert!(!(first.messages() + &second.messages()).contains("Matched"));
    folder.take("rounded-ids", ["one.csv", "two-rounded.csv"]);
    folder
        .aligning("--id patient")
        .iter_mut()
        .for_each(|it| it.fails_with("these IDs have lost digits"));
    let cut = (0..20).map(|row| format!("{}000,{row}\n", 123_456_789_012_345u64 + 77 * row));
    folder.write("1.csv", "patient,age\n".to_owned() + &String::from_iter(cut));
    folder.aligning("--id patient")[0].fails_with("all end in zeros after 15 digits");
}

#[test]
fn case_counts_where_both_ask() {
    let folder = joins();
    folder.take_case("case-ids");
    let (rows, messages) = folder.align("--id patient");
    assert_eq!(rows, 160);
    messages.iter().for_each(|it| assert_has(it, &["mix cases", "--exact-ids"]));
    assert_eq!(folder.align("--id patient --exact-ids").0, 140);
    let one_sided = ["align 1.csv --id patient -o a --exact-ids", "align 2.csv --id patient -o b"];
    folder.parties(one_sided).iter_mut().for_each(|it| it.fails_with("disagree on --exact-ids"));
    folder.take("case-ids", ["one.csv", "two-both.csv"]);
    folder.aligning("--id patient")[1].fails_with("--exact-ids lets case count");
    assert_eq!(folder.align("--id patient --exact-ids").0, 160);
}

#[test]
fn each_side_is_told_the_form_of_its_own_ids_alone() {
    let folder = joins();
    folder.write("1.csv", "patient,age\nAB-1234,1\nCD-5678,2\n");
    folder.write("2.csv", "patient,cost\nx91234,1\nx95678,2\n");
    for (mut party, [own, other]) in folder
        .aligning("--id patient")
        .into_iter()
        .zip([["AA-9999", "a99999"], ["a99999", "AA-9999"]])
    {
        party.fails_with(&format!("no ID in common: here patient looks like {own} (100%)"));
        assert!(!party.messages().contains(other) && !party.messages().contains("1234"));
    }
}

#[test]
fn a_key_may_have_several_columns() {
    let folder = joins();
    folder.take_case("two-column-key");
    let id = "--id patient,visit";
    assert_eq!(folder.align(id).0, 140);
    folder.make_schemas([id; 2]);
    folder.paste_aligned();
    let [(report, _), _] = outcomes(folder.training(&format!("{id} -o model#")));
    assert_eq!(report["weights_sha256"], folder.pooled_weights("both.csv"));
    let [answers, _] =
        folder.both_parties(&format!("predict model# #.csv {id} --reveal-to 1 --link lan"));
    let due = folder.ok(&format!("predict model1 both.csv {id}"));
    assert!(answers.starts_with("patient,visit,prediction\n"), "{answers}");
    assert_eq!(sorted_lines(&answers), sorted_lines(&due));
    folder.aligning("--id patient")[0].fails_with("--id A,B takes a key of several columns");
}

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines = Vec::from_iter(text.lines());
    lines.sort_unstable();
    lines
}

#[test]
fn one_side_may_repeat_its_ids() {
    let folder = joins();
    folder.take_case("one-to-many");
    folder.make_schemas(["--id patient"; 2]);
    folder.training("--id patient")[0].fails_with("--repeated-ids allows several rows");
    let id = "--id patient --repeated-ids";
    assert_eq!(folder.align(id).0, 200);
    folder.paste_aligned();
    let [(report, _), _] = outcomes(folder.training(&format!("{id} -o model#")));
    assert_eq!(
        (&report["matched_rows"], &report["weights_sha256"]),
        (&200.into(), &folder.pooled_weights("both.csv").into())
    );
    let [_, answers] =
        folder.both_parties(&format!("predict model# #.csv {id} --reveal-to 2 --link lan"));
    assert_eq!(
        sorted_lines(&answers),
        sorted_lines(&folder.ok("predict model1 both.csv --id patient"))
    );

    let one_sided = [format!("align 1.csv -o a {id}"), "align 2.csv -o b --id patient".into()];
    folder
        .parties([&one_sided[0], &one_sided[1]])
        .iter_mut()
        .for_each(|it| it.fails_with("disagree on --repeated-ids"));
    // Many rows of one person must not pass for many people.
    let visits = folder.text("aligned1.csv");
    let lines = Vec::from_iter(visits.lines());
    folder.write("1.csv", format!("{}\n{}", lines[0], format!("{}\n", lines[1]).repeat(50)));
    folder.training(id).iter_mut().for_each(|it| it.fails_with("only 1 different ID"));
    folder.write("2.csv", folder.read("aligned2.csv"));
    folder.write("1.csv", visits);
    folder.aligning(id).iter_mut().for_each(|it| it.fails_with("only one side's may"));
}

#[test]
fn rows_may_be_joined_by_position() {
    let folder = joins();
    folder.take_case("by-position");
    folder.make_schemas([""; 2]);
    folder.training("").iter_mut().for_each(|it| it.fails_with("--by-position"));
    folder.ok("schema --merge 1.toml 2.toml -o both.toml");
    let [(report, _), _] = outcomes(folder.training("--by-position -o model#"));
    assert_eq!(
        report["weights_sha256"],
        folder.hash("train by-position.twin.csv --label outcome --net linear --steps 10 --clear")
    );
    let [answers, _] =
        folder.both_parties("predict model# #.csv --by-position --reveal-to 1 --link lan");
    assert_eq!(answers, folder.ok("predict model1 by-position.twin.csv"));
    assert_eq!(folder.align("--by-position").0, answers.lines().count() as u64 - 1);

    folder.write("2.csv", folder.text("2.csv") + folder.text("2.csv").lines().last().unwrap());
    folder
        .training("--by-position")
        .iter_mut()
        .for_each(|it| it.fails_with("needs the same rows on both sides"));
    folder.write("1.csv", folder.text("1.csv") + "50,\n");
    folder.training("--by-position")[0].fails_with("no row can be left out");
}

#[test]
fn a_prefix_keeps_columns_of_one_name_apart() {
    let folder = joins();
    folder.take_case("same-names");
    folder.make_schemas(["--id patient"; 2]);
    folder.training("--id patient").iter_mut().for_each(|it| it.fails_with("schema --prefix"));
    for (first, given) in [("--prefix lab", "--prefix lab"), ("", "--prefix=")] {
        folder.make_schemas([&format!("--id patient {first}"), "--id patient --prefix bank"]);
        let [(_, messages), _] = outcomes(folder.training("--id patient -o model#"));
        assert_has(&messages, &["Inputs: 4", "bank.x0, bank.x1"]);
        let predict =
            "predict model# #.csv --id patient --reveal-to 1 --scores --sort-by-id --link lan";
        let [assumed, _] = folder.both_parties(predict);
        let swapped = [
            format!("{} --prefix bank", predict.replace("#.csv", "2.csv")),
            format!("{} {given}", predict.replace("#.csv", "1.csv")),
        ];
        assert_eq!(
            folder.parties([&swapped[0], &swapped[1]]).map(|mut it| it.succeeds())[0],
            assumed
        );

        folder.align("--id patient");
        folder.paste_aligned();
        let named = folder.text("both.csv").replacen(",patient,x0,x1", ",again,bank.x0,bank.x1", 1);
        folder.write(
            "both.csv",
            if first.is_empty() { named } else { named.replacen("x0,x1", "lab.x0,lab.x1", 1) },
        );
        assert_eq!(
            sorted_lines(&folder.ok("predict model1 both.csv --id patient --scores")),
            sorted_lines(&assumed)
        );
        folder.refuses("predict model1 2.csv", 1, "give --prefix");
    }
}

#[test]
fn a_test_that_one_side_gives_says_what_the_other_must_add() {
    let folder = joins();
    folder.take_case("one-sided-test");
    folder.make_schemas(["--id patient"; 2]);
    let train = |test: &str| format!("train #.csv --schema #.toml --id patient {TRAIN} {test}");
    let own_test = train("--test one-sided-test.one.test.csv");
    folder
        .parties([&own_test, &train("")])
        .iter_mut()
        .for_each(|it| it.fails_with("party 2 must add --test"));
    for (report, messages) in outcomes(folder.parties([&own_test, &train("--test 2.csv")])) {
        assert!(
            report["matched_rows"] == 120 && messages.contains("Matched 20 rows"),
            "{messages}"
        );
        assert!(!messages.contains("measured on training rows"), "{messages}");
    }
    assert_has(
        &outcomes(folder.training("--id patient --test #.csv"))[1].1,
        &["120 of the test rows have an ID that is trained on too"],
    );
}
