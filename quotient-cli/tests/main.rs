//! The command and the library, as their users meet them.
//!
//! These are one program, since each program would compile and link the same code again.

mod accuracy;
mod analysts;
mod circuits;
mod common;
mod company;
mod estimate;
mod export;
mod images;
mod import;
mod int8_models;
mod judging;
mod layering;
mod library;
mod manual;
mod messy;
mod momentum;
mod one_machine;
mod operating;
mod owners;
mod pictures;
mod privacy;
mod read_arrays;
mod read_tables;
mod released;
mod service;
mod tables;
mod two_servers;

#[test]
fn every_file_of_tests_is_declared() {
    let workspace = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for package in ["quotient-core", "quotient-simd", "quotient-cli"] {
        let tests = workspace.join(package).join("tests");
        let declared = std::fs::read_to_string(tests.join("main.rs")).unwrap() + "mod main; ";
        for path in tests.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.extension().is_some_and(|it| it == "rs") || path.join("mod.rs").exists() {
                let line = format!("mod {};", path.file_stem().unwrap().display());
                assert!(declared.contains(&line), "{package}/tests/main.rs lacks `{line}`");
            }
        }
    }
}
