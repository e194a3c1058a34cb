//! Correlated OTs on chosen bits: a random OT, and one bit that says whether it chose right.

use super::{BATCH, STRIP};
use crate::block::{Block, Secret, words_of, write_words, xor};
use crate::compute::pieces;
use crate::protocol::{Hashers, Sizes, Task, Tools, Work};
use crate::{Party, Result};
use alloc::vec::Vec;

/// The most OTs whose keys are held at once; more take more rounds. Agreed with the peer.
const SLAB: usize = 1 << 20;

/// How many OTs a request needs in each direction.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    pub(crate) received: usize,
    pub(crate) sent: usize,
}

impl Counts {
    pub(crate) fn one_way(sending: bool, count: usize) -> Self {
        if sending { Self { received: 0, sent: count } } else { Self { received: count, sent: 0 } }
    }
}

/// The keys for one request.
pub(crate) struct Transfer<R> {
    pub(crate) request: R,
    /// This party's bits, 0 or 1, which are its choices if it receives.
    pub(crate) bits: Secret<u8>,
    /// The key of each choice.
    pub(crate) received: Secret<Block>,
    /// The key for choice 0; that for 1 differs by Δ.
    pub(crate) sent: Secret<Block>,
}

struct Extension<'a, R, F> {
    tools: &'a Tools<'a>,
    choose: &'a F,
    transfer: &'a mut Transfer<R>,
    counts: Counts,
    hashers: Hashers<'a>,
}

fn batches(count: usize) -> impl Iterator<Item = core::ops::Range<usize>> {
    pieces(count.next_multiple_of(STRIP), BATCH)
}

impl<R: Send, F: Fn(&R, &mut [u8]) + Sync> Task for Extension<'_, R, F> {
    const WORK: Work = Work::ChosenOts;

    fn sizes(&self) -> Sizes {
        let len = |count| {
            batches(count).map(|ots| self.tools.ot.message_len(ots.len()) + ots.len() / 8).sum()
        };
        Sizes { outgoing: len(self.counts.received), incoming: len(self.counts.sent) }
    }

    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let (Tools { ot, compute, .. }, transfer) = (self.tools, &mut *self.transfer);
        let count = self.counts.received.max(self.counts.sent);
        transfer.bits = Secret::zeroed(count.next_multiple_of(STRIP));
        (self.choose)(&transfer.request, &mut transfer.bits[..count]);
        transfer.received = Secret::zeroed(self.counts.received.next_multiple_of(STRIP));
        for ots in batches(self.counts.received) {
            let (message, flips);
            (message, outgoing) = outgoing.split_at_mut(ot.message_len(ots.len()));
            (flips, outgoing) = outgoing.split_at_mut(ots.len() / 8);
            let mut random = Secret::zeroed(ots.len() / 64);
            ot.receive(
                compute.kernels,
                self.hashers.receiving.unused(),
                &mut transfer.received[ots.clone()],
                &mut random,
                message,
            );
            let chosen = transfer.bits[ots].chunks(64).map(|bits| {
                // The multiplication gathers the low bits of eight bytes in the top one.
                let bytes =
                    words_of(bits).map(|eight| eight.wrapping_mul(0x0102_0408_1020_4080) >> 56);
                bytes.enumerate().fold(0, |word, (index, byte)| word | byte << (8 * index))
            });
            write_words(flips, chosen.zip(random.iter()).map(|(chosen, random)| chosen ^ random));
        }
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let (Tools { ot, compute, .. }, transfer) = (self.tools, &mut *self.transfer);
        transfer.sent = Secret::zeroed(self.counts.sent.next_multiple_of(STRIP));
        let offsets = [[0; 2], ot.delta()];
        for ots in batches(self.counts.sent) {
            let (message, flips);
            (message, incoming) = incoming.split_at(ot.message_len(ots.len()));
            (flips, incoming) = incoming.split_at(ots.len() / 8);
            let keys = &mut transfer.sent[ots];
            ot.send(compute.kernels, self.hashers.sending.unused(), keys, message);
            for (keys, flips) in keys.as_chunks_mut::<8>().0.iter_mut().zip(flips) {
                for (index, key) in keys.iter_mut().enumerate() {
                    *key = xor(*key, offsets[usize::from(flips >> index & 1)]);
                }
            }
        }
        Ok(())
    }
}

impl Party<'_> {
    /// Makes the OTs for `requests`, on the bits that `choose` writes, and lets `then` use them.
    /// Keys are made and used a slab at a time, so that memory stays bounded.
    pub(crate) fn transfer<R: Send>(
        &mut self,
        requests: impl Iterator<Item = (R, Counts)>,
        choose: impl Fn(&R, &mut [u8]) + Sync,
        mut then: impl FnMut(&mut Self, &mut [Transfer<R>]) -> Result<()>,
    ) -> Result<()> {
        let mut requests = requests.peekable();
        while requests.peek().is_some() {
            let (mut slab, mut all_counts, mut held) = (Vec::new(), Vec::new(), 0);
            while held < 2 * SLAB
                && let Some((request, counts)) = requests.next()
            {
                held += counts.received + counts.sent;
                let (bits, received, sent) = Default::default();
                slab.push(Transfer { request, bits, received, sent });
                all_counts.push(counts);
            }
            let _keys = self.tools.compute.hold(held * (size_of::<Block>() + 1));
            let (tools, choose) = (&self.tools, &choose);
            let mut series = self.wire.series();
            let tasks = slab.iter_mut().zip(all_counts).map(|(transfer, counts)| Extension {
                tools,
                choose,
                transfer,
                counts,
                hashers: tools.session.hashers(series.draw()),
            });
            self.wire.exchange(tasks, drop)?;
            then(self, &mut slab)?;
            self.tools.compute.for_each(slab, drop);
        }
        Ok(())
    }
}
