//! Additive shares, and the conversion of Boolean shares to them.
//!
//! With shares x and y, x ⊕ y = x + y − 2·(x ∧ y), so each bit takes one COT in one direction.

use crate::block::Secret;
use crate::buffer::Buffer;
use crate::circuit::Planes;
use crate::kernels::packed_len;
use crate::ot::{BATCH, Counts, Transfer};
use crate::protocol::{Hashers, Sizes, Task, Tools, Work};
use crate::{Boolean, Bounds, Compute, Party, Result, Role, Shape, Tensor};
use alloc::{vec, vec::Vec};

/// One party's additive share of a tensor, modulo 2^`ring`.
pub struct Additive {
    pub(super) shape: Shape,
    pub(super) bounds: Bounds,
    pub(super) ring: u32,
    pub(super) elements: Buffer<u64>,
}

impl Additive {
    /// Zeros, in the narrowest ring that holds `bounds`.
    pub(super) fn zeros(compute: Compute<'_>, shape: Shape, bounds: Bounds) -> Self {
        Self { shape, bounds, ring: bounds.bits(), elements: compute.zeros(shape.iter().product()) }
    }

    /// Both parties' shares as inputs of an adder: each is a Boolean share whose partner is zero.
    pub(super) fn summands(&self, tools: &Tools<'_>) -> [Planes; 2] {
        let own = Planes::of_ring(tools.compute, &self.elements, self.bounds.bits());
        let zeros = Planes::blank(tools.compute, own.lanes(), own.width());
        if tools.role == Role::First { [own, zeros] } else { [zeros, own] }
    }
}

struct Chunk<'a> {
    len: usize,
    words: &'a [i32],
    elements: &'a mut [u64],
    bounds: Bounds,
    ring: u32,
    sending: bool,
}

/// The planes whose doubled products do not vanish in the ring.
fn planes(bounds: Bounds, ring: u32) -> u32 {
    bounds.bits().min(ring - 1)
}

struct Conversion<'a, 'b> {
    tools: &'a Tools<'a>,
    transfer: &'a mut Transfer<Chunk<'b>>,
    hashers: Hashers<'a>,
}

impl Chunk<'_> {
    fn width(&self, plane: u32) -> u32 {
        self.ring - 1 - plane
    }

    /// Takes twice the worth of a plane's `products` from the elements.
    fn subtract(&mut self, plane: u32, products: impl Iterator<Item = u64>) {
        let is_sign = self.bounds.is_signed() && plane + 1 == self.bounds.bits();
        let worth = if is_sign { 2u64 << plane } else { (2u64 << plane).wrapping_neg() };
        let elements = self.elements.iter_mut().zip(products);
        elements.for_each(|(element, product)| {
            *element = element.wrapping_add(product.wrapping_mul(worth))
        });
    }
}

impl Task for Conversion<'_, '_> {
    const WORK: Work = Work::Conversion;

    fn sizes(&self) -> Sizes {
        let chunk = &self.transfer.request;
        let lens = (0..planes(chunk.bounds, chunk.ring))
            .map(|plane| packed_len(chunk.len, chunk.width(plane)));
        Sizes::one_way(chunk.sending, lens.sum())
    }

    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let (kernels, Transfer { request: chunk, bits, sent, .. }) =
            (self.tools.compute.kernels, &mut *self.transfer);
        if !chunk.sending {
            return;
        }
        let (mut pads, len) = (Secret::zeroed(2 * sent.len()), chunk.words.len());
        kernels.hash_halves(
            self.hashers.sending.reserve(sent.len()),
            sent,
            &[[0; 2], self.tools.ot.delta()],
            &mut pads,
        );
        let (zero, one) = pads.split_at_mut(sent.len());
        let runs = zero.chunks(len).zip(one.chunks_mut(len)).zip(bits.chunks(len));
        for (plane, ((zero, one), bits)) in (0..planes(chunk.bounds, chunk.ring)).zip(runs) {
            for ((one, zero), &bit) in one.iter_mut().zip(zero).zip(bits) {
                *one = zero.wrapping_sub(*one).wrapping_add(bit.into());
            }
            let message = outgoing
                .split_off_mut(..packed_len(len, chunk.width(plane)))
                .expect("sized for every plane");
            kernels.pack(one, chunk.width(plane), message);
            chunk.subtract(plane, zero.iter().map(|zero| zero.wrapping_neg()));
        }
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let (kernels, Transfer { request: chunk, bits, received, .. }) =
            (self.tools.compute.kernels, &mut *self.transfer);
        if chunk.sending {
            return Ok(());
        }
        let (mut pads, len) = (Secret::zeroed(received.len()), chunk.words.len());
        kernels.hash_halves(
            self.hashers.receiving.reserve(received.len()),
            received,
            &[[0; 2]],
            &mut pads,
        );
        let mut corrections = vec![0; len];
        for (plane, (pads, bits)) in
            (0..planes(chunk.bounds, chunk.ring)).zip(pads.chunks(len).zip(bits.chunks(len)))
        {
            let message = incoming
                .split_off(..packed_len(len, chunk.width(plane)))
                .expect("sized for every plane");
            kernels.unpack(message, chunk.width(plane), &mut corrections);
            let chosen = corrections
                .iter()
                .zip(bits)
                .map(|(correction, &bit)| correction & u64::from(bit).wrapping_neg());
            chunk.subtract(plane, chosen.zip(pads).map(|(chosen, pad)| chosen.wrapping_add(*pad)));
        }
        Ok(())
    }
}

impl Party<'_> {
    /// Additive shares of each tensor in the ring given with it, all in two rounds.
    pub(super) fn convert(&mut self, tensors: &[(&Tensor<Boolean>, u32)]) -> Result<Vec<Additive>> {
        let (role, compute) = (self.role(), self.tools.compute);
        let own_value = |&(tensor, ring): &(&Tensor<Boolean>, u32)| {
            let mut own =
                Additive { ring, ..Additive::zeros(compute, tensor.shape, tensor.bounds) };
            compute.for_chunks(
                &mut own.elements,
                crate::compute::LIGHT_CHUNK,
                |start, elements| {
                    let values =
                        tensor.words[start..].iter().map(|&word| tensor.bounds.decode(word.into()));
                    elements
                        .iter_mut()
                        .zip(values)
                        .for_each(|(element, value)| *element = value as u64);
                },
            );
            own
        };
        let mut results: Vec<Additive> = tensors.iter().map(own_value).collect();
        let shared = tensors
            .iter()
            .zip(&mut results)
            .filter(|((tensor, ring), _)| tensor.kind.holder.is_none() && *ring > 1);
        let chunks = shared.flat_map(|(&(tensor, ring), result)| {
            let size = BATCH / planes(tensor.bounds, ring) as usize;
            result.elements.runs_mut(size).map(move |(range, elements)| Chunk {
                len: range.len(),
                words: tensor.words.run(range),
                elements,
                bounds: tensor.bounds,
                ring,
                sending: false,
            })
        });
        let requests = chunks.enumerate().map(|(turn, chunk)| {
            let count = chunk.len * planes(chunk.bounds, chunk.ring) as usize;
            (Chunk { sending: role.leads(turn), ..chunk }, Counts::one_way(role.leads(turn), count))
        });
        let choose = |chunk: &Chunk<'_>, bits: &mut [u8]| {
            for (plane, bits) in bits.chunks_mut(chunk.words.len()).enumerate() {
                bits.iter_mut()
                    .zip(chunk.words)
                    .for_each(|(bit, word)| *bit = (word >> plane & 1) as u8);
            }
        };
        self.transfer(requests, choose, |Party { wire, tools, .. }, slab| {
            let (tools, mut series) = (&*tools, wire.series());
            let tasks = slab.iter_mut().map(|transfer| Conversion {
                tools,
                transfer,
                hashers: tools.session.hashers(series.draw()),
            });
            wire.exchange(tasks, drop)
        })?;
        Ok(results)
    }
}
