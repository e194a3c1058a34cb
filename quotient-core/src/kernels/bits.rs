//! Bit transposition: OT rows to keys, and integers to and from bit planes.

use super::seeds::Row;
use super::vector::{InstructionSet, load, store};
use crate::block::Block;
use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};

/// Three of the six stages of a 64×64 transposition, on eight rows that are `unit` apart.
#[inline(always)]
fn butterflies<I: InstructionSet>(isa: I, rows: &mut [I::Vector; 8], unit: u32) {
    for distance in [4, 2, 1] {
        let by = distance as u32 * unit;
        let mask = isa.splat64(u64::MAX / ((1 << by) + 1));
        for pair in 0..4 {
            let low = pair / distance * 2 * distance + pair % distance;
            let moved = isa.and(isa.xor(isa.shr64(rows[low], by), rows[low + distance]), mask);
            rows[low + distance] = isa.xor(rows[low + distance], moved);
            rows[low] = isa.xor(rows[low], isa.shl64(moved, by));
        }
    }
}

/// Each 64-bit lane transposes a square of its own: sixteen squares give 512 keys.
#[inline(always)]
pub(super) fn transpose<I: InstructionSet>(isa: I, rows: &[Row; 128], keys: &mut [Block]) {
    let mut squares = [[I::Vector::zeroed(); 8]; 16];
    for (tile, keys) in keys.as_chunks_mut::<512>().0.iter_mut().enumerate() {
        for group in 0..16 {
            let (half, offset) = (group / 8, group % 8);
            let mut eight = [I::Vector::zeroed(); 8];
            for (index, row) in eight.iter_mut().enumerate() {
                *row = load(&rows[64 * half + 8 * index + offset], 4 * tile);
            }
            butterflies(isa, &mut eight, 8);
            for (index, row) in eight.into_iter().enumerate() {
                squares[8 * half + index][offset] = row;
            }
        }
        for group in 0..8 {
            let (mut low, mut high) = (squares[group], squares[8 + group]);
            butterflies(isa, &mut low, 1);
            butterflies(isa, &mut high, 1);
            for index in 0..8 {
                let even: [u128; 4] = cast(isa.low_halves(low[index], high[index]));
                let odd: [u128; 4] = cast(isa.high_halves(low[index], high[index]));
                for lane in 0..4 {
                    keys[128 * lane + 8 * group + index] = cast(even[lane]);
                    keys[128 * lane + 64 + 8 * group + index] = cast(odd[lane]);
                }
            }
        }
    }
    bytemuck::fill_zeroes(&mut squares);
    zeroize::optimization_barrier(&squares);
}

#[inline(always)]
pub(super) fn slice<I: InstructionSet>(isa: I, words: &[u32], planes: &mut [u64]) {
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
pub(super) fn unslice<I: InstructionSet>(isa: I, planes: &[u64], words: &mut [u32]) {
    let (planes, stride): (&[u16], _) = (cast_slice(planes), words.len().div_ceil(64) * 4);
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
