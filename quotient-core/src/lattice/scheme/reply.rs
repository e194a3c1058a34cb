//! A reply: a sum of products, hidden and switched to a small modulus. And its decryption.

use super::{Ciphertext, Coins, Residue, Scheme, SecretKey, centred};
use crate::base::Secret;
use crate::kernels::Kernels;
use crate::lattice::parameters::PRIME_BITS;
use alloc::{vec, vec::Vec};

/// A flood is made of limbs of this many bits.
const FLOOD_LIMB: u32 = 48;
/// A reply is decrypted in limbs of this many bits, so that its product with the key fits a prime.
const REPLY_LIMB: u32 = 35;

/// A reply before switching: coefficients times their primes' weights, one prime after another.
pub(super) struct Hidden {
    pub(super) uniform: Secret<u64>,
    /// The body's useful coefficients, padded to whole vectors.
    pub(super) kept: Secret<u64>,
    /// The random numbers that were added to their plaintexts.
    pub(super) masks: Secret<u64>,
}

impl Scheme {
    /// From a transformed polynomial to its coefficients, times their primes' weights.
    pub(super) fn unwind(&self, kernels: &dyn Kernels, polynomial: &mut [u64]) {
        self.split(polynomial).for_each(|(residue, part)| {
            kernels.lattice().transform_back(&residue.ntt, part, residue.unwind)
        });
    }

    /// Masks the `useful` coefficients of a `sum` of products. A fresh encryption of zero under
    /// `public_key` hides the plaintexts in the uniform half, and a flood hides them in the noise.
    pub(super) fn hide(
        &self,
        kernels: &dyn Kernels,
        sum: Ciphertext,
        public_key: &Ciphertext,
        useful: &[usize],
        coins: Coins,
    ) -> Hidden {
        let degree = self.parameters.degree;
        let count = useful.len().next_multiple_of(8);
        // The top limb has the sign.
        let flood_bits = self.parameters.flood_bits() + 1;
        let random =
            coins.stretch(kernels, degree + count * (1 + flood_bits.div_ceil(FLOOD_LIMB) as usize));
        let [errors, blinder] = self.sample(kernels, &random);
        let (masks, flood) = random[degree..].split_at(count);
        let blinder = Secret::from(self.transformed(kernels, &blinder, |_| 1));
        let Ciphertext { mut body, mut uniform } = sum;
        for (half, of_key) in [(&mut body, &public_key.body), (&mut uniform, &public_key.uniform)] {
            self.add_product(kernels, [of_key, &blinder], half);
            self.unwind(kernels, half);
        }

        let mut kept = Secret::zeroed(count * self.residues.len());
        let mut added = Secret::zeroed(count);
        let bodies = body.chunks(degree).zip(kept.chunks_mut(count));
        for ((residue, uniform), (body, kept)) in self.split(&mut uniform).zip(bodies) {
            let Residue { modulus, weight, per_t, .. } = *residue;
            kernels.lattice().add_multiples(modulus, &errors, weight, uniform);
            kept.iter_mut().zip(useful).for_each(|(kept, &index)| *kept = body[index]);
            added
                .iter_mut()
                .zip(masks)
                .for_each(|(added, &mask)| *added = self.t_times_encoding(mask));
            kernels.lattice().add_multiples(modulus, &added, modulus.multiply(weight, per_t), kept);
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
                kernels.lattice().add_multiples(modulus, &added, worth, kept);
                worth = modulus.multiply(worth, 1 << FLOOD_LIMB);
            }
        }
        Hidden { uniform, kept, masks: masks[..useful.len()].to_vec().into() }
    }

    /// Writes the reply for the `useful` coefficients of a `sum`, and returns their masks.
    pub(crate) fn reply(
        &self,
        kernels: &dyn Kernels,
        sum: Ciphertext,
        public_key: &Ciphertext,
        useful: &[usize],
        coins: Coins,
        message: &mut [u8],
    ) -> Secret<u64> {
        let Hidden { uniform, kept, masks } = self.hide(kernels, sum, public_key, useful, coins);
        let mut fractions = Secret::<u64>::zeroed(self.parameters.degree + useful.len());
        let (front, back) = fractions.split_at_mut(self.parameters.degree);
        for (fractions, half) in [(front, &*uniform), (back, &*kept)] {
            for (prime, residues) in
                self.residues.iter().zip(half.chunks(half.len() / self.residues.len()))
            {
                for (fraction, &residue) in fractions.iter_mut().zip(residues) {
                    let share = (u128::from(residue) * u128::from(prime.reciprocal)) >> 49;
                    *fraction = fraction.wrapping_add(share as u64);
                }
            }
        }
        // Each coefficient is now a 64-bit fraction of q, which rounding switches to a small modulus.
        let dropped = 64 - self.parameters.reply_bits();
        fractions
            .iter_mut()
            .for_each(|fraction| *fraction = fraction.wrapping_add(1 << (dropped - 1)) >> dropped);
        kernels.bits().pack(&fractions, self.parameters.reply_bits(), message);
        masks
    }

    /// b + a·s for the `useful` coefficients of a reply. Every bit string is a reply.
    pub(super) fn phases(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        useful: &[usize],
        message: &[u8],
    ) -> Secret<u64> {
        let degree = self.parameters.degree;
        let bits = self.parameters.reply_bits();
        let Residue { ntt, modulus, .. } = &self.residues[0];
        let mut reply = vec![0; degree + useful.len()];
        let mut phases = Secret::zeroed(useful.len());
        kernels.bits().unpack(message, bits, &mut reply);
        phases.copy_from_slice(&reply[degree..]);
        for low in (0..bits).step_by(REPLY_LIMB as usize) {
            let mut limb: Vec<u64> =
                reply[..degree].iter().map(|word| word >> low & ((1 << REPLY_LIMB) - 1)).collect();
            let mut product = Secret::zeroed(degree);
            kernels.lattice().transform(ntt, &mut limb);
            kernels.lattice().add_product(*modulus, [&limb, &key.0[..degree]], &mut product);
            kernels.lattice().transform_back(ntt, &mut product, self.per_degree);
            for (phase, &index) in phases.iter_mut().zip(useful) {
                let is_negative = (product[index] >> (PRIME_BITS - 1)).wrapping_neg();
                *phase =
                    phase.wrapping_sub(product[index].wrapping_sub(modulus.0 & is_negative) << low);
            }
        }
        phases
    }

    pub(crate) fn decrypt(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        useful: &[usize],
        message: &[u8],
    ) -> Secret<u64> {
        let mut phases = self.phases(kernels, key, useful, message);
        let spare = self.parameters.spare_bits();
        // The bits above the ring would tell of the key.
        let ring = (1 << self.parameters.ring) - 1;
        phases
            .iter_mut()
            .for_each(|phase| *phase = phase.wrapping_add(1 << (spare - 1)) >> spare & ring);
        phases
    }
}
