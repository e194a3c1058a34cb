//! Accuracy on public data sets, which are not part of the repository.

mod common;

use common::Folder;

const MNIST: &str = "data/mnist/train-images-idx3-ubyte.gz --labels data/mnist/train-labels-idx1-ubyte.gz \
    --test data/mnist/t10k-images-idx3-ubyte.gz --test-labels data/mnist/t10k-labels-idx1-ubyte.gz";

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
    let (folder, train) = (Folder::with_public_data(), format!("train {MNIST} --steps 2"));
    assert_eq!(folder.hash(&train), folder.hash(&format!("{train} --clear")));
}
