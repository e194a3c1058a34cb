//! The core's imports point one way: each layer uses only those that `lib.rs` declares before it.

use std::fs;
use std::path::{Path, PathBuf};

/// Stands above all layers, and uses the public names.
const TEST_SUPPORT: &str = "testing";

fn layers(source: &Path) -> Vec<String> {
    let root = fs::read_to_string(source.join("lib.rs")).unwrap();
    let declared = |line: &str| {
        let name = line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';')?;
        Some(name.to_owned())
    };
    root.lines().filter_map(declared).filter(|name| name != TEST_SUPPORT).collect()
}

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The lines of a module, `depth` below the root, that use anything but the `allowed` layers.
fn offences<'a>(code: &'a str, depth: usize, allowed: &[String]) -> Vec<&'a str> {
    let escape = "super::".repeat(depth);
    let is_within = |path: &str, name: &str| path.split([':', ')']).next() == Some(name);
    let is_allowed = |path: &str| allowed.iter().any(|name| is_within(path, name));
    let offends =
        |line: &&str| line.contains(&escape) || !line.split("crate::").skip(1).all(is_allowed);
    // Unit tests and links in comments may look upwards.
    let product = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    product.lines().filter(|line| !line.trim_start().starts_with("//")).filter(offends).collect()
}

#[test]
fn no_layer_uses_a_later_one() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let layers = layers(&source);
    assert!(layers.len() >= 10, "the layers were not found: {layers:?}");
    let mut found = Vec::new();
    for (place, layer) in layers.iter().enumerate() {
        let files = files_under(source.join(layer));
        for file in files.iter().filter(|file| !file.ends_with("tests.rs")) {
            let name = file.strip_prefix(&source).unwrap();
            let depth = name.components().count() - usize::from(name.ends_with("mod.rs"));
            let code = fs::read_to_string(file).unwrap();
            let lines = offences(&code, depth, &layers[..=place]);
            found.extend(lines.iter().map(|line| format!("{}: {}", name.display(), line.trim())));
        }
    }
    assert!(found.is_empty(), "these point against the layers:\n{}", found.join("\n"));
}

#[test]
fn every_way_up_is_found() {
    let allowed = ["base".to_owned(), "session".to_owned()];
    let ways_up = [
        "use crate::engine::Party;",
        "use crate::Party;",
        "use crate::{base::Block, engine::Party};",
        "use super::super::engine::Party;",
        "let plan = crate::base::of(crate::plan::Plan::default());",
    ];
    assert_eq!(offences(&ways_up.join("\n"), 2, &allowed), ways_up);
    assert!(offences("use super::Wire;\nuse crate::base::Block;", 2, &allowed).is_empty());
}

#[test]
fn the_guides_example_of_a_layer_is_the_real_one() {
    let read = |path: &str| fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path));
    let guide = read("../CONTRIBUTING.md").unwrap();
    assert!(guide.contains(&read("src/learn/layers/convolution.rs").unwrap()));
}
