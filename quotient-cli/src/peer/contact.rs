//! Small public messages between the parties.

use crate::base::machine::secret_seed;
use crate::files::pair_id;
use crate::{Classify, Control, ErrorKind, Result, bad_peer};
use quotient_core::{Channel, Compute, Party, Plan, Role};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) const UNREADABLE: &str = "the peer sent a message that this version cannot read";

/// This party's end of one session.
pub(crate) struct Contact<'a> {
    pub(crate) role: Role,
    pub(crate) channel: &'a mut dyn Channel,
    pub(crate) compute: Compute<'a>,
    pub(crate) control: &'a Control,
}

impl Contact<'_> {
    /// Sets up the OTs, with fresh secrets.
    pub(crate) fn party(&mut self, plan: Plan) -> Result<Party<'_>> {
        Ok(Party::connect(self.role, plan, self.channel, self.compute, secret_seed()?)?)
    }
}

/// What this party and its peer have, as party 1's and party 2's.
pub(crate) fn by_party<T>(role: Role, own: T, peer: T) -> [T; 2] {
    if role == Role::First { [own, peer] } else { [peer, own] }
}

/// Sends `own` as JSON padded to `len` bytes, and reads the peer's.
pub(crate) fn swap<T: Serialize + DeserializeOwned>(
    channel: &mut dyn Channel,
    own: &T,
    len: usize,
) -> Result<T> {
    swap_unlike(channel, own, len, len)
}

/// Like [`swap`], where the peer's message is of another type, and `expected` bytes long.
pub(crate) fn swap_unlike<T: DeserializeOwned>(
    channel: &mut dyn Channel,
    own: &impl Serialize,
    len: usize,
    expected: usize,
) -> Result<T> {
    let mut message = serde_json::to_vec(own).or_kind(ErrorKind::Io)?;
    ensure!(message.len() <= len, Usage, "the options are too long to send");
    message.resize(len, b' ');
    channel.post(message, expected)?;
    serde_json::from_slice(&channel.collect()?).map_err(|_| bad_peer(UNREADABLE))
}

/// Sends `own` as it is, and reads the peer's message of `expected` bytes.
pub(crate) fn swap_bytes(
    channel: &mut dyn Channel,
    own: Vec<u8>,
    expected: usize,
) -> Result<Vec<u8>> {
    channel.post(own, expected)?;
    let message = channel.collect()?;
    ensure!(message.len() == expected, bad_peer(UNREADABLE));
    Ok(message)
}

/// A fresh id that both parties know.
pub(crate) fn joint_id(swap: impl FnOnce(&[u8]) -> Result<Vec<u8>>) -> Result<String> {
    let own = secret_seed()?;
    Ok(pair_id(&Vec::from_iter(swap(&own)?.iter().zip(own).map(|(theirs, own)| theirs ^ own))))
}

/// A [`joint_id`] of two parties that are computing.
pub(crate) fn fresh_id(party: &mut Party<'_>) -> Result<String> {
    joint_id(|own| Ok(party.swap_public(own)?))
}
