//! The lattice kernels of every back end give the portable bits, and those of their definitions.

use crate::common::{agreed, random};
use bytemuck::cast_slice;
use quotient_core::kernels::internal::*;
use quotient_core::testing::Dice;

/// Of 50, 41, 30 and 27 bits.
const PRIMES: [u64; 4] = [0x3_ffff_ffff_c001, 0x1ff_ffff_0001, 0x3fff_4001, 0x7fa_8001];

#[test]
fn transformed_products_are_negacyclic_products() {
    PRIMES.into_iter().for_each(check_products);
}

fn check_products(p: u64) {
    let (mut dice, modulus, prime) = (Dice(9), Modulus(p), i128::from(p));
    for degree in [64, 128, 4096, 8192] {
        let ntt = Ntt::new(modulus, degree);
        let mut value = |at: usize| {
            [p as i64 - 1, 1 - p as i64]
                .get(at % 7)
                .copied()
                .unwrap_or(dice.word() as i64 % p as i64)
        };
        let [a, b]: [Vec<i64>; 2] = [(); 2].map(|()| (0..degree).map(&mut value).collect());
        let product = agreed(|kernels| {
            let [a, b] = [(&a, 1), (&b, 3)].map(|(values, factor)| {
                let mut polynomial = vec![0; degree];
                kernels.lattice().add_multiples(modulus, values, factor, &mut polynomial);
                kernels.lattice().transform(&ntt, &mut polynomial);
                polynomial
            });
            let mut sum = vec![0; degree];
            (0..5).for_each(|_| kernels.lattice().add_product(modulus, [&a, &b], &mut sum));
            kernels.lattice().transform_back(&ntt, &mut sum, (1 << 52) / degree as u64 % p);
            sum
        });
        for at in [0, 1, 37, degree - 1] {
            let term = |i: usize| {
                i128::from(a[i]) * i128::from(b[(degree + at - i) % degree]) % prime
                    * if i > at { -1 } else { 1 }
            };
            assert_eq!(
                i128::from(product[at]),
                (15 * (0..degree).map(term).sum::<i128>()).rem_euclid(prime)
            );
        }
    }
}

/// Residues, a third of them at each end of the range if `extreme`.
fn residues(dice: &mut Dice, p: u64, len: usize, extreme: bool) -> Vec<u64> {
    let mut residue = |_| match dice.below(3) {
        0 if extreme => dice.word() % 3,
        1 if extreme => p - 1 - dice.word() % 3,
        _ => dice.word() % p,
    };
    (0..len).map(&mut residue).collect()
}

#[test]
fn a_short_transform_stands_for_the_long_one() {
    PRIMES.into_iter().for_each(check_short_transforms);
}

fn check_short_transforms(p: u64) {
    let (mut dice, ntt) = (Dice(11), Ntt::new(Modulus(p), 4096));
    for rows in (0..10).map(|bits| 1 << bits) {
        let (table, spread) = (residues(&mut dice, p, 16 * rows, rows % 3 == 1), 4096 / rows);
        let short = agreed(|kernels| {
            let mut table = table.clone();
            kernels.lattice().transform_columns(&ntt, rows, &mut table);
            table
        });
        for column in [0, 11] {
            let mut long = vec![0; 4096];
            (0..rows).for_each(|row| long[row * spread] = table[16 * row + column]);
            crate::common::portable().lattice().transform(&ntt, &mut long);
            assert!((0..4096).all(|at| long[at] == short[at / spread * 16 + column]), "{rows}");
        }
    }
}

#[test]
fn panel_products_are_sums_of_products() {
    PRIMES.into_iter().for_each(check_panels);
}

fn check_panels(p: u64) {
    let (mut dice, prime, len) = (Dice(12), u128::from(p), 32);
    let shapes = [(1, 1, 1), (9, 5, 1), (32, 4, 8), (7, 9, 16), (1024, 4, 64), (1024, 1, 1)];
    // The largest sums of integers, and of residues that are centred first.
    let worst = [p - 1, p / 2, p / 2 + 1].map(Some);
    let cases = shapes
        .into_iter()
        .flat_map(|shape| worst.into_iter().chain([None]).map(move |half| (shape, half)));
    for ((terms, columns, spread), half) in cases {
        let row_words = Panel::row_words(terms * columns, spread);
        let mut fill = |len: usize, with: Option<u64>| {
            with.map_or_else(|| residues(&mut dice, p, len, true), |word| vec![word; len])
        };
        let largest = half.map(|_| p - 1);
        let (factors, halves) = (fill(row_words * len / 8, largest), fill(2 * terms * len, half));
        let before = fill(2 * columns * len, largest);
        let after = agreed(|kernels| {
            let (panel, mut sums) =
                (Panel { terms, columns, spread, residues: &factors }, before.clone());
            kernels.lattice().add_panel_products(Modulus(p), panel, cast_slice(&halves), &mut sums);
            sums
        });
        for (index, (&before, &after)) in before.iter().zip(&after).enumerate() {
            let (column, half, at) = (index / len / 2, index / len % 2, index % len);
            let product = |term: usize| {
                let lane = term * columns + column;
                let lane = if spread == 1 { 8 * lane + at % 8 } else { lane };
                u128::from(factors[at / spread.max(8) * row_words + lane])
                    * u128::from(halves[((at / 8 * terms + term) * 2 + half) * 8 + at % 8])
            };
            let expected = (u128::from(before) << 52) + (0..terms).map(product).sum::<u128>();
            assert!(after < p && (u128::from(after) << 52) % prime == expected % prime);
        }
    }
}

#[test]
fn samples_have_their_distributions() {
    let words: Vec<u64> = random(&mut Dice(10), 30_001);
    let [errors, ternary] = agreed(|kernels| {
        let (mut errors, mut ternary) = (vec![99; words.len()], vec![99; words.len()]);
        kernels.lattice().sample(&words, &mut errors, &mut ternary);
        [errors, ternary]
    });
    let mean = |values: &[i64], power: u32| {
        values.iter().map(|value| value.pow(power)).sum::<i64>() as f64 / values.len() as f64
    };
    assert!(mean(&errors, 1).abs() < 0.1 && (mean(&errors, 2) - 10.5).abs() < 0.4);
    assert!(ternary.iter().all(|value| value.abs() <= 1));
    assert!(mean(&ternary, 1).abs() < 0.03 && (mean(&ternary, 2) - 2.0 / 3.0).abs() < 0.02);
}
