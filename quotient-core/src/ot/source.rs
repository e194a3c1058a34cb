//! The seam for OT extensions.

use crate::base::Block;
use crate::kernels::{Kernels, Tweaks};

/// The most OTs in one batch. Agreed with the peer.
pub const BATCH: usize = 8192;

/// Random correlated OTs in both directions, a batch at a time: the sender gets a key `q`, and the
/// receiver a random bit `c` and the key `q ⊕ c·Δ`.
///
/// A batch has a multiple of [`STRIP`](super::STRIP) OTs, at most [`BATCH`], and takes one message
/// from the receiver to the sender. Batches are independent, and run on any thread in any order.
/// Each comes with an unused hash, whose [`key`](Tweaks::key) names the batch to both parties.
pub trait OtSource: Sync {
    /// This party's secret Δ as the sender. Its lowest bit is 1, as garbling needs.
    fn delta(&self) -> Block;

    /// The bytes of the message for `count` OTs.
    fn message_len(&self, count: usize) -> usize;

    /// Writes the receiver's `keys`, its `choices` (64 to a word) and its `message`.
    fn receive(
        &self,
        kernels: &dyn Kernels,
        hash: &mut Tweaks,
        keys: &mut [Block],
        choices: &mut [u64],
        message: &mut [u8],
    );

    /// Writes the sender's `keys`, given the receiver's `message`.
    fn send(&self, kernels: &dyn Kernels, hash: &mut Tweaks, keys: &mut [Block], message: &[u8]);
}
