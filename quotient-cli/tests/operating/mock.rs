//! Peers that hold the right key, and send only what a test tells them to.

use crate::common::{Background, Folder, text};
use quotient_core::{Channel, PROTOCOL_VERSION};
use quotient_net::{Connection, Identity, Listener, Options, PublicKey};
use serde_json::{Value, json};
use std::time::Duration;

const WAIT: Duration = Duration::from_secs(60);

/// The lengths of the first messages. No version may change them.
pub(crate) const TERMS_BYTES: usize = 4096;
pub(crate) const OFFER_BYTES: usize = 4096;
pub(crate) const WISHES_BYTES: usize = 256;

/// The product's keys. A mock has the other two files.
const KEYS: &str = "--key one.key --peer two.pub";

fn keys(folder: &Folder) -> (Identity, PublicKey) {
    let own = Identity::from_text(&text(&folder.read("two.key"))).unwrap();
    (own, PublicKey::from_text(&text(&folder.read("one.pub"))).unwrap())
}

/// Starts a command that connects to a mock.
pub(crate) fn called_by(folder: &Folder, arguments: &str) -> (Background, Connection) {
    called_by_started(folder, |peer| folder.start(&format!("{arguments} {peer}")))
}

/// `start` gets the options that lead to the mock.
pub(crate) fn called_by_started(
    folder: &Folder,
    start: impl FnOnce(&str) -> Background,
) -> (Background, Connection) {
    let (own, product) = keys(folder);
    let mut listener = Listener::bind("127.0.0.1:0", &own, &[product], Options::default()).unwrap();
    let process = start(&format!("--connect {} {KEYS}", listener.local_addr()));
    (process, listener.accept(Some(WAIT), |_, _| ()).unwrap().0)
}

/// Returns the product's first message, and then sends `own`. In the other order, a product that
/// stops at once could drop its message unsent.
pub(crate) fn open(mock: &mut Connection, own: &Value, len: usize, expected: usize) -> Value {
    let first = mock.post(Vec::new(), expected).and_then(|()| mock.collect()).unwrap();
    let padded = format!("{:len$}", own.to_string());
    mock.post(padded.into_bytes(), 0).and_then(|()| mock.collect()).unwrap();
    serde_json::from_slice(&first).unwrap()
}

/// Why the product ends the session.
pub(crate) fn last_word(mut mock: Connection) -> String {
    mock.post(Vec::new(), 1).and_then(|()| mock.collect()).unwrap_err().to_string()
}

pub(crate) fn wishes(protocol: Value) -> Value {
    json!({ "version": PROTOCOL_VERSION, "scores": false, "protocol": protocol })
}

pub(crate) struct Server {
    pub(crate) process: Background,
    address: String,
}

impl Server {
    pub(crate) fn command(options: &str) -> String {
        format!("serve v1.safetensors {options} --listen 127.0.0.1:0 --key one.key --allow two.pub")
    }

    pub(crate) fn start(folder: &Folder, options: &str) -> Self {
        Self::listening(folder.start(&Self::command(options)))
    }

    pub(crate) fn listening(process: Background) -> Self {
        process.wait_for("s idle");
        let log = process.messages();
        let address = log.split_once("Listening on ").unwrap().1.split_once(": ").unwrap().0.into();
        Self { process, address }
    }

    pub(crate) fn query(&self, options: &str) -> String {
        let address = &self.address;
        format!(
            "query breast-cancer.csv {options} --connect {address} --key two.key --peer one.pub"
        )
    }

    pub(crate) fn mock_client(&self, folder: &Folder) -> Connection {
        let (own, product) = keys(folder);
        Connection::connect(&self.address, &own, &product, Options::default(), WAIT).unwrap()
    }
}
