//! Secure and clear runs end on the same weights, and those stay as they are.

use super::{DIGITS, STAYS, column, numbers};
use crate::common::{Folder, text};

/// A few steps from a model that has been trained a little, so that no layer is all zeros.
fn secure_runs_match_clear_ones(net: &str) {
    let folder = Folder::new();
    folder.write("two.csv", (0..1797).map(|row| format!("{}\n", row % 2)).collect::<String>());
    let two_classes = "digits-images.npy --labels two.csv";
    for (data, loss, more) in [
        (DIGITS, "--loss clipped", "--class-weight 3=5 --optimizer sgd"),
        (DIGITS, "--loss mse", "--class-weight 0=2 --optimizer amsgrad"),
        (DIGITS, "--loss logistic", "--class-weight 1=64 --class-weight 9=3 --optimizer sgd"),
        (two_classes, "--loss logistic", "--class-weight 1=7 --optimizer amsgrad"),
        (DIGITS, "--regression", "--optimizer amsgrad"),
    ] {
        let train = format!("train {data} {loss} --batch 5 --steps 2 --rate 3 --decay 4");
        let first = folder.hash(&format!("{train} --net {net} --clear -o first"));
        let again = format!("{train} {more} --init first");
        let clear = folder.hash(&format!("{again} --clear"));
        assert_ne!(clear, first, "{again}");
        for products in ["ot", "lattice"] {
            assert_eq!(folder.hash(&format!("{again} --products {products}")), clear, "{again}");
        }
    }
}

#[test]
fn a_linear_model() {
    secure_runs_match_clear_ones("linear");
}

#[test]
fn a_dense_network() {
    secure_runs_match_clear_ones("6FC-5FC");
}

#[test]
fn a_convolutional_network() {
    secure_runs_match_clear_ones("2C3-MP2");
}

#[test]
fn a_residual_network() {
    secure_runs_match_clear_ones("MP2-2C3-2R3-4D3");
}

#[test]
fn explicit_options_keep_their_weights() {
    let folder = Folder::new();
    let fixed = "--recipe int8 --batch 16 --steps 12 --rate 4 --decay 5 --weight-bits 14 --clear";
    for (data, options, hash) in [
        (
            DIGITS,
            "--net linear --loss logistic --optimizer amsgrad",
            "1da7eda6108b4542d29e259c4cee7a6c",
        ),
        (
            DIGITS,
            "--net 6FC-5FC --loss clipped --optimizer amsgrad",
            "b9f54d0260b37fea4bfc7ee009b8bf4d",
        ),
        (
            DIGITS,
            "--net 2C3-MP2 --loss mse --optimizer amsgrad",
            "f309e08b2f3bc45d9d1cadbd5b53572f",
        ),
        (
            DIGITS,
            "--net 2C3-2R3-4D3 --regression --optimizer amsgrad",
            "22dfbe864819a82315c194fc1afe9fdd",
        ),
        (
            STAYS,
            "--net 4FC --loss logistic --class-weight yes=5 --optimizer sgd",
            "4bfd53e5342b5013994f5c59584fff91",
        ),
    ] {
        assert_eq!(
            &folder.hash(&format!("train {data} {fixed} {options}"))[..32],
            hash,
            "{options}"
        );
    }
}

#[test]
fn each_new_option_implies_the_recipe_and_a_table_gets_the_logistic_loss() {
    let folder = Folder::new();
    for (data, options, outputs) in [
        (STAYS, "--net linear", "log-odds"),
        (STAYS, "--recipe int8", "log-odds"),
        (STAYS, "--decay 5", "log-odds"),
        (STAYS, "--label days --regression", "number"),
        (DIGITS, "--net 4FC --loss logistic", "log-odds"),
        (DIGITS, "--net linear", "log-odds"),
        (DIGITS, "--net 4FC --recipe int8", "scores"),
    ] {
        folder.ok(&format!("train {data} {options} --steps 1 --clear -o m"));
        let facts =
            format!("weight bits: 14\n  biases: true\n  recipe: int8\n  outputs: {outputs}\n");
        assert!(folder.ok("inspect m").contains(&facts), "{options}");
    }
}

#[test]
fn class_weights_and_init_leave_the_ternary_recipe_in_place() {
    let folder = Folder::new();
    let train = "train breast-cancer.csv --steps 3 --batch 8 --init v1.safetensors -o m";
    let plain = folder.hash(&format!("{train} --clear"));
    assert_eq!(folder.hash(&format!("{train} --clear --class-weight benign=1")), plain);
    let weighted = folder.hash(&format!("{train} --class-weight Malignant=4"));
    assert_eq!(folder.hash(&format!("{train} --clear --class-weight malignant=4")), weighted);
    assert_ne!(weighted, plain);
    assert_eq!(folder.version("m"), 1);
}

#[test]
fn a_heavier_class_is_predicted_more_often() {
    let folder = Folder::new();
    let [light, heavy] = ["no=16", "yes=16"].map(|weight| {
        let train = format!("train {STAYS} --ignore days --net linear --clear -o m");
        folder.ok(&format!("{train} --class-weight {weight}"));
        folder.ok(&format!("predict m {STAYS}")).matches("yes").count()
    });
    assert!(light < heavy, "{light} and {heavy}");
}

#[test]
fn init_keeps_the_models_schema_and_what_it_has_learnt() {
    let folder = Folder::new();
    let stays = folder.text(STAYS);
    folder.write("few.csv", stays.split_inclusive('\n').take(9).collect::<String>());
    folder
        .ok("train few.csv --init v2.safetensors --ignore patient --steps 1 --rate 9 --clear -o m");
    let schema = |model: &str| {
        folder.ok(&format!("inspect {model}")).split_once("schema SHA").unwrap().1.to_owned()
    };
    assert_eq!(schema("m"), schema("v2.safetensors"));
    let [before, after] =
        ["v2.safetensors", "m"].map(|model| folder.ok(&format!("predict {model} {STAYS}")));
    assert_eq!(before, after);
    assert!(column(&after, 0).contains(&"yes"));
}

#[test]
fn a_regression_answers_in_the_labels_own_units() {
    let folder = Folder::new();
    let row = |x: i32| format!("{},\"${}\"\n", x * 37 % 101, 1_000_000 - 250 * (x * 37 % 101));
    let prices = "x,price\n".to_owned() + &(0..303).map(row).collect::<String>();
    folder.write("prices.csv", &prices);
    let options = "--net linear --batch 303 --steps 60 --optimizer sgd --rate 4 --decay 0";
    folder.ok(&format!("train prices.csv --regression {options} --holdout 0.2 --clear -o m"));
    let predicted = numbers(&folder.ok("predict m prices.csv"), 0);
    assert_eq!(predicted.len(), 303);
    for (x, price) in numbers(&prices, 0).into_iter().zip(predicted) {
        assert!((1e6 - 250.0 * x - price).abs() < 400.0, "{price} for {x}");
    }
}

#[test]
fn a_label_far_from_the_schemas_mean_is_clipped_with_a_warning() {
    let folder = Folder::new();
    let [far, farther] = ["900", "1e300"].map(|days| {
        folder.write("far.csv", folder.text(STAYS) + &format!("P1,50,east,{days},no\n"));
        let output = folder.run("train far.csv --schema v2.toml --clear");
        assert!(
            text(&output.stderr).contains("over 32 deviations from the schema's mean in 1 row")
        );
        text(&output.stdout).split_once("SHA-256").unwrap().1.to_owned()
    });
    assert_eq!(far, farther);
}

#[test]
fn an_estimate_has_the_bytes_and_rounds_of_the_run() {
    let folder = Folder::new();
    for (label, options) in [
        ("--classes 10", "--net linear --class-weight 4=6"),
        ("--classes 10", "--recipe int8 --net 2C3-MP2 --decay 3 --products ot"),
        ("", "--regression --net 5FC --products lattice"),
    ] {
        let options = format!("{options} --batch 9 --steps 3");
        let run = folder.json(&format!("train {DIGITS} {options}"));
        let estimate =
            folder.json(&format!("estimate --input 8x8x1 {label} --rows 1797 {options}"));
        for key in ["steps", "bytes", "rounds"] {
            assert_eq!(estimate[key], run[key], "{key} with {options}");
        }
    }
}
