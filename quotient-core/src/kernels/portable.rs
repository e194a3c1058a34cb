//! The vector operations in plain Rust, which every other instruction set must match bit for bit.

use super::InstructionSet;
use bytemuck::cast;
use core::array::from_fn;

/// Plain Rust, for any CPU.
#[derive(Clone, Copy, Debug)]
pub struct Portable;

type Words = [u64; 8];

#[inline(always)]
fn zip64(a: Words, b: Words, op: impl Fn(u64, u64) -> u64) -> Words {
    from_fn(|lane| op(a[lane], b[lane]))
}

#[inline(always)]
fn zip32(a: Words, b: Words, op: impl Fn(u32, u32) -> u32) -> Words {
    let a: [u32; 16] = cast(a);
    let b: [u32; 16] = cast(b);
    cast::<[u32; 16], _>(from_fn(|lane| op(a[lane], b[lane])))
}

impl InstructionSet for Portable {
    type Vector = Words;
    const MANY_REGISTERS: bool = false;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline]
    fn xor(self, a: Words, b: Words) -> Words {
        zip64(a, b, |a, b| a ^ b)
    }
    #[inline]
    fn and(self, a: Words, b: Words) -> Words {
        zip64(a, b, |a, b| a & b)
    }
    #[inline]
    fn add32(self, a: Words, b: Words) -> Words {
        zip32(a, b, u32::wrapping_add)
    }
    #[inline]
    fn add64(self, a: Words, b: Words) -> Words {
        zip64(a, b, u64::wrapping_add)
    }
    #[inline]
    fn sub32(self, a: Words, b: Words) -> Words {
        zip32(a, b, u32::wrapping_sub)
    }
    #[inline]
    fn sub64(self, a: Words, b: Words) -> Words {
        zip64(a, b, u64::wrapping_sub)
    }
    #[inline]
    fn shl32(self, a: Words, by: u32) -> Words {
        zip32(a, a, |a, _| a.unbounded_shl(by))
    }
    #[inline]
    fn shl64(self, a: Words, by: u32) -> Words {
        a.map(|a| a.unbounded_shl(by))
    }
    #[inline]
    fn shr32(self, a: Words, by: u32) -> Words {
        zip32(a, a, |a, _| a.unbounded_shr(by))
    }
    #[inline]
    fn shr64(self, a: Words, by: u32) -> Words {
        a.map(|a| a.unbounded_shr(by))
    }
    #[inline]
    fn splat32(self, word: u32) -> Words {
        cast([word; 16])
    }
    #[inline]
    fn splat64(self, word: u64) -> Words {
        [word; 8]
    }
    #[inline]
    fn splat128(self, block: &[u64; 2]) -> Words {
        cast([*block; 4])
    }
    #[inline]
    fn low_halves(self, a: Words, b: Words) -> Words {
        [a[0], b[0], a[2], b[2], a[4], b[4], a[6], b[6]]
    }
    #[inline]
    fn high_halves(self, a: Words, b: Words) -> Words {
        [a[1], b[1], a[3], b[3], a[5], b[5], a[7], b[7]]
    }
    #[inline]
    fn low_quarters(self, blocks: [Words; 4]) -> Words {
        cast::<[u32; 16], _>(from_fn(|lane| blocks[lane / 4][lane % 4 * 2] as u32))
    }
    #[inline]
    fn transpose_blocks(self, rows: [Words; 4]) -> [Words; 4] {
        from_fn(|row| from_fn(|word| rows[word / 2][2 * row + word % 2]))
    }
    #[inline]
    fn gather_bit(self, a: Words, index: u32) -> u16 {
        let lanes: [u32; 16] = cast(a);
        (0..16).fold(0, |bits, lane| bits | ((lanes[lane] >> index & 1) as u16) << lane)
    }
    #[inline]
    fn scatter_bit(self, a: Words, index: u32, bits: u16) -> Words {
        self.xor(a, cast::<[u32; 16], _>(from_fn(|lane| u32::from(bits >> lane & 1) << index)))
    }
    #[inline]
    fn multiply32(self, a: Words, b: Words) -> Words {
        zip64(a, b, |a, b| u64::from(a as u32) * u64::from(b as u32))
    }
    #[inline]
    fn multiply_low52(self, sum: Words, a: Words, b: Words) -> Words {
        self.add64(sum, zip64(a, b, |a, b| a.wrapping_mul(b) & ((1 << 52) - 1)))
    }
    #[inline]
    fn multiply_high52(self, sum: Words, a: Words, b: Words) -> Words {
        self.add64(sum, zip64(a, b, |a, b| ((u128::from(a) * u128::from(b)) >> 52) as u64))
    }
    #[inline]
    fn dot16(self, a: Words, b: Words) -> Words {
        let product = |a: u32, b: u32| (i32::from(a as i16) * i32::from(b as i16)) as u32;
        zip32(a, b, |a, b| product(a, b).wrapping_add(product(a >> 16, b >> 16)))
    }
}
