//! The two sides of a chain of carries, whose protocol is in `protocols/chain.rs`.
//!
//! A lane's state is a share of k·t, for its carry k and the sender's t = (1, R). So its lowest bit
//! is a share of k. At a link with L links to go, t has L bits, and a pad has a part N in its
//! lowest L bits and a part M in the next L. The bits above those are never used.

use super::groups::group;
use super::pack::{pack, packed_len, unpack};
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::Secret;
use bytemuck::Zeroable;

/// What a chain computes from the parties' shares a and b of each of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChainKind {
    /// k′ = a·b ⊕ (a ⊕ b)·k from k = 0: the carries of adding the two shares as numbers.
    Carries,
    /// k′ = (a ⊕ b)·k from k = 1: the AND of each input with all before it.
    Conjunctions,
}

/// One party's side of a chain in a multiple of eight lanes. Pads are in the order of links, then
/// of lanes.
pub struct Chain<'a> {
    /// What it computes.
    pub kind: ChainKind,
    /// At most [`MOST_LINKS`](Self::MOST_LINKS).
    pub links: usize,
    /// For each lane, this party's share of each input, the first in the lowest bit. They become
    /// its shares of the outputs.
    pub shares: &'a mut [u32],
}

impl Chain<'_> {
    /// Both parts of a pad must fit 64 bits.
    pub const MOST_LINKS: usize = 32;

    /// The bits of one lane's correction at `link`. The first carry is public, and needs no M.
    fn width(links: usize, link: usize) -> u32 {
        ((links - link) as u32) << u32::from(link > 0)
    }

    /// The bytes of all corrections.
    pub fn message_len(links: usize, lanes: usize) -> usize {
        (0..links).map(|link| packed_len(lanes, Self::width(links, link))).sum()
    }
}

group!(
    /// Chains of carries.
    pub trait ChainKernels {
        /// `pads` has p₀ of each random OT, then p₁ of each, and is used up. Each of `flips` has a
        /// bit for each link: the receiver's share plus its random choice. `room` has a word for
        /// each OT, and is left with secrets in it.
        fn send_chain(
            &self,
            chain: Chain<'_>,
            flips: &[u32],
            pads: &mut [u64],
            room: &mut [u64],
            message: &mut [u8],
        ) {
            vectorized!(self, SendChain, send(*self, chain, flips, pads, room, message));
        }

        /// `pads` has the pad of each random OT's choice.
        fn receive_chain(&self, chain: Chain<'_>, pads: &[u64], message: &[u8]) {
            vectorized!(self, ReceiveChain, receive(*self, chain, pads, message));
        }
    }
);

/// Eight lanes on their way along the chain.
#[derive(Clone, Copy)]
struct EightLanes<I: InstructionSet> {
    /// The shares of the inputs, and above the lowest 32 bits the shares of the outputs so far.
    bits: I::Vector,
    state: I::Vector,
}

/// All ones in each lane whose bit `index` is set.
#[inline(always)]
fn mask_of<I: InstructionSet>(isa: I, words: I::Vector, index: usize) -> I::Vector {
    isa.sub64(I::Vector::zeroed(), isa.and(isa.shr64(words, index as u32), isa.splat64(1)))
}

impl<I: InstructionSet> EightLanes<I> {
    #[inline(always)]
    fn of([bits, state]: &[[u64; 8]; 2]) -> Self {
        Self { bits: load(bits, 0), state: load(state, 0) }
    }

    /// With the lowest bit s of the state, the next is N ⊕ s·M ⊕ the rest of this one.
    #[inline(always)]
    fn advance(self, isa: I, [link, links]: [usize; 2], pad: I::Vector, to: &mut [[u64; 8]; 2]) {
        let selected = isa.and(isa.shr64(pad, (links - link) as u32), mask_of(isa, self.state, 0));
        let state = isa.xor(isa.xor(pad, selected), isa.shr64(self.state, 1));
        let output = isa.shl64(isa.and(state, isa.splat64(1)), 32 + link as u32);
        store(&mut to[0], 0, isa.xor(self.bits, output));
        store(&mut to[1], 0, state);
    }
}

#[inline(always)]
fn enter(shares: &[u32]) -> Secret<[[u64; 8]; 2]> {
    let mut lanes = Secret::<[[u64; 8]; 2]>::zeroed(shares.len() / 8);
    for ([bits, _], shares) in lanes.iter_mut().zip(shares.as_chunks::<8>().0) {
        *bits = shares.map(u64::from);
    }
    lanes
}

#[inline(always)]
fn leave(lanes: &[[[u64; 8]; 2]], shares: &mut [u32]) {
    for ([bits, _], shares) in lanes.iter().zip(shares.as_chunks_mut::<8>().0) {
        *shares = bits.map(|bits| (bits >> 32) as u32);
    }
}

/// The sender's words for each OT, eight to a vector, in the order of links and then of lanes.
struct Sender<'a, I> {
    isa: I,
    kind: ChainKind,
    links: usize,
    /// p₀, which becomes the pad for a receiver's share of 0.
    pads: &'a mut [[u64; 8]],
    /// p₁, which becomes the correction.
    corrections: &'a mut [[u64; 8]],
    t: &'a mut [[u64; 8]],
}

impl<I: InstructionSet> Sender<'_, I> {
    /// Works out the part M of the corrections at `link`, and with it the t of the link before.
    #[inline(always)]
    fn correct_m(&mut self, link: usize, lanes: &[[[u64; 8]; 2]], flips: &[[[u64; 8]; 2]]) {
        let isa = self.isa;
        let len = (self.links - link) as u32;
        let low_bits = isa.splat64((1 << len) - 1);
        for (at, ([bits, _], [flips, _])) in (link * lanes.len()..).zip(lanes.iter().zip(flips)) {
            let t = load(&self.t[at], 0);
            let zero = load(&self.pads[at], 0);
            let difference = isa.xor(zero, load(&self.corrections[at], 0));
            let mut pad = isa.xor(zero, isa.and(difference, mask_of(isa, load(flips, 0), link)));
            let a_t = isa.and(t, mask_of(isa, load(bits, 0), link));
            if link > 0 {
                let r = isa.and(isa.xor(isa.shr64(pad, len), a_t), low_bits); // R = M ⊕ a·t
                let earlier_t = isa.xor(isa.shl64(r, 1), isa.splat64(1)); // t = (1, R)
                store(&mut self.t[at - lanes.len()], 0, earlier_t);
            } else if self.kind == ChainKind::Conjunctions {
                pad = isa.xor(pad, a_t);
            }
            store(&mut self.pads[at], 0, pad);
            store(&mut self.corrections[at], 0, isa.xor(difference, isa.shl64(t, len))); // M differs by t
        }
    }

    /// Works out the part N of the corrections at `link`, and moves the lanes past it.
    #[inline(always)]
    fn correct_n(&mut self, link: usize, lanes: &mut [[[u64; 8]; 2]]) {
        let isa = self.isa;
        let all_if = |condition: bool| if condition { u64::MAX } else { 0 };
        let generates = isa.splat64(all_if(self.kind == ChainKind::Carries));
        let public_carry = isa.splat64(all_if(link == 0 && self.kind == ChainKind::Conjunctions));
        for (at, words) in (link * lanes.len()..).zip(lanes) {
            let lanes = EightLanes::<I>::of(words);
            let carry = isa.xor(mask_of(isa, lanes.state, 0), public_carry);
            let factor = isa.xor(isa.and(mask_of(isa, lanes.bits, link), generates), carry);
            // N differs by t times this party's share of k, plus t·a if the link generates.
            let change = isa.and(load(&self.t[at], 0), factor);
            let corrected = isa.xor(load(&self.corrections[at], 0), change);
            store(&mut self.corrections[at], 0, corrected);
            lanes.advance(isa, [link, self.links], load(&self.pads[at], 0), words);
        }
    }
}

/// Each t follows from the link after it, and each state from the link before. So the sender goes
/// along the chain backwards, and then forwards.
#[inline(always)]
fn send<I: InstructionSet>(
    isa: I,
    Chain { kind, links, shares }: Chain<'_>,
    flips: &[u32],
    pads: &mut [u64],
    room: &mut [u64],
    mut message: &mut [u8],
) {
    let vectors = shares.len() / 8;
    let (zero, one) = pads.split_at_mut(pads.len() / 2);
    let [pads, corrections, t] =
        [zero, one, room].map(|words| &mut words.as_chunks_mut::<8>().0[..links * vectors]);
    t[(links - 1) * vectors..].fill([1; 8]);
    let mut sender = Sender { isa, kind, links, pads, corrections, t };
    let mut lanes = enter(shares);
    let flips = enter(flips);
    for link in (0..links).rev() {
        sender.correct_m(link, &lanes, &flips);
    }
    for link in 0..links {
        sender.correct_n(link, &mut lanes);
        let corrections = sender.corrections[link * vectors..][..vectors].as_flattened();
        let width = Chain::width(links, link);
        let packed = message.split_off_mut(..packed_len(shares.len(), width));
        pack(isa, corrections, width, packed.expect("sized for all links"));
    }
    leave(&lanes, shares);
}

#[inline(always)]
fn receive<I: InstructionSet>(
    isa: I,
    Chain { links, shares, .. }: Chain<'_>,
    pads: &[u64],
    mut message: &[u8],
) {
    let mut lanes = enter(shares);
    let mut corrections = alloc::vec![[0u64; 8]; lanes.len()];
    for (link, pads) in pads.as_chunks::<8>().0.chunks(lanes.len()).take(links).enumerate() {
        let width = Chain::width(links, link);
        let packed = message.split_off(..packed_len(shares.len(), width));
        unpack(isa, packed.expect("sized for all links"), width, corrections.as_flattened_mut());
        for ((words, pad), correction) in lanes.iter_mut().zip(pads).zip(&corrections) {
            let lanes = EightLanes::<I>::of(words);
            let chosen = isa.and(load(correction, 0), mask_of(isa, lanes.bits, link));
            lanes.advance(isa, [link, links], isa.xor(load(pad, 0), chosen), words);
        }
    }
    leave(&lanes, shares);
}
