//! Packed COT (Protocol 2 of the QUOTIENT paper, arXiv 1907.03372): one OT's key is stretched over
//! 128-bit blocks of ring lanes.
//!
//! A vector may overrun a short row of lanes. The lanes beyond the row are never sent, and the
//! order of the loops lets the next row overwrite them.

use super::cipher::{Hash, Tweaks};
use super::groups::group;
use super::pack::{Lane, pack, packed_len, unpack};
use super::prg::{images, unfinished_pads};
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::{Block, Secret};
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
pub struct PackedCot<'a> {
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

impl PackedCot<'_> {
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

group!(
    /// The two sides of packed COT.
    pub trait PackedCotKernels {
        /// The sender's side of a packed COT for each bit of `cot`.
        fn send_lanes(
            &self,
            tweaks: &mut Tweaks,
            cot: PackedCot<'_>,
            keys: &[Block],
            delta: Block,
            sums: &mut [u32],
            message: &mut [u8],
        ) {
            tweaks.with(|hash| match cot.ring {
                ..=32 => {
                    vectorized!(
                        self,
                        SendPackedCot,
                        send::<I, u32>(*self, hash, cot, keys, delta, sums, message)
                    )
                }
                _ => vectorized!(
                    self,
                    SendPackedCot,
                    send::<I, u64>(*self, hash, cot, keys, delta, sums, message)
                ),
            });
        }

        /// The receiver's side of a packed COT for each bit of `cot`.
        fn receive_lanes(
            &self,
            tweaks: &mut Tweaks,
            cot: PackedCot<'_>,
            keys: &[Block],
            sums: &mut [u32],
            message: &[u8],
        ) {
            tweaks.with(|hash| match cot.ring {
                ..=32 => vectorized!(
                    self,
                    ReceivePackedCot,
                    receive::<I, u32>(*self, hash, cot, keys, sums, message)
                ),
                _ => vectorized!(
                    self,
                    ReceivePackedCot,
                    receive::<I, u64>(*self, hash, cot, keys, sums, message)
                ),
            });
        }
    }
);

#[inline(always)]
fn accumulate<I: InstructionSet, T: Lane>(
    isa: I,
    sums: &mut [T],
    at: usize,
    sum: I::Vector,
    place: Place,
) {
    let old = load(sums, at);
    let sum = T::shl(isa, sum, place.shift);
    store(sums, at, if place.negative { T::sub(isa, old, sum) } else { T::add(isa, old, sum) });
}

#[inline(always)]
fn mask_of<I: InstructionSet>(isa: I, bit: u8) -> I::Vector {
    isa.splat32(u32::from(bit).wrapping_neg())
}

/// The sender keeps −pad₀ and sends pad₀ − pad₁ ± vector, the sign being its share of the bit.
#[inline(always)]
fn send<I: InstructionSet, T: Lane>(
    isa: I,
    hash: &mut Hash<'_>,
    cot: PackedCot<'_>,
    keys: &[Block],
    delta: Block,
    sums: &mut [u32],
    mut message: &mut [u8],
) {
    let PackedCot { ring, lanes, places, bits, .. } = cot;
    let vectors: &[T] = cast_slice(cot.vectors);
    let sums: &mut [T] = cast_slice_mut(sums);
    let stride = lanes.next_multiple_of(T::PER_VECTOR);
    let blocks = PackedCot::pad_blocks(ring, lanes);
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
        let row = run / places.len();
        let place = places[run % places.len()];
        let first = hash.take(terms * blocks);
        unfinished_pads(isa, &hash.permutation, first, zero_images, blocks, zero_pads);
        unfinished_pads(isa, &hash.permutation, first, one_images, blocks, one_pads);
        for column in (0..stride / T::PER_VECTOR).rev() {
            let lane = column * T::PER_VECTOR;
            let mut sum = I::Vector::zeroed();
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
        let width = ring - place.shift;
        let packed = message.split_off_mut(..packed_len(terms * lanes, width));
        pack(isa, &corrections[..terms * lanes], width, packed.expect("sized for all"));
    }
}

/// The receiver keeps its pad and, where its share of the bit is 1, the correction and its own
/// share of the vector.
#[inline(always)]
fn receive<I: InstructionSet, T: Lane>(
    isa: I,
    hash: &mut Hash<'_>,
    cot: PackedCot<'_>,
    keys: &[Block],
    sums: &mut [u32],
    mut message: &[u8],
) {
    let PackedCot { ring, lanes, places, bits, .. } = cot;
    let vectors: &[T] = cast_slice(cot.vectors);
    let sums: &mut [T] = cast_slice_mut(sums);
    let stride = lanes.next_multiple_of(T::PER_VECTOR);
    let blocks = PackedCot::pad_blocks(ring, lanes);
    let terms = vectors.len() / stride;
    let mut all_images = Secret::zeroed(keys.len());
    images(&hash.permutation, keys, [0; 2], &mut all_images);
    let mut pads = Secret::<Block>::zeroed(terms * blocks + 4);
    let mut corrections = Secret::<T>::zeroed(terms * lanes + T::PER_VECTOR);
    let pads = &mut pads[..];
    let corrections = &mut corrections[..];
    for (run, (images, bits)) in
        all_images.chunks_exact(terms).zip(bits.chunks_exact(terms)).enumerate()
    {
        let row = run / places.len();
        let place = places[run % places.len()];
        let first = hash.take(terms * blocks);
        unfinished_pads(isa, &hash.permutation, first, images, blocks, pads);
        let width = ring - place.shift;
        let packed = message.split_off(..packed_len(terms * lanes, width)).expect("sized for all");
        unpack(isa, packed, width, &mut corrections[..terms * lanes]);
        for column in 0..stride / T::PER_VECTOR {
            let lane = column * T::PER_VECTOR;
            let mut sum = I::Vector::zeroed();
            for term in 0..terms {
                let pad =
                    isa.xor(load(pads, term * blocks + 4 * column), isa.splat128(&images[term]));
                let correction = load(corrections, term * lanes + lane);
                let both = T::add(isa, correction, load(vectors, term * stride + lane));
                sum = T::add(isa, sum, T::add(isa, pad, isa.and(both, mask_of(isa, bits[term]))));
            }
            accumulate(isa, sums, row * stride + lane, sum, place);
        }
    }
}
