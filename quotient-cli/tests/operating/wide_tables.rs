//! Tables of as many columns as are allowed. Work that is quadratic in them would never end
//! within the time that any command in the background is given.

use crate::common::{Folder, text};
use quotient_cli::read::limits::MAX_COLUMNS;

const INPUTS: usize = MAX_COLUMNS - 1;

fn table(name: impl Fn(usize) -> String) -> String {
    let header: String = (0..INPUTS).map(|column| name(column) + ",").collect();
    let rows = (0..4).map(|row| format!("{}{}\n", format!("{row}.5,").repeat(INPUTS), row % 2));
    format!("{header}label\n{}", rows.collect::<String>())
}

/// One name, with capitals where `column` has ones.
fn spelling(column: usize) -> String {
    let letters = "measurementofsize".chars().enumerate();
    letters
        .map(
            |(at, letter)| if column >> at & 1 == 1 { letter.to_ascii_uppercase() } else { letter },
        )
        .collect()
}

#[test]
fn repeated_names_are_numbered_in_any_spelling() {
    let folder = Folder::new();
    let same: fn(usize) -> String = |_| "size".into();
    for name in [same, spelling] {
        folder.write("wide.csv", table(name));
        folder.start("schema wide.csv -o wide.toml").succeeds();
        let last = format!("name = \"{} ({INPUTS})\"", name(INPUTS - 1));
        assert!(text(&folder.read("wide.toml")).contains(&last));
    }
}

#[test]
fn unmatched_and_ignored_names_are_counted() {
    let folder = Folder::new();
    folder.write("wide.csv", table(|column| format!("a{column:05}")));
    folder.write("other.csv", table(|column| format!("b{column:05}")).replace("label", "other"));
    folder.start("schema wide.csv -o wide.toml").succeeds();
    folder
        .start("train other.csv --schema wide.toml --clear")
        .fails_with(&format!("lacks {INPUTS} columns"));

    let ignored: Vec<String> = (80_000..INPUTS).map(|number| number.to_string()).collect();
    let mut schema = folder.start(&format!("schema wide.csv --ignore {}", ignored.join(",")));
    assert_eq!(schema.succeeds().matches("as asked").count(), ignored.len());
}
