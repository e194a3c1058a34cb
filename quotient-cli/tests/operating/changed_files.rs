//! No result comes from a file that changed while it was in use.

use super::runs::names_in;
use crate::common::Folder;
use std::fs;
use std::io::Write;

/// Overwrites a file in place, as `cp` does, but never leaves it short.
fn overwrite(folder: &Folder, name: &str, bytes: &[u8]) {
    fs::File::options().write(true).open(folder.path(name)).unwrap().write_all(bytes).unwrap();
}

fn truncate(folder: &Folder, name: &str) {
    fs::File::options().write(true).open(folder.path(name)).unwrap().set_len(100).unwrap();
}

#[test]
fn a_share_that_changes_in_use_stops_the_run() {
    let folder = Folder::new().with_keys();
    folder.ok("share breast-cancer.csv --schema v1.toml -o other");
    for is_truncated in [false, true] {
        folder.ok("share breast-cancer.csv --schema v1.toml -o a");
        let mut parties = folder.parties(["train a.p#.share --net 2FC --steps 100000 -o m#"; 2]);
        parties[1].wait_for("step 1/");
        if is_truncated {
            truncate(&folder, "a.p2.share");
        } else {
            overwrite(&folder, "a.p2.share", &folder.read("other.p2.share"));
        }
        parties.iter_mut().for_each(|party| party.fails_with("a.p2.share: the file changed"));
        assert!(
            !names_in(&folder, "").iter().any(|name| name.contains("m1") || name.contains("m2"))
        );
    }
}

#[test]
fn a_large_array_that_changes_in_use_stops_the_run() {
    const SIDE: u32 = 4096;
    let folder = Folder::new();
    let array = |value: u8| {
        let values = vec![value; (SIDE * SIDE) as usize];
        [&b"\0\0\x08\x02"[..], &SIDE.to_be_bytes(), &SIDE.to_be_bytes(), &values].concat()
    };
    folder.write("labels.csv", "0\n1\n".repeat(SIDE as usize / 2));
    for is_truncated in [false, true] {
        folder.write("rows.idx", array(1));
        let mut run = folder
            .start("train rows.idx --labels labels.csv --clear --net 2FC --steps 10000000 -o m");
        run.wait_for("Training on");
        if is_truncated {
            truncate(&folder, "rows.idx");
        } else {
            overwrite(&folder, "rows.idx", &array(2));
        }
        run.fails_with("rows.idx: the file changed");
        assert!(!folder.path("m").exists());
    }
}

#[test]
fn a_table_that_changes_between_scans_is_refused() {
    use quotient_cli::read::Source;
    let folder = Folder::new();
    folder.write("t.csv", "x,y\n1,2\n3,4\n");
    let Ok(Source::Table(table)) = Source::open(&folder.path("t.csv")) else { panic!("no table") };
    overwrite(&folder, "t.csv", b"x,y\n5");
    assert!(table.scan(|_| Ok(())).unwrap_err().to_string().contains("t.csv: the file changed"));
}
