//! Options that do not suit one another, the data or the model.

use super::{DIGITS, STAYS};
use crate::common::Folder;

#[test]
fn options_of_training() {
    let folder = Folder::new();
    for (options, cause) in [
        ("--recipe ternary --net linear", "--net linear needs --recipe int8"),
        ("--recipe ternary --decay 4", "--decay needs --recipe int8"),
        ("--recipe ternary --schema v2.toml", "a label that is a number needs --recipe int8"),
        ("--loss huber", "--loss huber is for a label that is a number"),
        ("--label days --regression --loss logistic", "needs --loss huber"),
        ("--schema v2.toml --class-weight yes=2", "--class-weight is for classes"),
        ("--class-weight maybe=2", "\"maybe\" is none of the classes (\"no\", \"yes\")"),
        ("--class-weight yes=2 --class-weight YES=3", "twice"),
        ("--class-weight yes=0", "must be from 1 to 64, not 0"),
        ("--class-weight yes=65", "must be from 1 to 64, not 65"),
        ("--recipe int8 --net 70000FC", "limit of 65536"),
        ("--init v2.safetensors --regression", "the schema's label has classes"),
        ("--init v2.safetensors --loss poisson", "--loss poisson: the schema's label has classes"),
        ("--init v2.safetensors --net 4FC", "has the network linear"),
        ("--init v2.safetensors --loss clipped", "need another --loss"),
        ("--init v2.safetensors --recipe ternary", "has 8-bit weights"),
        ("--init v2.safetensors --weight-bits 12", "has weights of 14 bits"),
        ("--init v2.safetensors --no-bias", "has biases"),
        ("--init v2.safetensors --ignore age", "takes that column as an input"),
        ("--init v2-model.p1.share", "needs shares of rows"),
    ] {
        folder.refuses(&format!("train {STAYS} --clear {options}"), 2, cause);
    }
    folder.refuses(
        "train breast-cancer.csv --init v1.safetensors --decay 3",
        2,
        "has ternary weights",
    );
    folder.refuses("estimate --input 9 --classes 2 --init v2.safetensors", 2, "for other inputs");
}

#[test]
fn files_of_training() {
    let folder = Folder::new();
    folder.write("same.csv", "x,y\n1,4\n2,4\n3,4\n");
    for (arguments, cause) in [
        ("v2-stays.csv --regression", "line 2, column 5: the label \"no\" is not a number"),
        ("same.csv --regression", "every row has the label 4"),
        ("breast-cancer.csv --label mean_area", "give --regression"),
        ("v2-stays.csv --init v2.safetensors --schema v2.toml", "under another schema"),
        ("v2-stays.csv --init v2.toml", "not a Quotient model"),
        ("v2-stays.csv --init absent", "cannot read absent"),
        ("breast-cancer.csv --init v2.safetensors", "lacks 3 columns"),
    ] {
        folder.refuses(&format!("train {arguments} --clear"), 1, cause);
    }
    let before = folder.read("v2.safetensors");
    let output = folder.run(&format!("train {STAYS} --init v2.safetensors -o v2.safetensors"));
    assert!(!output.status.success() && folder.read("v2.safetensors") == before);
}

#[test]
fn options_of_prediction() {
    let folder = Folder::new().with_keys();
    folder.ok(&format!("train {DIGITS} --net linear --steps 1 --clear -o digits"));
    let on_shares = "predict v2-model.p1.share v2-rows.p1.share -o a --listen 127.0.0.1:0 --wait 1 --key one.key --peer two.pub";
    for (command, options, cause) in [
        ("predict v2.safetensors v2-stays.csv", "--probabilities --scores", "not both"),
        ("predict v2.safetensors v2-stays.csv", "--threshold 1.5", "between 0 and 1"),
        ("predict v2.safetensors v2-stays.csv", "--threshold NaN", "between 0 and 1"),
        ("predict v2.safetensors v2-stays.csv", "--id case", "no such column"),
        ("predict v1.safetensors breast-cancer.csv", "--probabilities", "--loss logistic"),
        ("predict digits digits-images.npy", "--threshold 0.5", "has 10 classes"),
        ("predict digits digits-images.npy", "--id 1", "is an array"),
        ("reveal v2-answers.p1.share v2-answers.p2.share", "--probabilities", "predicts a number"),
        ("reveal v2-model.p1.share v2-model.p2.share -o m", "--threshold 0.5", "is for answers"),
        (on_shares, "--id patient", "shares hold no IDs"),
        (on_shares, "--threshold 0.5", "--threshold to `reveal`"),
    ] {
        folder.refuses(&format!("{command} {options}"), 2, cause);
    }
}
