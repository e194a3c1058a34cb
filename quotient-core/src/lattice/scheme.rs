//! Ring-LWE encryption of a polynomial modulo t, its product with plain ones, and the reply.
//!
//! A ciphertext (b, a) of m has b + a·s = round(q·m/t) + e. Polynomials are kept transformed, one
//! prime after another. Every product carries Montgomery's factor 2^−52.

use super::parameters::{PRIME_BITS, PRIMES, Parameters};
use crate::block::{Block, Secret};
use crate::kernels::{Kernels, Modulus, Ntt, Tweaks, packed_len};
use crate::protocol::Random;
use crate::{Error, Result};
use alloc::{sync::Arc, vec, vec::Vec};
use bytemuck::{cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

/// A flood is made of limbs of this many bits.
const FLOOD_LIMB: u32 = 48;
/// A reply is decrypted in limbs of this many bits, so that its product with the key fits a prime.
const REPLY_LIMB: u32 = 35;

/// Secret randomness for one task, stretched by the hash from a seed and a key drawn from ChaCha.
pub(super) struct Coins(pub(super) Zeroizing<[Block; 2]>);

impl Coins {
    pub(super) fn draw(random: &mut Random) -> Self {
        Self(Zeroizing::new(bytemuck::cast(random.bytes::<32>())))
    }

    fn stretch(self, kernels: &dyn Kernels, words: usize) -> Secret<u64> {
        let mut random = Secret::zeroed(words.next_multiple_of(8));
        kernels.stretch(
            &mut Tweaks::new(self.0[0]),
            self.0[1],
            &[[0; 2]],
            cast_slice_mut(&mut random),
        );
        random
    }
}

/// The constants for one prime p.
struct Residue {
    ntt: Arc<Ntt>,
    modulus: Modulus,
    /// 1/t.
    per_t: u64,
    /// 1/(q/p): a value is Σ residue · this / p times q, modulo q.
    weight: u64,
    /// What undoes a transform and Montgomery's factor, and applies the weight.
    unwind: u64,
    /// ⌊2^113/p⌋.
    reciprocal: u64,
}

pub(super) struct Scheme {
    pub(super) parameters: Parameters,
    residues: Vec<Residue>,
    /// q modulo 2^64.
    low_q: u64,
    /// 1/N modulo the first prime.
    per_degree: u64,
}

/// −s·2^52, so that its product with a is −a·s.
pub(super) struct SecretKey(Secret<u64>);

#[derive(Default)]
pub(super) struct Ciphertext {
    pub(super) body: Vec<u64>,
    pub(super) uniform: Vec<u64>,
}

pub(super) fn centred(word: u64, bits: u32) -> i64 {
    (word as i64) << (64 - bits) >> (64 - bits)
}

impl Scheme {
    pub(super) fn new(parameters: Parameters, mut ntt: impl FnMut(u64) -> Arc<Ntt>) -> Self {
        let primes = &PRIMES[..parameters.primes];
        let residue = |&prime: &u64| {
            let modulus = Modulus(prime);
            let weight = modulus.inverse(
                primes
                    .iter()
                    .filter(|&&other| other != prime)
                    .fold(1, |product, &other| modulus.multiply(product, other)),
            );
            let unwind = modulus.multiply(weight, (1 << 52) / parameters.degree as u64);
            let (per_t, reciprocal) =
                (modulus.inverse(1 << parameters.ring), ((1 << 113) / u128::from(prime)) as u64);
            Residue { ntt: ntt(prime), modulus, per_t, weight, unwind, reciprocal }
        };
        let (low_q, per_degree) = (
            primes.iter().copied().fold(1, u64::wrapping_mul),
            Modulus(primes[0]).inverse(parameters.degree as u64),
        );
        Self { parameters, residues: primes.iter().map(residue).collect(), low_q, per_degree }
    }

    pub(super) fn ciphertext_bytes(parameters: Parameters) -> usize {
        packed_len(parameters.words(), PRIME_BITS)
    }

    pub(super) fn reply_bytes(parameters: Parameters, useful: usize) -> usize {
        packed_len(parameters.degree + useful, parameters.reply_bits())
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
            kernels.add_multiples(residue.modulus, coefficients, factor(residue), part);
            kernels.transform(&residue.ntt, part);
        }
        polynomial
    }

    /// Adds the product of two polynomials to `sum`.
    fn add_product(&self, kernels: &dyn Kernels, factors: [&[u64]; 2], sum: &mut [u64]) {
        for (index, (residue, part)) in self.split(sum).enumerate() {
            let factors = factors.map(|factor| &factor[index * part.len()..][..part.len()]);
            kernels.add_product(residue.modulus, factors, part);
        }
    }

    /// Errors and ternary values, one of each for every coefficient.
    fn sample(&self, kernels: &dyn Kernels, random: &[u64]) -> [Secret<i64>; 2] {
        let (mut errors, mut ternary) =
            (Secret::zeroed(self.parameters.degree), Secret::zeroed(self.parameters.degree));
        kernels.sample(random, &mut errors, &mut ternary);
        [errors, ternary]
    }

    pub(super) fn secret_key(&self, kernels: &dyn Kernels, coins: Coins) -> SecretKey {
        let [_, secret] = self.sample(kernels, &coins.stretch(kernels, self.parameters.degree));
        SecretKey(
            self.transformed(kernels, &secret, |residue| {
                residue.modulus.0 - (1 << 52) % residue.modulus.0
            })
            .into(),
        )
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
            kernels.add_multiples(residue.modulus, table, 1, part);
            kernels.transform_columns(&residue.ntt, rows, part);
        }
        tables
    }

    /// round(q·m/t) is (q·m − r)/t for the centred remainder r, and so −r/t modulo every prime.
    fn t_times_encoding(&self, message: u64) -> i64 {
        -centred(self.low_q.wrapping_mul(message), self.parameters.ring)
    }

    /// round(q·m/t) + e.
    pub(super) fn encode(&self, kernels: &dyn Kernels, message: &[u64], coins: Coins) -> Vec<u64> {
        let [mut errors, _] = self.sample(kernels, &coins.stretch(kernels, self.parameters.degree));
        errors.iter_mut().zip(message).for_each(|(error, &message)| {
            *error = (*error << self.parameters.ring) + self.t_times_encoding(message)
        });
        self.transformed(kernels, &errors, |residue| residue.per_t)
    }

    /// A ciphertext's uniform half, which both parties draw from a fresh public hash.
    pub(super) fn uniform(&self, kernels: &dyn Kernels, public: &mut Tweaks) -> Vec<u64> {
        let mut polynomial = vec![0; self.parameters.words()];
        for (residue, part) in self.split(&mut polynomial) {
            loop {
                kernels.stretch(public, [0; 2], &[[0; 2]], cast_slice_mut(part));
                part.iter_mut().for_each(|word| *word >>= 64 - PRIME_BITS);
                if are_reduced(part, residue.modulus) {
                    break;
                }
            }
        }
        polynomial
    }

    /// Writes the body of a ciphertext of `encoded`.
    pub(super) fn encrypt(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        uniform: &[u64],
        encoded: &[u64],
        message: &mut [u8],
    ) {
        let mut body = encoded.to_vec();
        self.add_product(kernels, [uniform, &key.0], &mut body);
        kernels.pack(&body, PRIME_BITS, message);
    }

    /// Checks the body of the peer's ciphertext, and adds it to `sum`.
    pub(super) fn add_received(
        &self,
        kernels: &dyn Kernels,
        message: &[u8],
        sum: &mut [u64],
    ) -> Result<()> {
        let mut body = vec![0; self.parameters.words()];
        kernels.unpack(message, PRIME_BITS, &mut body);
        for ((residue, sum), part) in self.split(sum).zip(body.chunks(self.parameters.degree)) {
            if !are_reduced(part, residue.modulus) {
                return Err(Error::Malformed("a ciphertext with a coefficient out of range"));
            }
            kernels.add_multiples(residue.modulus, cast_slice(part), 1, sum);
        }
        Ok(())
    }

    /// From a transformed polynomial to its coefficients, times their primes' weights.
    fn unwind(&self, kernels: &dyn Kernels, polynomial: &mut [u64]) {
        self.split(polynomial)
            .for_each(|(residue, part)| kernels.transform_back(&residue.ntt, part, residue.unwind));
    }

    /// Writes the reply for the `useful` coefficients of a `sum` of products, and returns the
    /// random masks that it has added to them. A fresh encryption of zero under `public_key` hides
    /// the plaintexts in the uniform half, and a flood hides them in the noise.
    pub(super) fn reply(
        &self,
        kernels: &dyn Kernels,
        sum: Ciphertext,
        public_key: &Ciphertext,
        useful: &[usize],
        coins: Coins,
        message: &mut [u8],
    ) -> Secret<u64> {
        let (degree, count) = (self.parameters.degree, useful.len().next_multiple_of(8));
        // The top limb has the sign.
        let flood_bits = self.parameters.flood_bits() + 1;
        let random =
            coins.stretch(kernels, degree + count * (1 + flood_bits.div_ceil(FLOOD_LIMB) as usize));
        let ([errors, blinder], (random_masks, flood)) =
            (self.sample(kernels, &random), random[degree..].split_at(count));
        let (blinder, Ciphertext { mut body, mut uniform }) =
            (Secret::from(self.transformed(kernels, &blinder, |_| 1)), sum);
        for (half, of_key) in [(&mut body, &public_key.body), (&mut uniform, &public_key.uniform)] {
            self.add_product(kernels, [of_key, &blinder], half);
            self.unwind(kernels, half);
        }

        let (mut fractions, mut kept, mut added) =
            (Secret::zeroed(degree + count), Secret::zeroed(count), Secret::zeroed(count));
        for ((residue, uniform), body) in self.split(&mut uniform).zip(body.chunks(degree)) {
            let Residue { modulus, weight, per_t, reciprocal, .. } = *residue;
            kernels.add_multiples(modulus, &errors, weight, uniform);
            kept.iter_mut().zip(useful).for_each(|(kept, &index)| *kept = body[index]);
            added
                .iter_mut()
                .zip(random_masks)
                .for_each(|(added, &mask)| *added = self.t_times_encoding(mask));
            kernels.add_multiples(modulus, &added, modulus.multiply(weight, per_t), &mut kept);
            let mut worth = weight;
            for (low, limbs) in
                (0..flood_bits).step_by(FLOOD_LIMB as usize).zip(flood.chunks(count))
            {
                let limb = |word: u64| {
                    if low + FLOOD_LIMB < flood_bits {
                        (word >> (64 - FLOOD_LIMB)) as i64
                    } else {
                        centred(word, flood_bits - low)
                    }
                };
                added.iter_mut().zip(limbs).for_each(|(added, &word)| *added = limb(word));
                kernels.add_multiples(modulus, &added, worth, &mut kept);
                worth = modulus.multiply(worth, 1 << FLOOD_LIMB);
            }
            let (front, back) = fractions.split_at_mut(degree);
            for (fractions, residues) in [(front, &*uniform), (back, &*kept)] {
                let share =
                    |residue: u64| ((u128::from(residue) * u128::from(reciprocal)) >> 49) as u64;
                fractions.iter_mut().zip(residues).for_each(
                    |(fraction, &residue): (&mut u64, _)| {
                        *fraction = fraction.wrapping_add(share(residue))
                    },
                );
            }
        }
        // Each coefficient is now a 64-bit fraction of q, which rounding switches to a small modulus.
        let dropped = 64 - self.parameters.reply_bits();
        fractions
            .iter_mut()
            .for_each(|fraction| *fraction = fraction.wrapping_add(1 << (dropped - 1)) >> dropped);
        kernels.pack(&fractions[..degree + useful.len()], self.parameters.reply_bits(), message);
        let mut masks = Secret::zeroed(useful.len());
        masks.copy_from_slice(&random_masks[..useful.len()]);
        masks
    }

    /// b + a·s for the `useful` coefficients of a reply. Every bit string is a reply.
    fn phases(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        useful: &[usize],
        message: &[u8],
    ) -> Secret<u64> {
        let (degree, bits, Residue { ntt, modulus, .. }) =
            (self.parameters.degree, self.parameters.reply_bits(), &self.residues[0]);
        let (mut reply, mut phases) =
            (vec![0; degree + useful.len()], Secret::zeroed(useful.len()));
        kernels.unpack(message, bits, &mut reply);
        phases.copy_from_slice(&reply[degree..]);
        for low in (0..bits).step_by(REPLY_LIMB as usize) {
            let mut limb: Vec<u64> =
                reply[..degree].iter().map(|word| word >> low & ((1 << REPLY_LIMB) - 1)).collect();
            let mut product = Secret::zeroed(degree);
            kernels.transform(ntt, &mut limb);
            kernels.add_product(*modulus, [&limb, &key.0[..degree]], &mut product);
            kernels.transform_back(ntt, &mut product, self.per_degree);
            for (phase, &index) in phases.iter_mut().zip(useful) {
                let is_negative = (product[index] >> (PRIME_BITS - 1)).wrapping_neg();
                *phase =
                    phase.wrapping_sub(product[index].wrapping_sub(modulus.0 & is_negative) << low);
            }
        }
        phases
    }

    pub(super) fn decrypt(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        useful: &[usize],
        message: &[u8],
    ) -> Secret<u64> {
        let (mut phases, spare) =
            (self.phases(kernels, key, useful, message), self.parameters.spare_bits());
        phases.iter_mut().for_each(|phase| *phase = phase.wrapping_add(1 << (spare - 1)) >> spare);
        phases
    }
}

/// For public polynomials.
fn are_reduced(residues: &[u64], modulus: Modulus) -> bool {
    residues.iter().fold(0, |any, &residue| any | (modulus.0 - 1).wrapping_sub(residue)) >> 63 == 0
}

#[cfg(test)]
mod tests;
