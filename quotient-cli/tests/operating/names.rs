//! Names are shown as text, and stored as they are.

use super::mock::{Server, called_by};
use crate::common::{Background, Folder, text};
use std::fs::File;
use std::io::Read;
use std::os::fd::{FromRawFd, OwnedFd};
use std::ptr::null_mut;

const ODD: &str = "x\nerror: forged\u{9b}2J\u{202e}\u{2066}\u{2028}\x7f";
const SHOWN: &str = "x error: forged\u{fffd}2J\u{fffd}\u{fffd} \u{fffd}";

#[track_caller]
fn assert_is_text(output: &str) {
    assert!(!output.contains(['\u{9b}', '\u{202e}', '\u{2066}', '\u{2028}', '\x7f']), "{output:?}");
    assert!(!output.lines().any(|line| line.starts_with("error: forged")), "{output:?}");
}

/// The odd name is in a column's name, a category and a class.
fn folder_with_odd_table() -> Folder {
    let folder = Folder::new();
    let row = |row: usize| {
        let class = if row.is_multiple_of(3) { format!("\"{ODD}\"") } else { "plain".into() };
        format!("{},{class},{class}\n", row % 7)
    };
    let header = format!("size,\"{ODD}\",\"class \\ \"\"{ODD}\"\n");
    folder.write("odd.csv", header + &(0..60).map(row).collect::<String>());
    folder.ok("train odd.csv --clear -o model");
    folder
}

/// What a command's standard output shows on a terminal.
fn on_a_terminal(folder: &Folder, arguments: &str) -> String {
    let mut ends = [0; 2];
    let [near, far] = &mut ends;
    // SAFETY: it writes one descriptor through each of the first two pointers, and takes nulls.
    assert_eq!(unsafe { libc::openpty(near, far, null_mut(), null_mut(), null_mut()) }, 0);
    // SAFETY: both are open, and nothing else owns them.
    let [screen, terminal] = ends.map(|end| unsafe { OwnedFd::from_raw_fd(end) });
    let reader = std::thread::spawn(|| {
        let mut shown = Vec::new();
        // Linux reports the other end's closing as an error.
        File::from(screen).read_to_end(&mut shown).ok();
        text(&shown)
    });
    assert!(folder.command(arguments).stdout(terminal).output().unwrap().status.success());
    reader.join().unwrap()
}

#[test]
fn names_in_a_table_stay_text_in_every_message() {
    let folder = folder_with_odd_table();
    folder.write("unseen.csv", format!("size,\"{ODD}\"\n1,new\n2,\n3,plain\n"));
    folder.write("lacking.csv", "size,other\n1,2\n");
    for arguments in [
        "train odd.csv --clear --holdout 0.2",
        "train odd.csv --label absent",
        "schema odd.csv",
        "inspect model",
        "predict model lacking.csv",
    ] {
        let output = folder.run(arguments);
        let all = text(&output.stdout) + &text(&output.stderr);
        assert_is_text(&all);
        assert!(all.contains(SHOWN), "{arguments}: {all}");
    }
    let warnings = folder.both("predict model unseen.csv").1;
    assert_is_text(&warnings);
    assert!(warnings.contains(&format!("column {SHOWN}: 1 row with an unseen")), "{warnings}");
}

#[test]
fn a_terminal_gets_text_while_pipes_and_files_get_the_exact_names() {
    let folder = folder_with_odd_table();
    let shown = on_a_terminal(&folder, "predict model odd.csv --scores");
    assert_is_text(&shown);
    assert!(shown.starts_with(&format!("prediction,plain,{SHOWN}\r\n{SHOWN},")), "{shown}");
    let piped = folder.ok("predict model odd.csv --scores");
    assert!(piped.starts_with(&format!("prediction,plain,\"{ODD}\"\n\"{ODD}\",")), "{piped}");

    folder.ok("schema odd.csv -o odd.toml");
    let written = text(&folder.read("odd.toml"));
    assert_is_text(&written);
    let schema: toml::Table = written.parse().unwrap();
    assert_eq!(schema["classes"][1].as_str(), Some(ODD));
    assert_eq!(schema["column"][2]["name"].as_str().unwrap(), format!("class \\ \"{ODD}"));
    folder.ok("train odd.csv --schema odd.toml --clear -o again");
    assert_eq!(folder.ok("predict again odd.csv --scores"), piped);
}

#[test]
fn a_files_name_stays_text() {
    let folder = Folder::new();
    for before in ["inspect", "train breast-cancer.csv --clear -o", "inspect", "demo"] {
        let output = folder.command(before).arg(ODD).output().unwrap();
        let all = text(&output.stdout) + &text(&output.stderr);
        assert_is_text(&all);
        assert!(all.contains(SHOWN), "{before}: {all}");
    }
    assert!(folder.path(ODD).is_file());
}

#[test]
fn a_peers_reason_stays_text() {
    let folder = Folder::new().with_keys();
    let check = |process: &Background| {
        process.wait_for(&format!("the peer stopped: {SHOWN}"));
        assert_is_text(&process.messages());
    };
    let (party, mock) = called_by(&folder, "train v1-rows.p1.share");
    mock.stop(ODD);
    check(&party);
    let server = Server::start(&folder, "");
    server.mock_client(&folder).stop(ODD);
    check(&server.process);
}
