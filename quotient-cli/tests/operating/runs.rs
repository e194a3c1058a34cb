//! Short runs between two parties, and what they leave behind.

use crate::common::{Folder, text};
use std::ops::Range;

pub(crate) const SHORT_RUN: &str = "train v1-rows.p#.share --net 2FC --steps 2";

pub(crate) fn names_in(folder: &Folder, subfolder: &str) -> Vec<String> {
    let entries = folder.path(subfolder).read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

pub(crate) fn both_fail(folder: &Folder, arguments: [&str; 2], cause: &str) {
    for mut party in folder.parties(arguments) {
        assert!(matches!(party.code(), Some(1 | 2)), "{}", party.messages());
        let messages = party.messages();
        assert!(messages.contains(cause) && !messages.contains("step 1/"), "{messages}");
    }
}

/// What each party says on standard error in a run that succeeds.
pub(crate) fn messages_of(folder: &Folder, arguments: [&str; 2]) -> [String; 2] {
    folder.parties(arguments).map(|mut party| {
        party.succeeds();
        party.messages()
    })
}

/// Some rows and columns of the breast cancer data, under their header.
pub(crate) fn cut(folder: &Folder, rows: Range<usize>, columns: Range<usize>) -> String {
    let all = text(&folder.read("breast-cancer.csv"));
    let lines = all.lines().take(1).chain(all.lines().skip(1 + rows.start).take(rows.len()));
    lines
        .map(|line| line.split(',').collect::<Vec<_>>()[columns.clone()].join(",") + "\n")
        .collect()
}
