//! The few vector operations that the kernels are written in.

use super::Doubles;
use bytemuck::{Pod, cast};

/// Operations on 64-byte vectors. Every kernel is written once over these, so that all
/// instruction sets give the same bits. Holding a value proves that the CPU has the set.
///
/// A shift by the lane's width or more gives zero.
#[expect(missing_docs, reason = "each name is the operation and its lane width")]
pub trait InstructionSet: Copy + Sync {
    /// Exactly 64 bytes.
    type Vector: Pod;
    /// Whether sixteen vectors, and a few more, fit in registers.
    const MANY_REGISTERS: bool;

    /// Runs `work`, inlined into a function that may use these instructions.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;

    /// [`vectorize`](Self::vectorize), for the [`Kernel`](super::Kernel) with this number. A function
    /// for each gives each a name of its own in a profile.
    #[inline(always)]
    fn vectorize_as<const KERNEL: u8, R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize(work)
    }

    /// Floating point, if it is the faster way to multiply residues.
    #[inline(always)]
    fn doubles(self) -> Option<impl Doubles<Self::Vector>> {
        None::<core::convert::Infallible>
    }

    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn add32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn add64(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub64(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shl32(self, a: Self::Vector, by: u32) -> Self::Vector;
    fn shl64(self, a: Self::Vector, by: u32) -> Self::Vector;
    fn shr32(self, a: Self::Vector, by: u32) -> Self::Vector;
    fn shr64(self, a: Self::Vector, by: u32) -> Self::Vector;
    fn splat32(self, word: u32) -> Self::Vector;
    fn splat64(self, word: u64) -> Self::Vector;
    fn splat128(self, block: &[u64; 2]) -> Self::Vector;

    /// In each 128-bit block, the low half of `a` and then that of `b`.
    fn low_halves(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// In each 128-bit block, the high half of `a` and then that of `b`.
    fn high_halves(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The low 32 bits of each of sixteen blocks.
    fn low_quarters(self, blocks: [Self::Vector; 4]) -> Self::Vector;
    /// Transposes four vectors of four blocks.
    fn transpose_blocks(self, rows: [Self::Vector; 4]) -> [Self::Vector; 4];
    /// One bit of each 32-bit lane.
    fn gather_bit(self, a: Self::Vector, index: u32) -> u16;
    /// Sets that bit of each 32-bit lane, where it was clear, to a bit of `bits`.
    fn scatter_bit(self, a: Self::Vector, index: u32, bits: u16) -> Self::Vector;
    /// In each 32-bit lane, the dot product of two pairs of signed 16-bit numbers.
    fn dot16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// In each 64-bit lane, the product of the low 32 bits.
    fn multiply32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// The low 64 bits of each of eight blocks.
    #[inline(always)]
    fn low_words(self, blocks: [Self::Vector; 2]) -> Self::Vector {
        let blocks: [[u64; 2]; 8] = cast(blocks);
        cast(blocks.map(|[low, _]| low))
    }

    /// Transposes 128 `rows` of 512 bits into 512 `keys`, and may overwrite the rows.
    #[inline(always)]
    fn transpose_bits(self, rows: &mut [Self::Vector; 128], keys: &mut [[u64; 2]; 512]) {
        super::transpose_by_shifts(self, rows, keys);
    }

    /// In each 64-bit lane, `sum` plus the low 52 bits of the product of two 52-bit numbers.
    #[inline(always)]
    fn multiply_low52(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.add64(sum, product_in_limbs(self, a, b).0)
    }

    /// In each 64-bit lane, `sum` plus the high 52 bits of the product of two 52-bit numbers.
    #[inline(always)]
    fn multiply_high52(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.add64(sum, product_in_limbs(self, a, b).1)
    }

    /// In each 64-bit lane, `x − modulus` unless that is negative, and else `x`. Both are below
    /// 2^63.
    #[inline(always)]
    fn reduce_once(self, x: Self::Vector, modulus: Self::Vector) -> Self::Vector {
        let less = self.sub64(x, modulus);
        self.add64(less, self.and(modulus, self.sub64(self.splat64(0), self.shr64(less, 63))))
    }
}

/// Evaluates an expression in a function that is compiled for the instruction set `$isa`.
macro_rules! vectorized {
    ($isa:expr, $kernel:ident, $work:expr) => {
        $isa.vectorize_as::<{ super::names::Kernel::$kernel as u8 }, _>(
            #[inline(always)]
            || $work,
        )
    };
}
pub(super) use vectorized;

/// The low and the high 52 bits of a product, from limbs of 26 bits, for CPUs without IFMA.
#[inline(always)]
pub fn product_in_limbs<I: InstructionSet>(
    isa: I,
    a: I::Vector,
    b: I::Vector,
) -> (I::Vector, I::Vector) {
    let limb = isa.splat64((1 << 26) - 1);
    let a_low = isa.and(a, limb);
    let a_high = isa.shr64(a, 26);
    let b_low = isa.and(b, limb);
    let b_high = isa.shr64(b, 26);
    let lowest = isa.multiply32(a_low, b_low);
    let crossed = isa.add64(isa.multiply32(a_low, b_high), isa.multiply32(a_high, b_low));
    let middle = isa.add64(crossed, isa.shr64(lowest, 26));
    let low = isa.xor(isa.shl64(isa.and(middle, limb), 26), isa.and(lowest, limb));
    (low, isa.add64(isa.multiply32(a_high, b_high), isa.shr64(middle, 26)))
}

#[inline(always)]
pub(super) fn load<V: Pod, T: Pod>(items: &[T], at: usize) -> V {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&items[at..at + 64 / size_of::<T>()]))
}

#[inline(always)]
pub(super) fn store<V: Pod, T: Pod>(items: &mut [T], at: usize, vector: V) {
    bytemuck::cast_slice_mut(&mut items[at..at + 64 / size_of::<T>()])
        .copy_from_slice(bytemuck::bytes_of(&vector));
}
