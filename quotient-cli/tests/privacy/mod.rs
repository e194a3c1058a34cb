//! A peer that runs the software as it is, and chooses its files, options and restarts to learn
//! something. The inputs in `cases` are made up.

mod cut_links;
mod few_rows;
mod messages;
mod queries;
mod restarts;
mod schemas;
mod series;

use crate::common::Folder;

impl Folder {
    /// With `1.csv`, which has the label, and `2.csv`. They have 140 people in common.
    pub(crate) fn of_people() -> Self {
        let folder = Self::new().with_keys().with_copy_of("tests/privacy/cases");
        folder.write("1.csv", folder.read("people.one.csv"));
        folder.write("2.csv", folder.read("people.two.csv"));
        folder.ok("schema 1.csv --id patient -o 1.toml");
        folder.ok("schema 2.csv --id patient --no-label -o 2.toml");
        folder
    }
}

fn train(file: &str, options: &str) -> String {
    format!("train {file} --schema #.toml --id patient --net linear --link lan {options}")
}
