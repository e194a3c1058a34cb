//! The first message of a session, and the protocol's version in it.
//!
//! In every version this message has the same length, is JSON, and holds the version in the same
//! place. The rest of it is read only once the versions are known to be equal.

use super::contact::{UNREADABLE, swap_unlike};
use crate::{ErrorKind, Result, bad_peer};
use quotient_core::{Channel, PROTOCOL_VERSION, Role};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::fmt;

/// What this process is in a session.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Side {
    /// Its first message is a list of terms, and the first of them is the version.
    Party(Role),
    /// Its first message has the field `version`, as the client's has.
    Server,
    Client,
}

/// The peer has another version. The text holds no secret, and is true on either side.
#[derive(Debug, thiserror::Error)]
pub(crate) struct OtherVersion {
    side: Side,
    peer: u64,
}

impl fmt::Display for OtherVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let own = u64::from(PROTOCOL_VERSION);
        let (first, second) = match self.side {
            Side::Party(Role::First) | Side::Server => (own, self.peer),
            Side::Party(Role::Second) | Side::Client => (self.peer, own),
        };
        match self.side {
            Side::Party(_) => write!(
                f,
                "the parties disagree on the protocol version: party 1 has {first}, and party 2 has {second}"
            ),
            _ => write!(f, "the server has protocol version {first}, and the client {second}"),
        }
    }
}

/// Sends `own` as JSON padded to `len` bytes, and reads the peer's first message of `expected`
/// bytes. It fails with [`OtherVersion`] before anything else in that message can be at fault.
pub(crate) fn swap_opening<T: DeserializeOwned>(
    channel: &mut dyn Channel,
    side: Side,
    own: &impl Serialize,
    len: usize,
    expected: usize,
) -> Result<T> {
    let message: Value = swap_unlike(channel, own, len, expected)?;
    let peer = match side {
        Side::Party(_) => message[0][1].as_str().and_then(|version| version.parse().ok()),
        Side::Server | Side::Client => message["version"].as_u64(),
    };
    let peer = peer.ok_or_else(|| {
        error!(Disagreement, "the peer names no protocol version, so it may be running another command; this side has version {PROTOCOL_VERSION}")
    })?;
    ensure!(
        peer == u64::from(PROTOCOL_VERSION),
        ErrorKind::Disagreement.detailed(OtherVersion { side, peer })
    );
    serde_json::from_value(message).map_err(|_| bad_peer(UNREADABLE))
}
