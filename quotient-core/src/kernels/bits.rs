//! Bit transposition: OT rows to keys, and integers to and from bit planes.

use super::groups::group;
use super::pack::{pack, unpack};
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::Block;
use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};

group!(
    /// Integers to and from bit planes and packed bytes.
    pub trait BitKernels {
        /// The lowest bit of each of `keys`, 64 to a word.
        fn lowest_bits(&self, keys: &[Block], bits: &mut [u64]) {
            vectorized!(self, LowestBits, lowest_bits(*self, keys, bits));
        }

        /// Writes the low bits of `words` as planes, lowest first, each padded to 64 lanes with
        /// zeros.
        fn slice(&self, words: &[u32], planes: &mut [u64]) {
            vectorized!(self, SliceBits, slice(*self, words, planes));
        }

        /// Undoes [`slice`](Self::slice).
        fn unslice(&self, planes: &[u64], words: &mut [u32]) {
            vectorized!(self, UnsliceBits, unslice(*self, planes, words));
        }

        /// Packs the low `width` bits of each lane into `packed_len` bytes.
        fn pack(&self, lanes: &[u64], width: u32, bytes: &mut [u8]) {
            vectorized!(self, Pack, pack(*self, lanes, width, bytes));
        }

        /// Undoes [`pack`](Self::pack).
        fn unpack(&self, bytes: &[u8], width: u32, lanes: &mut [u64]) {
            vectorized!(self, Unpack, unpack(*self, bytes, width, lanes));
        }
    }
);

/// Three of the six stages of a 64×64 transposition, on eight rows that are `unit` apart.
#[inline(always)]
fn butterflies<I: InstructionSet>(isa: I, rows: &mut [I::Vector; 8], unit: u32) {
    butterfly::<I, 4>(isa, rows, unit);
    butterfly::<I, 2>(isa, rows, unit);
    butterfly::<I, 1>(isa, rows, unit);
}

#[inline(always)]
fn butterfly<I: InstructionSet, const DISTANCE: usize>(
    isa: I,
    rows: &mut [I::Vector; 8],
    unit: u32,
) {
    let by = DISTANCE as u32 * unit;
    let mask = isa.splat64(u64::MAX / ((1 << by) + 1));
    for pair in 0..4 {
        let low = pair / DISTANCE * 2 * DISTANCE + pair % DISTANCE;
        let moved = isa.and(isa.xor(isa.shr64(rows[low], by), rows[low + DISTANCE]), mask);
        rows[low + DISTANCE] = isa.xor(rows[low + DISTANCE], moved);
        rows[low] = isa.xor(rows[low], isa.shl64(moved, by));
    }
}

/// Transposes 128 `rows` of 512 bits into 512 `keys`, and overwrites the rows. Each 64-bit lane of
/// 64 rows is a square that is transposed by itself.
#[inline(always)]
pub fn transpose_by_shifts<I: InstructionSet>(
    isa: I,
    rows: &mut [I::Vector; 128],
    keys: &mut [Block; 512],
) {
    for first in (0..8).chain(64..72) {
        let mut eight = [I::Vector::zeroed(); 8];
        for (index, row) in eight.iter_mut().enumerate() {
            *row = rows[first + 8 * index];
        }
        butterflies(isa, &mut eight, 8);
        for (index, row) in eight.into_iter().enumerate() {
            rows[first + 8 * index] = row;
        }
    }
    let eights = rows.as_chunks::<8>().0;
    for group in 0..8 {
        let mut low = eights[group];
        let mut high = eights[8 + group];
        butterflies(isa, &mut low, 1);
        butterflies(isa, &mut high, 1);
        for half in [0, 4] {
            let mut even = [I::Vector::zeroed(); 4];
            let mut odd = [I::Vector::zeroed(); 4];
            for index in 0..4 {
                even[index] = isa.low_halves(low[half + index], high[half + index]);
                odd[index] = isa.high_halves(low[half + index], high[half + index]);
            }
            let even = isa.transpose_blocks(even);
            let odd = isa.transpose_blocks(odd);
            for lane in 0..4 {
                store(keys, 128 * lane + 8 * group + half, even[lane]);
                store(keys, 128 * lane + 64 + 8 * group + half, odd[lane]);
            }
        }
    }
}

#[inline(always)]
fn slice<I: InstructionSet>(isa: I, words: &[u32], planes: &mut [u64]) {
    let (whole, rest) = words.as_chunks::<16>();
    let mut last = [0; 16];
    last[..rest.len()].copy_from_slice(rest);
    for (index, plane) in (0..).zip(planes.chunks_exact_mut(words.len().div_ceil(64))) {
        let (bits, tail) = cast_slice_mut::<_, u16>(plane).split_at_mut(whole.len());
        for (bits, words) in bits.iter_mut().zip(whole) {
            *bits = isa.gather_bit(load(words, 0), index);
        }
        if let Some((partial, padding)) = tail.split_first_mut() {
            *partial = isa.gather_bit(load(&last, 0), index);
            padding.fill(0);
        }
    }
}

#[inline(always)]
fn unslice<I: InstructionSet>(isa: I, planes: &[u64], words: &mut [u32]) {
    let planes: &[u16] = cast_slice(planes);
    let stride = words.len().div_ceil(64) * 4;
    for (group, words) in words.chunks_mut(16).enumerate() {
        let mut vector = I::Vector::zeroed();
        for (index, plane) in (0..).zip(planes.chunks_exact(stride)) {
            vector = isa.scatter_bit(vector, index, plane[group]);
        }
        if words.len() == 16 {
            store(words, 0, vector);
        } else {
            words.copy_from_slice(&cast::<_, [u32; 16]>(vector)[..words.len()]);
        }
    }
}

#[inline(always)]
fn lowest_bits<I: InstructionSet>(isa: I, keys: &[Block], bits: &mut [u64]) {
    for (bits, keys) in cast_slice_mut::<_, u16>(bits).iter_mut().zip(keys.as_chunks::<16>().0) {
        let blocks = [load(keys, 0), load(keys, 4), load(keys, 8), load(keys, 12)];
        *bits = isa.gather_bit(isa.low_quarters(blocks), 0);
    }
}
