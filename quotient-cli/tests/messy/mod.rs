//! Files as hospitals and banks have them. All their values are invented.

mod columns;
mod formats;
mod labels;
mod text;

use crate::common::Folder;

/// With `cases/` and `files/` in it too.
fn folder() -> Folder {
    let folder = Folder::new();
    let own = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/messy");
    for entry in ["cases", "files"].iter().flat_map(|name| own.join(name).read_dir().unwrap()) {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
    }
    folder
}

/// A header, and a line for each of `rows` numbers.
fn table(header: &str, rows: usize, line: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, row| text + &line(row) + "\n")
}

impl Folder {
    fn weights(&self, arguments: &str) -> String {
        self.hash(&format!("train {arguments} --clear --steps 8"))
    }

    fn held_out_accuracy(&self, arguments: &str) -> f64 {
        self.accuracy(&format!("{arguments} --holdout 0.2"))
    }

    /// The command succeeds, and its messages have all of `parts`.
    #[track_caller]
    fn tells(&self, arguments: &str, parts: &[&str]) {
        let messages = self.both(arguments).1;
        assert!(parts.iter().all(|part| messages.contains(part)), "{parts:?} in {messages}");
    }

    #[track_caller]
    fn trains_telling(&self, arguments: &str, parts: &[&str]) {
        self.tells(&format!("train {arguments} --clear --steps 1"), parts);
    }
}
