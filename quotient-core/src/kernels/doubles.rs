//! Arithmetic modulo a prime of up to 50 bits in floating point, for CPUs that have a fused
//! multiply-add but no 52-bit integer one.
//!
//! Every value is an integer below 2^53, and a product's rounding error is recovered by a second
//! fused operation, so nothing is lost. No operand is subnormal, so none changes the timing.

use super::modular::Modulus;
use super::vector::{InstructionSet, load, store};
use core::convert::Infallible;

/// Operations on vectors of `f64`. Each rounds once, to nearest.
#[expect(missing_docs, reason = "each name is the operation")]
pub trait Doubles<V>: Copy {
    fn add(self, a: V, b: V) -> V;
    fn subtract(self, a: V, b: V) -> V;
    fn multiply(self, a: V, b: V) -> V;
    /// `a·b + c`, or `a·b − c` if `SUBTRACT`.
    fn fuse<const SUBTRACT: bool>(self, a: V, b: V, c: V) -> V;
}

/// For instruction sets that have none.
impl<V> Doubles<V> for Infallible {
    fn add(self, _: V, _: V) -> V {
        match self {}
    }
    fn subtract(self, _: V, _: V) -> V {
        match self {}
    }
    fn multiply(self, _: V, _: V) -> V {
        match self {}
    }
    fn fuse<const SUBTRACT: bool>(self, _: V, _: V, _: V) -> V {
        match self {}
    }
}

/// Within 2^51 of this, consecutive doubles are consecutive integers.
const ROUNDER: f64 = (3u64 << 51) as f64;

impl Modulus {
    /// The bits of a constant factor, centred, and of its quotient by the prime.
    pub(super) fn prepare_doubles(self, factor: u64) -> [u64; 2] {
        let centred = factor as f64 - if 2 * factor > self.0 { self.0 as f64 } else { 0.0 };
        [centred, centred / self.0 as f64].map(f64::to_bits)
    }
}

/// A prime p in every lane.
#[derive(Clone, Copy)]
pub(super) struct FloatField<I: InstructionSet, D> {
    pub(super) isa: I,
    pub(super) doubles: D,
    pub(super) modulus: Modulus,
    negated: I::Vector,
    reciprocal: I::Vector,
    rounder: I::Vector,
}

impl<I: InstructionSet, D: Doubles<I::Vector>> FloatField<I, D> {
    #[inline(always)]
    pub(super) fn new(isa: I, doubles: D, modulus: Modulus) -> Self {
        let prime = modulus.0 as f64;
        Self {
            isa,
            doubles,
            modulus,
            negated: isa.splat64((-prime).to_bits()),
            reciprocal: isa.splat64((1.0 / prime).to_bits()),
            rounder: isa.splat64(ROUNDER.to_bits()),
        }
    }

    #[inline(always)]
    pub(super) fn constant(self, factor: u64) -> [I::Vector; 2] {
        let [factor, quotient] = self.modulus.prepare_doubles(factor);
        [self.isa.splat64(factor), self.isa.splat64(quotient)]
    }

    /// From signed integers below 2^51 in size.
    #[inline(always)]
    pub(super) fn to_doubles(self, integers: I::Vector) -> I::Vector {
        self.doubles.subtract(self.isa.add64(integers, self.rounder), self.rounder)
    }

    /// From within p of zero to residues.
    #[inline(always)]
    pub(super) fn to_residues(self, x: I::Vector) -> I::Vector {
        let isa = self.isa;
        let prime = self.isa.splat64(self.modulus.0);
        let signed = isa.sub64(self.doubles.add(x, self.rounder), self.rounder);
        isa.reduce_once(isa.add64(signed, prime), prime)
    }

    /// `x` less p times the integer that is nearest to `a·b`.
    #[inline(always)]
    fn less_multiple(self, x: I::Vector, a: I::Vector, b: I::Vector) -> I::Vector {
        let shifted = self.doubles.fuse::<false>(a, b, self.rounder);
        self.doubles.fuse::<false>(self.doubles.subtract(shifted, self.rounder), self.negated, x)
    }

    /// From within 2^53 of zero to within 0.51p, and from a rounded product to within 0.63p.
    #[inline(always)]
    pub(super) fn reduce(self, x: I::Vector) -> I::Vector {
        self.less_multiple(x, x, self.reciprocal)
    }

    /// `x`, within 4p or 2^40 of zero, times a prepared factor. The result is within 0.63p.
    #[inline(always)]
    pub(super) fn times(self, x: I::Vector, [factor, quotient]: [I::Vector; 2]) -> I::Vector {
        let rounded = self.doubles.multiply(x, factor);
        let error = self.doubles.fuse::<true>(x, factor, rounded);
        self.doubles.add(self.less_multiple(rounded, x, quotient), error)
    }

    #[inline(always)]
    fn product(self, a: I::Vector, b: I::Vector) -> I::Vector {
        let rounded = self.doubles.multiply(a, b);
        let error = self.doubles.fuse::<true>(a, b, rounded);
        self.doubles.add(self.reduce(rounded), error)
    }

    /// Adds `x` times a prepared factor to the residues at `sums[at..]`.
    #[inline(always)]
    pub(super) fn add_times(
        self,
        x: I::Vector,
        factor: [I::Vector; 2],
        sums: &mut [u64],
        at: usize,
    ) {
        let sum = self.isa.add64(load(sums, at), self.to_residues(self.times(x, factor)));
        store(sums, at, self.isa.reduce_once(sum, self.isa.splat64(self.modulus.0)));
    }

    #[inline(always)]
    pub(super) fn add_multiples(self, values: &[i64], factor: u64, sums: &mut [u64]) {
        let factor = self.constant(factor);
        for (values, sums) in values.as_chunks::<8>().0.iter().zip(sums.as_chunks_mut::<8>().0) {
            self.add_times(self.to_doubles(load(values, 0)), factor, sums, 0);
        }
    }

    #[inline(always)]
    pub(super) fn add_product(self, [a, b]: [&[u64]; 2], sums: &mut [u64]) {
        let per_radix = self.constant(self.modulus.per_radix());
        let factors = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
        for ((a, b), sums) in factors.zip(sums.as_chunks_mut::<8>().0) {
            let product = self.product(self.to_doubles(load(a, 0)), self.to_doubles(load(b, 0)));
            self.add_times(product, per_radix, sums, 0);
        }
    }
}
