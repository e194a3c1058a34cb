//! Boolean shares to additive shares, by one correlated OT a bit (ABY: Demmler, Schneider and
//! Zohner, NDSS 2015).
//!
//! With shares x and y of a bit, x ⊕ y = x + y − 2·x·y. Each party takes its own share as a number,
//! and the two subtract shares of x·y:
//!
//! 1. The receiver chooses by y, and gets the pad p_y.
//! 2. The sender sends d = p₀ − p₁ + x.
//!
//! The sender's share of x·y is −p₀, and the receiver's is p_y + y·d. The parties take turns to send,
//! chunk by chunk.

use super::Additive;
use crate::base::{Boolean, Bounds, Result, Secret, Tensor};
use crate::compute::{Compute, LIGHT_CHUNK};
use crate::kernels::Kernels;
use crate::kernels::internal::packed_len;
use crate::ot::{BATCH, Counts, Delta, Store, Transfer};
use crate::session::{Either, Hasher, Hashers, Session, Sizes, Task, Work};
use alloc::{vec, vec::Vec};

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

impl Chunk<'_> {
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

    fn bytes(&self) -> usize {
        (0..self.planes()).map(|plane| self.message_len(plane)).sum()
    }

    fn write_bits(&self, bits: &mut [u8]) {
        for (plane, bits) in bits.chunks_mut(self.len).enumerate() {
            bits.iter_mut()
                .zip(self.words)
                .for_each(|(bit, word)| *bit = (word >> plane & 1) as u8);
        }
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

struct Sender<'a, 'b> {
    kernels: &'a dyn Kernels,
    transfer: &'a mut Transfer<Request<'b>>,
    hasher: Hasher<'a>,
    delta: Delta<'a>,
}

impl Task for Sender<'_, '_> {
    const WORK: Work = Work::Conversion;

    fn sizes(&self) -> Sizes {
        Sizes::one_way(true, self.transfer.request.0.bytes())
    }

    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let Transfer { request: (chunk, _), bits, sent, .. } = &mut *self.transfer;
        let mut pads = Secret::zeroed(2 * sent.len());
        let offsets = [[0; 2], self.delta.get()];
        self.kernels.prg().hash_halves(self.hasher.reserve(sent.len()), sent, &offsets, &mut pads);
        let (zero, one) = pads.split_at_mut(sent.len());
        for plane in 0..chunk.planes() {
            let ots = plane as usize * chunk.len..(plane as usize + 1) * chunk.len;
            let zero = &zero[ots.clone()];
            let corrections = &mut one[ots.clone()];
            for ((pad, zero), &x) in corrections.iter_mut().zip(zero).zip(&bits[ots]) {
                *pad = zero.wrapping_sub(*pad).wrapping_add(x.into()); // d = p₀ − p₁ + x
            }
            let message = outgoing.split_off_mut(..chunk.message_len(plane));
            self.kernels.bits().pack(
                corrections,
                chunk.width(plane),
                message.expect("sized for all planes"),
            );
            chunk.subtract(plane, zero.iter().map(|zero| zero.wrapping_neg())); // −p₀
        }
    }
}

struct Receiver<'a, 'b> {
    kernels: &'a dyn Kernels,
    transfer: &'a mut Transfer<Request<'b>>,
    hasher: Hasher<'a>,
}

impl Task for Receiver<'_, '_> {
    fn sizes(&self) -> Sizes {
        Sizes::one_way(false, self.transfer.request.0.bytes())
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let Transfer { request: (chunk, _), bits, received, .. } = &mut *self.transfer;
        let mut pads = Secret::zeroed(received.len());
        self.kernels.prg().hash_halves(
            self.hasher.reserve(received.len()),
            received,
            &[[0; 2]],
            &mut pads,
        );
        let mut corrections = vec![0; chunk.len];
        for plane in 0..chunk.planes() {
            let message = incoming.split_off(..chunk.message_len(plane));
            self.kernels.bits().unpack(
                message.expect("sized for all planes"),
                chunk.width(plane),
                &mut corrections,
            );
            let first = plane as usize * chunk.len;
            let terms = pads[first..].iter().zip(&bits[first..]).zip(&corrections);
            // p_y + y·d
            let products =
                terms.map(|((pad, &y), d)| pad.wrapping_add(d & u64::from(y).wrapping_neg()));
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

/// Additive shares of each tensor in the ring given with it, all in two rounds.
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
        let choose = |(chunk, _): &Request<'_>, bits: &mut [u8]| chunk.write_bits(bits);
        while let Some(mut slab) = store.next_slab(session, &mut requests, &choose).await? {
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
