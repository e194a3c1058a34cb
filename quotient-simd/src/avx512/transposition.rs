//! OT rows to keys. Shuffles move whole bytes, and one GFNI instruction turns each square of 8×8 bits.

use super::Avx512;
use bytemuck::{cast, cast_slice_mut};
use std::arch::x86_64::*;

/// Byte i of a vector takes the one whose number is i rotated left by two of its six bits.
const ROTATION: [u8; 64] = {
    let (mut sources, mut index) = ([0; 64], 0);
    while index < 64 {
        sources[index] = (index % 16 * 4 + index / 16) as u8;
        index += 1;
    }
    sources
};

/// Within each 128-bit block, from `N` rows of sixteen bytes to sixteen columns of `N`.
#[inline(always)]
fn transpose_bytes<const N: usize>(_: Avx512<true>, mut rows: [__m512i; N]) -> [__m512i; N] {
    for _ in 0..N.ilog2() {
        let before = rows;
        for pair in 0..N / 2 {
            // SAFETY: the first argument proves that the CPU has these instructions.
            unsafe {
                rows[2 * pair] = _mm512_unpacklo_epi8(before[pair], before[N / 2 + pair]);
                rows[2 * pair + 1] = _mm512_unpackhi_epi8(before[pair], before[N / 2 + pair]);
            }
        }
    }
    rows
}

#[inline(always)]
pub(super) fn transpose(isa: Avx512<true>, rows: &mut [__m512i; 128], keys: &mut [[u64; 2]; 512]) {
    let each_bit = cast([0x8040_2010_0804_0201u64; 8]);
    for eight in rows.as_chunks_mut::<8>().0 {
        // GFNI takes a square's rows from the last to the first.
        let [a, b, c, d, e, f, g, h] = *eight;
        for (to, squares) in eight.iter_mut().zip(transpose_bytes(isa, [h, g, f, e, d, c, b, a])) {
            // SAFETY: `isa` proves that the CPU has these instructions.
            *to = unsafe {
                let turned = _mm512_gf2p8affine_epi64_epi8::<0>(each_bit, squares);
                _mm512_permutexvar_epi8(cast(ROTATION), turned)
            };
        }
    }
    // Each vector now has one byte of 64 keys.
    let keys: &mut [[u64; 8]] = cast_slice_mut(keys);
    for group in 0..8 {
        let mut bytes = [rows[group]; 16];
        for (index, byte) in bytes.iter_mut().enumerate() {
            *byte = rows[8 * index + group];
        }
        for (index, four_keys) in transpose_bytes(isa, bytes).into_iter().enumerate() {
            keys[index / 4 * 32 + 4 * group + index % 4] = cast(four_keys);
        }
    }
}
