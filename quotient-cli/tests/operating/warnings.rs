//! What is allowed, but is probably a mistake.

use super::runs::{SHORT_RUN, cut, messages_of};
use crate::common::{Folder, free_port};
use std::fs;
use std::os::unix::fs::PermissionsExt;

#[test]
fn testing_on_training_rows_is_warned_of() {
    const WARNING: &str = "is given both to train on and to --test";
    let folder = Folder::new().with_keys();
    folder.write("copy.p1.share", folder.read("v1-rows.p1.share"));
    folder.write("copy.p2.share", folder.read("v1-rows.p2.share"));
    for (test, is_warned) in [("copy", true), ("release-b", false)] {
        let messages = messages_of(&folder, [&format!("{SHORT_RUN} --test {test}.p#.share"); 2]);
        assert_eq!(messages.map(|messages| messages.contains(WARNING)), [is_warned; 2]);
    }
    let plain = "train breast-cancer.csv --clear --steps 1 --test ./breast-cancer.csv";
    assert!(folder.both(plain).1.contains(WARNING));
}

#[test]
fn the_groups_of_column_split_files_are_printed_and_doubt_is_warned_of() {
    let folder = Folder::new().with_keys();
    for (site, rows) in [("a", 0..20), ("b", 20..40), ("c", 40..70)] {
        for (part, columns) in [("x", 0..30), ("y", 30..31)] {
            folder.write("part.csv", cut(&folder, rows.clone(), columns));
            folder.ok(&format!("share part.csv --schema v1.toml -o {site}{part}"));
        }
    }
    let train =
        |files: &str| format!("train {}--net 2FC --steps 1", files.replace(' ', ".p#.share "));
    let [first, second] = messages_of(&folder, [&train("ax bx by ay "), &train("ax ay bx by ")]);
    assert!(first.contains("rows 1 to 20: ax.p1.share + by.p1.share\n"), "{first}");
    assert!(second.contains("rows 21 to 40: bx.p2.share + ay.p2.share\n"), "{second}");
    assert!([first, second].iter().all(|said| said.contains("warning: the join is ambiguous")));
    let [first, _] = messages_of(&folder, [&train("ax cx cy ay "); 2]);
    assert!(first.contains("rows 21 to 50: cx.p1.share + cy.p1.share\n"), "{first}");
    assert!(!first.contains("ambiguous"));
}

#[test]
fn a_key_that_others_can_read_is_warned_of() {
    const WARNING: &str = "warning: other users can read the secret key one.key";
    let folder = Folder::new().with_keys();
    fs::set_permissions(folder.path("one.key"), fs::Permissions::from_mode(0o640)).unwrap();
    for command in [SHORT_RUN, "predict v1-model.p#.share v1-rows.p#.share -o answers#"] {
        let [first, second] = messages_of(&folder, [command; 2]);
        assert!(first.contains(WARNING) && !second.contains("secret key"), "{first}{second}");
    }
    let address = format!("127.0.0.1:{}", free_port());
    let server = folder
        .start(&format!("serve v1.safetensors --listen {address} --key one.key --allow one.pub"));
    server.wait_for(WARNING);
    folder.write("row.csv", cut(&folder, 0..1, 0..31));
    let query = format!("query row.csv --connect {address} --key one.key --peer one.pub");
    folder.start(&query).wait_for(WARNING);
    assert!(folder.both("inspect one.key").1.contains(WARNING));
}
