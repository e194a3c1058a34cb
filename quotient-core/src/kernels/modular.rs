//! Arithmetic modulo a prime of up to 50 bits, on 52-bit multiplications and without branches.

use super::doubles::FloatField;
use super::vector::{InstructionSet, load, store};
use bytemuck::Zeroable;
use core::iter::successors;

const LOW_52: u64 = (1 << 52) - 1;

/// A prime between 2^26 and 2^50. Its own methods are for public numbers only.
#[derive(Clone, Copy, Debug)]
pub struct Modulus(pub u64);

impl Modulus {
    pub(crate) const MOST_BITS: u32 = 50;

    pub(crate) fn bits(self) -> u32 {
        self.0.ilog2() + 1
    }

    /// Miller and Rabin's test, on bases that settle it for every odd number below 2^61.
    pub(crate) fn is_prime(self) -> bool {
        const BASES: [u64; 9] = [2, 3, 5, 7, 11, 13, 17, 19, 23];
        let minus_one = self.0 - 1;
        let twos = minus_one.trailing_zeros();
        let passes = |base: u64| {
            let odd_power = self.power(base, minus_one >> twos);
            let squares = successors(Some(odd_power), |&x| Some(self.multiply(x, x)));
            odd_power == 1 || squares.take(twos as usize).any(|x| x == minus_one)
        };
        BASES.iter().all(|&base| !self.0.is_multiple_of(base)) && BASES.into_iter().all(passes)
    }

    pub(crate) fn multiply(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    pub(crate) fn power(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |result, bit| {
            let square = self.multiply(result, result);
            if exponent >> bit & 1 == 1 { self.multiply(square, base) } else { square }
        })
    }

    pub(crate) fn inverse(self, value: u64) -> u64 {
        self.power(value, self.0 - 2)
    }

    /// 1/p modulo 2^52.
    fn low_inverse(self) -> u64 {
        let newton =
            |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(self.0.wrapping_mul(inverse)));
        (0..5).fold(self.0, newton) & LOW_52
    }

    /// 1/2^52 modulo p.
    pub(super) fn per_radix(self) -> u64 {
        self.0 - ((u128::from(self.low_inverse()) * u128::from(self.0)) >> 52) as u64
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
    pub(super) modulus: Modulus,
    pub(super) prime: I::Vector,
    pub(super) twice: I::Vector,
    negated: I::Vector,
    /// 1/p modulo 2^52.
    inverse: I::Vector,
}

impl<I: InstructionSet> Field<I> {
    #[inline(always)]
    pub(super) fn new(isa: I, modulus @ Modulus(prime): Modulus) -> Self {
        Self {
            isa,
            modulus,
            prime: isa.splat64(prime),
            twice: isa.splat64(2 * prime),
            negated: isa.splat64((1 << 52) - prime),
            inverse: isa.splat64(modulus.low_inverse()),
        }
    }

    #[inline(always)]
    pub(super) fn splat(self, [factor, quotient]: [u64; 2]) -> [I::Vector; 2] {
        [self.isa.splat64(factor), self.isa.splat64(quotient)]
    }

    /// `x`, below 2^52, times a prepared factor. The result is below 2p.
    #[inline(always)]
    pub(super) fn times(self, x: I::Vector, [factor, quotient]: [I::Vector; 2]) -> I::Vector {
        let isa = self.isa;
        let zero = I::Vector::zeroed();
        let multiples = isa.multiply_high52(zero, x, quotient);
        let product = isa.multiply_low52(zero, x, factor);
        isa.and(isa.multiply_low52(product, multiples, self.negated), isa.splat64(LOW_52))
    }

    /// Montgomery's reduction: `low` / 2^52 + `high`. The result is at most p more than that.
    #[inline(always)]
    pub(super) fn divided(self, low: I::Vector, high: I::Vector) -> I::Vector {
        let isa = self.isa;
        let zero = I::Vector::zeroed();
        let multiples = isa.multiply_low52(zero, isa.and(low, isa.splat64(LOW_52)), self.inverse);
        let sum = isa.add64(isa.add64(high, self.prime), isa.shr64(low, 52));
        isa.sub64(sum, isa.multiply_high52(zero, multiples, self.prime))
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
    if let Some(doubles) = isa.doubles().filter(|_| factor != 1) {
        return FloatField::new(isa, doubles, modulus).add_multiples(values, factor, sums);
    }
    let field = Field::new(isa, modulus);
    let prepared = field.splat(modulus.prepare(factor));
    for (values, sums) in values.as_chunks::<8>().0.iter().zip(sums.as_chunks_mut::<8>().0) {
        let positive = isa.add64(load(values, 0), field.prime);
        let term = if factor == 1 { positive } else { field.times(positive, prepared) };
        let sum = field.reduce(isa.add64(load(sums, 0), term));
        store(sums, 0, sum);
    }
}

#[inline(always)]
pub(super) fn add_product<I: InstructionSet>(
    isa: I,
    modulus: Modulus,
    [a, b]: [&[u64]; 2],
    sums: &mut [u64],
) {
    if let Some(doubles) = isa.doubles() {
        return FloatField::new(isa, doubles, modulus).add_product([a, b], sums);
    }
    let field = Field::new(isa, modulus);
    let factors = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    for ((a, b), sums) in factors.zip(sums.as_chunks_mut::<8>().0) {
        let a = load(a, 0);
        let b = load(b, 0);
        let low = isa.multiply_low52(I::Vector::zeroed(), a, b);
        let sum = field.divided(low, isa.multiply_high52(load(sums, 0), a, b));
        store(sums, 0, field.reduce(sum));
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
