//! Joint prediction gives the clear answers, to one side.

use super::SHORT;
use crate::common::{Folder, last_json};
use serde_json::json;

#[test]
fn the_named_side_gets_the_answers_with_their_ids() {
    let folder = Folder::of_cases();
    folder.jointly(&format!("{SHORT} --id ref -o model.p#.share"));
    folder.ok("reveal model.p1.share model.p2.share -o model.safetensors");
    let table = folder.table("both.csv");
    folder.write_part("new1.csv", &table, (1..60).rev(), &[1, 0]);
    folder.write_part("new2.csv", &table, 20..121, &[0, 2, 3]);
    folder.write_part("new.csv", &table, 20..60, &[0, 1, 2, 3]);
    folder.write_part("back.csv", &table, (20..60).rev(), &[0, 1, 2, 3]);
    for (model, to, options) in [
        ("model.p#.share", "1", "--probabilities"),
        ("model.p#.share", "2", ""),
        ("model.safetensors", "both", "--scores"),
    ] {
        // Each side gets them in the order of its own file.
        let clear = [("1", "back.csv"), ("2", "new.csv")].map(|(party, file)| {
            match to == party || to == "both" {
                true => folder.ok(&format!("predict model.safetensors {file} --id ref {options}")),
                false => String::new(),
            }
        });
        let printed = folder
            .both_parties(&format!("predict {model} new#.csv --id ref --reveal-to {to} {options}"));
        assert_eq!(printed, clear);
    }

    let [mut asking, mut other] =
        folder.parties(["predict model.p#.share new#.csv --id ref --reveal-to 1 --json"; 2]);
    let _ = (asking.succeeds(), other.succeeds());
    assert!(
        asking.messages().contains("no answer for 19 rows")
            && !other.messages().contains("no answer")
    );
    assert_eq!(last_json(&asking.messages())["unmatched_rows"], json!(Vec::from_iter(41..60)));
    assert!(last_json(&other.messages())["unmatched_rows"].is_null());

    let predict = |file: &str, more: &str| {
        format!("predict model.p#.share {file} --id ref --reveal-to 1 {more}")
    };
    let second = predict("new2.csv", "");
    folder.both_refuse([&predict("new.csv", ""), &second], "both parties' rows have ward, level");
    folder.both_refuse(
        [&predict("new.csv", "--ignore visits,ward,level"), &second],
        "neither party's rows have visits",
    );
    folder.both_refuse([&predict("new1.csv", "--scores"), &second], "disagree on --scores");
    let [mut first, _second] =
        folder.parties([&predict("new.csv", "--ignore ward,level"), &second]);
    assert_eq!(first.succeeds(), folder.ok("predict model.safetensors new.csv --id ref"));
    folder.refuses("predict model.p1.share new1.csv --id ref --connect localhost:1 --key two.key --peer one.pub", 2, "--reveal-to");
}
