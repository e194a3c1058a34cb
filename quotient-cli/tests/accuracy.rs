//! Accuracy on public data sets, which are not part of the repository.

use crate::common::{Folder, MNIST};

const MOTION_SENSE: &str =
    "train-x.npy --labels train-y.npy --test test-x.npy --test-labels test-y.npy";

const PAPERS_NETWORK: &str =
    "--input 128x1x12 --net 64C3-MP2-64C3-MP2-32C3-MP2-32C3-MP2-256FC-64FC";

fn with_motion_sense() -> Folder {
    let folder = Folder::with_public_data();
    let mut windows = std::process::Command::new("python3");
    assert!(
        windows
            .args([folder.path("data/motionsense/windows.py"), folder.path("")])
            .status()
            .unwrap()
            .success()
    );
    folder
}

fn reaches(folder: &Folder, options: &str, least: f64) {
    let accuracy = folder.accuracy(options);
    println!("{accuracy:.4} for {options}");
    assert!(accuracy >= least, "{accuracy} for {options}");
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn dense_networks_on_mnist_and_thyroid() {
    let folder = Folder::with_public_data();
    reaches(&folder, &format!("{MNIST} --net 128FC-128FC --epochs 1"), 0.955);
    reaches(&folder, &format!("{MNIST} --net 128FC-128FC --epochs 10"), 0.976);
    reaches(
        &folder,
        "data/thyroid/ann-train.data --test data/thyroid/ann-test.data --net 100FC-100FC --epochs 10",
        0.955,
    );
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn secure_steps_on_mnist_equal_clear_ones() {
    let folder = Folder::with_public_data();
    let train = format!("train {MNIST} --steps 2");
    assert_eq!(folder.hash(&train), folder.hash(&format!("{train} --clear")));
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn tables_as_they_are() {
    let folder = Folder::with_public_data();
    reaches(
        &folder,
        "data/adult/adult.data.gz --test data/adult/adult.test.gz --net 64FC-64FC --epochs 3",
        0.84,
    );
    reaches(
        &folder,
        "data/wine-quality/winequality-red.csv --holdout 0.2 --net 64FC-64FC --epochs 30",
        0.54,
    );
    for (table, kinds) in [
        ("german/credit.csv --label default", ["7 numbers", "2 flags", "11 categories"]),
        ("german/german.data", ["7 numbers", "2 flags", "11 categories"]),
        ("heart/processed.cleveland.data", ["10 numbers", "3 flags", "5 classes"]),
    ] {
        let (_, summary) = folder.both(&format!("train data/{table} --clear"));
        assert!(
            kinds.iter().all(|kind| summary.contains(kind)) && !summary.contains("left out"),
            "{summary}"
        );
    }
}

#[test]
#[ignore = "needs QUOTIENT_DATA, and Python with numpy"]
fn motion_sense_windows() {
    let folder = with_motion_sense();
    reaches(&folder, &format!("{MOTION_SENSE} --net 128FC-128FC --epochs 5"), 0.93);
    let pooled = "--input 128x1x12 --net 32C5-MP2-64C5-MP4-128C5-MP16 --loss logistic --optimizer sgd \
        --decay 7 --epochs 3";
    // The paper's floats.
    reaches(&folder, &format!("{MOTION_SENSE} {pooled}"), 0.9565);
}

/// At the rates that suit a shallow network, it reaches only 47% with AMSgrad and 59% with SGD.
#[test]
#[ignore = "needs QUOTIENT_DATA, and Python with numpy"]
fn a_deep_int8_network_learns_at_its_default_rates() {
    let folder = with_motion_sense();
    let deep = format!("{MOTION_SENSE} {PAPERS_NETWORK} --recipe int8 --steps 100 --seed 2");
    reaches(&folder, &deep, 0.8);
    reaches(&folder, &format!("{deep} --optimizer sgd"), 0.63);
}

/// Twelve minutes on two cores, so CI leaves it out.
#[test]
#[ignore = "needs QUOTIENT_DATA, Python with numpy, and patience"]
fn slow_convolutional_and_residual_networks() {
    let folder = with_motion_sense();
    reaches(&folder, &format!("{MNIST} --net 32C5-MP2-64C5-MP2-512FC --epochs 5"), 0.993);
    reaches(&folder, &format!("{MNIST} --net 32C5-MP2-32D3-32R3-32R3-256FC --epochs 6"), 0.99);
    let net = format!("{PAPERS_NETWORK} --epochs 10");
    let mut seeds =
        [0, 1, 2].map(|seed| folder.accuracy(&format!("{MOTION_SENSE} {net} --seed {seed}")));
    seeds.sort_by(f64::total_cmp);
    assert!(seeds[1] >= 0.935, "{seeds:?}");
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn the_defaults_on_breast_images_and_lenet_on_mnist() {
    let folder = Folder::with_public_data();
    reaches(&folder, "data/breast/train.npz --test data/breast/test.npz", 0.83);
    reaches(&folder, &format!("{MNIST} --net lenet --epochs 1"), 0.988);
}
