//! The int8 recipe on public data sets, which are not part of the repository.

use super::tuned;
use crate::common::{Folder, MNIST};

fn accuracy(folder: &Folder, options: &str) -> f64 {
    let accuracy = folder.accuracy(options);
    println!("{accuracy:.4} for {options}");
    accuracy
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn thyroid_by_default_and_as_tuned() {
    let folder = Folder::with_public_data();
    let rows = "data/thyroid/ann-train.data";
    for options in ["--recipe int8 --net 100FC-100FC", &tuned(&folder, rows)] {
        let options = format!("{rows} --test data/thyroid/ann-test.data {options}");
        assert!(accuracy(&folder, &options) >= 0.974);
    }
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn mnist_in_300_steps() {
    let folder = Folder::with_public_data();
    let options = format!("{MNIST} --recipe int8 --net 128FC-128FC --steps 300");
    let mut seeds = [0, 1, 2].map(|seed| accuracy(&folder, &format!("{options} --seed {seed}")));
    seeds.sort_by(f64::total_cmp);
    assert!(seeds[1] >= 0.97);
}

/// Some minutes on two cores, so CI leaves it out.
#[test]
#[ignore = "needs QUOTIENT_DATA, and patience"]
fn slow_lenet() {
    let options = format!("{MNIST} --recipe int8 --net 32C5-MP2-64C5-MP2-512FC --epochs 5");
    assert!(accuracy(&Folder::with_public_data(), &options) >= 0.993);
}
