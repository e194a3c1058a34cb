//! Matching by ID, and checking the IDs of shares.

use super::SHORT;
use crate::common::{Folder, last_json};
use std::os::unix::fs::PermissionsExt;

const ALIGN: &str = "align #.csv --id id -o matched#.csv --json";

#[test]
fn ids_match_whatever_their_case_and_padding_and_rows_keep_their_form() {
    let folder = Folder::new().with_keys();
    folder.write(
        "1.csv",
        "cost;id;note\n1,5;b-2;\"a;b\"\n2,5;007;x\n3,5; A-1 ;\"say \"\"no\"\"\"\n4,5;\u{c9}mile;\n",
    );
    folder.write("2.csv", "ID\na-1\n7\ne\u{301}MILE\nB-2\nc-3\n");
    let reports = folder.both_parties(ALIGN).map(|out| last_json(&out));
    assert_eq!(
        reports
            .map(|it| ["matched_rows", "rows", "peer_rows"].map(|key| it[key].as_u64().unwrap())),
        [[3, 4, 5], [3, 5, 4]]
    );
    assert_eq!(
        folder.text("matched1.csv"),
        "cost;id;note\n3,5;A-1;\"say \"\"no\"\"\"\n1,5;b-2;\"a;b\"\n4,5;\u{c9}mile;\n"
    );
    assert_eq!(folder.text("matched2.csv"), "ID\na-1\nB-2\ne\u{301}MILE\n");
    assert_eq!(folder.path("matched1.csv").metadata().unwrap().permissions().mode() & 0o077, 0);
}

#[test]
fn no_match_is_an_error_and_few_matches_a_warning() {
    let folder = Folder::new().with_keys();
    let ids =
        |prefix: &str| (0..600).map(|row| format!("{prefix}{row},{row}.5\n")).collect::<String>();
    folder.write("1.csv", format!("id,x\n{}", ids("")));
    folder.write("2.csv", format!("id,y\n{}", ids("00")));
    folder.both_refuse([ALIGN; 2], "have no ID in common");
    assert!(!folder.path("matched1.csv").exists());
    folder.write("2.csv", format!("id,y\n{}5,1\n", ids("00")));
    for mut party in folder.parties([ALIGN; 2]) {
        party.succeeds();
        let messages = party.messages();
        assert!(
            messages.contains("warning: few of the rows match") && messages.contains("ID 601/601"),
            "{messages}"
        );
    }
}

#[test]
fn bad_ids_are_refused_with_their_lines() {
    let folder = Folder::new().with_keys();
    let align = "align 1.csv --id id -o out.csv --connect localhost:1 --wait 0 --key two.key --peer one.pub";
    let cases = [
        ("id,x\na,1\nb,2\n A,3\n", 1, "lines 2 and 4: both have the ID \"a\""),
        ("id,x\na,1\n,2\n", 1, "line 3, column 1 (id): the ID is empty"),
        ("id,x\na,1\nNULL,2\n", 1, "line 3, column 1 (id): the ID is empty or missing"),
        ("key,x\na,1\n", 2, "has no such column"),
    ];
    for (table, code, cause) in cases {
        folder.write("1.csv", table);
        folder.refuses(align, code, cause);
    }
}

#[test]
fn servers_refuse_shares_whose_ids_differ_and_warn_of_those_without() {
    let folder = Folder::of_cases();
    folder.write("other.csv", folder.text("owner-b.csv").replace("K307,", "K308,"));
    for (file, name) in [("owner-b-shuffled", "shuffled"), ("other", "other"), ("owner-b", "b")] {
        folder.ok(&format!("share {file}.csv --schema both.toml --id ref -o {name}"));
    }
    folder.ok("share owner-b.csv --schema both.toml -o bare");
    let train =
        |name: &str| format!("train v2-ids.p#.share {name}.p#.share {SHORT} -o model.p#.share");
    for name in ["shuffled", "other"] {
        folder.both_refuse([&train(name); 2], "do not have the same IDs in the same order");
    }
    for (name, warns) in [("bare", true), ("b", false)] {
        for mut party in folder.parties([&train(name); 2]) {
            party.succeeds();
            assert_eq!(party.messages().contains("there are no IDs in bare"), warns);
        }
    }
    let predict = "predict model.p#.share v2-ids.p#.share shuffled.p#.share -o answers.p#.share";
    folder.both_refuse([predict; 2], "do not have the same IDs in the same order");

    let facts = folder.ok("inspect v2-ids.p1.share bare.p1.share");
    assert!(
        facts.contains("version 2")
            && facts.contains("IDs: a share")
            && facts.contains("version 1")
    );
    let digest = |name: &str| {
        let file = folder.read(name);
        file[file.len() - 64..][..32].to_vec()
    };
    let joined = |name: &str| {
        let [first, second] = [1, 2].map(|party| digest(&format!("{name}.p{party}.share")));
        Vec::from_iter(first.iter().zip(second).map(|(a, b)| a ^ b))
    };
    assert_eq!(joined("b"), joined("v2-ids"));
    assert!(["b.p1.share", "b.p2.share"].iter().all(|name| digest(name) != joined("b")));
    assert_ne!(digest("b.p1.share"), digest("v2-ids.p1.share"));
}
