//! Models of the int8 recipe: their training, their files, and what they answer.

mod answers;
mod formats;
mod library;
mod on_shares;
mod refusals;
mod weights;

use crate::common::Folder;

/// Made-up hospital stays. `days` is a number, `readmitted` has two classes, and `ward` three.
const STAYS: &str = "v2-stays.csv";
const DIGITS: &str = "digits-images.npy --labels digits-labels.npy";

/// The hashes of `v2.safetensors`, which predicts `readmitted`, and of the `v2-model` shares, which
/// predict `days` after [`DAYS_RUN`] on the `v2-rows` shares.
const READMITTED_WEIGHTS: &str = "14c2f9c070f1e82a341d08751f0e0a0c2298de000929439b4585977f17c67638";
const DAYS_WEIGHTS: &str = "b231d318f40a07f26c74035444cf4e0d212bbf7ef8774e95c43529e0af5399b5";
const DAYS_RUN: &str =
    "--net 3FC --batch 20 --steps 30 --optimizer amsgrad --rate 3 --decay 6 --weight-bits 14";

/// One field of each line below the header.
fn column(csv: &str, index: usize) -> Vec<&str> {
    csv.lines().skip(1).map(|line| line.split(',').nth(index).unwrap()).collect()
}

fn numbers(csv: &str, index: usize) -> Vec<f64> {
    column(csv, index).iter().map(|field| field.parse().unwrap()).collect()
}

impl Folder {
    /// Shares [`STAYS`] as `rows`, under the schema `s.toml` that these `options` infer.
    fn share_stays(&self, options: &str) {
        self.ok(&format!("schema {STAYS} {options} -o s.toml"));
        self.ok(&format!("share {STAYS} --schema s.toml -o rows"));
    }

    /// The version that `inspect` gives.
    fn version(&self, file: &str) -> u32 {
        let report = self.ok(&format!("inspect {file}"));
        report.lines().next().unwrap().rsplit(' ').next().unwrap().parse().unwrap()
    }
}
