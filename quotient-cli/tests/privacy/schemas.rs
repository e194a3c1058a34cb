//! Rare text stays out of a schema, and the weights are what they would be with it.

use crate::common::Folder;

const RUN: &str = "--net linear --steps 20 --clear";
/// What the release gave, when its schemas still named the text.
const RARE_NOTE_WEIGHTS: &str = "8f9e1d93a9cb6cf38ef6e2982660929b9393c186d2ac5da82b965a01cb24bac8";
const STRAY_WORDS_WEIGHTS: &str =
    "eab8722a7eb488ace89b90b85c44d4abf2939373cd8a58a47522d2df176277cb";

#[test]
fn text_that_occurs_once_is_in_no_schema_or_model() {
    let folder = Folder::of_people();
    for (data, secret, weights) in [
        ("rare-note.csv", "Zelda", RARE_NOTE_WEIGHTS),
        ("stray-words.csv --numeric marker", "Orrin", STRAY_WORDS_WEIGHTS),
    ] {
        for pooling in ["", "--pool-rare 5"] {
            let (schema, said) = folder.both(&format!("schema {data} {pooling}"));
            assert!(!schema.contains(secret) && schema.contains("version = 3"), "{schema}");
            assert!(said.contains(secret) || !pooling.is_empty(), "{said}");
            folder.write("s.toml", schema);
            let file = data.split(' ').next().unwrap();
            assert_eq!(folder.hash(&format!("train {file} --schema s.toml {RUN}")), weights);
            assert_eq!(folder.hash(&format!("train {data} {pooling} {RUN} -o m")), weights);
            assert!(!folder.text("m").contains(secret));
        }
    }
    assert!(!folder.ok("schema stray-words.csv").contains("Orrin"));
}

/// A table whose `notes` have `usual` in all but the first `count` rows, which have `rare`.
fn notes(usual: &str, rare: &str, count: usize) -> String {
    let line = |row: usize| {
        format!("{}.5,{},{}\n", row % 9, if row < count { rare } else { usual }, row % 2)
    };
    ["age,notes,class\n".into()].into_iter().chain((0..60).map(line)).collect()
}

#[test]
fn a_flag_encodes_the_same_whichever_of_its_values_is_rare() {
    let folder = Folder::new();
    for (usual, rare) in [("", "Zelda"), ("usual", "Zelda"), ("usual", "Alma"), ("yes", "Zelda")] {
        folder.write("t.csv", notes(usual, rare, 3));
        let (named, warning) = folder.both("schema t.csv");
        assert!(named.contains(rare) && warning.contains(&format!("notes = {rare}")));
        assert!(!folder.ok("schema t.csv --pool-rare 4").contains(rare));
        let [named, hidden] = ["", "--pool-rare 4"].map(|it| format!("train t.csv {RUN} {it}"));
        assert_eq!(folder.hash(&named), folder.hash(&hidden), "{usual} and {rare}");
    }
    folder.write("t.csv", notes("Alma", "Zelda", 30));
    let schema = folder.ok("schema t.csv --pool-rare 31");
    assert!(schema.contains("Alma") != schema.contains("Zelda"), "{schema}");
}

#[test]
fn a_word_among_numbers_is_named_only_if_it_is_common_and_with_a_warning() {
    let folder = Folder::of_people();
    let table =
        folder.text("stray-words.csv").replace("left for Larkmoor clinic", "ask Orrin Vexley");
    folder.write("twice.csv", table);
    let (schema, said) = folder.both("schema twice.csv");
    assert!(schema.contains("Orrin") && said.contains("which makes them public"));
    assert!(said.contains("marker = ask Orrin Vexley"), "{said}");
    assert!(!folder.ok("schema twice.csv --pool-rare 3").contains("Orrin"));
}

#[test]
fn a_flag_that_hides_a_value_merges_with_other_owners() {
    let folder = Folder::new();
    folder.write("1.csv", notes("east", "west", 1));
    folder.ok("schema 1.csv -o 1.toml");
    for (other, merged) in [
        (notes("east", "west", 20), "kind = \"flag\"\nyes = \"west\"\nno = \"east\"\n\n"),
        (notes("east", "zoo", 1), "kind = \"flag\"\nno = \"east\"\nother = true"),
        (notes("north", "south", 20), "values = [\"east\", \"north\", \"south\"]\nother = true"),
        (notes("", "zoo", 1), "values = [\"east\"]\nother = true"),
    ] {
        folder.write("2.csv", other);
        folder.ok("schema 2.csv -o 2.toml");
        let schema = folder.ok("schema --merge 1.toml 2.toml");
        assert!(schema.contains(merged), "{merged} in {schema}");
    }
}

#[test]
fn files_of_version_3_open() {
    let folder = Folder::of_people().with_copy_of("tests/privacy/version-3");
    for file in ["v3.toml", "v3.safetensors", "v3.onnx", "v3.p1.share", "run1"] {
        assert!(folder.ok(&format!("inspect {file}")).contains("format version 3"), "{file}");
    }
    assert!(folder.ok("inspect run1/consent").contains("consent, format version 1"));
    assert_eq!(
        folder.hash(&format!("train rare-note.csv --schema v3.toml {RUN}")),
        RARE_NOTE_WEIGHTS
    );
    assert!(folder.ok("inspect v3.safetensors").contains(RARE_NOTE_WEIGHTS));
    let run = super::train("#.csv", "--steps 4 --holdout 0.2 --reveal-to both --json");
    let [fresh, resumed] = ["", "--checkpoint run#"].map(|checkpoint| {
        crate::common::last_json(&folder.both_parties(&format!("{run} {checkpoint}"))[0])
    });
    assert_eq!(resumed["resumed_steps"], 4);
    assert!(["weights_sha256", "accuracy"].iter().all(|key| fresh[key] == resumed[key]));
}
