//! Two servers, on shares.

use super::{DAYS_RUN, DAYS_WEIGHTS, STAYS};
use crate::common::{Folder, last_json};

#[test]
fn a_numeric_label_may_come_from_an_owner_of_its_own() {
    let folder = Folder::new().with_keys();
    for (name, columns) in [("inputs", 0..3), ("label", 3..4)] {
        let cut = |line: &str| Vec::from_iter(line.split(','))[columns.clone()].join(",") + "\n";
        folder.write("part.csv", folder.text(STAYS).lines().map(cut).collect::<String>());
        folder.ok(&format!("share part.csv --schema v2.toml -o {name}"));
    }
    folder.both_parties(&format!("train inputs.p#.share label.p#.share {DAYS_RUN} -o m#"));
    assert_eq!(folder.hash("reveal m1 m2"), DAYS_WEIGHTS);
    let clear = format!("train {STAYS} --schema v2.toml --clear {DAYS_RUN}");
    assert_eq!(folder.hash(&clear), DAYS_WEIGHTS);
}

#[test]
fn training_goes_on_from_shares_of_a_model_or_from_a_whole_one() {
    let folder = Folder::new().with_keys();
    folder.share_stays("");
    folder.both_parties("train rows.p#.share --net 3FC --decay 4 --steps 3 -o first#");
    folder.ok("reveal first1 first2 -o first");
    let options = "--steps 3 --class-weight yes=3";
    let clear =
        folder.json(&format!("train {STAYS} --init first {options} --clear --test {STAYS}"));
    for init in ["first#", "first"] {
        let run = format!("train rows.p#.share --init {init} {options} --test rows.p#.share");
        let [report, _] = folder.both_parties(&format!("{run} -o m# --json"));
        assert_eq!(folder.json("reveal m1 m2")["weights_sha256"], clear["weights_sha256"]);
        assert_eq!(last_json(&report)["accuracy"], clear["accuracy"]);
    }
}

#[test]
fn the_parties_must_agree_on_each_new_option() {
    let folder = Folder::new().with_keys();
    folder.ok("reveal v1-model.p1.share v1-model.p2.share -o whole");
    folder.both_parties("train v1-rows.p#.share --net 2FC --steps 1 -o other#");
    for (first, second, cause) in [
        ("", "--recipe int8", "--recipe: party 1 has ternary, and party 2 has int8"),
        ("--decay 4", "--decay 0", "--decay: party 1 has 4, and party 2 has none"),
        ("", "--class-weight benign=3", "--class-weight: party 1 has none, and party 2 has 3:1"),
        ("--loss logistic", "--recipe int8 --loss clipped", "--loss: party 1 has logistic"),
        ("--init whole", "", "--init: party 1 has the weights"),
        ("--init whole", "--init v1-model.p2.share", "party 2 has a share of the pair"),
        ("--init other1", "--init v1-model.p2.share", "--init: party 1 has a share of the pair"),
    ] {
        let [first, second] =
            [first, second].map(|own| format!("train v1-rows.p#.share --net 2FC {own}"));
        folder.parties([&first, &second]).iter_mut().for_each(|party| party.fails_with(cause));
    }
}

#[test]
fn a_share_of_a_model_must_be_this_partys_under_the_same_schema() {
    let folder = Folder::new().with_keys();
    for (init, cause) in [
        ("v2-model.p2.share", "is party 2's share, and the shares of rows are not"),
        ("v1-model.p1.share", "was trained under another schema"),
        ("v2.p1.checkpoint", "is a checkpoint, where a share of a model is needed"),
    ] {
        let first = format!("train v2-rows.p1.share --init {init}");
        let mut parties = folder.parties([&first, "train v2-rows.p2.share"]);
        parties.iter_mut().for_each(|party| party.fails_with(cause));
    }
}

#[test]
fn a_checkpoint_is_of_one_choice_of_the_new_options() {
    let folder = Folder::new().with_keys();
    let run = "train v1-rows.p#.share --net 2FC --steps 2 --checkpoint";
    folder.both_parties(&format!("{run} plain#"));
    folder.both_parties(&format!("{run} weighted# --class-weight benign=2"));
    assert_eq!(["plain1", "weighted1"].map(|checkpoints| folder.version(checkpoints)), [3, 3]);
    for (options, cause) in [
        ("weighted#", "--class-weight was 2:1 and is now none"),
        ("plain# --class-weight benign=2", "--class-weight was none and is now 2:1"),
        ("plain# --init v1-model.p#.share", "--init was none and is now a share"),
        ("plain# --recipe int8", "--recipe was ternary and is now int8"),
    ] {
        let mut parties = folder.parties([&format!("{run} {options}"); 2]);
        parties.iter_mut().for_each(|party| party.fails_with(cause));
    }
}
