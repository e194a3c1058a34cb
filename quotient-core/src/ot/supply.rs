//! OTs that an embedder makes in bulk, over a link of its own.

use super::{Counts, STRIP};
use crate::base::{Block, Result, Secret};
use crate::session::{Boxed, Session};
use alloc::{boxed::Box, vec, vec::Vec};
use core::cell::Cell;
use zeroize::Zeroizing;

/// Fewer are not worth a round trip. Agreed with the peer.
const FEWEST_MADE: usize = 1 << 16;

/// Random correlated OTs from any protocol, for a [`PolledParty`](crate::PolledParty).
///
/// It asks less than an [`OtSource`](super::OtSource) does: the OTs may take any messages, over any
/// link but the session's own stream, and Δ may be any block. The sender gets a key `q`, and the
/// receiver a random bit `c` and the key `q ⊕ c·Δ`. Each OT must be new, and go nowhere else.
pub trait OtSupply {
    /// This party's Δ as the sender: uniformly random, secret, and new for each session.
    fn delta(&self) -> Block;

    /// Writes the keys of OTs that this party has `sent`, and the keys and `choices` of those that it
    /// has `received`. Each count is a multiple of [`STRIP`], and may be 0.
    ///
    /// The peer is called at the same point, with the two counts swapped. Run both directions side by
    /// side, or each party would wait for the other to receive.
    #[expect(async_fn_in_trait, reason = "a session stays on one thread")]
    async fn make(
        &mut self,
        sent: &mut [Block],
        received: &mut [Block],
        choices: &mut [bool],
    ) -> Result<()>;
}

/// An [`OtSupply`] behind a pointer.
trait AnySupply {
    fn make<'s>(&'s mut self, keys: [&'s mut [Block]; 2], choices: &'s mut [bool])
    -> Boxed<'s, ()>;
}

impl<S: OtSupply> AnySupply for S {
    fn make<'s>(
        &'s mut self,
        [sent, received]: [&'s mut [Block]; 2],
        choices: &'s mut [bool],
    ) -> Boxed<'s, ()> {
        Box::pin(OtSupply::make(self, sent, received, choices))
    }
}

/// Keys that are handed out from the first on, each once. As with silent OT, a receiver's key has its
/// choice in its lowest bit, and a sender's has 0 there.
#[derive(Default)]
pub(super) struct Keys {
    all: Secret<Block>,
    used: usize,
}

impl Keys {
    fn left(&self) -> &[Block] {
        &self.all[self.used..]
    }

    pub(super) fn take(&mut self, count: usize) -> &[Block] {
        self.used += count;
        &self.all[self.used - count..self.used]
    }

    /// Room for enough more to have `needed`, or else for none.
    fn room_for(&mut self, needed: usize) -> &mut [Block] {
        let left = self.left().len();
        if needed <= left {
            return &mut [];
        }
        let mut all = Secret::zeroed(left + (needed - left).max(FEWEST_MADE));
        all[..left].copy_from_slice(self.left());
        *self = Self { all, used: 0 };
        &mut self.all[left..]
    }
}

struct Stockroom<'a> {
    supply: Box<dyn AnySupply + 'a>,
    /// As the sender, and as the receiver.
    keys: [Keys; 2],
}

/// Draws on a supply whenever protocols need more than is left.
pub(crate) struct Supplier<'a> {
    pub(super) delta: Secret<Block>,
    /// Empty while the supply is awaited, when no other protocol runs.
    stockroom: Cell<Option<Stockroom<'a>>>,
}

impl<'a> Supplier<'a> {
    pub(crate) fn new(supply: impl OtSupply + 'a) -> Self {
        let mut delta = Secret::from(vec![supply.delta()]);
        delta[0][0] |= 1;
        let stockroom = Stockroom { supply: Box::new(supply), keys: Default::default() };
        Self { delta, stockroom: Some(stockroom).into() }
    }

    /// For each of the `counts`, the keys as the sender and as the receiver, in whole strips.
    pub(super) async fn take(
        &self,
        session: &Session<'_>,
        counts: &[Counts],
    ) -> Result<Vec<[Keys; 2]>> {
        let padded =
            |it: &Counts| [it.sent, it.received].map(|count| count.next_multiple_of(STRIP));
        let needed = |side: usize| counts.iter().map(|it| padded(it)[side]).sum();
        let mut stockroom = self.stockroom.take().expect("a failure ends the session");
        let Stockroom { supply, keys: [own, peer] } = &mut stockroom;
        let (sent, received) = (own.room_for(needed(0)), peer.room_for(needed(1)));
        if sent.len() + received.len() > 0 {
            let mut choices = Zeroizing::new(vec![false; received.len()]);
            session.wire.outside(supply.make([sent, received], &mut choices)).await?;
            sent.iter_mut().for_each(|key| key[0] &= !1);
            for (key, &choice) in received.iter_mut().zip(choices.iter()) {
                key[0] = key[0] & !1 | u64::from(choice);
            }
        }
        let part =
            |keys: &mut Keys, count: usize| Keys { all: keys.take(count).to_vec().into(), used: 0 };
        let taken =
            counts.iter().map(padded).map(|it| [part(own, it[0]), part(peer, it[1])]).collect();
        self.stockroom.set(Some(stockroom));
        Ok(taken)
    }
}
