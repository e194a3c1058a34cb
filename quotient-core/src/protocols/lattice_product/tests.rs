//! Tiles that share a uniform half give the right sums, and hide their difference.

use super::*;
use crate::base::{Bounds, Convolution, Role, Split};
use crate::compute::Compute;
use crate::lattice::{
    Axes, Correlation, Digit, Multiplicand, Packing, Parameters, Schemes, Tiling,
};
use crate::plan::Plan;
use crate::protocols::Sums;
use crate::session::{Session, Wire};
use crate::testing::{Dice, assert_uniform, on_both_ends};
use alloc::{vec, vec::Vec};

const RING: u32 = 20;
const SIZES: [usize; 3] = [23, 6, 17];

/// A dense product whose last tiles are short on every axis.
fn tiling(encrypted: Multiplicand, keys: usize) -> Tiling {
    let [rows, inputs, outputs] = SIZES;
    let whole = Correlation::forward(&Convolution::new([rows, 1, 1, inputs], [1, 1], outputs));
    let lowest = if encrypted == Multiplicand::Image { Digit::F } else { Digit::G };
    Tiling {
        parameters: Parameters {
            degree: 4096,
            primes: 2,
            prime_bits: 32,
            ring: RING,
            directions: 2,
        },
        encoded_ring: RING,
        packing: Packing::new(whole, Axes { f: 2, g: 2, k: 4, s: [1; 2], t: [1; 2] }, lowest),
        encrypted,
        largest: 1 << (RING - 1),
        is_second_use: false,
        keys,
    }
}

/// Runs `work` as both parties, and returns what it gives and what each received.
fn both<T: Send>(work: impl Fn(&Session<'_>, &Schemes) -> T + Sync) -> [(T, Vec<u8>); 2] {
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let wire = Wire::new(
            Some(crate::session::Carrier::Blocking(&mut channel)),
            Compute::PORTABLE,
            Plan::default().flow(),
        );
        let result =
            work(&Session::open(role, wire, [role as u8; 32]).unwrap(), &Schemes::default());
        (result, channel.received.unwrap().concat())
    })
}

#[test]
fn rows_of_any_length_give_the_product() {
    let [rows, inputs, outputs] = SIZES;
    let cases = [1, 2, 5, 9].into_iter().flat_map(|keys| {
        [Multiplicand::Image, Multiplicand::Filter].map(|encrypted| tiling(encrypted, keys))
    });
    for (tiling, split) in cases.flat_map(|it| [(it, None), (it, Some(Split::Rows(5)))]) {
        let mut dice = Dice(1);
        let mut draw = |len: usize| Vec::from_iter((0..len).map(|_| dice.word()));
        let mut images = [draw(rows * inputs), draw(rows * inputs)];
        let filters = [draw(outputs * inputs), draw(outputs * inputs)];
        if split.is_some() {
            images[0][5 * inputs..].fill(0);
            images[1][..5 * inputs].fill(0);
        }
        let [(first, _), (second, _)] = both(|session, schemes| {
            let (compute, role) = (session.compute, session.role);
            let shares = [&images[role as usize][..], &filters[role as usize]];
            let bounds = Bounds::new(0, (1 << RING) - 1);
            let mut sums = Sums::zeros(compute, [rows, 1, 1, outputs], bounds);
            let product = async {
                let encrypted = encrypt(session, schemes, tiling, shares, [None; 2], split).await?;
                multiply(session, schemes, &encrypted, &tiling, shares, &mut sums).await
            };
            session.wire.run(product).unwrap();
            sums.guarded(compute, role).into_vec()
        });
        let whole = |shares: &[Vec<u64>; 2], at: usize| shares[0][at].wrapping_add(shares[1][at]);
        for (at, (x, y)) in first.iter().zip(second).enumerate() {
            let [row, output] = [at / outputs, at % outputs].map(|it| it * inputs);
            let terms = (0..inputs)
                .map(|k| whole(&images, row + k).wrapping_mul(whole(&filters, output + k)));
            let error = ((x + y) >> 1).wrapping_sub(terms.fold(0, u64::wrapping_add));
            assert_eq!(error % (1 << RING), 0, "{tiling:?} {split:?}");
        }
    }
}

/// Under one key, two bodies with one uniform half would differ by their messages and a small error.
#[test]
fn no_two_bodies_of_a_ciphertext_differ_by_something_small() {
    let (tiling, zeros) = (tiling(Multiplicand::Image, 3), vec![0; 1000]);
    let views = both(|session, schemes| {
        let encrypted = encrypt(session, schemes, tiling, [&zeros, &zeros], [None; 2], None);
        let Encrypted { public_key, tiles, .. } = session.wire.run(encrypted).unwrap();
        let scheme = schemes.get(tiling.parameters);
        for bodies in [public_key.bodies].into_iter().chain(tiles.into_iter().map(|it| it.bodies)) {
            for [first, second] in [[0, 1], [0, 2], [1, 2]] {
                let differences = scheme.differences(&bodies[first], &bodies[second]);
                assert_uniform(&differences, "the difference of two bodies");
            }
        }
    });
    assert!(views.iter().all(|(_, received)| received.len() > 1 << 19));
}

#[test]
fn the_replies_of_a_row_are_uniform_if_all_shares_are_zero() {
    let (tiling, zeros) = (tiling(Multiplicand::Image, 6), vec![0; 1000]);
    let views = both(|session, schemes| {
        let shape = [SIZES[0], 1, 1, SIZES[2]];
        let mut sums = Sums::zeros(session.compute, shape, Bounds::new(0, (1 << RING) - 1));
        let product = async {
            let shares = [&zeros[..]; 2];
            let encrypted = encrypt(session, schemes, tiling, shares, [None; 2], None).await?;
            multiply(session, schemes, &encrypted, &tiling, shares, &mut sums).await
        };
        session.wire.run(product).unwrap();
        Vec::from_iter(sums.guarded(session.compute, Role::Second).iter().map(|&x| (x >> 8) as u8))
    });
    for (shares, received) in views {
        assert_uniform(&received, "ciphertexts and replies");
        assert_uniform(&shares, "the shares of zeros");
    }
}
