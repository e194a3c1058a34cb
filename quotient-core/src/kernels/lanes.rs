//! Packed COT: one OT's key is stretched over 128-bit blocks of ring lanes.
//!
//! A vector may overrun a short row of lanes. The lanes beyond the row are never sent, and the
//! order of the loops lets the next row overwrite them.

use super::cipher::{Hash, images, unfinished_pads};
use super::pack::{Lane, pack, packed_len, unpack};
use super::vector::{InstructionSet, load, store};
use crate::block::{Block, Secret};
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

/// What a plane of choice bits is worth: ±2^`shift`.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The power of two.
    pub shift: u32,
    /// Whether the plane is subtracted.
    pub negative: bool,
}

/// One party's side of `sums[row] += Σ place · bit[row][place][term] · vectors[term]`.
///
/// Rows of `vectors` and of the sums are [`stride`](Self::stride) words long. A lane is one
/// word, or two in a ring of over 32 bits.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    /// The ring's width.
    pub ring: u32,
    /// The lanes of each vector.
    pub lanes: usize,
    /// The worth of each plane of bits.
    pub places: &'a [Place],
    /// This party's Boolean shares of the bits, 0 or 1.
    pub bits: &'a [u8],
    /// This party's additive shares of the vectors, aligned for its lanes.
    pub vectors: &'a [u32],
}

impl Selection<'_> {
    /// The 32-bit words in a row of `lanes` lanes, padded to whole vectors.
    pub fn stride(ring: u32, lanes: usize) -> usize {
        (lanes * ring.div_ceil(32) as usize).next_multiple_of(16)
    }

    /// The blocks of one OT's pad.
    pub fn pad_blocks(ring: u32, lanes: usize) -> usize {
        (lanes * ring.div_ceil(32) as usize).div_ceil(4)
    }

    /// The bytes of corrections for one row of sums.
    pub fn row_bytes(ring: u32, lanes: usize, places: &[Place], terms: usize) -> usize {
        places.iter().map(|place| packed_len(terms * lanes, ring - place.shift)).sum()
    }
}

#[inline(always)]
fn accumulate<I: InstructionSet, T: Lane>(
    isa: I,
    sums: &mut [T],
    at: usize,
    sum: I::Vector,
    place: Place,
) {
    let (old, sum) = (load(sums, at), T::shl(isa, sum, place.shift));
    store(sums, at, if place.negative { T::sub(isa, old, sum) } else { T::add(isa, old, sum) });
}

#[inline(always)]
fn mask_of<I: InstructionSet>(isa: I, bit: u8) -> I::Vector {
    isa.splat32(u32::from(bit).wrapping_neg())
}

/// The sender keeps −pad₀ and sends pad₀ − pad₁ ± vector, the sign being its share of the bit.
#[inline(always)]
pub(super) fn send<I: InstructionSet, T: Lane>(
    isa: I,
    hash: &mut Hash<'_>,
    selection: Selection<'_>,
    keys: &[Block],
    delta: Block,
    sums: &mut [u32],
    mut message: &mut [u8],
) {
    let Selection { ring, lanes, places, bits, .. } = selection;
    let (vectors, sums): (&[T], &mut [T]) = (cast_slice(selection.vectors), cast_slice_mut(sums));
    let (stride, blocks) =
        (lanes.next_multiple_of(T::PER_VECTOR), Selection::pad_blocks(ring, lanes));
    let terms = vectors.len() / stride;
    let mut all_images = Secret::zeroed(2 * keys.len());
    let (zero_images, one_images) = all_images.split_at_mut(keys.len());
    images(&hash.permutation, keys, [0; 2], zero_images);
    images(&hash.permutation, keys, delta, one_images);
    let mut pads = Secret::<Block>::zeroed(2 * (terms * blocks + 4));
    let (zero_pads, one_pads) = pads.split_at_mut(terms * blocks + 4);
    let mut corrections = Secret::<T>::zeroed(terms * lanes + T::PER_VECTOR);
    let runs = zero_images.chunks_exact(terms).zip(one_images.chunks_exact(terms));
    for (run, ((zero_images, one_images), bits)) in runs.zip(bits.chunks_exact(terms)).enumerate() {
        let (row, place) = (run / places.len(), places[run % places.len()]);
        let first = hash.take(terms * blocks);
        unfinished_pads(isa, &hash.permutation, first, zero_images, blocks, zero_pads);
        unfinished_pads(isa, &hash.permutation, first, one_images, blocks, one_pads);
        for column in (0..stride / T::PER_VECTOR).rev() {
            let (lane, mut sum) = (column * T::PER_VECTOR, I::Vector::zeroed());
            for term in 0..terms {
                let at = term * blocks + 4 * column;
                let zero = isa.xor(load(zero_pads, at), isa.splat128(&zero_images[term]));
                let one = isa.xor(load(one_pads, at), isa.splat128(&one_images[term]));
                let sign = mask_of(isa, bits[term]);
                let signed = T::sub(isa, isa.xor(load(vectors, term * stride + lane), sign), sign);
                let correction = T::add(isa, T::sub(isa, zero, one), signed);
                store(&mut corrections, term * lanes + lane, correction);
                sum = T::sub(isa, sum, zero);
            }
            accumulate(isa, sums, row * stride + lane, sum, place);
        }
        let (width, packed) = (ring - place.shift, core::mem::take(&mut message));
        let (packed, rest) = packed.split_at_mut(packed_len(terms * lanes, width));
        pack(isa, &corrections[..terms * lanes], width, packed);
        message = rest;
    }
}

/// The receiver keeps its pad and, where its share of the bit is 1, the correction and its own
/// share of the vector.
#[inline(always)]
pub(super) fn receive<I: InstructionSet, T: Lane>(
    isa: I,
    hash: &mut Hash<'_>,
    selection: Selection<'_>,
    keys: &[Block],
    sums: &mut [u32],
    mut message: &[u8],
) {
    let Selection { ring, lanes, places, bits, .. } = selection;
    let (vectors, sums): (&[T], &mut [T]) = (cast_slice(selection.vectors), cast_slice_mut(sums));
    let (stride, blocks) =
        (lanes.next_multiple_of(T::PER_VECTOR), Selection::pad_blocks(ring, lanes));
    let terms = vectors.len() / stride;
    let mut all_images = Secret::zeroed(keys.len());
    images(&hash.permutation, keys, [0; 2], &mut all_images);
    let mut pads = Secret::<Block>::zeroed(terms * blocks + 4);
    let mut corrections = Secret::<T>::zeroed(terms * lanes + T::PER_VECTOR);
    let (pads, corrections) = (&mut pads[..], &mut corrections[..]);
    for (run, (images, bits)) in
        all_images.chunks_exact(terms).zip(bits.chunks_exact(terms)).enumerate()
    {
        let (row, place) = (run / places.len(), places[run % places.len()]);
        let first = hash.take(terms * blocks);
        unfinished_pads(isa, &hash.permutation, first, images, blocks, pads);
        let (width, packed);
        width = ring - place.shift;
        (packed, message) = message.split_at(packed_len(terms * lanes, width));
        unpack(isa, packed, width, &mut corrections[..terms * lanes]);
        for column in 0..stride / T::PER_VECTOR {
            let (lane, mut sum) = (column * T::PER_VECTOR, I::Vector::zeroed());
            for term in 0..terms {
                let pad =
                    isa.xor(load(pads, term * blocks + 4 * column), isa.splat128(&images[term]));
                let both = T::add(
                    isa,
                    load(corrections, term * lanes + lane),
                    load(vectors, term * stride + lane),
                );
                sum = T::add(isa, sum, T::add(isa, pad, isa.and(both, mask_of(isa, bits[term]))));
            }
            accumulate(isa, sums, row * stride + lane, sum, place);
        }
    }
}
