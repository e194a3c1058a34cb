use super::{PIXELS, with_pictures, write_pictures};
use crate::common::{Folder, last_json};
use crate::service::Server;

const READING: &str = "--backbone model --input 28x28x3";

fn with_another_backbone() -> Folder {
    let folder = with_pictures();
    folder.ok(&format!("import residual.onnx --calibrate pictures {PIXELS} --bits 11 -o other"));
    folder
}

#[test]
fn a_head_learns_from_the_features_and_needs_its_own_backbone() {
    let folder = with_another_backbone();
    write_pictures(&folder, "test", 40..70);
    let train = format!("train pictures {READING} --test test -o head");
    let (report, notes) = folder.both(&format!("{train} --json"));
    assert!(last_json(&report)["accuracy"].as_f64().unwrap() > 0.85, "{report}");
    assert!(
        notes.contains("picture 40/40") && notes.contains("12 features of the backbone"),
        "{notes}"
    );
    assert_eq!(
        last_json(&report)["weights_sha256"],
        folder.hash(&format!("{train} --clear --threads 3 --kernels portable"))
    );
    assert_eq!(
        folder.json("evaluate head test --backbone model")["accuracy"],
        last_json(&report)["accuracy"]
    );

    let (expected, server) =
        (folder.ok("predict head test --backbone model"), Server::start(&folder, "head"));
    assert_eq!(folder.ok(&server.query("test --backbone model")), expected);
    folder.refuses(&server.query("test --backbone other"), 1, "--backbone is the wrong one");
    folder.refuses("predict head test --backbone other", 1, "--backbone is the wrong one");
    folder.refuses("predict head test", 2, "give that imported model to --backbone");
    folder.refuses("predict model test --backbone model", 2, "leave out --backbone");
    folder.refuses("train pictures --backbone head", 2, "was trained here");
    folder.refuses("train pictures --backbone residual.onnx", 1, "`quotient import` makes one");
    folder.refuses(
        "train pictures --backbone model --input 28x28x1",
        2,
        "gives no features of 28x28x1",
    );
    folder.refuses("train breast-cancer.csv --backbone model", 2, "is a table");
    folder.refuses("train pictures --backbone model -o model", 2, "also an input");
}

#[test]
fn two_owners_train_one_head_unless_their_backbones_differ() {
    let folder = with_another_backbone();
    write_pictures(&folder, "own1", 0..20);
    write_pictures(&folder, "own2", 20..40);
    for owner in [1, 2] {
        folder.ok(&format!("schema own{owner} {READING} -o {owner}.toml"));
    }
    let train = "train own# --schema #.toml --backbone model --steps 20 --reveal-to both -o head#";
    folder.both_parties(train);
    assert_eq!(folder.read("head1"), folder.read("head2"));
    assert!(
        folder.json("evaluate head1 pictures --backbone model")["accuracy"].as_f64().unwrap() > 0.9
    );
    folder.refuses(
        "train own1 --schema 1.toml --backbone model --input 20x20x3",
        2,
        "--input cannot change",
    );

    for (backbone, input) in [("other", "28x28x3"), ("model", "20x20x3")] {
        folder.ok(&format!("schema own2 --backbone {backbone} --input {input} -o 2.toml"));
        for mut party in folder.parties([train, &train.replace("model", backbone)]) {
            party.fails_with("the owners have different backbones");
        }
    }
}
