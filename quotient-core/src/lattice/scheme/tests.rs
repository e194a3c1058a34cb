//! What right answers do not show: the noise, the flood and the re-randomization.

use super::*;
use crate::kernels::Portable;
use crate::testing::{Dice, assert_uniform};

const KERNELS: &dyn Kernels = &Portable;

struct Bench {
    scheme: Scheme,
    key: SecretKey,
    dice: Dice,
}

fn coins(dice: &mut Dice) -> Coins {
    Coins(Zeroizing::new([[dice.word(), dice.word()], [dice.word(), dice.word()]]))
}

impl Bench {
    fn new(degree: usize, primes: usize, ring: u32) -> Self {
        let (scheme, mut dice) = (
            Scheme::new(Parameters { degree, primes, ring }, |prime| {
                Ntt::new(Modulus(prime), degree).into()
            }),
            Dice(1),
        );
        Self { key: scheme.secret_key(KERNELS, coins(&mut dice)), scheme, dice }
    }

    /// As in a product: one party's encrypted share, plus the other's encoded one.
    fn ciphertext(&mut self, shares: [&[u64]; 2]) -> Ciphertext {
        let Self { scheme, key, dice } = self;
        let [sent, mut body] = shares.map(|share| scheme.encode(KERNELS, share, coins(dice)));
        let (uniform, mut message) = (
            scheme.uniform(KERNELS, &mut Tweaks::new([dice.word(), 0])),
            vec![0; Scheme::ciphertext_bytes(scheme.parameters)],
        );
        scheme.encrypt(KERNELS, key, &uniform, &sent, &mut message);
        scheme.add_received(KERNELS, &message, &mut body).unwrap();
        Ciphertext { body, uniform }
    }

    /// The reply, for every coefficient, to a product with zero, and its masks.
    fn reply_of_zero(&mut self) -> (Vec<u8>, Secret<u64>, Vec<usize>) {
        let parameters = self.scheme.parameters;
        let (zeros, useful) = (vec![0; parameters.words()], Vec::from_iter(0..parameters.degree));
        let (sum, public_key) = (
            Ciphertext { body: zeros.clone(), uniform: zeros.clone() },
            self.ciphertext([&zeros, &zeros]),
        );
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
    let mut bench = Bench::new(4096, 2, 22);
    // The messages are even and the factors all −t/2, so the product is zero and the noise is worst.
    let share = |dice: &mut Dice| Vec::from_iter((0..4096).map(|_| dice.word() << 1));
    let shares = [share(&mut bench.dice), share(&mut bench.dice)];
    let ciphertext = bench.ciphertext([&shares[0], &shares[1]]);
    let Bench { scheme, key, .. } = &bench;
    let factor = scheme.plaintext(KERNELS, &[-(1 << 21); 4096]);
    let (mut decrypted, mut phase) = (vec![0; 8192], vec![0; 8192]);
    scheme.add_product(KERNELS, [&ciphertext.uniform, &key.0], &mut decrypted);
    for (index, (word, body)) in decrypted.iter_mut().zip(&ciphertext.body).enumerate() {
        *word = (body + PRIMES[index / 4096] - *word) % PRIMES[index / 4096];
    }
    scheme.add_product(KERNELS, [&decrypted, &factor], &mut phase);
    scheme.unwind(KERNELS, &mut phase);
    let [p, r] = [PRIMES[0], PRIMES[1]].map(u128::from);
    let noise = (0..4096).map(|index| {
        (u128::from(phase[index]) * r + u128::from(phase[4096 + index]) * p) % (p * r)
    });
    let (largest, bound) =
        (noise.map(|noise| noise.min(p * r - noise)).max().unwrap(), scheme.parameters.noise(4096));
    std::println!(
        "the largest noise has {} bits, and its bound {}",
        largest.ilog2() + 1,
        bound.ilog2() + 1
    );
    assert!(bound / 64 < largest && largest < bound);
    assert!(
        scheme.parameters.can_flood(4096) && bound << 40 <= 1 << scheme.parameters.flood_bits()
    );
}

#[test]
fn a_reply_is_flooded_and_still_decrypts() {
    for (degree, primes, ring) in [(4096, 2, 22), (8192, 3, 32), (8192, 4, 44)] {
        let mut bench = Bench::new(degree, primes, ring);
        let ((message, masks, useful), spare) =
            (bench.reply_of_zero(), bench.scheme.parameters.spare_bits());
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
