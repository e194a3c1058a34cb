//! ONNX Runtime gives the sums of `predict --scores`, and the probabilities and numbers that follow.

use crate::common::{Folder, text};
use quotient_core::testing::Dice;

fn python(folder: &Folder, script: &str, arguments: &[&str]) -> String {
    let output = std::process::Command::new("python3")
        .args(["-c", script])
        .args(arguments)
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout)
}

/// Checks `m.onnx` against `predict m`, with the `output` that both have by that name. Whole
/// numbers must be equal.
fn assert_same(folder: &Folder, output: &str, net: &str) {
    let fields = |csv: &str| -> Vec<f64> {
        csv.lines().flat_map(|line| line.split(',')).map(|field| field.parse().unwrap()).collect()
    };
    let exported = python(folder, include_str!("onnx_scores.py"), &["m.onnx", "x.npy", output]);
    let own = folder.ok(&format!("predict m x.npy --{output}"));
    let [exported, own] = [&exported, own.split_once('\n').unwrap().1].map(fields);
    assert_eq!(exported.len(), own.len(), "{net}");
    for (exported, own) in exported.into_iter().zip(own) {
        assert!((exported - own).abs() < 1e-5, "{net}: {exported} and {own} among the {output}");
    }
}

#[test]
#[ignore = "needs Python with onnx and onnxruntime"]
fn dense_convolutional_and_residual_models() {
    let folder = Folder::new();
    let mut dice = Dice(1);
    for (shape, values, classes, net) in [
        ("300,", 300, 3, "40FC-13FC"),
        ("9, 7, 3", 189, 3, "9FC --no-bias"),
        ("9, 7, 3", 189, 3, "5C5-MP2-4C3-MP3-6C1-8FC"),
        ("20, 1, 4", 80, 3, "MP2-6C3-MP3"),
        ("65536,", 65536, 3, "linear --loss logistic --rate 0 --steps 3"),
        ("65536,", 65536, 2, "2FC --loss logistic --rate 0 --steps 3 --decay 0"),
        ("300,", 300, 2, "linear --loss logistic --weight-bits 6"),
        ("300,", 300, 3, "linear --regression --no-bias"),
        ("300,", 300, 3, "linear --loss softmax"),
        ("300,", 300, 3, "linear --loss poisson --no-bias"),
        ("300,", 300, 3, "7FC --loss poisson --steps 20"),
        ("300,", 300, 3, "40FC-13FC --loss logistic --steps 20"),
        ("20, 1, 4", 80, 3, "MP2-6C3-MP3 --regression --steps 20"),
        ("9, 7, 3", 189, 3, "5C5-MP2-4C3-8FC --recipe int8 --steps 20"),
        ("9, 7, 3", 189, 2, "3R3-8D3-8R5-8D1 --loss logistic --steps 20 --rate 1"),
        ("9, 7, 3", 189, 3, "resnet8 --loss softmax --steps 30 --rate 2"),
        ("9, 7, 3", 189, 2, "5R3S2-4C3V-MP2-6FC --loss softmax --steps 30 --rate 2 --no-centre"),
        ("9, 7, 3", 189, 3, "GAP-7FC --loss softmax --steps 30"),
        ("20, 1, 4", 80, 3, "6C5S3V-8R3S2-GAP --regression --steps 20"),
        ("9, 7, 3", 189, 3, "3R3-8D3-8R5-8D1 --weight-bits 9"),
    ] {
        let labels = (0..40).map(|row| format!("{}\n", row % classes));
        folder.write("labels.csv", labels.collect::<String>());
        // The first rows are saturated.
        let value = |at: usize| {
            [127, -127, -128, 0i8]
                .get(at / values)
                .map_or_else(|| dice.word() as u8, |&value| value as u8)
        };
        let header = format!(
            "{:117}\n",
            format!("{{'descr': '|i1', 'fortran_order': False, 'shape': (40, {shape}), }}")
        );
        folder.write(
            "x.npy",
            [
                b"\x93NUMPY\x01\x00\x76\x00",
                header.as_bytes(),
                &(0..40 * values).map(value).collect::<Vec<_>>(),
            ]
            .concat(),
        );
        // The graph takes encoded rows, and without a schema momentum would standardize these.
        let is_number = net.contains("--regression") || net.contains("poisson");
        let regression = if is_number { "--regression" } else { "" };
        std::fs::remove_file(folder.path("s.toml")).ok();
        folder.ok(&format!("schema x.npy --labels labels.csv {regression} -o s.toml"));
        folder.ok(&format!(
            "train x.npy --labels labels.csv --schema s.toml --clear --net {net} -o m"
        ));
        folder.ok("export m -o m.onnx");
        assert_same(&folder, "scores", net);
        if net.contains("logistic") || net.contains("softmax") {
            assert_same(&folder, "probabilities", net);
        }
    }
    assert!(folder.ok("inspect m.onnx").contains("3R3-8D3-8R5-8D1"));
}

#[test]
#[ignore = "needs QUOTIENT_DATA, and Python with onnxruntime and safetensors"]
fn the_manuals_python_answers_raw_rows() {
    let folder = Folder::with_public_data();
    let page =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/prediction.md"))
            .unwrap();
    let script = page.split("```python\n").nth(1).unwrap().split("```").next().unwrap();
    folder.write("rows.csv", folder.read("data/german/credit.csv"));
    folder.ok("train rows.csv --label default --clear -o model.safetensors");
    folder.ok("export model.safetensors -o model.onnx");
    assert_eq!(python(&folder, script, &[]), folder.ok("predict model.safetensors rows.csv"));
}
