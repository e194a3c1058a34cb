//! Files of version 2 stay readable, and what version 1 can hold is still written as that.

use super::{DAYS_RUN, DAYS_WEIGHTS, READMITTED_WEIGHTS, STAYS};
use crate::common::{Folder, last_json};
use serde_json::Value;
use sha2::{Digest, Sha256};

/// The JSON that follows the first `skip` bytes of a file.
fn header(file: &[u8], skip: usize) -> Value {
    serde_json::Deserializer::from_slice(&file[skip..]).into_iter().next().unwrap().unwrap()
}

/// A share's version, size and header, without what is random.
fn outline(share: &[u8]) -> (Vec<u8>, usize, Value) {
    let mut header = header(share, 16);
    header["id"].take();
    (share[..16].to_vec(), share.len(), header)
}

/// A copy of a share with `old` replaced by as many bytes, and a checksum to match.
fn edited(share: &[u8], old: &str, new: &str) -> Vec<u8> {
    let mut bytes = share[..share.len() - 32].to_vec();
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    bytes[at..at + old.len()].copy_from_slice(new.as_bytes());
    bytes.extend(Sha256::digest(&bytes));
    bytes
}

#[test]
fn a_schema_and_rows_with_a_numeric_label() {
    let folder = Folder::new();
    folder.share_stays("--label days --ignore readmitted --regression");
    assert_eq!(folder.text("s.toml"), folder.text("v2.toml"));
    assert_eq!(outline(&folder.read("rows.p1.share")), outline(&folder.read("v2-rows.p1.share")));
    assert_eq!(["v2.toml", "v2-rows.p1.share"].map(|file| folder.version(file)), [2, 2]);
    assert!(
        folder.ok("inspect v2.toml").contains("label: a number, with mean 5.8 and deviation 2.4")
    );
}

#[test]
fn a_model_and_its_export() {
    let folder = Folder::new();
    assert!(folder.ok("inspect v2.safetensors").contains(READMITTED_WEIGHTS));
    let answers = folder.ok(&format!("predict v2.safetensors {STAYS} --probabilities"));
    assert!(answers.starts_with("prediction,no,yes\nno,0.953210,0.046790\nno,0.999777,0.000223\n"));
    assert_eq!(["v2.safetensors", "v2.onnx"].map(|file| folder.version(file)), [2, 2]);
    assert!(folder.ok("inspect v2.onnx").contains("int8: log-odds\n  score_unit: 4096"));
}

#[test]
fn exports_differ_from_the_stored_ones_at_most_in_the_producers_version() {
    let folder = Folder::new();
    for (model, stored) in [("v1.safetensors", "release.onnx"), ("v2.safetensors", "v2.onnx")] {
        folder.ok(&format!("export {model} -o new.onnx"));
        assert!(folder.read("new.onnx").ends_with(&folder.read(stored)[19..]), "{model}");
    }
}

#[test]
fn shares_of_a_model_and_of_numbers() {
    let folder = Folder::new();
    assert_eq!(folder.hash("reveal v2-model.p1.share v2-model.p2.share -o m"), DAYS_WEIGHTS);
    let answers = folder.ok("reveal v2-answers.p1.share v2-answers.p2.share");
    assert!(answers.starts_with("prediction\n5.6383\n1.1400\n3.0854\n"));
    assert_eq!(folder.ok(&format!("predict m {STAYS}")), answers);
    assert_eq!(
        ["v2-model.p1.share", "v2-answers.p1.share"].map(|file| folder.version(file)),
        [2, 2]
    );
}

#[test]
fn a_checkpoint_resumes() {
    let folder = Folder::new().with_keys();
    for party in [1, 2] {
        std::fs::create_dir(folder.path(&format!("c{party}"))).unwrap();
        let stored = folder.read(&format!("v2.p{party}.checkpoint"));
        folder.write(&format!("c{party}/step-29.checkpoint"), stored);
    }
    let run = format!("train v2-rows.p#.share {DAYS_RUN} --checkpoint c# -o m# --json");
    assert_eq!(last_json(&folder.both_parties(&run)[0])["resumed_steps"], 29);
    assert_eq!(folder.hash("reveal m1 m2"), DAYS_WEIGHTS);
}

#[test]
fn ternary_files_are_written_as_the_release_wrote_them() {
    let folder = Folder::new().with_keys();
    assert_eq!(folder.ok("schema breast-cancer.csv"), folder.text("v1.toml"));
    let first_rows: String =
        folder.text("breast-cancer.csv").split_inclusive('\n').take(25).collect();
    folder.write("rows.csv", first_rows);
    folder.ok("share rows.csv --schema v1.toml -o rows");
    folder.both_parties("train v1-rows.p#.share --net 2FC --steps 2 -o m#");
    folder.both_parties(
        "train release-a.p#.share release-b.p#.share --net 3FC --batch 16 --steps 24 --seed 5 --checkpoint c#",
    );
    for (new, stored) in [("rows.p1.share", "v1-rows.p1.share"), ("m1", "v1-model.p1.share")] {
        assert_eq!(outline(&folder.read(new)), outline(&folder.read(stored)), "{new}");
    }
    // A checkpoint has a newer form, and the terms that the released one is migrated to.
    let [new, released] = ["c1/step-24.checkpoint", "release.p1.checkpoint"].map(|name| {
        let facts = folder.ok(&format!("inspect {name}"));
        facts[facts.find("the set of shares").unwrap()..].to_owned()
    });
    assert_eq!(new, released);
    folder.ok("train breast-cancer.csv --clear --net 4FC -o model");
    assert_eq!(header(&folder.read("model"), 8), header(&folder.read("v1.safetensors"), 8));
}

#[test]
fn a_header_that_contradicts_itself_is_refused() {
    let folder = Folder::new();
    for (pair, old, new, cause) in [
        ("v2-answers", "\"unit\":4096", "\"unit\":0   ", "header is damaged"),
        ("v2-answers", "\"outputs\":\"number\"", "\"outputs\":\"scores\"", "header is damaged"),
        ("v2-answers", "\"scale\"", "\"other\"", "header is damaged"),
        ("v2-model", "\"int8\":\"number\"", "\"int8\":\"scores\"", "classes, not 0"),
        ("v2-model", "QUOTIENT\x02", "QUOTIENT\x01", "header is damaged"),
        ("v2-model", "QUOTIENT\x02", "QUOTIENT\x05", "version 5 needs a newer"),
    ] {
        for party in [1, 2] {
            let share = folder.read(&format!("{pair}.p{party}.share"));
            folder.write(&format!("bad{party}"), edited(&share, old, new));
        }
        folder.refuses("reveal bad1 bad2", 1, cause);
    }
    for (old, new, cause) in [
        ("version = 2", "version = 1", "has version 2, and no classes"),
        ("version = 2", "version = 2\nclasses = ['a', 'b']", "has version 2, and no classes"),
        ("version = 2", "version = 5", "version 5 needs a newer"),
        ("deviation = 2.4", "deviation = 0.0", "the label: the mean must be finite"),
        ("deviation = 2.4", "deviation = 1e308", "above 1e150"),
    ] {
        folder.write("bad.toml", folder.text("v2.toml").replace(old, new));
        folder.refuses("inspect bad.toml", 1, cause);
    }
}
