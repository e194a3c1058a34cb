//! OT rows to keys, eight registers at a time.
//!
//! The kernel that all instruction sets share takes eight vectors at a time, which here is every
//! register there is. This one also moves whole bytes by shuffles, in place of shifts and masks.

use super::{Avx2, Pair};
use bytemuck::{Zeroable, cast};
use std::arch::x86_64::*;

type Eight = [__m256i; 8];

/// Within each 128-bit block, from eight rows of sixteen bytes to sixteen columns of eight.
#[inline(always)]
fn transpose_bytes(_: Avx2, rows: Eight) -> Eight {
    let mut twos = rows;
    let mut fours = rows;
    let mut eights = rows;
    // SAFETY: the first argument proves that the CPU has these instructions.
    unsafe {
        for pair in 0..4 {
            twos[pair] = _mm256_unpacklo_epi8(rows[2 * pair], rows[2 * pair + 1]);
            twos[4 + pair] = _mm256_unpackhi_epi8(rows[2 * pair], rows[2 * pair + 1]);
        }
        for pair in 0..4 {
            let first = pair / 2 * 4 + pair % 2;
            fours[first] = _mm256_unpacklo_epi16(twos[2 * pair], twos[2 * pair + 1]);
            fours[first + 2] = _mm256_unpackhi_epi16(twos[2 * pair], twos[2 * pair + 1]);
        }
        for pair in 0..4 {
            eights[2 * pair] = _mm256_unpacklo_epi32(fours[2 * pair], fours[2 * pair + 1]);
            eights[2 * pair + 1] = _mm256_unpackhi_epi32(fours[2 * pair], fours[2 * pair + 1]);
        }
    }
    eights
}

/// One of the three stages that transpose the square of each byte of eight rows.
#[inline(always)]
fn swap_bits<const DISTANCE: i32>(_: Avx2, rows: &mut Eight) {
    let distance = DISTANCE as usize;
    let mask: __m256i = cast([u64::MAX / ((1 << distance) + 1); 4]);
    for pair in 0..4 {
        let low = pair / distance * 2 * distance + pair % distance;
        let high = low + distance;
        // SAFETY: the first argument proves that the CPU has these instructions.
        unsafe {
            let unlike = _mm256_xor_si256(_mm256_srli_epi64::<DISTANCE>(rows[low]), rows[high]);
            let moved = _mm256_and_si256(unlike, mask);
            rows[high] = _mm256_xor_si256(rows[high], moved);
            rows[low] = _mm256_xor_si256(rows[low], _mm256_slli_epi64::<DISTANCE>(moved));
        }
    }
}

/// The keys of eight columns in each 128-bit block, whose bytes are in order but whose bits are
/// not.
#[inline(always)]
fn finish(isa: Avx2, mut rows: Eight, keys: &mut [[u64; 2]]) {
    swap_bits::<4>(isa, &mut rows);
    swap_bits::<2>(isa, &mut rows);
    swap_bits::<1>(isa, &mut rows);
    for (column, both) in rows.into_iter().enumerate() {
        [keys[column], keys[128 + column]] = cast(both);
    }
}

#[inline(always)]
pub(super) fn transpose(isa: Avx2, rows: &mut [Pair; 128], keys: &mut [[u64; 2]; 512]) {
    for (half, keys) in keys.as_chunks_mut::<256>().0.iter_mut().enumerate() {
        for first in (0..8).chain(64..72) {
            let mut eight = Eight::zeroed();
            for (index, row) in eight.iter_mut().enumerate() {
                *row = rows[first + 8 * index][half];
            }
            for (index, columns) in transpose_bytes(isa, eight).into_iter().enumerate() {
                rows[first + 8 * index][half] = columns;
            }
        }
        for group in 0..8 {
            let [low, high] = [&rows[8 * group..][..8], &rows[64 + 8 * group..][..8]];
            let mut eight = Eight::zeroed();
            for (index, row) in eight.iter_mut().enumerate() {
                // SAFETY: `isa` proves that the CPU has this instruction.
                *row = unsafe { _mm256_unpacklo_epi64(low[index][half], high[index][half]) };
            }
            finish(isa, eight, &mut keys[16 * group..]);
            for (index, row) in eight.iter_mut().enumerate() {
                // SAFETY: `isa` proves that the CPU has this instruction.
                *row = unsafe { _mm256_unpackhi_epi64(low[index][half], high[index][half]) };
            }
            finish(isa, eight, &mut keys[16 * group + 8..]);
        }
    }
}
