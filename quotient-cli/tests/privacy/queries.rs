//! What a server sees of a query does not depend on the client's cells.

use crate::common::relay::Relay;
use crate::common::{Folder, free_port, text};
use std::process::Output;

/// The client's outcome, the server's last line without the client's address, and their bytes.
fn query(folder: &Folder, model: &str, rows: &str) -> (Output, String, u64) {
    let port = free_port();
    let server = folder.start(&format!(
        "serve {model} --max-batch 8 --listen 127.0.0.1:{port} --key one.key --allow two.pub"
    ));
    server.wait_for("Listening");
    let relay = Relay::start(port, u64::MAX);
    let peer = format!("--connect 127.0.0.1:{} --key two.key --peer one.pub", relay.port);
    let client = folder.run(&format!("query {rows} {peer}"));
    server.wait_for("asked for");
    let log = server.messages();
    (client, log.split_once("asked for ").unwrap().1.trim().into(), relay.bytes())
}

#[test]
fn a_cell_that_cannot_be_read_is_reported_after_the_session() {
    let folder = Folder::of_people();
    folder.ok("train rows.csv --net linear --clear -o model");
    folder.write("mended.csv", folder.text("unreadable-cell.csv").replace("pending", ""));
    folder.write("renamed.csv", folder.text("mended.csv").replace("marker", "mark"));
    let (sound, log, bytes) = query(&folder, "model", "mended.csv");
    assert!(sound.status.success() && log == "200 rows", "{log}");
    for (rows, cause, answers) in [
        (
            "unreadable-cell.csv",
            "line 178, column 2 (marker): \"pending\" is not",
            &sound.stdout[..],
        ),
        ("renamed.csv", "lacks 1 column: marker", b""),
    ] {
        let (client, other_log, other_bytes) = query(&folder, "model", rows);
        assert_eq!((client.status.code(), &client.stdout[..]), (Some(1), answers));
        assert!(text(&client.stderr).lines().last().unwrap().contains(cause), "{rows}");
        assert_eq!(other_log, log);
        // Heartbeats and TLS records vary, but by far less than one of the 25 batches.
        assert!(other_bytes.abs_diff(bytes) < bytes / 50, "{other_bytes} and {bytes}");
    }
}

#[test]
fn a_schemas_names_test_no_guess_at_a_first_row() {
    let folder = Folder::of_people();
    folder.write("asked.csv", "Smith,ill\nJones,well\nBrown,well\n");
    let logs = ["Smith,ill", "Smith,well", "Green,tall"].map(|names| {
        folder.write("t.csv", format!("{names},class\n{}", "a,b,yes\nc,d,no\n".repeat(9)));
        folder.ok("train t.csv --clear --steps 1 -o model");
        query(&folder, "model", "asked.csv").1
    });
    assert_eq!(logs, ["3 rows"; 3]);
}
