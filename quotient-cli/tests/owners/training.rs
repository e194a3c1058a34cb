//! Training on plain files gives the weights of the clear run on the joined table.

use super::{SHORT, Table};
use crate::common::{Folder, free_port, last_json};

/// The demo's real table, with an ID first and the label last.
fn patients(folder: &Folder) -> Table {
    let mut table = folder.table("breast-cancer.csv");
    for (number, row) in table.iter_mut().enumerate() {
        row.insert(0, if number == 0 { "patient".into() } else { format!("P{number:03}") });
    }
    table
}

fn shuffled(rows: std::ops::Range<usize>, step: usize) -> impl Iterator<Item = usize> {
    (0..rows.len()).map(move |at| rows.start + at * step % rows.len())
}

/// 300 patients are in both files. Party 2 has the label, and writes IDs in another case, with
/// padding.
fn real_columns() -> Folder {
    let folder = Folder::new().with_keys();
    let mut table = patients(&folder);
    folder.write_part("both.csv", &table, 101..401, &Vec::from_iter(0..32));
    folder.write_part("1.csv", &table, shuffled(1..401, 7), &Vec::from_iter(0..12));
    table[1..].iter_mut().for_each(|row| row[0] = format!(" {} ", row[0].to_lowercase()));
    folder.write_part(
        "2.csv",
        &table,
        shuffled(101..570, 11),
        &Vec::from_iter((12..32).chain([0])),
    );
    folder.write_schemas(["--id patient --no-label", "--id patient"]);
    folder
}

#[test]
fn the_cases_owners_are_matched_by_id() {
    let folder = Folder::of_cases();
    let options = "--net linear --steps 40 --holdout 0.25";
    let clear = folder.in_the_clear(&format!("{options} --no-stratify"));
    assert!(clear["accuracy"].as_f64().unwrap() > 0.9, "{clear}");
    for report in folder.jointly(&format!(
        "{options} --id ref --metrics --reveal-to both -o #.safetensors --report #.html"
    )) {
        assert_eq!(report["matched_rows"], 120);
        for key in ["weights_sha256", "accuracy", "recall"] {
            assert_eq!(report[key], clear[key], "{key}");
        }
    }
    assert!(folder.ok("inspect 2.safetensors").contains(clear["weights_sha256"].as_str().unwrap()));
    assert!(folder.text("2.html").contains("as party 2"));
}

#[test]
fn a_real_table_split_by_columns_in_both_recipes_and_every_way_of_multiplying() {
    let folder = real_columns();
    for options in [
        "--net 8FC --link wan",
        "--recipe int8 --net 4FC --products lattice",
        "--net 8FC --products ot",
    ] {
        let options = format!("{options} --steps 3 --batch 120");
        let [first, second] =
            folder.jointly(&format!("{options} --id patient --reveal-to 2 -o #.safetensors"));
        assert_eq!(second["weights_sha256"], folder.in_the_clear(&options)["weights_sha256"]);
        assert!(first["weights_sha256"].is_null() && first["matched_rows"] == 300);
        assert!(!folder.path("1.safetensors").exists() && folder.path("2.safetensors").exists());
    }
}

#[test]
fn the_way_through_align_and_share_gives_the_same_model() {
    let folder = real_columns();
    for report in folder.both_parties("align #.csv --id patient -o matched#.csv --json") {
        assert_eq!(last_json(&report)["matched_rows"], 300);
    }
    assert!(folder.text("matched2.csv").lines().nth(1).unwrap().ends_with(",p101"));
    for owner in ["1", "2"] {
        folder.ok(&format!(
            "share matched{owner}.csv --schema both.toml --id patient -o owner{owner}"
        ));
    }
    let train = format!("train owner1.p#.share owner2.p#.share {SHORT} --reveal-to both --json");
    let clear = folder.in_the_clear(SHORT);
    for mut party in folder.parties([&train; 2]) {
        assert_eq!(last_json(&party.succeeds())["weights_sha256"], clear["weights_sha256"]);
        assert!(!party.messages().contains("warning"), "{}", party.messages());
    }
}

#[test]
fn a_real_table_split_by_rows_keeps_shares_and_goes_on_from_them() {
    let folder = Folder::new().with_keys();
    let table = patients(&folder);
    let columns = Vec::from_iter(1..32);
    // Party 1 has seen only one class.
    for (name, own, peers) in [("", 1..200, 200..500), ("test", 500..520, 520..570)] {
        let benign = own.filter(|&row| table[row][31] == "benign");
        folder.write_part(&format!("{name}1.csv"), &table, benign.clone(), &columns);
        folder.write_part(&format!("{name}2.csv"), &table, peers.clone(), &columns);
        folder.write_part(&format!("{name}both.csv"), &table, benign.chain(peers), &columns);
    }
    folder.write_schemas(["", ""]);
    // Some batches have no row of party 1's.
    for options in [
        "--net 8FC --batch 3 --steps 8 --link lan",
        "--net linear --batch 200 --steps 3 --link wan",
    ] {
        let clear =
            folder.in_the_clear(&format!("{options} --test testboth.csv -o clear.safetensors"));
        for report in
            folder.jointly(&format!("{options} --test test#.csv --min-rows 1 -o model.p#.share"))
        {
            assert!(report["weights_sha256"].is_null() && report["matched_rows"].is_null());
            assert_eq!(report["accuracy"], clear["accuracy"]);
        }
        assert_eq!(folder.hash("reveal model.p1.share model.p2.share"), clear["weights_sha256"]);
    }
    let more = "--steps 2 --holdout 0.2 --link lan";
    let [report, _] =
        folder.jointly(&format!("{more} --init model.p#.share --reveal-to 1 --min-rows 1"));
    let clear = folder.in_the_clear(&format!("{more} --no-stratify --init clear.safetensors"));
    assert_eq!(
        [&report["weights_sha256"], &report["accuracy"]],
        [&clear["weights_sha256"], &clear["accuracy"]]
    );
}

#[test]
fn a_number_is_learnt_with_a_party_that_has_only_the_label() {
    let folder = Folder::of_cases();
    let table = folder.table("both.csv");
    folder.write_part("1.csv", &table, 1..121, &[0, 3]);
    folder.write_part("2.csv", &table, shuffled(1..121, 7), &[0, 1, 2, 4]);
    folder.write_schemas(["--id ref --regression", "--id ref --no-label"]);
    let [report, _] =
        folder.jointly(&format!("{SHORT} --id ref --reveal-to both --products lattice"));
    assert_eq!(report["weights_sha256"], folder.in_the_clear(SHORT)["weights_sha256"]);
}

#[test]
fn both_may_give_the_merged_schema_in_either_order() {
    let folder = Folder::of_cases();
    let train = |file: &str| {
        format!("train {file} --schema both.toml --id ref {SHORT} --reveal-to both --json")
    };
    let [mut first, _second] = folder.parties([&train("2.csv"), &train("1.csv")]);
    assert_eq!(
        last_json(&first.succeeds())["weights_sha256"],
        folder.in_the_clear(SHORT)["weights_sha256"]
    );
}

#[test]
fn a_disagreement_stops_both_before_any_id_is_matched() {
    let folder = Folder::of_cases();
    folder.ok("schema joined.csv --id ref -o whole.toml");
    let with = |options: &str| format!("train #.csv --schema #.toml {options}");
    let whole = "train joined.csv --schema whole.toml --id ref";
    let no_label = "train 2.csv --schema 2.toml --id ref";
    for (arguments, cause) in [
        ([&*with("--id ref"), &with("")], "disagree on --id"),
        ([&with(""), &with("")], "both must give --id"),
        (
            [&with("--id ref --reveal-to 1"), &with("--id ref --reveal-to both")],
            "disagree on --reveal-to",
        ),
        ([&with("--id ref --holdout 0.2"), &with("--id ref")], "disagree on --holdout"),
        ([&with("--id ref --rate 3"), &with("--id ref")], "disagree on --rate"),
        ([whole, &with("--id ref")], "both parties' rows have ward, level"),
        ([no_label, no_label], "neither has the label"),
        ([&with("--id ref"), "train v1-rows.p2.share"], "disagree on the command"),
    ] {
        let messages = folder.both_refuse(arguments, cause);
        assert!(!messages.contains("Matched"), "{messages}");
    }
    let peer = "--connect localhost:1 --wait 0 --key two.key --peer one.pub";
    folder.refuses(&format!("train 1.csv {peer}"), 2, "need --schema");
    folder.refuses("train 1.csv --id ref", 2, "need the other party");
}

#[test]
fn the_peer_hears_no_cell_of_a_file_that_fails() {
    let folder = Folder::of_cases();
    let table = folder.text("1.csv");
    for (row, cause) in [
        ("K1,Lovelace,no", "is not a number"),
        ("Lovelace,1,no\nLOVELACE,1,no", "both have the ID"),
        ("K1,1,Lovelace", "none of the classes"),
    ] {
        folder.write("private.csv", format!("{table}{row}\n"));
        let port = free_port();
        let mut peer = folder.start(&format!("train 2.csv --schema 2.toml --id ref --listen 127.0.0.1:{port} --key one.key --peer two.pub --reconnect"));
        peer.wait_for("Listening");
        let mut owner = folder.start(&format!("train private.csv --schema 1.toml --id ref --connect localhost:{port} --key two.key --peer one.pub"));
        owner.fails_with(cause);
        assert!(owner.messages().to_lowercase().contains("lovelace"));
        peer.fails_with("the peer stopped: its rows, schema or other files cannot be used");
        let heard = peer.messages().to_lowercase();
        assert!(!heard.contains("lovelace") && !heard.contains("private"), "{heard}");
    }
}

#[test]
fn a_column_that_is_constant_at_one_owner_is_used_and_its_cells_stay_there() {
    let folder = Folder::new().with_keys();
    let table = |site: &str| format!("age,site,class\n30,{site},no\n40,{site},yes\n55,{site},no\n");
    folder.write("1.csv", table("4"));
    folder.write("2.csv", "class,site,age\nno,1,35\nyes,7,62\nyes,7,41\n");
    folder.write("both.csv", table("4") + "35,1,no\n62,7,yes\n41,7,yes\n");
    folder.write_schemas(["", "--label class"]);
    let [report, _] = folder.jointly(&format!("{SHORT} --reveal-to 1 --min-rows 3"));
    assert_eq!(report["weights_sha256"], folder.in_the_clear(SHORT)["weights_sha256"]);

    // This fault shows only under the merged schema, so stopping would tell the peer of a cell.
    folder.write("1.csv", table("Lovelace"));
    let [mut owner, mut peer] =
        folder.parties(["train #.csv --schema #.toml --steps 1 --min-rows 3"; 2]);
    owner.succeeds();
    peer.succeeds();
    assert!(owner.messages().contains("\"Lovelace\", taken as missing"));
    assert!(!peer.messages().contains("Lovelace"));
}

#[test]
fn a_stored_checkpoint_resumes_only_on_the_same_plain_rows() {
    let folder = Folder::of_cases();
    for party in ["1", "2"] {
        std::fs::create_dir(folder.path(&format!("run{party}"))).unwrap();
        folder.write(
            &format!("run{party}/step-6.checkpoint"),
            folder.read(&format!("v2-own.p{party}.checkpoint")),
        );
    }
    let options = format!("{SHORT} --id ref --checkpoint run# --reveal-to both");
    let [report, _] = folder.jointly(&options);
    assert_eq!(report["resumed_steps"], 6);
    assert_eq!(report["weights_sha256"], folder.in_the_clear(SHORT)["weights_sha256"]);
    let facts = folder.ok("inspect run1");
    assert!(facts.contains("version 2") && !facts.contains("this party's rows"), "{facts}");

    folder.write("1.csv", folder.text("1.csv").replace("K300,7,no", "K300,7,yes"));
    let [mut first, mut second] =
        folder.parties([&format!("train #.csv --schema #.toml {options}"); 2]);
    first.fails_with("this party's rows are not those that it was trained on");
    second.fails_with("the peer stopped: its rows, schema or other files cannot be used");
}
