//! Two organisations that are themselves the two servers, each with a plain file of its own.

mod ids;
mod prediction;
mod reconnecting;
mod schemas;
mod training;

use crate::common::{Folder, last_json};
use serde_json::Value;

/// A short run on the owners' small files.
const SHORT: &str = "--net linear --steps 6 --batch 32 --link lan";

type Table = Vec<Vec<String>>;

impl Folder {
    fn table(&self, name: &str) -> Table {
        self.text(name).lines().map(|line| line.split(',').map(String::from).collect()).collect()
    }

    /// The header and these `rows` of a table, in these `columns`.
    fn write_part(
        &self,
        name: &str,
        table: &Table,
        rows: impl IntoIterator<Item = usize>,
        columns: &[usize],
    ) {
        let line = |row: usize| {
            Vec::from_iter(columns.iter().map(|&at| &*table[row][at])).join(",") + "\n"
        };
        self.write(name, [0].into_iter().chain(rows).map(line).collect::<String>());
    }

    /// Makes `1.toml` and `2.toml` from `1.csv` and `2.csv`, and `both.toml` from those.
    fn write_schemas(&self, options: [&str; 2]) {
        self.ok(&format!("schema 1.csv {} -o 1.toml", options[0]));
        self.ok(&format!("schema 2.csv {} -o 2.toml", options[1]));
        self.ok("schema --merge 1.toml 2.toml -o both.toml");
    }

    /// Party 1 has the label and one column of the cases' people, and party 2 the rest, shuffled.
    /// `both.csv` is their table, sorted by ID.
    fn of_cases() -> Self {
        let folder = Self::new().with_keys();
        folder.write("1.csv", folder.read("owner-a.csv"));
        folder.write("2.csv", folder.read("owner-b-shuffled.csv"));
        folder.write_schemas(["--id ref", "--id ref --no-label"]);
        let mut joined = folder.table("joined.csv");
        joined[1..].sort();
        folder.write_part("both.csv", &joined, 1..joined.len(), &[0, 1, 2, 3, 4]);
        folder
    }

    /// Each party's JSON, from training on its own file.
    fn jointly(&self, options: &str) -> [Value; 2] {
        self.both_parties(&format!("train #.csv --schema #.toml --json {options}"))
            .map(|out| last_json(&out))
    }

    fn in_the_clear(&self, options: &str) -> Value {
        self.json(&format!("train both.csv --schema both.toml --clear {options}"))
    }

    /// Both parties must stop, and name `cause`. Returns all that they said.
    fn both_refuse(&self, arguments: [&str; 2], cause: &str) -> String {
        let messages = self.parties(arguments).map(|mut party| {
            party.fails_with(cause);
            party.messages()
        });
        messages.concat()
    }
}
