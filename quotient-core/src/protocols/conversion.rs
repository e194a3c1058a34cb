//! Boolean shares to additive shares, by one correlated OT a bit (ABY: Demmler, Schneider and
//! Zohner, NDSS 2015).
//!
//! With shares x and y of a bit, x ⊕ y = x + y − 2·x·y. Each party takes its own share as a number,
//! and the two subtract shares of x·y:
//!
//! 1. The receiver has a random OT's choice c and pad p_c. It sends f = y ⊕ c, and in the same
//!    round the sender sends d = p₀ − p₁ + x.
//! 2. Then −p₀ and p_c + c·d are shares of x·c, and x·y = f·x + (1 − 2f)·x·c.
//!
//! The parties take turns to be the sender, chunk by chunk, and party 2 starts. That can save a
//! round: if a garbled circuit of one chunk comes before, party 2 is its evaluator, and can send
//! its corrections as soon as it has the tables.

use crate::base::{Boolean, Result, Role, Secret, Tensor, words_of, write_words, xor_into};
use crate::compute::Additive;
use crate::kernels::Kernels;
use crate::kernels::internal::{Plane, packed_len};
use crate::ot::{BATCH, Chooser, Store};
use crate::session::{Boxed, Session, Sizes, Task, Work};
use alloc::{boxed::Box, vec, vec::Vec};
use bytemuck::cast_slice;
use core::mem::take;

/// A run of one tensor's elements. Its OTs are in the order of planes, then of lanes.
struct Chunk<'a> {
    kernels: &'a dyn Kernels,
    len: usize,
    words: &'a [i32],
    elements: &'a mut [u64],
    half: Half,
    is_sender: bool,
    /// The sender's p₀, or the receiver's p_c.
    pads: Secret<u64>,
    /// The sender's corrections, or the receiver's flips.
    message: Vec<u8>,
}

/// The low 32 bits of a tensor's values, or those above them, as a number of their own.
#[derive(Clone, Copy)]
struct Half {
    bits: u32,
    is_signed: bool,
    /// The number is worth 2 to this power, so it is needed in a ring that is so much narrower.
    shift: u32,
    ring: u32,
}

impl Half {
    fn of(result: &Additive<Boolean>, shift: u32) -> Self {
        let rest = result.bounds.bits().saturating_sub(shift);
        Self {
            bits: rest.min(i32::BITS),
            is_signed: result.bounds.is_signed() && rest <= i32::BITS,
            shift,
            ring: result.ring.saturating_sub(shift),
        }
    }

    /// How many bits need an OT. The product for bit i is worth 2^(i + 1), so from i = `ring` − 1 on
    /// it vanishes.
    fn planes(self) -> u32 {
        self.bits.min(self.ring.saturating_sub(1))
    }
}

impl Chunk<'_> {
    /// The elements, padded to whole words of a plane.
    fn lanes(&self) -> usize {
        self.len.next_multiple_of(64)
    }

    fn planes(&self) -> impl Iterator<Item = Plane> + use<> {
        let Half { bits, is_signed, .. } = self.half;
        (0..self.half.planes())
            .map(move |index| Plane { index, is_sign: is_signed && index + 1 == bits })
    }

    /// How many bits of a plane's products are needed. The others leave the ring when the product
    /// is multiplied by 2^(index + 1).
    fn width(&self, plane: Plane) -> u32 {
        self.half.ring - 1 - plane.index
    }

    fn corrections_len(&self) -> usize {
        self.planes().map(|plane| packed_len(self.len, self.width(plane))).sum()
    }

    /// A word for each lane: this party's share in the low half, and the lane's `flips` in the high
    /// half.
    fn shares_and(&self, flips: &[u8]) -> Vec<u64> {
        let planes = Vec::from_iter(words_of(flips));
        let mut flips = vec![0; self.lanes()];
        self.kernels.bits().unslice(&planes, &mut flips);
        let mut lanes = Vec::from_iter(flips.iter().map(|&flips| u64::from(flips) << 32));
        let pairs = lanes.iter_mut().zip(self.words);
        pairs.for_each(|(lane, &word)| *lane |= u64::from(word as u32));
        lanes
    }
}

impl Chooser for Chunk<'_> {
    const SENDS_FLIPS: bool = false;

    fn count(&self) -> usize {
        self.lanes() * self.half.planes() as usize
    }

    fn is_sender(&self) -> bool {
        self.is_sender
    }

    fn receive(&mut self, choices: &mut [u64], pads: Secret<u64>) {
        let mut shares = vec![0; choices.len()];
        self.kernels.bits().slice(cast_slice(self.words), &mut shares);
        xor_into(choices, &shares); // f = y ⊕ c
        self.message = vec![0; 8 * choices.len()];
        write_words(&mut self.message, choices.iter().copied());
        self.pads = pads;
    }

    fn send(&mut self, _: &[u8], pads: &mut [u64], _: &mut [u64]) {
        let (zero, one) = pads.split_at_mut(self.count());
        let bits = self.shares_and(&[]);
        let mut message = vec![0; self.corrections_len()];
        let mut rest = &mut message[..];
        let pads = zero.chunks(self.lanes()).zip(one.chunks_mut(self.lanes()));
        for (plane, (zero, one)) in self.planes().zip(pads) {
            self.kernels.conversion().correct(plane, &bits, zero, one);
            let width = self.width(plane);
            let packed = rest.split_off_mut(..packed_len(self.len, width)).expect("sized for all");
            self.kernels.bits().pack(&one[..self.len], width, packed);
        }
        self.message = message;
        self.pads = zero.to_vec().into();
    }
}

impl Task for &mut Chunk<'_> {
    const WORK: Work = Work::Conversion;

    fn sizes(&self) -> Sizes {
        let flips = self.count() / 8;
        match self.is_sender {
            true => Sizes { outgoing: self.corrections_len(), incoming: flips },
            false => Sizes { outgoing: flips, incoming: self.corrections_len() },
        }
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        outgoing.copy_from_slice(&self.message);
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let kernels = self.kernels;
        let own_message = take(&mut self.message);
        let bits = self.shares_and(if self.is_sender { incoming } else { &own_message });
        let mut products = vec![0; self.lanes()];
        let mut corrections = vec![0; self.lanes()];
        for (plane, pads) in self.planes().zip(take(&mut self.pads).chunks(self.lanes())) {
            if self.is_sender {
                kernels.conversion().add_sent(plane, &bits, pads, &mut products);
                continue;
            }
            let width = self.width(plane);
            let packed = incoming.split_off(..packed_len(self.len, width)).expect("sized for all");
            kernels.bits().unpack(packed, width, &mut corrections[..self.len]);
            kernels.conversion().add_received(plane, &bits, [pads, &corrections], &mut products);
        }
        for (element, product) in self.elements.iter_mut().zip(products) {
            *element = element.wrapping_add(product << self.half.shift);
        }
        Ok(())
    }
}

impl Tensor<Boolean> {
    /// Whether both shares of a value may be other than zero. If not, there are no products.
    pub(crate) fn is_shared(&self) -> bool {
        self.kind.holder.is_none() && self.split.is_none()
    }
}

/// The chunks of the half of `tensor` that begins at bit `shift`, if it has any products.
fn chunks<'a>(
    kernels: &'a dyn Kernels,
    tensor: &'a Tensor<Boolean>,
    result: &'a mut Additive<Boolean>,
    shift: u32,
) -> Option<impl Iterator<Item = Chunk<'a>>> {
    let words = if shift == 0 { &tensor.words } else { tensor.upper.as_ref()? };
    let half = Half::of(result, shift);
    let size =
        (BATCH / 64).checked_div(half.planes() as usize).filter(|_| tensor.is_shared())? * 64;
    Some(result.elements.runs_mut(size).map(move |(range, elements)| Chunk {
        kernels,
        len: range.len(),
        words: words.run(range),
        elements,
        half,
        is_sender: false,
        pads: Secret::default(),
        message: Vec::new(),
    }))
}

/// Additive shares of each tensor in the ring given with it, all in one round after its OTs.
/// Bits above the lowest 32 take one more.
pub(crate) fn to_additive<'s>(
    session: &'s Session<'_>,
    store: &'s Store<'_>,
    tensors: &'s [(&Tensor<Boolean>, u32)],
) -> Boxed<'s, Vec<Additive<Boolean>>> {
    Box::pin(async move {
        let compute = session.compute;
        let is_first = session.role == Role::First;
        let own = tensors.iter().map(|&(it, ring)| Additive::of_words(compute, it, ring, is_first));
        let mut results = Vec::from_iter(own);
        for shift in [0, i32::BITS] {
            let chunks = (tensors.iter().zip(&mut results))
                .filter_map(|((tensor, _), result)| chunks(compute.kernels, tensor, result, shift))
                .flatten();
            let mut chunks = chunks
                .enumerate()
                .map(|(turn, it)| Chunk { is_sender: !session.role.leads(turn), ..it });
            while let mut slab = Vec::from_iter(chunks.by_ref().take(session.wire.flow.slab))
                && !slab.is_empty()
            {
                let _held = compute
                    .hold(slab.iter().map(|it| 8 * it.count() + it.corrections_len() / 2).sum());
                store.choose(session, &mut slab).await?;
                session.wire.exchange(slab.iter_mut(), drop).await?;
            }
        }
        Ok(results)
    })
}
