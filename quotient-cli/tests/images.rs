//! Convolutional and residual networks, through the commands.

use crate::common::Folder;
use quotient_core::testing::Dice;

impl Folder {
    /// A table of made-up pixels, with the label last.
    fn write_pixels(&self, rows: usize, values: usize, classes: usize) {
        let mut dice = Dice(1);
        let row = |row: usize| {
            (0..values).map(|_| format!("{},", dice.below(256))).collect::<String>()
                + &format!("{}\n", row % classes)
        };
        self.write("pixels.csv", (0..rows).map(row).collect::<String>());
    }
}

#[test]
fn a_table_of_pixels_keeps_its_shape_through_shares_checkpoints_and_the_model() {
    let folder = Folder::new().with_keys();
    let options = "--net 2C3-2R3-4D3 --batch 8 --epochs 1";
    folder.write_pixels(20, 5 * 6 * 3, 2);
    folder.ok("schema pixels.csv --input 5x6x3 -o s.toml");
    folder.ok("share pixels.csv --schema s.toml --input 5x6x3 -o a");
    folder.both_parties(&format!("train a.p#.share {options} --checkpoint c# -o m#"));
    let clear = format!("train pixels.csv --input 5x6x3 {options} --clear -o clear");
    assert_eq!(folder.hash("reveal m1 m2 -o model"), folder.hash(&clear));
    assert_eq!(
        folder.ok("predict model pixels.csv --scores"),
        folder.ok("predict clear pixels.csv --scores")
    );
    assert!(
        folder
            .both(&clear)
            .1
            .lines()
            .any(|line| line.split_whitespace().eq(["4D3", "2x3x4", "216", "weights"]))
    );
    folder.refuses("train pixels.csv --input 5x5x3", 2, "has 75 values");
    folder.refuses("train pixels.csv --net 4C3", 2, "no shape");
}

#[test]
#[ignore = "moves some gigabytes"]
fn a_secure_step_of_each_of_the_papers_networks_equals_the_clear_one() {
    let folder = Folder::new();
    for (input, values, classes, net) in [
        ("28x28x1", 784, 10, "32C5-MP2-64C5-MP2-512FC"),
        ("128x1x12", 1536, 4, "64C3-MP2-64C3-MP2-32C3-MP2-32C3-MP2-256FC-64FC"),
        ("50x50x3", 7500, 2, "36C3-MP2-36C3-MP2-36C3-MP2-576FC"),
        ("28x28x3", 2352, 7, "16C3-16R3-16R3-16R3-32D3-32R3-32R3-64D3-64R3-64R3"),
    ] {
        folder.write_pixels(20, values, classes);
        let train = format!(
            "train pixels.csv --input {input} --net {net} --batch 2 --steps 1 --optimizer sgd"
        );
        assert_eq!(folder.hash(&train), folder.hash(&format!("{train} --clear")), "{net}");
    }
}
