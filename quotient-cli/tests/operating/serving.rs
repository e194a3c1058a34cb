//! A server with many clients at once.

use crate::common::{Background, Folder, free_port};
use std::process::Command;

/// Has so many `clients` ask at once, of a server that runs under these `limits` of `ulimit`.
fn burst(folder: &Folder, limits: &str, serve: &str, rows: &str, clients: usize) {
    let address = format!("127.0.0.1:{}", free_port());
    let script = format!(
        "ulimit {limits}; exec {} serve {serve} --threads 2 --listen {address} --key one.key --allow two.pub",
        env!("CARGO_BIN_EXE_quotient")
    );
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(folder.path(""));
    let server = Background::start(shell);
    server.wait_for("Listening");
    // They all wait in the system's queue, and so arrive together.
    server.signal("STOP");
    let query =
        format!("query {rows} --threads 1 --connect {address} --key two.key --peer one.pub");
    let mut clients = Vec::from_iter((0..clients).map(|_| folder.start(&query)));
    std::thread::sleep(std::time::Duration::from_secs(1));
    server.signal("CONT");
    let expected = folder.ok(&format!("predict {} {rows}", serve.split(' ').next().unwrap()));
    for client in &mut clients {
        assert_eq!(client.code(), Some(0), "{}{}", client.messages(), server.messages());
        assert_eq!(client.results(), expected);
    }
    assert!(!server.messages().contains("Turned away"), "{}", server.messages());
}

#[test]
fn a_gigabyte_of_addresses_is_enough_for_32_clients() {
    let folder = Folder::of_people();
    folder.ok("train rows.csv --net 128FC-128FC --steps 1 --clear -o model");
    burst(&folder, "-v 1000000", "model", "rows.csv", 32);
}

#[test]
fn a_burst_within_the_limit_loses_no_client() {
    let folder = Folder::of_people();
    folder.ok("train rows.csv --net linear --clear -o model");
    folder.write(
        "one.csv",
        folder.text("rows.csv").split_inclusive('\n').take(2).collect::<String>(),
    );
    burst(&folder, "-S -n 256", "model --max-clients 200", "one.csv", 200);
}
