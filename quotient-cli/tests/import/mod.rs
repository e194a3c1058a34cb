//! Models from elsewhere: `import`, what works with its result, and `--backbone`.
//!
//! The ONNX files in `files` have random weights, or were fitted on the demo data.

mod backbone;
mod exporters;
mod refusals;

use crate::common::{Folder, last_json};
use crate::service::Server;
use quotient_core::testing::Dice;

const PIXELS: &str = "--mean 0.1,0,-0.1 --deviation 1.5";

/// With `residual.onnx` as `model`, and 40 pictures of two kinds in `pictures`.
fn with_pictures() -> Folder {
    let folder = Folder::new().with_copy_of("tests/import/files").with_keys();
    write_pictures(&folder, "pictures", 0..40);
    folder.ok(&format!("import residual.onnx --calibrate pictures {PIXELS} -o model"));
    folder
}

/// Odd pictures have stripes.
fn write_pictures(folder: &Folder, name: &str, numbers: std::ops::Range<usize>) {
    for number in numbers {
        let (mut dice, class) = (Dice(number as u64), ["plain", "striped"][number % 2]);
        let most = 60 + dice.below(196);
        let pixel =
            |at: usize| if at / 24 % 4 < 2 * (number % 2) { 0 } else { dice.below(most) as u8 };
        std::fs::create_dir_all(folder.path(&format!("{name}/{class}"))).unwrap();
        let bytes = b"P5 24 24 255\n".iter().copied().chain((0..24 * 24).map(pixel));
        folder.write(&format!("{name}/{class}/{number:02}.pgm"), Vec::from_iter(bytes));
    }
}

fn write_npy(folder: &Folder, name: &str, kind: &str, shape: &str, bytes: &[u8]) {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    folder.write(
        name,
        [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), bytes].concat(),
    );
}

#[test]
fn a_pipeline_on_named_columns_answers_alike_in_private() {
    let folder = Folder::new().with_copy_of("tests/import/files").with_keys();
    let report = folder.json("import columns.onnx --calibrate breast-cancer.csv -o model");
    assert!(report["agreement"].as_f64().unwrap() > 0.995 && report["rows"] == 569, "{report}");
    let accuracy = folder.json("evaluate model breast-cancer.csv")["accuracy"].as_f64().unwrap();
    assert!(accuracy > 0.92, "{accuracy}");
    assert!(folder.ok("inspect model").contains("benign, malignant"));

    let table = folder.text("breast-cancer.csv");
    let reversed =
        table.lines().take(60).map(|line| Vec::from_iter(line.rsplit(',')).join(",") + "\n");
    folder.write("reversed.csv", String::from_iter(reversed));
    let server = Server::start(&folder, "model --scores");
    for asked in ["", "--probabilities --threshold 0.2", "--scores --top 2", "--top 5"] {
        let expected = folder.ok(&format!("predict model reversed.csv {asked}"));
        assert!(
            folder.ok(&format!("predict model breast-cancer.csv {asked}")).starts_with(&expected)
        );
        assert_eq!(folder.ok(&server.query(&format!("reversed.csv {asked}"))), expected);
    }
    folder.write("few.csv", "mean_radius,other\n1,2\n");
    folder.refuses(
        "import columns.onnx --calibrate few.csv -o other",
        1,
        "lacks columns that the model takes: mean_",
    );
    folder.refuses("export model -o other", 2, "an imported model cannot be exported");
    folder.refuses("train breast-cancer.csv --init model", 2, "cannot be trained further");
}

#[test]
fn pictures_get_their_top_classes_in_private_at_the_estimated_cost() {
    let folder = with_pictures();
    folder.write("names.txt", "\u{feff}cat\r\ncrane\r\ncrane\r\nsea, lion\r\nyak\r\n\r\n");
    folder.ok(&format!(
        "import residual.onnx --calibrate pictures {PIXELS} --class-names names.txt -o named"
    ));
    let expected = folder.ok("predict named pictures/striped --top 3");
    assert!(expected.starts_with("file,prediction,top2,top3\n01.pgm,"), "{expected}");
    assert!(folder.ok("inspect named").contains("cat, crane, crane (2), sea, lion, yak"));
    let by_scores = folder.ok("predict named pictures/striped --top 3 --scores");
    assert!(by_scores.lines().zip(expected.lines()).all(|(long, short)| long.starts_with(short)));

    let server = Server::start(&folder, "named --top 3");
    for plan in ["", "--link wan", "--products ot --circuits garbled"] {
        assert_eq!(folder.ok(&server.query(&format!("pictures/striped --top 3 {plan}"))), expected);
    }
    folder.refuses(&server.query("pictures --top 4"), 1, "`serve --top 4`");
    folder.refuses(&server.query("pictures --scores"), 1, "`serve --scores`");
    let spent = last_json(&folder.both(&server.query("pictures/plain --json")).1);
    let estimate = folder.json("estimate --predict --model named --batch 20");
    assert_eq!(estimate["bytes"], spent["bytes"]);
}

#[test]
fn floats_keep_the_models_axes_and_bytes_are_pixels_in_either_order() {
    let (folder, mut dice) = (with_pictures(), Dice(1));
    let first = Vec::from_iter((0..4 * 1200).map(|_| dice.below(256) as u8));
    let last = Vec::from_iter(
        (0..4 * 1200).map(|at| first[at / 1200 * 1200 + at % 3 * 400 + at % 1200 / 3]),
    );
    let number = |(at, &byte): (usize, &u8)| {
        (f64::from(byte) / 255.0 - [0.1, 0.0, -0.1][at / 400 % 3]) / 1.5
    };
    let floats = Vec::from_iter(first.iter().enumerate().map(number).flat_map(f64::to_le_bytes));
    write_npy(&folder, "first.npy", "|u1", "4,3,20,20", &first);
    write_npy(&folder, "last.npy", "|u1", "4,20,20,3", &last);
    write_npy(&folder, "floats.npy", "<f8", "4,3,20,20", &floats);
    let [first, last, numbers] = ["first", "last", "floats"]
        .map(|it| folder.ok(&format!("predict model {it}.npy --scores")));
    assert!(first == last && first == numbers, "{first}{last}{numbers}");
    write_npy(&folder, "turned.npy", "<f8", "4,20,20,3", &floats);
    folder.refuses("predict model turned.npy", 1, "but 3x20x20 is expected");

    // Nothing overflows, however far beyond the calibration a row is.
    let extremes = Vec::from_iter(
        (0..2400)
            .flat_map(|at| [1e300f64, -1e300][usize::from(at % 7 > at / 1200 * 3)].to_le_bytes()),
    );
    write_npy(&folder, "extreme.npy", "<f8", "2,3,20,20", &extremes);
    let (expected, warning) = folder.both("predict model extreme.npy --scores");
    assert!(warning.contains("2 rows went beyond the range"), "{warning}");
    assert_eq!(
        folder.ok(&Server::start(&folder, "model --scores").query("extreme.npy --scores")),
        expected
    );
}

#[test]
fn too_few_bits_or_rows_and_unscaled_pixels_get_a_warning() {
    let folder = with_pictures();
    let import = |arguments: &str| folder.both(&format!("import {arguments} -o other")).1;
    assert!(!import(&format!("residual.onnx --calibrate pictures {PIXELS}")).contains("warning"));
    assert!(
        import("columns.onnx --calibrate breast-cancer.csv --bits 4").contains("Try --bits 14")
    );
    let warnings = import("residual.onnx --calibrate pictures/plain/00.pgm");
    assert!(warnings.contains("only 1 row") && warnings.contains("give --mean and --deviation"));
}

#[test]
fn version_4_files_open_and_damage_shows() {
    let folder = with_pictures();
    let expected = folder.text("v4-answers.csv");
    assert_eq!(
        folder.ok("predict v4-head.safetensors v4-rows.npz --backbone v4.safetensors --scores"),
        expected
    );
    for file in ["v4.safetensors", "v4-head.safetensors", "v4.toml", "v4-rows.p1.share"] {
        assert!(folder.ok(&format!("inspect {file}")).contains("version 4"), "{file}");
    }
    let model = folder.read("v4.safetensors");
    let find = |text: &str| {
        model.windows(text.len()).position(|it| it == text.as_bytes()).unwrap() + text.len()
    };
    for at in [model.len() - 1, find("divide 1: "), find(r#"step\":0.0"#), find(r#"score_unit":""#)]
    {
        let mut damaged = model.clone();
        damaged[at] ^= 1;
        folder.write("damaged", damaged);
        folder.refuses("predict damaged pictures", 1, "damaged");
    }
}
