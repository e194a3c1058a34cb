//! Arithmetic modulo a prime of 50 bits, on 52-bit multiplications and without branches.

use super::vector::{InstructionSet, load, store};
use bytemuck::Zeroable;

const LOW_52: u64 = (1 << 52) - 1;

/// A prime between 2^49 and 2^50. Its own methods are for public numbers only.
#[derive(Clone, Copy, Debug)]
pub struct Modulus(pub u64);

impl Modulus {
    pub(crate) fn multiply(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    pub(crate) fn power(self, base: u64, exponent: u64) -> u64 {
        (0..64).rev().fold(1, |result, bit| {
            self.multiply(
                self.multiply(result, result),
                if exponent >> bit & 1 == 1 { base } else { 1 },
            )
        })
    }

    pub(crate) fn inverse(self, value: u64) -> u64 {
        self.power(value, self.0 - 2)
    }

    /// A constant factor with Shoup's quotient, ⌊factor · 2^52 / prime⌋.
    pub(super) fn prepare(self, factor: u64) -> [u64; 2] {
        [factor, ((u128::from(factor) << 52) / u128::from(self.0)) as u64]
    }
}

/// A prime p in every lane.
#[derive(Clone, Copy)]
pub(super) struct Field<I: InstructionSet> {
    pub(super) isa: I,
    pub(super) prime: I::Vector,
    pub(super) twice: I::Vector,
    negated: I::Vector,
}

impl<I: InstructionSet> Field<I> {
    #[inline(always)]
    pub(super) fn new(isa: I, Modulus(prime): Modulus) -> Self {
        Self {
            isa,
            prime: isa.splat64(prime),
            twice: isa.splat64(2 * prime),
            negated: isa.splat64((1 << 52) - prime),
        }
    }

    #[inline(always)]
    pub(super) fn splat(self, [factor, quotient]: [u64; 2]) -> [I::Vector; 2] {
        [self.isa.splat64(factor), self.isa.splat64(quotient)]
    }

    /// `x`, below 2^52, times a prepared factor. The result is below 2p.
    #[inline(always)]
    pub(super) fn times(self, x: I::Vector, [factor, quotient]: [I::Vector; 2]) -> I::Vector {
        let (isa, zero) = (self.isa, I::Vector::zeroed());
        let multiples = isa.multiply_high52(zero, x, quotient);
        isa.and(
            isa.multiply_low52(isa.multiply_low52(zero, x, factor), multiples, self.negated),
            isa.splat64(LOW_52),
        )
    }

    /// From below 4p to below p.
    #[inline(always)]
    pub(super) fn reduce(self, x: I::Vector) -> I::Vector {
        self.isa.reduce_once(self.isa.reduce_once(x, self.twice), self.prime)
    }
}

#[inline(always)]
pub(super) fn add_multiples<I: InstructionSet>(
    isa: I,
    modulus: Modulus,
    values: &[i64],
    factor: u64,
    sums: &mut [u64],
) {
    let field = Field::new(isa, modulus);
    let prepared = field.splat(modulus.prepare(factor));
    for (values, sums) in values.as_chunks::<8>().0.iter().zip(sums.as_chunks_mut::<8>().0) {
        let positive = isa.add64(load(values, 0), field.prime);
        let term = if factor == 1 { positive } else { field.times(positive, prepared) };
        let sum = field.reduce(isa.add64(load(sums, 0), term));
        store(sums, 0, sum);
    }
}

/// Eight products at a time share one Montgomery reduction.
#[inline(always)]
pub(super) fn add_products<I: InstructionSet>(
    isa: I,
    modulus: Modulus,
    terms: &[[&[u64]; 2]],
    sums: &mut [u64],
) {
    let (field, zero) = (Field::new(isa, modulus), I::Vector::zeroed());
    let newton =
        |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(modulus.0.wrapping_mul(inverse)));
    let inverse = isa.splat64((0..5).fold(modulus.0, newton) & LOW_52);
    for terms in terms.chunks(8) {
        for (index, sums) in sums.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            // Four vectors side by side hide the latency of a multiplication.
            let (mut low, mut high) = ([zero; 4], [field.prime; 4]);
            for [a, b] in terms {
                let (a, b) = (&a[32 * index..][..32], &b[32 * index..][..32]);
                for at in 0..4 {
                    let (a, b) = (load(a, 8 * at), load(b, 8 * at));
                    (low[at], high[at]) =
                        (isa.multiply_low52(low[at], a, b), isa.multiply_high52(high[at], a, b));
                }
            }
            for at in 0..4 {
                let multiples =
                    isa.multiply_low52(zero, isa.and(low[at], isa.splat64(LOW_52)), inverse);
                let high =
                    isa.add64(isa.add64(high[at], load(sums, 8 * at)), isa.shr64(low[at], 52));
                store(
                    sums,
                    8 * at,
                    field
                        .reduce(isa.sub64(high, isa.multiply_high52(zero, multiples, field.prime))),
                );
            }
        }
    }
}

#[inline(always)]
pub(super) fn sample(random: &[u64], errors: &mut [i64], ternary: &mut [i64]) {
    const COINS: u64 = (1 << 42) - 1;
    for ((&random, error), ternary) in random.iter().zip(errors).zip(ternary) {
        *error = i64::from((random & COINS).count_ones()) - 21;
        *ternary = (((random >> 42) * 3) >> 22) as i64 - 1;
    }
}
