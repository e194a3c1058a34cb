use crate::base::Result;
use alloc::{vec, vec::Vec};

/// An ordered, reliable and confidential link to the other party.
///
/// The parties post messages in pairs, and each knows the length of the other's beforehand.
/// Both post several before they collect any, so [`post`](Self::post) must not wait for the peer
/// to *collect*. It may wait for the peer to post.
pub trait Channel {
    /// Queues `message` for the peer, whose matching message has `expected` bytes. Either may be
    /// empty.
    fn post(&mut self, message: Vec<u8>, expected: usize) -> Result<()>;

    /// Waits for the peer's message that matches the oldest post not yet collected.
    fn collect(&mut self) -> Result<Vec<u8>>;

    /// A buffer of `len` bytes, of any content, for a message to be written in.
    fn buffer(&mut self, len: usize) -> Vec<u8> {
        vec![0; len]
    }

    /// Takes back a collected message, whose memory may be used again.
    fn recycle(&mut self, _message: Vec<u8>) {}
}
