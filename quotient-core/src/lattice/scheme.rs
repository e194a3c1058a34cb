//! Ring-LWE encryption of a polynomial modulo t, and its product with plain ones. This is the
//! linear part of BFV (Fan and Vercauteren, ePrint 2012/144), under a secret key.
//!
//! A ciphertext (b, a) of m has b + a·s = round(q·m/t) + e. Several messages may share one a, each
//! with its own b under its own key (Peikert, Vaikuntanathan and Waters, CRYPTO 2008). Polynomials
//! are kept transformed, one prime after another. Every product carries Montgomery's factor 2^−52.

mod reply;

use super::parameters::{Parameters, primes};
use crate::base::{Block, Error, Result, Secret};
use crate::kernels::internal::{Modulus, Ntt, packed_len};
use crate::kernels::{Kernels, Tweaks};
use crate::session::Random;
use alloc::{sync::Arc, vec, vec::Vec};
use bytemuck::{cast_slice, cast_slice_mut};

/// Secret randomness for one task: a key and a seed from ChaCha, which the hash stretches. They are
/// on the heap, so that moving a task leaves no copy of them.
pub(crate) struct Coins(Secret<Block>);

impl Coins {
    pub(crate) fn draw(random: &mut Random) -> Self {
        let mut blocks = Secret::zeroed(2);
        random.fill(cast_slice_mut(&mut blocks));
        Self(blocks)
    }

    fn stretch(self, kernels: &dyn Kernels, words: usize) -> Secret<u64> {
        let mut random = Secret::zeroed(words.next_multiple_of(8));
        let pad = cast_slice_mut(&mut random);
        kernels.prg().stretch(&mut Tweaks::new(self.0[0]), self.0[1], &[[0; 2]], pad);
        random
    }
}

/// A prime, and the transform modulo it.
#[derive(Clone)]
pub(crate) struct Prime {
    pub(crate) modulus: Modulus,
    pub(crate) ntt: Arc<Ntt>,
}

/// The constants for one prime p of q.
struct Residue {
    ntt: Arc<Ntt>,
    modulus: Modulus,
    /// 1/t modulo p.
    per_t: u64,
    /// 1/(q/p) modulo p, for the Chinese remainder theorem: x/q = Σ residue·weight/p, modulo 1.
    weight: u64,
    /// weight·2^52/N. After an inverse transform, it removes the factor N and Montgomery's factor,
    /// and applies the weight.
    unwind: u64,
    /// ⌊2^(63 + the bits of p)/p⌋.
    reciprocal: u64,
}

pub(crate) struct Scheme {
    pub(crate) parameters: Parameters,
    residues: Vec<Residue>,
    /// q modulo 2^64.
    low_q: u64,
    /// A reply is multiplied by the key modulo this prime, which is so large that the product never
    /// wraps around.
    reply_prime: Prime,
    /// 1/N modulo that prime.
    per_degree: u64,
}

/// The secret s, held as −s·2^52, so that its Montgomery product with a is −a·s.
#[derive(Default)]
pub(crate) struct SecretKey {
    modulo_q: Secret<u64>,
    modulo_reply_prime: Secret<u64>,
}

#[derive(Default)]
pub(crate) struct Ciphertext {
    /// Each b. It has this party's errors in it, which would give its key away, so it is wiped.
    pub(crate) bodies: Vec<Secret<u64>>,
    /// a. It is public at first, but in a sum of products it would give the plaintexts away, so it
    /// is wiped.
    pub(crate) uniform: Secret<u64>,
}

pub(crate) fn centred(word: u64, bits: u32) -> i64 {
    (word as i64) << (64 - bits) >> (64 - bits)
}

impl Scheme {
    pub(crate) fn new(parameters: Parameters, mut prime: impl FnMut(Modulus) -> Prime) -> Self {
        assert!(parameters.is_secure(), "the modulus is too large for the degree");
        let Parameters { degree, prime_bits, .. } = parameters;
        let moduli: Vec<Modulus> = primes(prime_bits, degree).take(parameters.primes).collect();
        let residue = |&modulus: &Modulus| {
            let others = moduli.iter().filter(|other| other.0 != modulus.0);
            let cofactor = others.fold(1, |product, other| modulus.multiply(product, other.0));
            let weight = modulus.inverse(cofactor);
            Residue {
                ntt: prime(modulus).ntt,
                modulus,
                per_t: modulus.inverse(1 << parameters.ring),
                weight,
                unwind: modulus.multiply(weight, (1 << 52) / degree as u64),
                reciprocal: ((1 << (63 + prime_bits)) / u128::from(modulus.0)) as u64,
            }
        };
        let residues = moduli.iter().map(residue).collect();
        // A prime of nearly the most bits does as well, and saves building another transform.
        let bits =
            if prime_bits + 5 >= Modulus::MOST_BITS { prime_bits } else { Modulus::MOST_BITS };
        let reply_prime = prime(primes(bits, degree).next().expect("there is such a prime"));
        Self {
            parameters,
            residues,
            low_q: moduli.iter().fold(1, |product, modulus| modulus.0.wrapping_mul(product)),
            per_degree: reply_prime.modulus.inverse(degree as u64),
            reply_prime,
        }
    }

    /// The prime of the residue at this place in a polynomial.
    pub(super) fn modulus_at(&self, place: usize) -> Modulus {
        self.residues[place / self.parameters.degree].modulus
    }

    pub(crate) fn body_bytes(parameters: Parameters) -> usize {
        packed_len(parameters.words(), parameters.prime_bits)
    }

    /// The bytes of so many of a reply's `coefficients`.
    pub(crate) fn reply_bytes(parameters: Parameters, coefficients: usize) -> usize {
        packed_len(coefficients, parameters.reply_bits())
    }

    fn split<'a>(
        &'a self,
        polynomial: &'a mut [u64],
    ) -> impl Iterator<Item = (&'a Residue, &'a mut [u64])> {
        self.residues.iter().zip(polynomial.chunks_exact_mut(self.parameters.degree))
    }

    fn transformed(
        &self,
        kernels: &dyn Kernels,
        coefficients: &[i64],
        factor: impl Fn(&Residue) -> u64,
    ) -> Vec<u64> {
        let mut polynomial = vec![0; self.parameters.words()];
        for (residue, part) in self.split(&mut polynomial) {
            kernels.lattice().add_multiples(residue.modulus, coefficients, factor(residue), part);
            kernels.lattice().transform(&residue.ntt, part);
        }
        polynomial
    }

    /// Adds the product of two polynomials to `sum`.
    fn add_product(&self, kernels: &dyn Kernels, factors: [&[u64]; 2], sum: &mut [u64]) {
        for (index, (residue, part)) in self.split(sum).enumerate() {
            let factors = factors.map(|factor| &factor[index * part.len()..][..part.len()]);
            kernels.lattice().add_product(residue.modulus, factors, part);
        }
    }

    /// Errors and ternary values, one of each for every coefficient.
    fn sample(&self, kernels: &dyn Kernels, random: &[u64]) -> [Secret<i64>; 2] {
        let mut errors = Secret::zeroed(self.parameters.degree);
        let mut ternary = Secret::zeroed(self.parameters.degree);
        kernels.lattice().sample(random, &mut errors, &mut ternary);
        [errors, ternary]
    }

    pub(crate) fn secret_key(&self, kernels: &dyn Kernels, coins: Coins) -> SecretKey {
        let [_, secret] = self.sample(kernels, &coins.stretch(kernels, self.parameters.degree));
        let factor = |modulus: Modulus| modulus.0 - (1 << 52) % modulus.0;
        let modulo_q = self.transformed(kernels, &secret, |residue| factor(residue.modulus)).into();
        let Prime { modulus, ref ntt } = self.reply_prime;
        let mut modulo_reply_prime = Secret::zeroed(secret.len());
        kernels.lattice().add_multiples(modulus, &secret, factor(modulus), &mut modulo_reply_prime);
        kernels.lattice().transform(ntt, &mut modulo_reply_prime);
        SecretKey { modulo_q, modulo_reply_prime }
    }

    /// A factor to multiply ciphertexts by.
    pub(super) fn plaintext(&self, kernels: &dyn Kernels, coefficients: &[i64]) -> Vec<u64> {
        self.transformed(kernels, coefficients, |_| 1)
    }

    /// The same for each column of a `table` of `rows` rows: a polynomial in X^(degree / `rows`).
    pub(super) fn short_plaintexts(
        &self,
        kernels: &dyn Kernels,
        table: &[i64],
        rows: usize,
    ) -> Vec<u64> {
        let mut tables = vec![0; table.len() * self.residues.len()];
        for (residue, part) in self.residues.iter().zip(tables.chunks_mut(table.len())) {
            kernels.lattice().add_multiples(residue.modulus, table, 1, part);
            kernels.lattice().transform_columns(&residue.ntt, rows, part);
        }
        tables
    }

    /// round(q·m/t) is (q·m − r)/t for the centred remainder r, and so −r/t modulo every prime.
    fn t_times_encoding(&self, message: u64) -> i64 {
        -centred(self.low_q.wrapping_mul(message), self.parameters.ring)
    }

    /// round(q·m/t) + e.
    pub(crate) fn encode(
        &self,
        kernels: &dyn Kernels,
        message: &[u64],
        coins: Coins,
    ) -> Secret<u64> {
        let [mut errors, _] = self.sample(kernels, &coins.stretch(kernels, self.parameters.degree));
        errors.iter_mut().zip(message).for_each(|(error, &message)| {
            *error = (*error << self.parameters.ring) + self.t_times_encoding(message)
        });
        self.transformed(kernels, &errors, |residue| residue.per_t).into()
    }

    /// A ciphertext's uniform half, which both parties draw from a fresh public hash.
    pub(crate) fn uniform(&self, kernels: &dyn Kernels, public: &mut Tweaks) -> Vec<u64> {
        let mut polynomial = vec![0; self.parameters.words()];
        let unused_bits = 64 - self.parameters.prime_bits;
        let mut draw = |words: &mut [u64]| {
            kernels.prg().stretch(public, [0; 2], &[[0; 2]], cast_slice_mut(words));
            words.iter_mut().for_each(|word| *word >>= unused_bits);
        };
        for (residue, part) in self.split(&mut polynomial) {
            draw(part);
            if are_reduced(part, residue.modulus) {
                continue;
            }
            for word in part {
                while *word >= residue.modulus.0 {
                    let mut next = [0; 8];
                    draw(&mut next);
                    *word = next[0];
                }
            }
        }
        polynomial
    }

    /// Writes the body of a ciphertext of `encoded`.
    pub(crate) fn encrypt(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        uniform: &[u64],
        encoded: &[u64],
        message: &mut [u8],
    ) {
        let mut body = encoded.to_vec();
        self.add_product(kernels, [uniform, &key.modulo_q], &mut body);
        kernels.bits().pack(&body, self.parameters.prime_bits, message);
    }

    /// Checks the body of the peer's ciphertext, and adds it to `sum`.
    pub(crate) fn add_received(
        &self,
        kernels: &dyn Kernels,
        message: &[u8],
        sum: &mut [u64],
    ) -> Result<()> {
        let mut body = vec![0; self.parameters.words()];
        kernels.bits().unpack(message, self.parameters.prime_bits, &mut body);
        for ((residue, sum), part) in self.split(sum).zip(body.chunks(self.parameters.degree)) {
            if !are_reduced(part, residue.modulus) {
                return Err(Error::Malformed("a ciphertext with a coefficient out of range"));
            }
            kernels.lattice().add_multiples(residue.modulus, cast_slice(part), 1, sum);
        }
        Ok(())
    }
}

/// Whether every residue is below the modulus. The caller branches on this, so they must be public.
fn are_reduced(residues: &[u64], modulus: Modulus) -> bool {
    residues.iter().fold(0, |any, &residue| any | (modulus.0 - 1).wrapping_sub(residue)) >> 63 == 0
}

#[cfg(test)]
mod tests;
