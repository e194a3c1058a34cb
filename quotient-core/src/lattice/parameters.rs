//! Ring-LWE parameters, derived from the plaintext ring and the size of the sum. The protocol
//! page of the manual gives the noise analysis.

/// The four largest primes below 2^50 that are 1 modulo 2^14.
pub(crate) const PRIMES: [u64; 4] =
    [0x3_ffff_ffff_c001, 0x3_ffff_fffc_c001, 0x3_ffff_ffef_4001, 0x3_ffff_ffe9_4001];
pub(crate) const PRIME_BITS: u32 = 50;

/// Security-relevant: for each degree, the most bits of modulus that the homomorphic encryption
/// standard allows at 128-bit classical security, with a ternary secret and errors of σ ≈ 3.2.
const SECURE_MODULUS_BITS: [(usize, u32); 2] = [(4096, 109), (8192, 218)];
/// Security-relevant: the flood is at least 2 to this power times the noise that it hides.
pub(crate) const FLOOD_MARGIN: u32 = 40;
/// Security-relevant: 2·ln(2/δ) for δ = 2^−100, the chance that one coefficient exceeds a bound.
/// A run would need 2^59 coefficients to fail with probability 2^−40.
const TAIL: u64 = 141;
/// The variance of the sum of two centred binomial errors of 42 coins.
const ERROR_VARIANCE: u64 = 21;
/// Keeps an encoded message and its error below a prime.
const MAX_RING: u32 = 44;

/// The degree, and how many primes the ciphertext modulus q has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Parameters {
    pub(crate) degree: usize,
    pub(crate) primes: usize,
    /// Plaintexts are modulo t = 2^ring.
    pub(crate) ring: u32,
}

impl Parameters {
    /// Every secure choice for this ring.
    pub(crate) fn candidates(ring: u32) -> impl Iterator<Item = Self> {
        let secure = move |(degree, bits): (usize, u32)| {
            (2..=PRIMES.len().min((bits / PRIME_BITS) as usize)).map(move |primes| Self {
                degree,
                primes,
                ring,
            })
        };
        SECURE_MODULUS_BITS.into_iter().flat_map(secure).filter(move |_| ring <= MAX_RING)
    }

    /// The 64-bit words of a polynomial.
    pub(crate) fn words(&self) -> usize {
        self.degree * self.primes
    }

    /// The flood is uniform from −2^this up to 2^this: an eighth of q/t, to nine digits.
    pub(crate) fn flood_bits(&self) -> u32 {
        PRIME_BITS * self.primes as u32 - self.ring - 3
    }

    /// A bound on a reply's noise before flooding, if `terms` coefficients of the replier's
    /// share, each of at most t/2, meet in a sum. Each meets two errors and two roundings of at
    /// most ½. Re-randomizing adds two products of an error and a ternary polynomial.
    pub(crate) fn noise(&self, terms: usize) -> u128 {
        let errors = |terms: usize| (u128::from(TAIL * ERROR_VARIANCE) * terms as u128).isqrt() + 1;
        ((errors(terms) + terms as u128) << (self.ring - 1)) + 42 * self.degree as u128
    }

    pub(crate) fn can_flood(&self, terms: usize) -> bool {
        self.noise(terms).ilog2() + 1 + FLOOD_MARGIN <= self.flood_bits()
    }

    /// The bits that a reply keeps below its plaintext. Half their range must hold the flood, a
    /// quarter of it, and the rounding of each coefficient, which meets the ternary secret.
    pub(crate) fn spare_bits(&self) -> u32 {
        let rounding = (TAIL * self.degree as u64).div_ceil(18).isqrt() + 3;
        (4 * rounding).div_ceil(3).next_power_of_two().ilog2() + 1
    }

    /// Replies are switched to the modulus 2^this.
    pub(crate) fn reply_bits(&self) -> u32 {
        self.ring + self.spare_bits()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::internal::Modulus;

    #[test]
    fn every_ring_of_a_network_has_parameters_and_wide_ones_move_up() {
        let smallest = |ring, terms| {
            Parameters::candidates(ring)
                .find(|choice| choice.can_flood(terms))
                .map(|choice| (choice.degree, choice.primes))
        };
        assert_eq!(
            [smallest(22, 4096), smallest(24, 4096), smallest(44, 1 << 28), smallest(45, 1)],
            [Some((4096, 2)), Some((8192, 3)), Some((8192, 4)), None]
        );
        assert!(Parameters::candidates(22).all(|choice| choice.primes <= choice.degree / 2048));
        assert!(PRIMES.iter().all(|&prime| prime % (1 << 14) == 1
            && [2, 3, 5].iter().all(|&base| Modulus(prime).power(base, prime - 1) == 1)));
        assert!(TAIL as f64 >= 2.0 * 101.0 * 2f64.ln());
    }
}
