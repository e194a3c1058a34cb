//! The keys of correlated OTs: on random bits, or on chosen ones (Beaver, CRYPTO 1995).
//!
//! The receiver has a random bit c and the key q ⊕ c·Δ. To choose b, it sends the flip f = b ⊕ c.
//! The sender takes q ⊕ f·Δ as its key for 0, so the receiver's key is that plus b·Δ.

use super::lot::Lot;
use super::{BATCH, Counts, STRIP, Store};
use crate::base::{Block, Held, Result, Secret, pieces, words_of, write_words, xor};
use crate::compute::Compute;
use crate::session::{Hashers, Session, Sizes, Task, Work};
use alloc::vec::Vec;
use core::ops::Range;

/// A slab ends once it has this many keys, of both directions together. Agreed with the peer.
const SLAB_KEYS: usize = 1 << 21;

/// Writes this party's bits for a request.
pub(crate) type Choose<'a, R> = &'a (dyn Fn(&R, &mut [u8]) + Sync);

/// The keys for one request.
pub(crate) struct Transfer<R> {
    pub(crate) request: R,
    /// This party's bits, 0 or 1, which are its choices if it receives chosen OTs.
    pub(crate) bits: Secret<u8>,
    /// The receiver's random choices c, 64 to a word. Only a caller of random OTs needs them.
    pub(crate) choices: Secret<u64>,
    /// For each OT that this party received, the key of its choice.
    pub(crate) received: Secret<Block>,
    /// For each OT that this party sent, the key for choice 0. The key for 1 differs from it by Δ.
    pub(crate) sent: Secret<Block>,
}

/// The transfers whose keys are held at once, so that memory stays bounded.
pub(crate) struct Slab<'a, R: Send> {
    pub(crate) transfers: Vec<Transfer<R>>,
    compute: Compute<'a>,
    _held: Held,
}

impl<R: Send> Drop for Slab<'_, R> {
    /// Wiping so many keys takes a while, so it is spread over the pool.
    fn drop(&mut self) {
        self.compute.for_each(self.transfers.drain(..), drop);
    }
}

/// Makes the keys of one transfer, in both directions.
struct KeysTask<'a, R> {
    lot: Lot<'a>,
    /// `None` leaves the choices random.
    choose: Option<Choose<'a, R>>,
    transfer: &'a mut Transfer<R>,
    counts: Counts,
    hashers: Hashers<'a>,
}

fn batches(count: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(count.next_multiple_of(STRIP), BATCH)
}

/// Sixty-four bytes, each 0 or 1, as the bits of a word.
fn packed(bits: &[u8]) -> u64 {
    // The multiplication gathers the low bits of eight bytes in the top one.
    let bytes = words_of(bits).map(|eight| eight.wrapping_mul(0x0102_0408_1020_4080) >> 56);
    bytes.enumerate().fold(0, |word, (index, byte)| word | byte << (8 * index))
}

impl<R: Send> Task for KeysTask<'_, R> {
    const WORK: Work = Work::ChosenOts;

    fn work(&self) -> Work {
        if self.lot.is_silent() { Work::SilentChosenOts } else { Self::WORK }
    }

    fn amount(&self) -> usize {
        self.counts.received + self.counts.sent
    }

    fn sizes(&self) -> Sizes {
        let batch_len = |ots| self.lot.message_len(ots) + self.flips_len(ots);
        let len = |count| batches(count).map(|ots| batch_len(ots.len())).sum();
        Sizes { outgoing: len(self.counts.received), incoming: len(self.counts.sent) }
    }

    /// The receiver.
    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let padded = self.counts.received.next_multiple_of(STRIP);
        self.transfer.received = Secret::zeroed(padded);
        self.transfer.choices = Secret::zeroed(padded / 64);
        if let Some(choose) = self.choose {
            let count = self.counts.received.max(self.counts.sent);
            self.transfer.bits = Secret::zeroed(count.next_multiple_of(STRIP));
            choose(&self.transfer.request, &mut self.transfer.bits[..count]);
        }
        let mut next = |len: usize| outgoing.split_off_mut(..len).expect("sized for every batch");
        for ots in batches(self.counts.received) {
            let message = next(self.lot.message_len(ots.len()));
            let flips = next(self.flips_len(ots.len()));
            let Transfer { bits, choices, received, .. } = &mut *self.transfer;
            let random = &mut choices[ots.start / 64..ots.end / 64];
            let keys = &mut received[ots.clone()];
            self.lot.receive(&mut self.hashers.receiving, keys, random, message);
            let chosen = bits.get(ots).unwrap_or_default().chunks(64).map(packed);
            write_words(flips, chosen.zip(random).map(|(b, c)| b ^ *c)); // f = b ⊕ c
        }
    }

    /// The sender.
    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        self.transfer.sent = Secret::zeroed(self.counts.sent.next_multiple_of(STRIP));
        let offsets = [[0; 2], self.lot.workshop.delta[0]];
        let mut next = |len: usize| incoming.split_off(..len).expect("sized for every batch");
        for ots in batches(self.counts.sent) {
            let message = next(self.lot.message_len(ots.len()));
            let flips = next(self.flips_len(ots.len()));
            let keys = &mut self.transfer.sent[ots];
            self.lot.send(&mut self.hashers.sending, keys, message);
            for (keys, flips) in keys.as_chunks_mut::<8>().0.iter_mut().zip(flips) {
                for (index, key) in keys.iter_mut().enumerate() {
                    *key = xor(*key, offsets[usize::from(flips >> index & 1)]); // q ⊕ f·Δ
                }
            }
        }
        Ok(())
    }
}

impl<R> KeysTask<'_, R> {
    fn flips_len(&self, ots: usize) -> usize {
        if self.choose.is_some() { ots / 8 } else { 0 }
    }
}

impl Store<'_> {
    /// Makes the OTs for the next slab of `requests`, on the bits that `choose` writes or else on
    /// random ones. That takes one round, or none for random silent OTs. Returns `None` when no
    /// request is left.
    pub(crate) async fn next_slab<'s, R: Send>(
        &self,
        session: &Session<'s>,
        requests: &mut impl Iterator<Item = (R, Counts)>,
        choose: Option<Choose<'_, R>>,
    ) -> Result<Option<Slab<'s, R>>> {
        let mut transfers = Vec::new();
        let mut all_counts = Vec::new();
        let mut keys = 0;
        while keys < SLAB_KEYS
            && let Some((request, counts)) = requests.next()
        {
            keys += counts.received + counts.sent;
            transfers.push(Transfer {
                request,
                bits: Secret::default(),
                choices: Secret::default(),
                received: Secret::default(),
                sent: Secret::default(),
            });
            all_counts.push(counts);
        }
        if transfers.is_empty() {
            return Ok(None);
        }
        let compute = session.compute;
        let _held = compute.hold(keys * (size_of::<Block>() + 1));
        let lots = self.lots(session, all_counts.clone()).await?;
        let mut series = session.series();
        let tasks =
            transfers.iter_mut().zip(all_counts).zip(lots).map(|((transfer, counts), lot)| {
                KeysTask { lot, choose, transfer, counts, hashers: series.draw().hashers() }
            });
        self.run_now_or_exchange(session, choose.is_some(), tasks).await?;
        Ok(Some(Slab { transfers, compute, _held }))
    }
}
