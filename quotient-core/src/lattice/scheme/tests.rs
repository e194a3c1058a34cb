//! What right answers do not show: the noise, the mask and the re-randomization.

use super::*;
use crate::base::Convolution;
use crate::compute::Compute;
use crate::kernels::Portable;
use crate::lattice::{
    Axes, Correlation, Digit, Multiplicand, Packing, Plaintexts, ProductSums, Schemes, Tiling,
};
use crate::testing::{Dice, assert_uniform};

const KERNELS: &dyn Kernels = &Portable;

struct Bench {
    scheme: Arc<Scheme>,
    key: SecretKey,
    dice: Dice,
}

fn coins(dice: &mut Dice) -> Coins {
    Coins(vec![[dice.word(), dice.word()], [dice.word(), dice.word()]].into())
}

/// What the plan would take for a sum of `terms` terms in `ring`.
fn smallest(ring: u32, terms: usize) -> Parameters {
    let complete = |it: Parameters| {
        it.with_modulus(it.needed_bits(it.noise(terms, Parameters::largest_share(ring))), ring)
    };
    Parameters::drafts(ring, 2).find_map(complete).unwrap()
}

const TWO_PRIMES: Parameters =
    Parameters { degree: 4096, primes: 2, prime_bits: 30, ring: 22, directions: 2 };

impl Scheme {
    /// For each coefficient of `first` − `second`, the top byte of its fraction of q.
    pub(crate) fn differences(&self, first: &[u64], second: &[u64]) -> Vec<u8> {
        let difference = |(place, (a, b)): (usize, (&u64, &u64))| {
            let Modulus(prime) = self.modulus_at(place);
            (a + prime - b) % prime
        };
        let difference = Vec::from_iter(first.iter().zip(second).enumerate().map(difference));
        let all = Vec::from_iter(0..self.parameters.degree);
        // A sum is unwound as a product, which has Montgomery's factor.
        let mut product = vec![0; difference.len()];
        self.add_product(KERNELS, [&difference, &vec![1; difference.len()]], &mut product);
        self.own_sum(KERNELS, product.into(), &all).iter().map(|it| (it >> 56) as u8).collect()
    }
}

impl Bench {
    fn new(parameters: Parameters) -> Self {
        let scheme = Schemes::default().get(parameters);
        let mut dice = Dice(1);
        Self { key: scheme.secret_key(KERNELS, coins(&mut dice)), scheme, dice }
    }

    fn zero(&self) -> Ciphertext {
        let words = self.scheme.parameters.words();
        Ciphertext { bodies: vec![Secret::zeroed(words)], uniform: Secret::zeroed(words) }
    }

    /// The centred coefficients of an unwound polynomial of two primes.
    fn joined(&self, residues: &[u64]) -> Vec<i128> {
        let [p, r] = [0, 1].map(|index| i128::from(self.scheme.residues[index].modulus.0));
        let (first, second) = residues.split_at(residues.len() / 2);
        let join = |(&first, &second)| {
            (i128::from(first) * r + i128::from(second) * p + p * r / 2) % (p * r) - p * r / 2
        };
        first.iter().zip(second).map(join).collect()
    }

    /// The worst noise of a tiling's first sum: the messages are even and the multipliers all
    /// −t/2, so the product is zero.
    fn largest_noise(&mut self, tiling: &Tiling) -> u128 {
        let ciphertexts = Vec::from_iter((0..tiling.packing.inner()).map(|_| {
            let shares = [(); 2].map(|()| Vec::from_iter((0..4096).map(|_| self.dice.word() << 1)));
            self.ciphertext([&shares[0], &shares[1]])
        }));
        let Self { scheme, key, .. } = &*self;
        let compute = Compute::PORTABLE;
        let share = vec![1 << (tiling.parameters.ring - 1); 1 << 16];
        let plaintexts = Plaintexts::of(compute, scheme, tiling, &share, 0..1);
        let bodies = ciphertexts.iter().map(|it| &it.bodies[0][..]).collect();
        let uniforms = ciphertexts.iter().map(|it| &it.uniform[..]).collect();
        let sums = ProductSums::of(compute, scheme, &[bodies, uniforms], &plaintexts);
        let [body, uniform] = [0, 1].map(|line| sums.get(line, 0));
        let mut phase = vec![0; 8192];
        scheme.add_product(KERNELS, [&uniform, &key.modulo_q], &mut phase);
        for (place, (word, body)) in phase.iter_mut().zip(&*body).enumerate() {
            let Modulus(prime) = scheme.modulus_at(place);
            *word = (body + prime - *word) % prime;
        }
        scheme.unwind(KERNELS, &mut phase);
        self.joined(&phase).into_iter().map(i128::unsigned_abs).max().unwrap()
    }

    /// As in a product: one party's encrypted share, plus the other's encoded one.
    fn ciphertext(&mut self, shares: [&[u64]; 2]) -> Ciphertext {
        let Self { scheme, key, dice } = self;
        let [sent, mut body] = shares.map(|share| scheme.encode(KERNELS, share, coins(dice)));
        let uniform = scheme.uniform(KERNELS, &mut Tweaks::new([dice.word(), 0]));
        let mut message = vec![0; Scheme::body_bytes(scheme.parameters)];
        scheme.encrypt(KERNELS, key, &uniform, &sent, &mut message);
        scheme.add_received(KERNELS, &message, &mut body).unwrap();
        Ciphertext { bodies: vec![body], uniform: uniform.into() }
    }

    /// The reply for every coefficient of `sum`, and both parties' shares.
    fn reply(&mut self, mut sum: Ciphertext) -> (Vec<u8>, [Secret<u64>; 2]) {
        let parameters = self.scheme.parameters;
        let zeros = vec![0; parameters.degree];
        let useful = Vec::from_iter(0..parameters.degree);
        let public_key = self.ciphertext([&zeros, &zeros]);
        let Self { scheme, key, dice } = self;
        let mut message = vec![0; Scheme::reply_bytes(parameters, 2 * useful.len())];
        let (uniform, body) = message.split_at_mut(Scheme::reply_bytes(parameters, useful.len()));
        let blinding =
            scheme.reply_uniform(KERNELS, sum.uniform, &public_key.uniform, coins(dice), uniform);
        let zero = (&public_key.bodies[0][..], &blinding);
        let kept =
            scheme.reply_body(KERNELS, sum.bodies.remove(0), zero, &useful, coins(dice), body);
        let mut decrypted = Secret::zeroed(useful.len());
        scheme.decrypt(
            KERNELS,
            (key, &scheme.limbs(KERNELS, uniform)),
            &useful,
            body,
            &mut decrypted,
        );
        (message, [kept, decrypted])
    }

    /// A fresh encryption of zero, unwound.
    fn rerandomized(&mut self, public_key: &Ciphertext) -> Ciphertext {
        let (mut sum, coins) = (self.zero(), coins(&mut self.dice));
        let blinding =
            self.scheme.rerandomize(KERNELS, &mut sum.uniform, &public_key.uniform, coins);
        self.scheme.blind(KERNELS, &mut sum.bodies[0], &public_key.bodies[0], &blinding);
        sum
    }

    /// A sum of products that is zero, with `noise` in every coefficient and Montgomery's factor.
    fn with_noise(&self, noise: i128) -> Ciphertext {
        let mut sum = self.zero();
        for (residue, part) in self.scheme.split(&mut sum.bodies[0]) {
            let modulus = residue.modulus;
            let reduced = noise.rem_euclid(modulus.0.into()) as u64;
            part.fill(modulus.multiply(reduced, modulus.inverse(1 << 52)));
            KERNELS.lattice().transform(&residue.ntt, part);
        }
        sum
    }
}

#[test]
fn the_real_noise_is_below_the_bound_and_not_far_below() {
    // Rows, inputs and outputs; the tile's; and the result's ring, with ciphertexts of 22 bits.
    let tiling = |[rows, inputs, outputs]: [usize; 3], [f, k, g]: [usize; 3], ring| {
        let geometry = Convolution::new([rows, 1, 1, inputs], [1, 1], outputs);
        let whole = Correlation::forward(&geometry);
        let tile = Axes { f, g, k, s: [1; 2], t: [1; 2] };
        Tiling {
            parameters: Parameters { ring, ..TWO_PRIMES },
            encoded_ring: 22,
            packing: Packing::new(whole, tile, Digit::F),
            encrypted: Multiplicand::Image,
            largest: 1 << 21,
            is_second_use: false,
            keys: 1,
        }
    };
    let one_tile = tiling([1, 4096, 1], [1, 4096, 1], 22);
    let narrower_in_many_tiles = tiling([64, 1024, 1], [64, 4, 1], 15);
    let second_use = tiling([2048, 512, 1], [8, 512, 1], 15).gradient(22);
    for tiling in [one_tile, narrower_in_many_tiles, second_use] {
        let largest = Bench::new(TWO_PRIMES).largest_noise(&tiling);
        let bound = tiling.encoded().noise(tiling.terms(), tiling.largest);
        assert!(bound / 64 < largest && largest < bound, "{largest} and {bound} in {tiling:?}");
    }
}

#[test]
fn with_the_noise_at_its_bound_in_both_directions_results_are_within_a_quarter() {
    for (ring, terms) in [(2, 1), (18, 784), (20, 64), (22, 128), (32, 1 << 16), (44, 1 << 28)] {
        let parameters = smallest(ring, terms);
        let mut bench = Bench::new(parameters);
        for sign in [-1, 1] {
            let mut total = vec![0u64; parameters.degree];
            for _ in 0..parameters.directions {
                let sum = bench.with_noise(
                    sign * parameters.noise(terms, Parameters::largest_share(ring)) as i128,
                );
                for shares in bench.reply(sum).1 {
                    total.iter_mut().zip(&*shares).for_each(|(a, b)| *a = a.wrapping_add(*b));
                }
            }
            let units = total.iter().map(|&sum| sum as i64 as f64 / f64::from(64 - ring).exp2());
            let largest = units.fold(0.0, |largest: f64, noise| largest.max(noise.abs()));
            assert!((0.02..0.25).contains(&largest), "{largest} with {parameters:?}");
        }
    }
}

#[test]
fn the_noise_of_rerandomizing_is_below_its_part_of_the_bound() {
    let mut bench = Bench::new(TWO_PRIMES);
    let zeros = vec![0; 4096];
    let public_key = bench.ciphertext([&zeros, &zeros]);
    let sum = bench.rerandomized(&public_key);
    let [secret, body, uniform] = {
        let [_, secret] = bench.scheme.sample(KERNELS, &coins(&mut Dice(1)).stretch(KERNELS, 4096));
        [
            secret.iter().map(|&it| it.into()).collect(),
            bench.joined(&sum.bodies[0]),
            bench.joined(&sum.uniform),
        ]
    };
    let q: i128 = bench.scheme.residues.iter().map(|it| i128::from(it.modulus.0)).product();
    let phase = |at: usize| {
        let term =
            |i: usize| uniform[i] * secret[(4096 + at - i) % 4096] * if i > at { -1 } else { 1 };
        ((body[at] + (0..4096).map(term).sum::<i128>() + q / 2).rem_euclid(q) - q / 2)
            .unsigned_abs()
    };
    let largest = (0..256).map(phase).max().unwrap();
    let bound = TWO_PRIMES.noise(0, 0);
    assert!(bound / 8 < largest && largest < bound, "{largest} and {bound}");
}

#[test]
fn the_encryption_of_zero_has_an_error() {
    let mut bench = Bench::new(TWO_PRIMES);
    let sum = bench.rerandomized(&bench.zero());
    let squares = bench.joined(&sum.uniform).into_iter().map(|error| (error * error) as f64);
    let variance = squares.sum::<f64>() / 4096.0;
    assert!((9.5..11.5).contains(&variance), "errors with a variance of {variance}");
}

#[test]
fn every_bit_of_a_reply_and_of_its_decryption_is_uniform() {
    for parameters in [smallest(18, 784), TWO_PRIMES, smallest(44, 1 << 28)] {
        let mut bench = Bench::new(parameters);
        let (message, [_, decrypted]) = bench.reply(bench.zero());
        assert_uniform(&message, "the reply to a product with zero");
        let (again, _) = bench.reply(bench.zero());
        assert_uniform(&Vec::from_iter(message.iter().zip(again).map(|(a, b)| a ^ b)), "a change");
        // With no mask on the low bits, these would be the noise.
        let mut packed = vec![0; packed_len(decrypted.len(), parameters.reply_bits())];
        let phases =
            Vec::from_iter(decrypted.iter().map(|it| it >> (64 - parameters.reply_bits())));
        KERNELS.bits().pack(&phases, parameters.reply_bits(), &mut packed);
        assert_uniform(&packed, "its decryption");
        let mut tops = [0usize; 4];
        phases.iter().for_each(|it| tops[(it >> (parameters.spare_bits() - 2)) as usize % 4] += 1);
        assert!(tops.iter().all(|&count| count > phases.len() / 5), "the noise shows: {tops:?}");
    }
}

#[test]
fn the_uniform_half_is_reduced_even_for_the_smallest_primes() {
    let scheme = Schemes::default().get(Parameters { prime_bits: 27, ring: 20, ..TWO_PRIMES });
    for key in 0..8 {
        let uniform = scheme.uniform(KERNELS, &mut Tweaks::new([key, 0]));
        assert!(uniform.iter().enumerate().all(|(at, &word)| word < scheme.modulus_at(at).0));
    }
}

#[test]
fn a_coefficient_out_of_range_is_refused() {
    let Bench { scheme, .. } = Bench::new(TWO_PRIMES);
    let message = vec![0xff; Scheme::body_bytes(scheme.parameters)];
    assert!(matches!(
        scheme.add_received(KERNELS, &message, &mut [0; 8192]),
        Err(Error::Malformed(_))
    ));
}
