//! Sums over many batches, which stay shared until they are opened at the end.

use crate::base::{Boolean, Result, words_of};
use crate::compute::Additive;
use crate::session::Session;
use alloc::vec::Vec;

/// One party's additive share of a count.
#[derive(Default)]
pub struct Tally(u64);

impl Tally {
    /// The ring that it is kept in.
    pub(crate) const RING: u32 = u64::BITS;

    pub(crate) fn add(&mut self, values: &Additive<Boolean>) {
        self.0 = values.elements.iter().copied().fold(self.0, u64::wrapping_add);
    }

    /// Adds each channel of `values`, over all its rows, to its own tally.
    pub(crate) fn add_channels(tallies: &mut [Self], values: &Additive<Boolean>) {
        for row in values.elements.chunks(tallies.len()) {
            let pairs = tallies.iter_mut().zip(row);
            pairs.for_each(|(tally, element)| tally.0 = tally.0.wrapping_add(*element));
        }
    }

    /// Each party sends its shares.
    pub(crate) async fn open(tallies: Vec<Self>, session: &Session<'_>) -> Result<Vec<u64>> {
        let own = tallies.iter().flat_map(|tally| tally.0.to_le_bytes()).collect();
        let peer = session.wire.swap(own, 8 * tallies.len()).await?;
        Ok(words_of(&peer).zip(tallies).map(|(peer, own)| peer.wrapping_add(own.0)).collect())
    }
}
