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

use super::Additive;
use crate::base::{Boolean, Bounds, Result, Secret, Tensor, write_words, xor_into};
use crate::compute::{Compute, LIGHT_CHUNK};
use crate::kernels::Kernels;
use crate::kernels::internal::{Plane, packed_len};
use crate::ot::{BATCH, Chooser, SLAB_BATCHES, Store};
use crate::session::{Boxed, Session, Sizes, Task, Work};
use alloc::{boxed::Box, vec, vec::Vec};
use bytemuck::{cast_slice, cast_slice_mut};
use core::mem::take;

/// A run of one tensor's elements. Its OTs are in the order of planes, then of lanes.
struct Chunk<'a> {
    kernels: &'a dyn Kernels,
    len: usize,
    words: &'a [i32],
    elements: &'a mut [u64],
    bounds: Bounds,
    ring: u32,
    is_sender: bool,
    /// The sender's p₀, or the receiver's p_c.
    pads: Secret<u64>,
    /// The sender's corrections, or the receiver's flips.
    message: Vec<u8>,
}

/// How many bits of a value need an OT. The product for bit i is worth 2^(i + 1), so from
/// i = `ring` − 1 on it vanishes.
fn planes(bounds: Bounds, ring: u32) -> u32 {
    bounds.bits().min(ring - 1)
}

impl Chunk<'_> {
    /// The elements, padded to whole words of a plane.
    fn lanes(&self) -> usize {
        self.len.next_multiple_of(64)
    }

    fn planes(&self) -> impl Iterator<Item = Plane> + use<> {
        let bounds = self.bounds;
        let plane =
            move |index| Plane { index, is_sign: bounds.is_signed() && index + 1 == bounds.bits() };
        (0..planes(bounds, self.ring)).map(plane)
    }

    /// How many bits of a plane's products are needed. The others leave the ring when the product
    /// is multiplied by 2^(index + 1).
    fn width(&self, plane: Plane) -> u32 {
        self.ring - 1 - plane.index
    }

    fn corrections_len(&self) -> usize {
        self.planes().map(|plane| packed_len(self.len, self.width(plane))).sum()
    }

    /// A word for each lane: this party's share in the low half, and the lane's `flips` in the high
    /// half.
    fn shares_and(&self, flips: &[u8]) -> Vec<u64> {
        let mut planes = vec![0; flips.len() / 8];
        cast_slice_mut(&mut planes).copy_from_slice(flips);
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
        self.lanes() * planes(self.bounds, self.ring) as usize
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
            let packed = rest.split_off_mut(..packed_len(self.len, width));
            self.kernels.bits().pack(
                &one[..self.len],
                width,
                packed.expect("sized for all planes"),
            );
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
            let packed = incoming.split_off(..packed_len(self.len, width));
            kernels.bits().unpack(
                packed.expect("sized for all planes"),
                width,
                &mut corrections[..self.len],
            );
            kernels.conversion().add_received(plane, &bits, [pads, &corrections], &mut products);
        }
        let pairs = self.elements.iter_mut().zip(products);
        pairs.for_each(|(element, product)| *element = element.wrapping_add(product));
        Ok(())
    }
}

/// This party's Boolean share, taken as a number.
fn own_value(compute: Compute<'_>, tensor: &Tensor<Boolean>, ring: u32) -> Additive {
    let mut own = Additive {
        shape: tensor.shape,
        bounds: tensor.bounds,
        ring,
        elements: compute.zeros(tensor.len()),
    };
    compute.for_chunks(&mut own.elements, LIGHT_CHUNK, |start, elements| {
        for (element, &word) in elements.iter_mut().zip(&tensor.words[start..]) {
            *element = tensor.bounds.decode(word.into()) as u64;
        }
    });
    own
}

fn chunks<'a>(
    kernels: &'a dyn Kernels,
    tensor: &'a Tensor<Boolean>,
    result: &'a mut Additive,
) -> impl Iterator<Item = Chunk<'a>> {
    let Additive { bounds, ring, .. } = *result;
    let size = BATCH / 64 / planes(bounds, ring) as usize * 64;
    result.elements.runs_mut(size).map(move |(range, elements)| Chunk {
        kernels,
        len: range.len(),
        words: tensor.words.run(range),
        elements,
        bounds,
        ring,
        is_sender: false,
        pads: Secret::default(),
        message: Vec::new(),
    })
}

/// Additive shares of each tensor in the ring given with it, all in one round after its OTs.
pub(crate) fn to_additive<'s>(
    session: &'s Session<'_>,
    store: &'s Store<'_>,
    tensors: &'s [(&Tensor<Boolean>, u32)],
) -> Boxed<'s, Vec<Additive>> {
    Box::pin(async move {
        let compute = session.compute;
        let mut results: Vec<_> =
            tensors.iter().map(|&(tensor, ring)| own_value(compute, tensor, ring)).collect();
        {
            // Where one share is zero there are no products, and in a ring of one bit they vanish.
            let shared = (tensors.iter().zip(&mut results)).filter(|((tensor, ring), _)| {
                tensor.kind.holder.is_none() && tensor.split.is_none() && *ring > 1
            });
            let chunks =
                shared.flat_map(|((tensor, _), result)| chunks(compute.kernels, tensor, result));
            let mut chunks = chunks
                .enumerate()
                .map(|(turn, it)| Chunk { is_sender: !session.role.leads(turn), ..it });
            while let mut slab = Vec::from_iter(chunks.by_ref().take(SLAB_BATCHES))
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
