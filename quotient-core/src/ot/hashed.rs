//! OTs in one direction, hashed to 64 or 32 bits and handed over while they are still in cache. They are
//! made on random bits, and changed to chosen ones afterwards (Beaver, CRYPTO 1995).
//!
//! The receiver has a random OT's choice c and pad p_c. To choose b, it sends the flip f = b ⊕ c,
//! so the sender's pad for b is p_(b ⊕ f). The flips go in this round, or in the protocol's own.

use super::lot::{Lot, Scratch};
use super::{Counts, STRIP, Store};
use crate::base::{Block, Result, Secret, write_words};
use crate::kernels::Kernels;
use crate::session::{Hasher, Hashers, Session, Sizes, Task, Work};
use bytemuck::cast_slice_mut;

/// A protocol's chunk, as the sender or the receiver of at most a [batch](super::BATCH) of OTs.
/// Their number is a multiple of 64.
pub(crate) trait Chooser: Send {
    /// Whether the flips are sent with the OTs. If not, the protocol sends them itself, and
    /// [`send`](Self::send) gets none.
    const SENDS_FLIPS: bool;

    fn count(&self) -> usize;

    fn is_sender(&self) -> bool;

    /// Whether its pads have only 32 bits, and so are two to a word.
    fn has_short_pads(&self) -> bool {
        false
    }

    /// The receiver adds its bits to the random `choices`, 64 to a word, which makes them the
    /// flips.
    fn receive(&mut self, choices: &mut [u64], pads: Secret<u64>);

    /// `pads` has each p₀, and then each p₁. `room` is scratch space of at least that length, which
    /// is wiped when the store is dropped.
    fn send(&mut self, flips: &[u8], pads: &mut [u64], room: &mut [u64]);
}

struct HashedTask<'a, C> {
    lot: Lot<'a>,
    chooser: &'a mut C,
    hashers: Hashers<'a>,
}

impl<C: Chooser> HashedTask<'_, C> {
    fn padded(&self) -> usize {
        self.chooser.count().next_multiple_of(STRIP)
    }

    /// The words of one pad for each OT.
    fn pad_words(&self) -> usize {
        self.chooser.count() >> usize::from(self.chooser.has_short_pads())
    }
}

/// The pads of `keys` for each offset in turn, as long as there is room for in `pads`.
fn hash(
    kernels: &dyn Kernels,
    hasher: &mut Hasher<'_>,
    keys: &[Block],
    offsets: &[Block],
    pads: &mut [u64],
) {
    let tweaks = hasher.reserve(keys.len());
    if pads.len() == keys.len() * offsets.len() {
        kernels.prg().hash_halves(tweaks, keys, offsets, pads);
    } else {
        kernels.prg().hash_words(tweaks, keys, offsets, cast_slice_mut(pads));
    }
}

impl<C: Chooser> Task for HashedTask<'_, C> {
    const WORK: Work = Work::HashedOts;

    fn work(&self) -> Work {
        if self.lot.is_silent() { Work::SilentChosenOts } else { Self::WORK }
    }

    fn amount(&self) -> usize {
        self.padded()
    }

    fn sizes(&self) -> Sizes {
        let flips = if C::SENDS_FLIPS { self.chooser.count() / 8 } else { 0 };
        let bytes = self.lot.message_len(self.padded()) + flips;
        Sizes::one_way(!self.chooser.is_sender(), bytes)
    }

    /// The receiver.
    fn produce(&mut self, outgoing: &mut [u8]) {
        if self.chooser.is_sender() {
            return;
        }
        let Lot { kernels, workshop, .. } = self.lot;
        let count = self.chooser.count();
        let padded = self.padded();
        let (message, flips) = outgoing.split_at_mut(self.lot.message_len(padded));
        let mut choices = Secret::zeroed(padded / 64);
        let mut pads = Secret::zeroed(self.pad_words());
        workshop.scratch.lend(Scratch::new, |Scratch { keys, .. }| {
            let hasher = &mut self.hashers.receiving;
            self.lot.receive(hasher, &mut keys[..padded], &mut choices, message);
            hash(kernels, hasher, &keys[..count], &[[0; 2]], &mut pads);
        });
        self.chooser.receive(&mut choices[..count / 64], pads);
        write_words(flips, choices.iter().copied());
    }

    /// The sender.
    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        if !self.chooser.is_sender() {
            return Ok(());
        }
        let Lot { kernels, workshop, .. } = self.lot;
        let count = self.chooser.count();
        let padded = self.padded();
        let (message, flips) = incoming.split_at(self.lot.message_len(padded));
        workshop.scratch.lend(Scratch::new, |Scratch { keys, hashes }| {
            let pads = &mut hashes[..2 * self.pad_words()];
            let hasher = &mut self.hashers.sending;
            let offsets = [[0; 2], workshop.delta[0]];
            self.lot.send(hasher, &mut keys[..padded], message);
            hash(kernels, hasher, &keys[..count], &offsets, pads);
            self.chooser.send(flips, pads, keys.as_flattened_mut());
        });
        Ok(())
    }
}

impl Store<'_> {
    /// Makes each chooser's OTs. That takes one round, or none for silent OTs without flips.
    pub(crate) async fn choose<C: Chooser>(
        &self,
        session: &Session<'_>,
        choosers: &mut [C],
    ) -> Result<()> {
        let counts = choosers.iter().map(|it| Counts::one_way(it.is_sender(), it.count()));
        let lots = self.lots(session, counts.collect()).await?;
        let mut series = session.series();
        let task = |(chooser, lot)| HashedTask { lot, chooser, hashers: series.draw().hashers() };
        let tasks = choosers.iter_mut().zip(lots).map(task);
        self.run_now_or_exchange(session, C::SENDS_FLIPS, tasks).await
    }
}
