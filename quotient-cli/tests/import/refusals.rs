use super::with_pictures;
use crate::common::Folder;
use quotient_cli::{Control, ErrorKind, ImportOptions, Rows};

fn refuses(folder: &Folder, model: &str, cause: &str) {
    folder.refuses(&format!("import {model} --calibrate pictures -o refused"), 1, cause);
    assert!(!folder.path("refused").exists());
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    while let Some(at) = bytes.windows(old.len()).position(|it| it == old.as_bytes()) {
        bytes[at..at + old.len()].copy_from_slice(new.as_bytes());
    }
    bytes
}

#[test]
fn other_operators_and_other_files_are_named() {
    let folder = with_pictures();
    refuses(&folder, "tanh.onnx", r#"the operator Tanh, in node "/1/Tanh", is not imported"#);
    folder.write("torch.pt", b"PK\x03\x04\0\0\x08\x08");
    folder.write("model.pkl", b"\x80\x04\x95\x07");
    folder.write("empty", "");
    for (file, cause) in [
        ("torch.pt", "export the model as ONNX"),
        ("model.pkl", "pickle"),
        ("empty", "is empty"),
        ("model", "needs no import"),
        ("v2.onnx", "Quotient exported it"),
        ("breast-cancer.csv", "not an ONNX file"),
        ("pictures", "directory"),
    ] {
        refuses(&folder, file, cause);
    }
    folder.write("names.txt", "a\nb\n");
    for (options, cause) in [
        ("--bits 15 -o other", "--bits must be from 4 to 14"),
        ("--mean 1,2 -o other", "one for each of the model's 3 channels"),
        ("--deviation 0 -o other", "above zero"),
        ("--class-names names.txt -o other", "it has 5 classes, and --class-names has 2 names"),
        ("-o residual.onnx", "also an input"),
        ("-o residual.data", "also an input"),
    ] {
        folder.refuses(&format!("import residual.onnx --calibrate pictures {options}"), 2, cause);
    }
}

#[test]
fn enormous_and_cut_files_are_refused() {
    let folder = with_pictures();
    std::fs::File::create(folder.path("huge")).unwrap().set_len(1 << 36).unwrap();
    refuses(&folder, "huge", "over the limit");
    // A graph of two million nodes that have no content.
    folder.write("many", [&b"\x3a\x80\x80\x80\x02"[..], &b"\x0a\0".repeat(1 << 21)].concat());
    refuses(&folder, "many", "far more parts");
    refuses(&folder, "bomb.onnx", "the model is too large");

    let (whole, rows) = (folder.read("columns.onnx"), Rows::file(folder.path("breast-cancer.csv")));
    for length in (0..whole.len() - 40).step_by(7) {
        folder.write("cut", &whole[..length]);
        let outcome = quotient_cli::import(
            folder.path("cut"),
            &rows,
            &ImportOptions::default(),
            &Control::default(),
        );
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Input, "{length}");
    }
}

#[test]
fn weights_come_only_from_the_models_own_folder() {
    const OUTSIDE: &str = "only from files in the model's own folder";
    let folder = with_pictures();
    let (model, weights) = (folder.read("residual.onnx"), folder.read("residual.data"));
    std::fs::create_dir(folder.path("inner")).unwrap();
    folder.write("sidual.dat", &weights);
    for location in ["../sidual.dat", "/./sidual.dat"] {
        folder.write("inner/model.onnx", replaced(&model, "residual.data", location));
        refuses(&folder, "inner/model.onnx", OUTSIDE);
    }
    folder.write("inner/model.onnx", &model);
    refuses(&folder, "inner/model.onnx", "must be beside the model");
    std::os::unix::fs::symlink("../residual.data", folder.path("inner/residual.data")).unwrap();
    refuses(&folder, "inner/model.onnx", OUTSIDE);
    folder.write("residual.data", &weights[..weights.len() / 2]);
    refuses(&folder, "residual.onnx", "cut off");
}
