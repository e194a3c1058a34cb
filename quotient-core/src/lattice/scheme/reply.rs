//! A reply: a sum of products, re-randomized, switched to a small modulus and masked. And its
//! decryption. It has one uniform half, and a body for each key.
//!
//! Neither side removes the noise. Each gets a share of 2^s·m + e modulo 2^(ℓ + s), as a fraction:
//! in the highest bits of a word.

use super::{Coins, Prime, Scheme, SecretKey};
use crate::base::Secret;
use crate::kernels::Kernels;
use alloc::{vec, vec::Vec};

/// The ternary u of one reply's encryption of zero, transformed. That encryption is (u·b₀, u·a₀ + e)
/// for the public key (b₀, a₀), with a b₀ for each key.
pub(crate) struct Blinding(Secret<u64>);

/// A reply's uniform half in limbs, each transformed modulo the reply's prime.
pub(crate) struct Limbs(Vec<Vec<u64>>);

impl Scheme {
    /// From a transformed polynomial to its coefficients, times their primes' weights.
    pub(super) fn unwind(&self, kernels: &dyn Kernels, polynomial: &mut [u64]) {
        for (residue, part) in self.split(polynomial) {
            kernels.lattice().transform_back(&residue.ntt, part, residue.unwind);
        }
    }

    /// Adds u·a₀ + e to the `uniform` half of a sum, and unwinds it. That hides the plaintexts in it.
    pub(super) fn rerandomize(
        &self,
        kernels: &dyn Kernels,
        uniform: &mut [u64],
        of_key: &[u64],
        coins: Coins,
    ) -> Blinding {
        let [e, u] = self.sample(kernels, &coins.stretch(kernels, self.parameters.degree));
        let blinding = Blinding(self.transformed(kernels, &u, |_| 1).into());
        self.blind(kernels, uniform, of_key, &blinding);
        for (residue, uniform) in self.split(uniform) {
            kernels.lattice().add_multiples(residue.modulus, &e, residue.weight, uniform);
        }
        blinding
    }

    /// Adds u times the public key's part to one part of a `sum`, and unwinds it.
    pub(super) fn blind(
        &self,
        kernels: &dyn Kernels,
        sum: &mut [u64],
        of_key: &[u64],
        u: &Blinding,
    ) {
        self.add_product(kernels, [of_key, &u.0], sum);
        self.unwind(kernels, sum);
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

    /// Writes a reply's `uniform` half. `of_key` is the public key's.
    pub(crate) fn reply_uniform(
        &self,
        kernels: &dyn Kernels,
        mut uniform: Secret<u64>,
        of_key: &[u64],
        coins: Coins,
        message: &mut [u8],
    ) -> Blinding {
        let blinding = self.rerandomize(kernels, &mut uniform, of_key, coins);
        let mut switched = vec![0; self.parameters.degree];
        self.switch(&uniform, 0..self.parameters.degree, &mut switched);
        kernels.bits().pack(&switched, self.parameters.reply_bits(), message);
        blinding
    }

    /// Writes the `useful` coefficients of one `body` of that reply, and returns the replier's
    /// shares. It needs no error, since all that is sent of it is masked.
    pub(crate) fn reply_body(
        &self,
        kernels: &dyn Kernels,
        mut body: Secret<u64>,
        (of_key, blinding): (&[u64], &Blinding),
        useful: &[usize],
        coins: Coins,
        message: &mut [u8],
    ) -> Secret<u64> {
        let bits = self.parameters.reply_bits();
        self.blind(kernels, &mut body, of_key, blinding);
        // They are all masked before they are dropped.
        let mut switched = vec![0; useful.len()];
        self.switch(&body, useful.iter().copied(), &mut switched);
        let mut masks = coins.stretch(kernels, useful.len());
        for (coefficient, mask) in switched.iter_mut().zip(masks.iter_mut()) {
            *coefficient = coefficient.wrapping_add(*mask); // b + r, for r uniform modulo 2^(ℓ + s)
            *mask = mask.wrapping_neg() << (64 - bits); // −r
        }
        kernels.bits().pack(&switched, bits, message);
        masks
    }

    /// This party's shares of the `useful` coefficients of a sum that has nothing of the peer's in
    /// it, and so is not sent. Its uniform half is zero, so its `body` needs no key.
    pub(crate) fn own_sum(
        &self,
        kernels: &dyn Kernels,
        mut body: Secret<u64>,
        useful: &[usize],
    ) -> Secret<u64> {
        self.unwind(kernels, &mut body);
        let mut shares = Secret::zeroed(useful.len());
        self.switch(&body, useful.iter().copied(), &mut shares);
        shares.iter_mut().for_each(|share| *share <<= 64 - self.parameters.reply_bits());
        shares
    }

    /// A limb is so short that its product with a key stays below half the prime in size, and so is
    /// exact.
    fn limb_bits(&self) -> u32 {
        self.reply_prime.modulus.bits() - self.parameters.degree.ilog2() - 2
    }

    /// Reads a reply's uniform half. Any bytes are a valid reply, so there is nothing to check.
    pub(crate) fn limbs(&self, kernels: &dyn Kernels, message: &[u8]) -> Limbs {
        let (bits, limb_bits) = (self.parameters.reply_bits(), self.limb_bits());
        let mut uniform = vec![0; self.parameters.degree];
        kernels.bits().unpack(message, bits, &mut uniform);
        let limb = |low: u32| {
            let mut limb =
                Vec::from_iter(uniform.iter().map(|it| it >> low & ((1 << limb_bits) - 1)));
            kernels.lattice().transform(&self.reply_prime.ntt, &mut limb);
            limb
        };
        Limbs((0..bits).step_by(limb_bits as usize).map(limb).collect())
    }

    /// Adds the key holder's shares, b + a·s for the `useful` coefficients of one body, to `shares`.
    pub(crate) fn decrypt(
        &self,
        kernels: &dyn Kernels,
        (key, Limbs(limbs)): (&SecretKey, &Limbs),
        useful: &[usize],
        message: &[u8],
        shares: &mut [u64],
    ) {
        let (bits, Prime { modulus, ntt }) = (self.parameters.reply_bits(), &self.reply_prime);
        let mut body = vec![0; useful.len()];
        kernels.bits().unpack(message, bits, &mut body);
        shares.iter_mut().zip(body).for_each(|(to, b)| *to = to.wrapping_add(b << (64 - bits)));
        let sign_bit = modulus.bits() - 1;
        for (limb, low) in limbs.iter().zip((64 - bits..).step_by(self.limb_bits() as usize)) {
            let mut product = Secret::zeroed(self.parameters.degree); // −a·s
            kernels.lattice().add_product(*modulus, [limb, &key.modulo_reply_prime], &mut product);
            kernels.lattice().transform_back(ntt, &mut product, self.per_degree);
            for (share, &place) in shares.iter_mut().zip(useful) {
                let is_negative = (product[place] >> sign_bit).wrapping_neg();
                let signed = product[place].wrapping_sub(modulus.0 & is_negative);
                *share = share.wrapping_sub(signed << low);
            }
        }
    }
}
