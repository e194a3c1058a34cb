//! Tables as analysts use them: their files, their keys, and models that can be read.

mod explaining;
mod formats;
mod joins;
mod models;

use crate::common::Folder;

/// With the cases of this `kind`, and `files/`.
fn cases(kind: &str) -> Folder {
    Folder::new().with_copy_of(&format!("tests/cases/{kind}")).with_copy_of("tests/analysts/files")
}

#[track_caller]
fn assert_has(messages: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| messages.contains(part)), "{parts:?} in {messages}");
}
