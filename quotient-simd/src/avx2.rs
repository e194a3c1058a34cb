//! Two 256-bit registers to a vector.

mod transposition;

use crate::named::{UNNAMED, named_kernels};
use crate::operations::{binary, shifts};
use bytemuck::cast;
use quotient_core::kernels::{Doubles, InstructionSet};
use quotient_core::with_kernel_names;
use std::arch::x86_64::*;

with_kernel_names!(named_kernels!(kernel, "avx2,bmi2,fma"));

/// Proof that the CPU has these instructions: only [`detect`](Self::detect) makes one.
#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(crate) fn detect() -> Option<&'static Self> {
        (is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("fma"))
        .then_some(&Self(()))
    }
}

type Pair = [__m256i; 2];

/// Applies an intrinsic to the registers of two vectors, as integers or as doubles.
macro_rules! apply {
    ($intrinsic:ident, $a:ident, $b:ident) => {
        [cast($intrinsic(cast($a[0]), cast($b[0]))), cast($intrinsic(cast($a[1]), cast($b[1])))]
    };
}

impl InstructionSet for Avx2 {
    type Vector = Pair;
    const MANY_REGISTERS: bool = false;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize_as::<UNNAMED, R>(work)
    }
    #[inline(always)]
    fn vectorize_as<const KERNEL: u8, R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { kernel::<KERNEL, R>(work) }
    }
    #[inline(always)]
    fn doubles(self) -> Option<impl Doubles<Pair>> {
        Some(self)
    }
    #[inline(always)]
    fn low_words(self, [a, b]: [Pair; 2]) -> Pair {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            [
                _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_unpacklo_epi64(a[0], a[1])),
                _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_unpacklo_epi64(b[0], b[1])),
            ]
        }
    }
    #[inline(always)]
    fn transpose_bits(self, rows: &mut [Pair; 128], keys: &mut [[u64; 2]; 512]) {
        transposition::transpose(self, rows, keys);
    }
    #[inline(always)]
    fn reduce_once(self, x: Pair, modulus: Pair) -> Pair {
        let [x0, x1]: [__m256d; 2] = cast(x);
        let [less0, less1]: [__m256d; 2] = cast(self.sub64(x, modulus));
        // SAFETY: `self` proves that the CPU has these instructions.
        cast(unsafe { [_mm256_blendv_pd(less0, x0, less0), _mm256_blendv_pd(less1, x1, less1)] })
    }
    binary! { Pair;
        xor: _mm256_xor_si256,
        and: _mm256_and_si256,
        add32: _mm256_add_epi32,
        add64: _mm256_add_epi64,
        sub32: _mm256_sub_epi32,
        sub64: _mm256_sub_epi64,
        low_halves: _mm256_unpacklo_epi64,
        high_halves: _mm256_unpackhi_epi64,
        multiply32: _mm256_mul_epu32,
        dot16: _mm256_madd_epi16,
    }
    shifts! { Pair;
        shl32: _mm256_sllv_epi32 by splat32,
        shl64: _mm256_sllv_epi64 by splat64,
        shr32: _mm256_srlv_epi32 by splat32,
        shr64: _mm256_srlv_epi64 by splat64,
    }
    #[inline(always)]
    fn splat32(self, word: u32) -> Pair {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm256_set1_epi32(word as i32); 2] }
    }
    #[inline(always)]
    fn splat64(self, word: u64) -> Pair {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm256_set1_epi64x(word as i64); 2] }
    }
    #[inline(always)]
    fn splat128(self, block: &[u64; 2]) -> Pair {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm256_broadcastsi128_si256(cast(*block)); 2] }
    }
    #[inline(always)]
    fn low_quarters(self, [a, b, c, d]: [Pair; 4]) -> Pair {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let order = cast([0u32, 4, 1, 5, 2, 6, 3, 7]);
            let low = _mm256_unpacklo_epi64(
                _mm256_unpacklo_epi32(a[0], a[1]),
                _mm256_unpacklo_epi32(b[0], b[1]),
            );
            let high = _mm256_unpacklo_epi64(
                _mm256_unpacklo_epi32(c[0], c[1]),
                _mm256_unpacklo_epi32(d[0], d[1]),
            );
            [_mm256_permutevar8x32_epi32(low, order), _mm256_permutevar8x32_epi32(high, order)]
        }
    }
    #[inline(always)]
    fn transpose_blocks(self, [a, b, c, d]: [Pair; 4]) -> [Pair; 4] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let low = _mm256_permute2x128_si256::<0x20>;
            let high = _mm256_permute2x128_si256::<0x31>;
            [
                [low(a[0], b[0]), low(c[0], d[0])],
                [high(a[0], b[0]), high(c[0], d[0])],
                [low(a[1], b[1]), low(c[1], d[1])],
                [high(a[1], b[1]), high(c[1], d[1])],
            ]
        }
    }
    #[inline(always)]
    fn gather_bit(self, a: Pair, index: u32) -> u16 {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let [low, high]: [__m256; 2] = cast(self.shl32(a, 31 - index));
            (_mm256_movemask_ps(low) | _mm256_movemask_ps(high) << 8) as u16
        }
    }
    #[inline(always)]
    fn scatter_bit(self, a: Pair, index: u32, bits: u16) -> Pair {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let [bits, _] = self.splat32(bits.into());
            let lanes: Pair = cast([0u32, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
            let spread = [_mm256_srlv_epi32(bits, lanes[0]), _mm256_srlv_epi32(bits, lanes[1])];
            self.xor(a, self.shl32(self.and(spread, self.splat32(1)), index))
        }
    }
}

impl Doubles<Pair> for Avx2 {
    binary! { Pair;
        add: _mm256_add_pd,
        subtract: _mm256_sub_pd,
        multiply: _mm256_mul_pd,
    }
    #[inline(always)]
    fn fuse<const SUBTRACT: bool>(self, a: Pair, b: Pair, c: Pair) -> Pair {
        let [a, b, c]: [[__m256d; 2]; 3] = cast([a, b, c]);
        // SAFETY: `self` proves that the CPU has these instructions.
        cast(unsafe {
            if SUBTRACT {
                [_mm256_fmsub_pd(a[0], b[0], c[0]), _mm256_fmsub_pd(a[1], b[1], c[1])]
            } else {
                [_mm256_fmadd_pd(a[0], b[0], c[0]), _mm256_fmadd_pd(a[1], b[1], c[1])]
            }
        })
    }
}
