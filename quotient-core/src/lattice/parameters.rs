//! Ring-LWE parameters, derived from the plaintext ring and the size of the sum, within the limits
//! of the security guidelines for homomorphic encryption (Bossuat and others, ePrint 2024/463). The
//! protocol page of the manual gives the noise analysis.

use crate::kernels::internal::Modulus;

/// Security-relevant: for each degree, the most bits of modulus that those guidelines allow at
/// 128-bit classical security, with a ternary secret and errors of σ ≈ 3.2.
const SECURE_MODULUS_BITS: [(usize, u32); 3] = [(2048, 53), (4096, 106), (8192, 214)];
/// 2·ln(2/δ) for δ = 2^−100, the chance that one coefficient exceeds a bound. A run would need
/// 2^57 coefficients to fail with probability 2^−40.
const TAIL: u128 = 141;
/// The variance of the sum of two centred binomial errors of 42 coins.
const ERROR_VARIANCE: u128 = 21;
/// A prime has this many bits more than the ring, to hold an encoded message and its error.
const ERROR_BITS: u32 = 6;
/// Smaller primes of the right form lie too far apart.
const LEAST_PRIME_BITS: u32 = 27;
/// The modulus is a little below the power of two that its bits give, by less than one part in this
/// many.
const SHORTFALL: u128 = 64;

/// The degree N, the ciphertext modulus q and the plaintext modulus t.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Parameters {
    pub(crate) degree: usize,
    /// q is the product of this many primes.
    pub(crate) primes: usize,
    pub(crate) prime_bits: u32,
    /// t = 2^ring.
    pub(crate) ring: u32,
    /// How many replies are added up in one result: one from each party that has a share of the
    /// plain factor.
    pub(crate) directions: u32,
}

/// The primes below 2^`bits` that have a transform of this degree, from the largest down.
pub(super) fn primes(bits: u32, degree: usize) -> impl Iterator<Item = Modulus> {
    let step = 2 * degree as u64;
    let candidates = (1..(1 << bits) / step).rev().map(move |index| Modulus(index * step + 1));
    candidates.filter(|candidate| candidate.is_prime())
}

impl Parameters {
    /// For each degree, parameters that still lack a modulus.
    pub(crate) fn drafts(ring: u32, directions: u32) -> impl Iterator<Item = Self> {
        let draft = move |(degree, _)| Self { degree, primes: 0, prime_bits: 0, ring, directions };
        SECURE_MODULUS_BITS.into_iter().map(draft)
    }

    /// With the smallest modulus of at least `bits` bits, for ciphertexts in `encoded_ring`.
    /// `None` if that is not secure.
    pub(crate) fn with_modulus(self, bits: u32, encoded_ring: u32) -> Option<Self> {
        let primes = bits.div_ceil(Modulus::MOST_BITS);
        let prime_bits = bits.div_ceil(primes).max(encoded_ring + ERROR_BITS).max(LEAST_PRIME_BITS);
        let parameters = Self { primes: primes as usize, prime_bits, ..self };
        (prime_bits <= Modulus::MOST_BITS && parameters.is_secure()).then_some(parameters)
    }

    pub(crate) fn modulus_bits(&self) -> u32 {
        self.primes as u32 * self.prime_bits
    }

    pub(super) fn is_secure(&self) -> bool {
        let allows = |&(degree, bits)| self.degree == degree && self.modulus_bits() <= bits;
        SECURE_MODULUS_BITS.iter().any(allows)
    }

    /// The 64-bit words of a polynomial.
    pub(crate) fn words(&self) -> usize {
        self.degree * self.primes
    }

    /// The largest size of a centred share in `ring`.
    pub(crate) fn largest_share(ring: u32) -> u64 {
        1 << (ring - 1)
    }

    /// B, a bound on a reply's noise before switching, if `terms` coefficients of plaintexts meet
    /// in a sum and none is above `largest` in size. Each is multiplied by two errors and by two
    /// roundings of at most ½. Re-randomizing adds two products of an error and a ternary
    /// polynomial.
    pub(crate) fn noise(&self, terms: usize, largest: u64) -> u128 {
        let errors = |terms: usize| (TAIL * ERROR_VARIANCE * terms as u128).isqrt() + 1;
        (errors(terms) + terms as u128) * u128::from(largest) + errors(self.degree)
    }

    /// A bound on the noise that switching the modulus adds to a result. Each rounding error in a
    /// uniform half is multiplied by the ternary secret, and that in a body is below 1.
    pub(super) fn rounding(&self) -> u128 {
        let directions = u128::from(self.directions);
        (TAIL * directions * self.degree as u128).div_ceil(18).isqrt() + 1 + directions
    }

    /// s, the bits that a reply keeps below its plaintext. All noise must stay below 2^(s − 2),
    /// and the rounding may take up to three fifths of that.
    pub(super) fn spare_bits(&self) -> u32 {
        (5 * self.rounding()).div_ceil(3).next_power_of_two().ilog2() + 2
    }

    /// Replies are switched to the modulus 2^this.
    pub(crate) fn reply_bits(&self) -> u32 {
        self.ring + self.spare_bits()
    }

    /// The bits of modulus that make results exact, if each reply has this much `noise`:
    /// d·B·2^(ℓ + s)/q + rounding < 2^(s − 2).
    pub(crate) fn needed_bits(&self, noise: u128) -> u32 {
        let room = (1 << (self.spare_bits() - 2)) - self.rounding();
        let ratio = u128::from(self.directions) * noise * SHORTFALL / (room * (SHORTFALL - 1));
        (ratio + 1).next_power_of_two().ilog2() + self.reply_bits()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn smallest(ring: u32, terms: usize) -> Option<Parameters> {
        Parameters::drafts(ring, 2).find_map(|draft| {
            draft.with_modulus(
                draft.needed_bits(draft.noise(terms, Parameters::largest_share(ring))),
                ring,
            )
        })
    }

    #[test]
    fn narrow_rings_take_degree_2048_and_wide_ones_move_up() {
        let sizes = |ring, terms| smallest(ring, terms).map(|it| (it.degree, it.modulus_bits()));
        assert_eq!(sizes(18, 784), Some((2048, 50)));
        assert_eq!(sizes(22, 128), Some((4096, 58)));
        assert_eq!(sizes(44, 1 << 28), Some((8192, 150)));
        assert_eq!(sizes(45, 1), None);
        assert!(TAIL as f64 >= 2.0 * 101.0 * 2f64.ln());
    }

    #[test]
    fn no_modulus_passes_the_limits_of_2024() {
        for (draft, limit) in Parameters::drafts(8, 2).zip([53, 106, 214]) {
            let allowed = (1..=220).filter_map(|bits| draft.with_modulus(bits, 8));
            let most = allowed.map(|parameters| parameters.modulus_bits()).max().unwrap();
            assert!(limit - 5 < most && most <= limit, "{most} bits at degree {}", draft.degree);
        }
    }

    #[test]
    fn the_real_primes_meet_the_bound_for_every_ring_and_length() {
        for (ring, length) in (1..=44).flat_map(|ring| [0, 9, 18, 28].map(|length| (ring, length)))
        {
            let it = smallest(ring, 1 << length).unwrap();
            let moduli = primes(it.prime_bits, it.degree).take(it.primes);
            let q: f64 = moduli.map(|prime| prime.0 as f64).product();
            assert!(q.log2() <= f64::from(it.modulus_bits()));
            let switched = 2.0
                * it.noise(1 << length, Parameters::largest_share(ring)) as f64
                * f64::from(it.reply_bits()).exp2()
                / q;
            let rounding = (141.0 * 2.0 * it.degree as f64 / 18.0).sqrt() + 2.0;
            assert!(switched + rounding < f64::from(it.spare_bits() - 2).exp2(), "{it:?}");
        }
    }

    #[test]
    fn the_primes_are_those_that_trial_division_finds() {
        let is_prime = |number: &u64| (2..=number.isqrt()).all(|by| !number.is_multiple_of(by));
        let expected = (1..1 << 14).rev().map(|index| index * 8192 + 1).filter(is_prime);
        assert!(primes(27, 4096).map(|prime| prime.0).take(100).eq(expected.take(100)));
    }
}
