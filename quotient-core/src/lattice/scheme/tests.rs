//! What right answers do not show: the noise, the flood and the re-randomization.

use super::*;
use crate::base::Geometry;
use crate::compute::Compute;
use crate::kernels::Portable;
use crate::lattice::{
    Axes, Correlation, Digit, Multiplicand, Packing, Plaintexts, ProductSums, Tiling,
};
use crate::testing::{Dice, assert_uniform};

const KERNELS: &dyn Kernels = &Portable;

struct Bench {
    scheme: Scheme,
    key: SecretKey,
    dice: Dice,
}

fn coins(dice: &mut Dice) -> Coins {
    Coins(vec![[dice.word(), dice.word()], [dice.word(), dice.word()]].into())
}

/// Modulo the first two primes, the centred value of each pair of residues with their weights.
fn joined(residues: &[u64]) -> impl Iterator<Item = i128> {
    let [p, r] = [PRIMES[0], PRIMES[1]].map(i128::from);
    let (first, second) = residues.split_at(residues.len() / 2);
    first.iter().zip(second).map(move |(&first, &second)| {
        (i128::from(first) * r + i128::from(second) * p + p * r / 2) % (p * r) - p * r / 2
    })
}

impl Bench {
    fn zero(&self) -> Ciphertext {
        let words = self.scheme.parameters.words();
        Ciphertext { body: Secret::zeroed(words), uniform: Secret::zeroed(words) }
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
        let sums =
            ProductSums::of(compute, tiling.parameters, &Vec::from_iter(&ciphertexts), &plaintexts);
        let Ciphertext { body, uniform } = sums.get(0);
        let mut phase = vec![0; 8192];
        scheme.add_product(KERNELS, [&uniform, &key.0], &mut phase);
        for (index, (word, body)) in phase.iter_mut().zip(&*body).enumerate() {
            *word = (body + PRIMES[index / 4096] - *word) % PRIMES[index / 4096];
        }
        scheme.unwind(KERNELS, &mut phase);
        joined(&phase).map(i128::unsigned_abs).max().unwrap()
    }

    fn new(degree: usize, primes: usize, ring: u32) -> Self {
        let scheme = Scheme::new(Parameters { degree, primes, ring }, |prime| {
            Ntt::new(Modulus(prime), degree).into()
        });
        let mut dice = Dice(1);
        Self { key: scheme.secret_key(KERNELS, coins(&mut dice)), scheme, dice }
    }

    /// As in a product: one party's encrypted share, plus the other's encoded one.
    fn ciphertext(&mut self, shares: [&[u64]; 2]) -> Ciphertext {
        let Self { scheme, key, dice } = self;
        let [sent, mut body] = shares.map(|share| scheme.encode(KERNELS, share, coins(dice)));
        let uniform = scheme.uniform(KERNELS, &mut Tweaks::new([dice.word(), 0]));
        let mut message = vec![0; Scheme::ciphertext_bytes(scheme.parameters)];
        scheme.encrypt(KERNELS, key, &uniform, &sent, &mut message);
        scheme.add_received(KERNELS, &message, &mut body).unwrap();
        Ciphertext { body, uniform: uniform.into() }
    }

    /// The reply, for every coefficient, to a product with zero, and its masks.
    fn reply_of_zero(&mut self) -> (Vec<u8>, Secret<u64>, Vec<usize>) {
        let parameters = self.scheme.parameters;
        let zeros = vec![0; parameters.words()];
        let useful = Vec::from_iter(0..parameters.degree);
        let sum = self.zero();
        let public_key = self.ciphertext([&zeros, &zeros]);
        let mut message = vec![0; Scheme::reply_bytes(parameters, useful.len())];
        let masks = self.scheme.reply(
            KERNELS,
            sum,
            &public_key,
            &useful,
            coins(&mut self.dice),
            &mut message,
        );
        (message, masks, useful)
    }
}

#[test]
fn the_real_noise_is_below_the_bound_and_not_far_below() {
    // Rows, inputs and outputs; the tile's; and the result's ring, with ciphertexts of 22 bits.
    let tiling = |[rows, inputs, outputs]: [usize; 3], [f, k, g]: [usize; 3], ring| {
        let geometry = Geometry { input: [rows, 1, 1, inputs], kernel: [1, 1], outputs };
        let whole = Correlation::forward(&geometry);
        let tile = Axes { f, g, k, s: [1; 2], t: [1; 2] };
        Tiling {
            parameters: Parameters { degree: 4096, primes: 2, ring },
            encoded_ring: 22,
            packing: Packing { whole, tile, lowest: Digit::F },
            encrypted: Multiplicand::Image,
            is_second_use: false,
        }
    };
    let one_tile = tiling([1, 4096, 1], [1, 4096, 1], 22);
    let narrower_in_many_tiles = tiling([64, 1024, 1], [64, 4, 1], 15);
    let second_use = tiling([2048, 512, 1], [8, 512, 1], 15).gradient(22);
    for tiling in [one_tile, narrower_in_many_tiles, second_use] {
        let largest = Bench::new(4096, 2, 22).largest_noise(&tiling);
        let bound = tiling.encoded().noise(tiling.terms());
        assert!(bound / 64 < largest && largest < bound, "{largest} and {bound} in {tiling:?}");
        assert!(tiling.is_private() && bound << 40 <= 1 << tiling.parameters.flood_bits());
    }
}

#[test]
fn before_switching_the_flood_fills_every_bit_and_the_uniform_half_has_an_error() {
    let mut bench = Bench::new(4096, 2, 22);
    let coins = coins(&mut bench.dice);
    let useful = Vec::from_iter(0..4096);
    let hidden = bench.scheme.hide(KERNELS, bench.zero(), &bench.zero(), &useful, coins);
    let variance =
        joined(&hidden.uniform).map(|error| (error * error) as f64).sum::<f64>() / 4096.0;
    assert!((9.5..11.5).contains(&variance), "errors with a variance of {variance}");

    let q = i128::from(PRIMES[0]) * i128::from(PRIMES[1]);
    let bits = bench.scheme.parameters.flood_bits();
    let floods = Vec::from_iter(joined(&hidden.kept).zip(&*hidden.masks).map(|(kept, &mask)| {
        let encoded = (q * i128::from(mask % (1 << 22)) + (1 << 21)) >> 22;
        (kept - encoded + (1 << bits)).rem_euclid(q)
    }));
    assert!(floods.iter().all(|flood| flood >> (bits + 1) == 0));
    for bit in 0..=bits {
        let ones = floods.iter().filter(|&flood| flood >> bit & 1 == 1).count();
        assert!(ones.abs_diff(2048) < 200, "bit {bit} of the flood is set {ones} times");
    }
}

#[test]
fn a_reply_is_flooded_and_still_decrypts() {
    for (degree, primes, ring) in [(4096, 2, 22), (8192, 3, 32), (8192, 4, 44)] {
        let mut bench = Bench::new(degree, primes, ring);
        let (message, masks, useful) = bench.reply_of_zero();
        let spare = bench.scheme.parameters.spare_bits();
        let phases = bench.scheme.phases(KERNELS, &bench.key, &useful, &message);
        let noise = phases
            .iter()
            .zip(masks.iter())
            .map(|(phase, mask)| centred(phase.wrapping_sub(mask << spare), ring + spare) as f64);
        let variance = noise.clone().map(|noise| noise * noise).sum::<f64>() / degree as f64;
        // A uniform flood of an eighth of the step, and the rounding.
        let expected = f64::from(1u32 << (spare - 3)).powi(2) / 3.0 + degree as f64 / 18.0;
        assert!(
            (0.9..1.1).contains(&(variance / expected)),
            "a variance of {variance}, not {expected}"
        );
        assert!(noise.into_iter().all(|noise| noise.abs() < f64::from(1u32 << (spare - 1))));
    }
}

#[test]
fn a_reply_is_rerandomized_and_masked() {
    let mut bench = Bench::new(4096, 2, 23);
    let (message, _, useful) = bench.reply_of_zero();
    assert_uniform(&message, "the reply to a product with zero");
    let decrypted = bench.scheme.decrypt(KERNELS, &bench.key, &useful, &message);
    assert_uniform(
        &Vec::from_iter(decrypted.iter().flat_map(|&word| (word as u16).to_le_bytes())),
        "its plaintext",
    );
}

#[test]
fn a_coefficient_out_of_range_is_refused() {
    let Bench { scheme, .. } = Bench::new(4096, 2, 22);
    let message = vec![0xff; Scheme::ciphertext_bytes(scheme.parameters)];
    assert!(matches!(
        scheme.add_received(KERNELS, &message, &mut [0; 8192]),
        Err(Error::Malformed(_))
    ));
}
