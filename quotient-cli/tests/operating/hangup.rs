//! SIGHUP, which a terminal sends when it closes.

use super::mock::{Server, TERMS_BYTES, called_by_started, last_word};
use crate::common::{Background, Folder};
use quotient_core::Channel;
use std::os::unix::process::CommandExt;

/// The tests themselves may be running under `nohup`, which a child would inherit.
fn start_with(folder: &Folder, arguments: &str, disposition: libc::sighandler_t) -> Background {
    let mut command = folder.command(arguments);
    let set = move || {
        // SAFETY: the disposition is `SIG_DFL` or `SIG_IGN`, so no handler of ours can run.
        unsafe { libc::signal(libc::SIGHUP, disposition) };
        Ok(())
    };
    // SAFETY: `set` calls only `signal`, which is allowed between `fork` and `exec`.
    unsafe { command.pre_exec(set) };
    Background::start(command)
}

#[test]
fn a_party_tells_its_peer_even_if_the_signal_comes_twice() {
    let folder = Folder::new().with_keys();
    let (mut party, mut mock) = called_by_started(&folder, |peer| {
        start_with(&folder, &format!("train v1-rows.p1.share {peer}"), libc::SIG_DFL)
    });
    mock.post(Vec::new(), TERMS_BYTES).and_then(|()| mock.collect()).unwrap();
    party.signal("HUP");
    party.signal("HUP");
    assert!(last_word(mock).ends_with("the peer stopped: interrupted"));
    party.fails_with("interrupted");
}

#[test]
fn a_server_stops_in_order() {
    let folder = Folder::new().with_keys();
    let mut server = Server::listening(start_with(&folder, &Server::command(""), libc::SIG_DFL));
    server.process.signal("HUP");
    server.process.succeeds();
    assert!(server.process.messages().ends_with("Stopped.\n"));
}

#[test]
fn a_server_under_nohup_carries_on() {
    let folder = Folder::new().with_keys();
    let mut server = Server::listening(start_with(&folder, &Server::command(""), libc::SIG_IGN));
    server.process.signal("HUP");
    assert!(folder.ok(&server.query("")).starts_with("prediction\n"));
    assert!(!server.process.has_ended());
}
