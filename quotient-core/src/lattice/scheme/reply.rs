//! A reply: a sum of products, re-randomized, switched to a small modulus and masked. And its
//! decryption.
//!
//! Neither side removes the noise. Each gets a share of 2^s·m + e modulo 2^(ℓ + s), as a fraction:
//! in the highest bits of a word.

use super::{Ciphertext, Coins, Prime, Scheme, SecretKey};
use crate::base::Secret;
use crate::kernels::Kernels;
use alloc::{vec, vec::Vec};

impl Scheme {
    /// From a transformed polynomial to its coefficients, times their primes' weights.
    pub(super) fn unwind(&self, kernels: &dyn Kernels, polynomial: &mut [u64]) {
        for (residue, part) in self.split(polynomial) {
            kernels.lattice().transform_back(&residue.ntt, part, residue.unwind);
        }
    }

    /// Adds a fresh encryption of zero, (u·b₀, u·a₀ + e) for the `public_key` (b₀, a₀), to `sum`
    /// and unwinds it. That hides the plaintexts in the uniform half. The body needs no error,
    /// since all that is sent of it is masked.
    pub(super) fn rerandomize(
        &self,
        kernels: &dyn Kernels,
        sum: &mut Ciphertext,
        public_key: &Ciphertext,
        random: &[u64],
    ) {
        let [e, u] = self.sample(kernels, random);
        let u = Secret::from(self.transformed(kernels, &u, |_| 1));
        for (half, of_key) in
            [(&mut sum.body, &public_key.body), (&mut sum.uniform, &public_key.uniform)]
        {
            self.add_product(kernels, [of_key, &u], half);
            self.unwind(kernels, half);
        }
        for (residue, uniform) in self.split(&mut sum.uniform) {
            kernels.lattice().add_multiples(residue.modulus, &e, residue.weight, uniform);
        }
    }

    /// Writes round(2^(ℓ + s)·x/q) for the coefficients x of an unwound `polynomial` at `places`.
    fn switch(
        &self,
        polynomial: &[u64],
        places: impl Iterator<Item = usize> + Clone,
        switched: &mut [u64],
    ) {
        let dropped = 64 - self.parameters.reply_bits();
        let point = self.parameters.prime_bits - 1;
        switched.fill(1 << (dropped - 1));
        // x/q = Σ residue/p, modulo 1
        for (prime, residues) in self.residues.iter().zip(polynomial.chunks(self.parameters.degree))
        {
            for (fraction, place) in switched.iter_mut().zip(places.clone()) {
                let part = (u128::from(residues[place]) * u128::from(prime.reciprocal)) >> point;
                *fraction = fraction.wrapping_add(part as u64);
            }
        }
        switched.iter_mut().for_each(|fraction| *fraction >>= dropped);
    }

    /// Writes the reply for the `useful` coefficients of a `sum`, and returns the replier's shares.
    pub(crate) fn reply(
        &self,
        kernels: &dyn Kernels,
        mut sum: Ciphertext,
        public_key: &Ciphertext,
        useful: &[usize],
        coins: Coins,
        message: &mut [u8],
    ) -> Secret<u64> {
        let degree = self.parameters.degree;
        let bits = self.parameters.reply_bits();
        let random = coins.stretch(kernels, degree + useful.len());
        let (for_zero, masks) = random.split_at(degree);
        self.rerandomize(kernels, &mut sum, public_key, for_zero);

        let mut reply = Secret::<u64>::zeroed(degree + useful.len());
        let (uniform, body) = reply.split_at_mut(degree);
        self.switch(&sum.uniform, 0..degree, uniform);
        self.switch(&sum.body, useful.iter().copied(), body);
        let mut shares = Secret::zeroed(useful.len());
        for ((coefficient, share), mask) in body.iter_mut().zip(shares.iter_mut()).zip(masks) {
            *coefficient = coefficient.wrapping_add(*mask); // b + r, for r uniform modulo 2^(ℓ + s)
            *share = mask.wrapping_neg() << (64 - bits); // −r
        }
        kernels.bits().pack(&reply, bits, message);
        shares
    }

    /// This party's shares of the `useful` coefficients of a `sum` that has nothing of the peer's
    /// in it, and so is not sent. Its uniform half is zero, so its body needs no key.
    pub(crate) fn own_sum(
        &self,
        kernels: &dyn Kernels,
        mut sum: Ciphertext,
        useful: &[usize],
    ) -> Secret<u64> {
        self.unwind(kernels, &mut sum.body);
        let mut shares = Secret::zeroed(useful.len());
        self.switch(&sum.body, useful.iter().copied(), &mut shares);
        shares.iter_mut().for_each(|share| *share <<= 64 - self.parameters.reply_bits());
        shares
    }

    /// The key holder's shares, b + a·s for the `useful` coefficients. Any bytes are a valid reply,
    /// so there is nothing to check.
    pub(crate) fn decrypt(
        &self,
        kernels: &dyn Kernels,
        key: &SecretKey,
        useful: &[usize],
        message: &[u8],
    ) -> Secret<u64> {
        let degree = self.parameters.degree;
        let bits = self.parameters.reply_bits();
        let Prime { modulus, ntt } = &self.reply_prime;
        let mut reply = vec![0; degree + useful.len()];
        kernels.bits().unpack(message, bits, &mut reply);
        let mut phases = Secret::from(reply.split_off(degree));
        // The uniform half is multiplied by the key a limb at a time. A limb is so short that its
        // product stays below half the prime in size, and so is exact.
        let limb_bits = modulus.bits() - degree.ilog2() - 2;
        let sign_bit = modulus.bits() - 1;
        for low in (0..bits).step_by(limb_bits as usize) {
            let limb = reply.iter().map(|word| word >> low & ((1 << limb_bits) - 1));
            let mut limb: Vec<u64> = limb.collect();
            let mut product = Secret::zeroed(degree); // −a·s
            kernels.lattice().transform(ntt, &mut limb);
            kernels.lattice().add_product(*modulus, [&limb, &key.modulo_reply_prime], &mut product);
            kernels.lattice().transform_back(ntt, &mut product, self.per_degree);
            for (phase, &place) in phases.iter_mut().zip(useful) {
                let is_negative = (product[place] >> sign_bit).wrapping_neg();
                let signed = product[place].wrapping_sub(modulus.0 & is_negative);
                *phase = phase.wrapping_sub(signed << low);
            }
        }
        phases.iter_mut().for_each(|phase| *phase <<= 64 - bits);
        phases
    }
}
