//! `--min-rows`.

use super::train;
use crate::common::Folder;

/// Both parties must stop before the first step and name `cause`. It returns all that they said.
fn both_refuse(folder: &Folder, arguments: [&str; 2], cause: &str) -> String {
    let said = folder.parties(arguments).map(|mut party| {
        party.fails_with(cause);
        party.messages() + &party.results()
    });
    assert!(!said.concat().contains("step 1/"), "{said:?}");
    said.concat()
}

#[test]
fn a_file_of_one_id_gets_neither_a_model_nor_a_match() {
    let folder = Folder::of_people();
    let options = "--steps 1 --reveal-to 2 -o leak";
    let peer = train("one-id.two.csv", &format!("{options} --min-rows 1"));
    let cause = "the steps would use only 1 different row, and party 1 refuses fewer than 10";
    let said = both_refuse(&folder, [&train("1.csv", options), &peer], cause);
    assert!(!said.contains("Matched") && !folder.path("leak").exists());
}

#[test]
fn one_id_among_many_that_do_not_match_is_refused_too() {
    let folder = Folder::of_people();
    let strangers = (0..200).map(|number| format!("X{number},1.5,7\n"));
    folder.write("padded.csv", folder.text("one-id.two.csv") + &strangers.collect::<String>());
    let first = train("1.csv", "--steps 1 --reveal-to 2");
    let second = train("padded.csv", "--steps 1 --reveal-to 2");
    both_refuse(&folder, [&first, &second], "the steps would use only 1 different row");
    for file in ["one-id.two.csv", "padded.csv"] {
        let first = train("1.csv", "--steps 10 --metrics --test 1.csv");
        let second = train("2.csv", &format!("--steps 10 --metrics --test {file}"));
        both_refuse(&folder, [&first, &second], "the test would use only 1 different row");
    }
}

#[test]
fn options_cannot_single_out_a_row_of_plain_files_or_of_shares() {
    let folder = Folder::of_people();
    for (arguments, cause) in [
        (train("#.csv", "--steps 3 --batch 3"), "the steps would use only 9 different rows"),
        (train("#.csv", "--holdout 0.01"), "the test would use only 1 different row"),
        (train("#.csv", "--holdout 0.99"), "the steps would use only 1 different row"),
        (train("#.csv", "--min-rows 14#"), "party 1 refuses fewer than 141"),
        ("train v1-rows.p#.share --steps 1 --batch 1".into(), "only 1 different row"),
    ] {
        both_refuse(&folder, [&arguments; 2], cause);
    }
    folder.refuses("train 1.csv --min-rows 5", 2, "need the other party");
}

#[test]
fn the_peers_own_rows_hide_nothing_from_it() {
    let folder = Folder::of_people();
    let rows = folder.text("rows.csv");
    folder.write("few.csv", rows.split_inclusive('\n').take(4).collect::<String>());
    folder.ok("schema rows.csv -o s.toml");
    let [few, many] =
        ["few", "rows"].map(|it| format!("train {it}.csv --schema s.toml --net linear"));
    both_refuse(&folder, [&few, &many], "only 3 different rows of party 1's, and party 1 refuses");
    let [mut first, mut second] = folder.parties([&format!("{few} --min-rows 3"), &many]);
    [&mut first, &mut second].into_iter().for_each(|party| drop(party.succeeds()));
    assert!(first.messages().contains("warning: the steps would use only 3 different rows"));
    assert!(!second.messages().contains("different rows"));
}

#[test]
fn under_a_hundred_rows_get_a_warning() {
    let folder = Folder::of_people();
    for (options, warning) in [
        ("--steps 1 --batch 99", Some("the steps would use only 99 different rows")),
        ("--steps 2 --batch 100 --holdout 0.2", Some("the test would use only 28 different rows")),
        ("--steps 1 --batch 100", None),
    ] {
        for mut party in folder.parties([&train("#.csv", options); 2]) {
            party.succeeds();
            let said = party.messages();
            assert_eq!(said.matches("single people").count(), warning.iter().count(), "{said}");
            assert!(warning.is_none_or(|warning| said.contains(warning)), "{said}");
        }
    }
}
