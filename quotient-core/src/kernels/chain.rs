//! The two sides of a chain of carries, whose protocol is in `protocols/chain.rs`.
//!
//! A lane's state is a share of k·t, for its carry k and the sender's t = (1, R). So its lowest bit
//! is a share of k. At a link with L links to go, t has L bits, and a pad has a part N in its
//! lowest L bits and a part M in the next L. The bits above those are never used.

use super::groups::group;
use super::pack::{Lane, pack, packed_len, unpack};
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::Secret;
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use core::marker::PhantomData;

/// What a chain computes from the parties' shares a and b of each of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChainKind {
    /// k′ = a·b ⊕ (a ⊕ b)·k from k = 0: the carries of adding the two shares as numbers.
    Carries,
    /// k′ = (a ⊕ b)·k from k = 1: the AND of each input with all before it.
    Conjunctions,
    /// As `Carries`, but the first input is the carry into the others, and is the first output.
    LaterCarries,
}

/// One party's side of a chain in a multiple of sixteen lanes. Pads are in the order of links, then
/// of lanes. Those of a [short](Self::SHORT_LINKS) chain have 32 bits, and so are two to a word.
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
    /// Up to here they fit 32.
    pub const SHORT_LINKS: usize = 16;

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
        /// bit for each link: the receiver's share plus its random choice. `room` is half as long
        /// as `pads`, or longer, and is left with secrets in it.
        fn send_chain(
            &self,
            chain: Chain<'_>,
            flips: &[u32],
            pads: &mut [u64],
            room: &mut [u64],
            message: &mut [u8],
        ) {
            if chain.links <= Chain::SHORT_LINKS {
                let [pads, room] = [pads, room].map(cast_slice_mut::<_, u32>);
                return vectorized!(
                    self,
                    SendChain,
                    send(*self, chain, flips, pads, room, message)
                );
            }
            vectorized!(self, SendChain, send(*self, chain, flips, pads, room, message));
        }

        /// `pads` has the pad of each random OT's choice.
        fn receive_chain(&self, chain: Chain<'_>, pads: &[u64], message: &[u8]) {
            if chain.links <= Chain::SHORT_LINKS {
                let pads = cast_slice::<_, u32>(pads);
                return vectorized!(self, ReceiveChain, receive(*self, chain, pads, message));
            }
            vectorized!(self, ReceiveChain, receive(*self, chain, pads, message));
        }
    }
);

/// A vector in memory.
type Line = [u32; 16];

#[inline(always)]
fn lines<T: Lane>(lanes: &mut [T]) -> &mut [Line] {
    cast_slice_mut::<_, u32>(lanes).as_chunks_mut().0
}

/// Operations on lanes of the type `T`.
#[derive(Clone, Copy)]
struct Lanes<I, T>(I, PhantomData<T>);

impl<I: InstructionSet, T: Lane> Lanes<I, T> {
    #[inline(always)]
    fn splat(self, word: u64) -> I::Vector {
        if T::BITS == 32 { self.0.splat32(word as u32) } else { self.0.splat64(word) }
    }

    /// All ones in each lane whose bit `index` is set.
    #[inline(always)]
    fn mask_of(self, words: I::Vector, index: usize) -> I::Vector {
        let bit = self.0.and(T::shr(self.0, words, index as u32), self.splat(1));
        T::sub(self.0, I::Vector::zeroed(), bit)
    }

    /// Moves a vector of lanes past a link. `bits` has the shares of the inputs, and in its upper
    /// half those of the outputs so far. With the lowest bit s of the state, the next state is
    /// N ⊕ s·M ⊕ the rest of this one.
    #[inline(always)]
    fn advance(self, [link, links]: [usize; 2], pad: I::Vector, [bits, state]: [&mut Line; 2]) {
        let (isa, old) = (self.0, load(state, 0));
        let selected = isa.and(T::shr(isa, pad, (links - link) as u32), self.mask_of(old, 0));
        let new = isa.xor(isa.xor(pad, selected), T::shr(isa, old, 1));
        let output = T::shl(isa, isa.and(new, self.splat(1)), T::BITS / 2 + link as u32);
        let with_output = isa.xor(load(bits, 0), output);
        store(bits, 0, with_output);
        store(state, 0, new);
    }
}

/// The inputs in the lower half of each lane, and after them a state of zero for each.
#[inline(always)]
fn enter<T: Lane>(shares: &[u32]) -> Secret<T> {
    let mut lanes = Secret::<T>::zeroed(2 * shares.len());
    for (lane, &share) in lanes.iter_mut().zip(shares) {
        *lane = T::truncate(u64::from(share) & ((1 << (T::BITS / 2)) - 1));
    }
    lanes
}

#[inline(always)]
fn leave<T: Lane>(lanes: &[T], shares: &mut [u32]) {
    for (share, &lane) in shares.iter_mut().zip(lanes) {
        *share = (lane.into() >> (T::BITS / 2)) as u32;
    }
}

/// The sender's words for each OT, in the order of links and then of lanes.
struct Sender<'a, I, T> {
    lanes: Lanes<I, T>,
    kind: ChainKind,
    links: usize,
    /// p₀, which becomes the pad for a receiver's share of 0.
    pads: &'a mut [Line],
    /// p₁, which becomes the correction.
    corrections: &'a mut [Line],
    t: &'a mut [Line],
}

impl<I: InstructionSet, T: Lane> Sender<'_, I, T> {
    /// Whether `link` has a public carry of 1, and so puts out its input.
    fn starts_at_one(&self, link: usize) -> bool {
        link == 0 && self.kind != ChainKind::Carries
    }

    /// Works out the part M of the corrections at `link`, and with it the t of the link before.
    #[inline(always)]
    fn correct_m(&mut self, link: usize, bits: &[Line], flips: &[Line]) {
        let (lanes @ Lanes(isa, _), len) = (self.lanes, (self.links - link) as u32);
        let (low_bits, starts_at_one) = (lanes.splat((1 << len) - 1), self.starts_at_one(link));
        let count = bits.len();
        for (at, (bits, flips)) in (link * count..).zip(bits.iter().zip(flips)) {
            let t = load(&self.t[at], 0);
            let zero = load(&self.pads[at], 0);
            let difference = isa.xor(zero, load(&self.corrections[at], 0));
            let mut pad = isa.xor(zero, isa.and(difference, lanes.mask_of(load(flips, 0), link)));
            let a_t = isa.and(t, lanes.mask_of(load(bits, 0), link));
            if link > 0 {
                let r = isa.and(isa.xor(T::shr(isa, pad, len), a_t), low_bits); // R = M ⊕ a·t
                let earlier_t = isa.xor(T::shl(isa, r, 1), lanes.splat(1)); // t = (1, R)
                store(&mut self.t[at - count], 0, earlier_t);
            } else if starts_at_one {
                pad = isa.xor(pad, a_t);
            }
            store(&mut self.pads[at], 0, pad);
            // M differs by t.
            store(&mut self.corrections[at], 0, isa.xor(difference, T::shl(isa, t, len)));
        }
    }

    /// Works out the part N of the corrections at `link`, and moves the lanes past it.
    #[inline(always)]
    fn correct_n(&mut self, link: usize, bits: &mut [Line], states: &mut [Line]) {
        let (lanes @ Lanes(isa, _), starts_at_one) = (self.lanes, self.starts_at_one(link));
        let all_if = |condition: bool| if condition { u64::MAX } else { 0 };
        let generates = lanes.splat(all_if(self.kind != ChainKind::Conjunctions && !starts_at_one));
        let public_carry = lanes.splat(all_if(starts_at_one));
        for (at, (bits, state)) in (link * bits.len()..).zip(bits.iter_mut().zip(states)) {
            let carry = isa.xor(lanes.mask_of(load(state, 0), 0), public_carry);
            let factor = isa.xor(isa.and(lanes.mask_of(load(bits, 0), link), generates), carry);
            // N differs by t times this party's share of k, plus t·a if the link generates.
            let change = isa.and(load(&self.t[at], 0), factor);
            let corrected = isa.xor(load(&self.corrections[at], 0), change);
            store(&mut self.corrections[at], 0, corrected);
            lanes.advance([link, self.links], load(&self.pads[at], 0), [bits, state]);
        }
    }
}

/// Each t follows from the link after it, and each state from the link before. So the sender goes
/// along the chain backwards, and then forwards.
#[inline(always)]
fn send<I: InstructionSet, T: Lane>(
    isa: I,
    Chain { kind, links, shares }: Chain<'_>,
    flips: &[u32],
    pads: &mut [T],
    room: &mut [T],
    mut message: &mut [u8],
) {
    let vectors = shares.len() / T::PER_VECTOR;
    let (zero, one) = pads.split_at_mut(pads.len() / 2);
    room[(links - 1) * shares.len()..links * shares.len()].fill(T::truncate(1));
    let [pads, corrections, t] = [zero, one, room].map(|it| &mut lines(it)[..links * vectors]);
    let lanes = Lanes::<I, T>(isa, PhantomData);
    let mut sender = Sender { lanes, kind, links, pads, corrections, t };
    let [mut own, mut flips] = [enter::<T>(shares), enter(flips)];
    let (bits, states) = lines(&mut own).split_at_mut(vectors);
    for link in (0..links).rev() {
        sender.correct_m(link, bits, lines(&mut flips));
    }
    for link in 0..links {
        sender.correct_n(link, bits, states);
        let corrections = cast_slice(&sender.corrections[link * vectors..][..vectors]);
        let width = Chain::width(links, link);
        let packed = message.split_off_mut(..packed_len(shares.len(), width));
        pack::<I, T>(isa, corrections, width, packed.expect("sized for all links"));
    }
    leave(&own, shares);
}

#[inline(always)]
fn receive<I: InstructionSet, T: Lane>(
    isa: I,
    Chain { links, shares, .. }: Chain<'_>,
    pads: &[T],
    mut message: &[u8],
) {
    let lanes = Lanes::<I, T>(isa, PhantomData);
    let mut own = enter::<T>(shares);
    let (bits, states) = lines(&mut own).split_at_mut(shares.len() / T::PER_VECTOR);
    let mut corrections = alloc::vec![T::default(); shares.len()];
    let pads: &[Line] = cast_slice::<_, u32>(pads).as_chunks().0;
    for (link, pads) in pads.chunks(bits.len()).take(links).enumerate() {
        let width = Chain::width(links, link);
        let packed = message.split_off(..packed_len(shares.len(), width));
        unpack(isa, packed.expect("sized for all links"), width, &mut corrections);
        let received = pads.iter().zip(lines(&mut corrections));
        for ((bits, state), (pad, correction)) in bits.iter_mut().zip(&mut *states).zip(received) {
            let chosen = isa.and(load(correction, 0), lanes.mask_of(load(bits, 0), link));
            lanes.advance([link, links], isa.xor(load(pad, 0), chosen), [bits, state]);
        }
    }
    leave(&own, shares);
}
