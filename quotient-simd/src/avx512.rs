//! One 512-bit register to a vector.

mod transposition;

use crate::named::{UNNAMED, named_kernels};
use crate::operations::{binary, shifts};
use bytemuck::cast;
use quotient_core::kernels::{Doubles, InstructionSet, product_in_limbs, transpose_by_shifts};
use quotient_core::with_kernel_names;
use std::arch::x86_64::*;

with_kernel_names!(named_kernels!(kernel, "avx512f,avx512bw,avx512dq,avx512vl,bmi2"));
with_kernel_names!(named_kernels!(
    ifma,
    "avx512f,avx512bw,avx512dq,avx512vl,bmi2,avx512ifma,avx512vbmi,gfni"
));

/// Proof that the CPU has these instructions: only [`detect`](Self::detect) makes one. `IFMA`
/// stands for VBMI and GFNI too, which came with it.
#[derive(Clone, Copy)]
pub(crate) struct Avx512<const IFMA: bool>(());

impl<const IFMA: bool> Avx512<IFMA> {
    pub(crate) fn detect() -> Option<&'static Self> {
        (is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("bmi2")
            && (!IFMA
                || is_x86_feature_detected!("avx512ifma")
                    && is_x86_feature_detected!("avx512vbmi")
                    && is_x86_feature_detected!("gfni")))
        .then_some(&Self(()))
    }
}

/// Applies an intrinsic to two vectors, as integers or as doubles.
macro_rules! apply {
    ($intrinsic:ident, $a:ident, $b:ident) => {
        cast($intrinsic(cast($a), cast($b)))
    };
}

impl<const IFMA: bool> InstructionSet for Avx512<IFMA> {
    type Vector = __m512i;
    const MANY_REGISTERS: bool = true;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize_as::<UNNAMED, R>(work)
    }
    #[inline(always)]
    fn vectorize_as<const KERNEL: u8, R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { if IFMA { ifma::<KERNEL, R>(work) } else { kernel::<KERNEL, R>(work) } }
    }
    #[inline(always)]
    fn doubles(self) -> Option<impl Doubles<__m512i>> {
        (!IFMA).then_some(self)
    }
    #[inline(always)]
    fn transpose_bits(self, rows: &mut [__m512i; 128], keys: &mut [[u64; 2]; 512]) {
        match IFMA {
            true => transposition::transpose(Avx512(()), rows, keys),
            false => transpose_by_shifts(self, rows, keys),
        }
    }
    binary! { __m512i;
        xor: _mm512_xor_si512,
        and: _mm512_and_si512,
        add32: _mm512_add_epi32,
        add64: _mm512_add_epi64,
        sub32: _mm512_sub_epi32,
        sub64: _mm512_sub_epi64,
        low_halves: _mm512_unpacklo_epi64,
        high_halves: _mm512_unpackhi_epi64,
        multiply32: _mm512_mul_epu32,
        dot16: _mm512_madd_epi16,
    }
    shifts! { __m512i;
        shl32: _mm512_sllv_epi32 by splat32,
        shl64: _mm512_sllv_epi64 by splat64,
        shr32: _mm512_srlv_epi32 by splat32,
        shr64: _mm512_srlv_epi64 by splat64,
    }
    #[inline(always)]
    fn multiply_low52(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        if !IFMA {
            return self.add64(sum, product_in_limbs(self, a, b).0);
        }
        // SAFETY: with `IFMA`, `self` proves that the CPU has this instruction too.
        unsafe { _mm512_madd52lo_epu64(sum, a, b) }
    }
    #[inline(always)]
    fn multiply_high52(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        if !IFMA {
            return self.add64(sum, product_in_limbs(self, a, b).1);
        }
        // SAFETY: with `IFMA`, `self` proves that the CPU has this instruction too.
        unsafe { _mm512_madd52hi_epu64(sum, a, b) }
    }
    #[inline(always)]
    fn reduce_once(self, x: __m512i, modulus: __m512i) -> __m512i {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_min_epu64(x, self.sub64(x, modulus)) }
    }
    #[inline(always)]
    fn splat32(self, word: u32) -> __m512i {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_set1_epi32(word as i32) }
    }
    #[inline(always)]
    fn splat64(self, word: u64) -> __m512i {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_set1_epi64(word as i64) }
    }
    #[inline(always)]
    fn splat128(self, block: &[u64; 2]) -> __m512i {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_broadcast_i32x4(cast(*block)) }
    }
    #[inline(always)]
    fn low_quarters(self, [a, b, c, d]: [__m512i; 4]) -> __m512i {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let picks = cast([0u32, 4, 8, 12, 16, 20, 24, 28, 0, 4, 8, 12, 16, 20, 24, 28]);
            _mm512_mask_blend_epi32(
                0xff00,
                _mm512_permutex2var_epi32(a, picks, b),
                _mm512_permutex2var_epi32(c, picks, d),
            )
        }
    }
    #[inline(always)]
    fn transpose_blocks(self, [a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let front = _mm512_shuffle_i64x2::<0x44>(a, b);
            let back = _mm512_shuffle_i64x2::<0xee>(a, b);
            let next_front = _mm512_shuffle_i64x2::<0x44>(c, d);
            let next_back = _mm512_shuffle_i64x2::<0xee>(c, d);
            [
                _mm512_shuffle_i64x2::<0x88>(front, next_front),
                _mm512_shuffle_i64x2::<0xdd>(front, next_front),
                _mm512_shuffle_i64x2::<0x88>(back, next_back),
                _mm512_shuffle_i64x2::<0xdd>(back, next_back),
            ]
        }
    }
    #[inline(always)]
    fn gather_bit(self, a: __m512i, index: u32) -> u16 {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_test_epi32_mask(a, self.splat32(1 << index)) }
    }
    #[inline(always)]
    fn scatter_bit(self, a: __m512i, index: u32, bits: u16) -> __m512i {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_mask_or_epi32(a, bits, a, self.splat32(1 << index)) }
    }
}

impl<const IFMA: bool> Doubles<__m512i> for Avx512<IFMA> {
    binary! { __m512i;
        add: _mm512_add_pd,
        subtract: _mm512_sub_pd,
        multiply: _mm512_mul_pd,
    }
    #[inline(always)]
    fn fuse<const SUBTRACT: bool>(self, a: __m512i, b: __m512i, c: __m512i) -> __m512i {
        let [a, b, c]: [__m512d; 3] = cast([a, b, c]);
        // SAFETY: `self` proves that the CPU has these instructions.
        cast(unsafe { if SUBTRACT { _mm512_fmsub_pd(a, b, c) } else { _mm512_fmadd_pd(a, b, c) } })
    }
}
