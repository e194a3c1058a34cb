//! The same command gives the same weights in every release.
//!
//! Each line of `weights.txt` is the `weights_sha256` that a release printed, and the
//! arguments of `train`. A line may be added, but never changed. The data is clean on purpose: it
//! has no gaps, outliers or codes whose encoding a later version may have reason to correct.

use crate::common::Folder;

const PINS: &str = include_str!("weights.txt");
const ROWS: usize = 240;

/// An evenly spread number below `limit`. It owes nothing to the product, so it cannot drift.
fn draw(row: usize, column: usize, limit: usize) -> usize {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let spread = (row as u64 * 1000 + column as u64 + 1).wrapping_mul(ODD);
    ((spread ^ spread >> 32).wrapping_mul(ODD) >> 32) as usize % limit
}

fn table(header: &str, line: impl Fn(usize) -> String) -> String {
    (0..ROWS).fold(format!("{header}\n"), |text, row| text + &line(row) + "\n")
}

fn numbers(row: usize) -> String {
    let age = draw(row, 0, 60);
    let height = draw(row, 1, 400);
    let balance = draw(row, 2, 200) as i32 - 100;
    let risk = if 5 * age + height > 350 { "high" } else { "low" };
    format!("{},{}.{},{balance},{risk}", 20 + age, 150 + height / 10, height % 10)
}

fn categories(row: usize) -> String {
    let colour = draw(row, 0, 4);
    let form = draw(row, 1, 3);
    let ripe = draw(row, 2, 2);
    let fields = [
        ["red", "green", "blue", "grey"][colour],
        ["round", "square", "flat"][form],
        ["no", "yes"][ripe],
        ["ash", "elm", "oak"][(colour + form * ripe) % 3],
    ];
    fields.join(",")
}

fn mixed(row: usize) -> String {
    let dose = draw(row, 0, 900);
    let region = draw(row, 1, 3);
    let smoker = draw(row, 2, 2);
    let outcome = u8::from(dose + 200 * region + 100 * smoker > 700);
    let region = ["north", "south", "west"][region];
    format!("{}.{},{region},{smoker},{outcome}", dose / 10, dose % 10)
}

fn npy(element: &str, row_shape: &str, data: impl Iterator<Item = u8>) -> Vec<u8> {
    let header =
        format!("{{'descr': '{element}', 'fortran_order': False, 'shape': ({ROWS},{row_shape})}}");
    let header = format!("{header:117}\n");
    b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(data).collect()
}

fn folder_with_data() -> Folder {
    let folder = Folder::new();
    folder.write("numbers.csv", table("age,height,balance,risk", numbers));
    folder.write("categories.csv", table("colour,form,ripe,tree", categories));
    folder.write("mixed.csv", table("dose,region,smoker,outcome", mixed));
    let values = (0..ROWS * 24).map(|at| draw(at / 24, at % 24, 256) as i32 - 128);
    let floats = values.clone().flat_map(|value| (value as f32 / 16.0).to_le_bytes());
    let signs = values.clone().step_by(24).map(|value| u8::from(value >= 0));
    folder.write("signed.npy", npy("|i1", " 12, 1, 2", values.map(|value| value as u8)));
    folder.write("floats.npy", npy("<f4", " 24", floats));
    folder.write("signs.npy", npy("|u1", "", signs));
    folder
}

fn check_pins(in_the_clear: bool) {
    let folder = folder_with_data();
    let pins = PINS.lines().map(|line| line.split_once(' ').unwrap());
    let mut pins: Vec<_> =
        pins.filter(|(_, arguments)| arguments.ends_with("--clear") == in_the_clear).collect();
    assert!(!pins.is_empty());
    pins.retain(|(hash, arguments)| folder.hash(&format!("train {arguments}")) != *hash);
    assert!(pins.is_empty(), "these no longer give the released weights: {pins:#?}");
}

#[test]
fn clear_runs_end_on_the_released_weights() {
    check_pins(true);
}

#[test]
fn secure_runs_end_on_the_released_weights() {
    check_pins(false);
}
