//! OTs that have been made. Neither a batch nor an OT can be copied, and each gives up what it holds.

use crate::base::{Block, Secret, times_bit, xor};
use alloc::collections::VecDeque;
use zeroize::Zeroizing;

/// Up to a batch of OTs, in the form in which they were made.
pub(super) struct Made {
    pub(super) count: usize,
    /// The receiver's keys; or the sender's for 0, and then any for 1, in equal halves.
    pub(super) keys: Secret<Block>,
    /// The receiver's choices, 64 to a word.
    pub(super) choices: Secret<u64>,
}

#[derive(Default)]
pub(super) struct Queue {
    batches: VecDeque<Made>,
    /// How many of the first batch have been taken.
    taken: usize,
    left: usize,
}

impl Queue {
    pub(super) fn push(&mut self, made: Made) {
        self.left += made.count;
        self.batches.push_back(made);
    }

    #[inline]
    fn next(&mut self) -> Option<(&Made, usize)> {
        self.left = self.left.checked_sub(1)?;
        if self.taken == self.batches[0].count {
            self.batches.pop_front();
            self.taken = 0;
        }
        self.taken += 1;
        Some((&self.batches[0], self.taken - 1))
    }
}

/// The sender's side of some OTs, in the order of the receiver's. They are wiped when they are dropped.
///
/// An OT can be taken only once, and used only once:
///
/// ```compile_fail,E0382
/// fn twice(ot: quotient_core::parts::SentOt) {
///     let first = ot.into_keys();
///     let second = ot.into_keys();
/// }
/// ```
///
/// ```compile_fail,E0599
/// fn copy(ots: quotient_core::parts::SentOts) {
///     let again = ots.clone();
/// }
/// ```
pub struct SentOts {
    pub(super) queue: Queue,
    /// One block if they are correlated, and otherwise none.
    pub(super) delta: Secret<Block>,
}

impl SentOts {
    /// Δ, if they are correlated.
    pub fn delta(&self) -> Option<&Block> {
        self.delta.first()
    }
}

impl Iterator for SentOts {
    type Item = SentOt;

    #[inline]
    fn next(&mut self) -> Option<SentOt> {
        let (Made { keys, .. }, place) = self.queue.next()?;
        let one = match self.delta.first() {
            Some(&delta) => xor(keys[place], delta),
            None => keys[keys.len() / 2 + place],
        };
        Some(SentOt([keys[place], one].into()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.queue.left, Some(self.queue.left))
    }
}

impl ExactSizeIterator for SentOts {}

/// The two keys of one OT.
pub struct SentOt(Zeroizing<[Block; 2]>);

impl SentOt {
    /// The keys for the choices 0 and 1.
    #[inline]
    pub fn into_keys(self) -> [Block; 2] {
        *self.0
    }

    /// The same, for a receiver that has [chosen](ReceivedOt::choose) and sent this `flip`.
    #[inline]
    pub fn into_keys_after(self, flip: bool) -> [Block; 2] {
        let change = times_bit(xor(self.0[0], self.0[1]), flip.into());
        self.0.map(|key| xor(key, change))
    }
}

/// The receiver's side of some OTs. Like [`SentOts`], each can be used only once.
///
/// ```compile_fail,E0382
/// fn twice(ot: quotient_core::parts::ReceivedOt) {
///     let first = ot.choose(false);
///     let second = ot.choose(true);
/// }
/// ```
pub struct ReceivedOts(pub(super) Queue);

impl Iterator for ReceivedOts {
    type Item = ReceivedOt;

    #[inline]
    fn next(&mut self) -> Option<ReceivedOt> {
        let (Made { keys, choices, .. }, place) = self.0.next()?;
        let choice = choices[place / 64] >> (place % 64) & 1 == 1;
        Some(ReceivedOt { choice, key: keys[place].into() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.left, Some(self.0.left))
    }
}

impl ExactSizeIterator for ReceivedOts {}

/// A random choice, and the key for it.
pub struct ReceivedOt {
    choice: bool,
    key: Zeroizing<Block>,
}

impl ReceivedOt {
    /// The choice and the key.
    #[inline]
    pub fn into_key(self) -> (bool, Block) {
        (self.choice, *self.key)
    }

    /// Makes it an OT of the choice `wanted` (Beaver, CRYPTO 1995). It gives a flip, which tells nothing
    /// and is for [the sender](SentOt::into_keys_after), and the key.
    #[inline]
    pub fn choose(self, wanted: bool) -> (bool, Block) {
        (self.choice ^ wanted, *self.key)
    }
}
