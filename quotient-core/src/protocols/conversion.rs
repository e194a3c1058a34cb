//! Boolean shares to additive shares, by one correlated OT a bit (ABY: Demmler, Schneider and
//! Zohner, NDSS 2015).
//!
//! With shares x and y of a bit, x ⊕ y = x + y − 2·x·y. Each party takes its own share as a number,
//! and the two subtract shares of x·y:
//!
//! 1. The receiver has a random OT's choice c and pad p_c. It sends f = y ⊕ c, and in the same round
//!    the sender sends d = p₀ − p₁ + x.
//!
//! Then −p₀ and p_c + c·d are shares of x·c, and x·y = f·x + (1 − 2f)·x·c. The parties take turns to
//! be the sender, chunk by chunk.

use super::Additive;
use crate::base::{Boolean, Bounds, Result, Secret, Tensor};
use crate::compute::{Compute, LIGHT_CHUNK};
use crate::kernels::Kernels;
use crate::kernels::internal::packed_len;
use crate::ot::{BATCH, Counts, Delta, Store, Transfer};
use crate::session::{Either, Hasher, Hashers, Session, Sizes, Task, Work};
use alloc::{vec, vec::Vec};
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;

/// A run of one tensor's elements. Its OTs are in the order of planes, then of elements.
struct Chunk<'a> {
    len: usize,
    words: &'a [i32],
    elements: &'a mut [u64],
    bounds: Bounds,
    ring: u32,
}

/// The planes whose doubled products do not vanish in the ring.
fn planes(bounds: Bounds, ring: u32) -> u32 {
    bounds.bits().min(ring - 1)
}

impl<'a> Chunk<'a> {
    fn planes(&self) -> u32 {
        planes(self.bounds, self.ring)
    }

    /// The bits of a plane's products that survive being multiplied by twice its worth.
    fn width(&self, plane: u32) -> u32 {
        self.ring - 1 - plane
    }

    fn message_len(&self, plane: u32) -> usize {
        packed_len(self.len, self.width(plane))
    }

    /// The sender's corrections, and the receiver's flips.
    fn sizes(&self, sends: bool) -> Sizes {
        let corrections = (0..self.planes()).map(|plane| self.message_len(plane)).sum();
        let flips = (self.len * self.planes() as usize).div_ceil(8);
        match sends {
            true => Sizes { outgoing: corrections, incoming: flips },
            false => Sizes { outgoing: flips, incoming: corrections },
        }
    }

    fn ots(&self, plane: u32) -> Range<usize> {
        plane as usize * self.len..(plane as usize + 1) * self.len
    }

    /// This party's share of each bit of a plane.
    fn bits(&self, plane: u32) -> impl Iterator<Item = u64> + use<'a> {
        self.words.iter().map(move |word| (word >> plane & 1) as u64)
    }

    /// Takes twice the worth of a plane's `products` from the elements.
    fn subtract(&mut self, plane: u32, products: impl Iterator<Item = u64>) {
        let is_sign = self.bounds.is_signed() && plane + 1 == self.bounds.bits();
        let worth = if is_sign { 2u64 << plane } else { (2u64 << plane).wrapping_neg() };
        for (element, product) in self.elements.iter_mut().zip(products) {
            *element = element.wrapping_add(product.wrapping_mul(worth));
        }
    }
}

/// A chunk, and whether this party is its sender.
type Request<'a> = (Chunk<'a>, bool);

/// `bytes` as one word for each of their bits.
fn spread(kernels: &dyn Kernels, bytes: &[u8], count: usize) -> Secret<u32> {
    let mut plane = Secret::<u64>::zeroed(count.div_ceil(64));
    cast_slice_mut(&mut plane)[..count.div_ceil(8)].copy_from_slice(&bytes[..count.div_ceil(8)]);
    let mut bits = Secret::zeroed(count);
    kernels.bits().unslice(&plane, &mut bits);
    bits
}

/// (1 − 2·`flip`)·`value`.
fn signed(value: u64, flip: u64) -> u64 {
    (value ^ flip.wrapping_neg()).wrapping_add(flip)
}

struct Sender<'a, 'b> {
    kernels: &'a dyn Kernels,
    transfer: &'a mut Transfer<Request<'b>>,
    hasher: Hasher<'a>,
    delta: Delta<'a>,
}

impl Task for Sender<'_, '_> {
    const WORK: Work = Work::Conversion;

    fn sizes(&self) -> Sizes {
        self.transfer.request.0.sizes(true)
    }

    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let Transfer { request: (chunk, _), sent, .. } = &mut *self.transfer;
        let count = sent.len();
        let mut pads = Secret::zeroed(2 * count);
        let offsets = [[0; 2], self.delta.get()];
        self.kernels.prg().hash_halves(self.hasher.reserve(count), sent, &offsets, &mut pads);
        let (zero, one) = pads.split_at_mut(count);
        for plane in 0..chunk.planes() {
            let corrections = &mut one[chunk.ots(plane)];
            for ((pad, zero), x) in
                corrections.iter_mut().zip(&zero[chunk.ots(plane)]).zip(chunk.bits(plane))
            {
                *pad = zero.wrapping_sub(*pad).wrapping_add(x); // d = p₀ − p₁ + x
            }
            let message = outgoing.split_off_mut(..chunk.message_len(plane));
            self.kernels.bits().pack(
                corrections,
                chunk.width(plane),
                message.expect("sized for all planes"),
            );
        }
        // The keys are done with, so p₀ waits for the flips in their place.
        sent.as_flattened_mut()[..count].copy_from_slice(zero);
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let Transfer { request: (chunk, _), sent, .. } = &mut *self.transfer;
        let flips = spread(self.kernels, incoming, chunk.len * chunk.planes() as usize);
        for plane in 0..chunk.planes() {
            let terms = sent.as_flattened()[chunk.ots(plane)].iter().zip(&flips[chunk.ots(plane)]);
            // f·x − (1 − 2f)·p₀
            let products = terms
                .zip(chunk.bits(plane))
                .map(|((&zero, &f), x)| (x & u64::from(f)).wrapping_sub(signed(zero, f.into())));
            chunk.subtract(plane, products);
        }
        Ok(())
    }
}

struct Receiver<'a, 'b> {
    kernels: &'a dyn Kernels,
    transfer: &'a mut Transfer<Request<'b>>,
    hasher: Hasher<'a>,
}

impl Receiver<'_, '_> {
    fn choices(&self) -> Secret<u32> {
        let Transfer { request: (chunk, _), choices, .. } = &*self.transfer;
        spread(self.kernels, cast_slice(choices), chunk.len * chunk.planes() as usize)
    }
}

impl Task for Receiver<'_, '_> {
    fn sizes(&self) -> Sizes {
        self.transfer.request.0.sizes(false)
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let chunk = &self.transfer.request.0;
        let mut flips = self.choices();
        for plane in 0..chunk.planes() {
            let pairs = flips[chunk.ots(plane)].iter_mut().zip(chunk.bits(plane));
            pairs.for_each(|(c, y)| *c ^= y as u32); // f = y ⊕ c
        }
        let mut plane = vec![0; flips.len().div_ceil(64)];
        self.kernels.bits().slice(&flips, &mut plane);
        outgoing.copy_from_slice(&cast_slice(&plane)[..outgoing.len()]);
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let choices = self.choices();
        let Transfer { request: (chunk, _), received, .. } = &mut *self.transfer;
        let mut pads = Secret::zeroed(received.len());
        let tweaks = self.hasher.reserve(received.len());
        self.kernels.prg().hash_halves(tweaks, received, &[[0; 2]], &mut pads);
        let mut corrections = vec![0; chunk.len];
        for plane in 0..chunk.planes() {
            let message = incoming.split_off(..chunk.message_len(plane));
            self.kernels.bits().unpack(
                message.expect("sized for all planes"),
                chunk.width(plane),
                &mut corrections,
            );
            let terms =
                pads[chunk.ots(plane)].iter().zip(&choices[chunk.ots(plane)]).zip(&corrections);
            // (1 − 2f)·(p_c + c·d)
            let products = terms.zip(chunk.bits(plane)).map(|(((pad, &c), d), y)| {
                signed(pad.wrapping_add(d & u64::from(c).wrapping_neg()), y ^ u64::from(c))
            });
            chunk.subtract(plane, products);
        }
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
    tensor: &'a Tensor<Boolean>,
    result: &'a mut Additive,
) -> impl Iterator<Item = Chunk<'a>> {
    let Additive { bounds, ring, .. } = *result;
    let size = BATCH / planes(bounds, ring) as usize;
    result.elements.runs_mut(size).map(move |(range, elements)| Chunk {
        len: range.len(),
        words: tensor.words.run(range),
        elements,
        bounds,
        ring,
    })
}

/// Additive shares of each tensor in the ring given with it, all in one round after its OTs.
pub(crate) async fn to_additive(
    session: &Session<'_>,
    store: &Store<'_>,
    tensors: &[(&Tensor<Boolean>, u32)],
) -> Result<Vec<Additive>> {
    let compute = session.compute;
    let mut results: Vec<_> =
        tensors.iter().map(|&(tensor, ring)| own_value(compute, tensor, ring)).collect();
    {
        // Where one share is zero there are no products, and in a ring of one bit they vanish.
        let shared = (tensors.iter().zip(&mut results))
            .filter(|((tensor, ring), _)| tensor.kind.holder.is_none() && *ring > 1);
        let chunks = shared.flat_map(|((tensor, _), result)| chunks(tensor, result));
        let mut requests = chunks.enumerate().map(|(turn, chunk)| {
            let sends = session.role.leads(turn);
            let counts = Counts::one_way(sends, chunk.len * chunk.planes() as usize);
            ((chunk, sends), counts)
        });
        while let Some(mut slab) = store.next_slab(session, &mut requests, None).await? {
            let kernels = compute.kernels;
            let mut series = session.series();
            let tasks = slab.transfers.iter_mut().map(|transfer| {
                let Hashers { sending, receiving } = series.draw().hashers();
                match transfer.request.1 {
                    true => Either::Sender(Sender {
                        kernels,
                        transfer,
                        hasher: sending,
                        delta: store.delta(),
                    }),
                    false => Either::Receiver(Receiver { kernels, transfer, hasher: receiving }),
                }
            });
            session.wire.exchange(tasks, drop).await?;
        }
    }
    Ok(results)
}
