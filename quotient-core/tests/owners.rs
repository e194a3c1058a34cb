//! Parties that own their rows: products of split inputs, and the private match of their IDs.

use quotient_core::testing::{Dice, as_both_parties, on_both_ends, part_of};
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);

/// A layer's sums, and its gradient's leading bits.
fn products<E: Engine>(
    engine: &mut E,
    layer: &Geometry,
    [input, errors, weights]: [Tensor<E::Kind>; 3],
    is_hinted: bool,
) -> Result<[Tensor<E::Kind>; 2]> {
    let mut factors = engine.factors(vec![(input, 32), (errors, 32)])?;
    if is_hinted {
        engine.expect_gradient(&mut factors[0], SIGNED, None);
    }
    let sums = engine.product(layer, &factors[0], &weights, None, 0)?;
    let gradient = engine.weight_gradient(layer, &factors[0], &factors[1])?;
    let [sums] = engine.map([Operand::Sums(&sums)], |_, sums| sums)?;
    Ok([sums, engine.leading_gradient_bits(vec![gradient])?.remove(0)])
}

/// Checks the results against the clear engine's, and returns the bytes.
fn bytes(layer: Geometry, split: Option<Split>, way: Products, is_hinted: bool) -> u64 {
    let (mut dice, mut plan) = (Dice(1), Plan::default());
    (plan.link, plan.products, plan.ots) = (Link::WAN, Some(way), Some(Ots::SoftSpoken));
    let tensors = [
        dice.tensor(layer.input, SIGNED),
        dice.tensor([layer.input[0], layer.input[1], layer.input[2], layer.outputs], SIGNED),
        dice.tensor(layer.weight_shape(), TERNARY),
    ];
    let clear =
        products(&mut Clear(Compute::PORTABLE), &layer, tensors.clone(), is_hinted).unwrap();
    let [(first, bytes), (second, _)] = as_both_parties(plan, Compute::PORTABLE, |party| {
        let (mut dice, role) = (Dice(2), party.role());
        let mut shares = tensors.each_ref().map(|tensor| dice.share(tensor, role));
        if let Some(split) = split {
            shares[0] = part_of(&tensors[0], split, role);
        }
        Ok((products(party, &layer, shares, is_hinted)?, party.traffic().bytes))
    });
    for (index, clear) in clear.iter().enumerate() {
        assert_eq!(&first[index].join(&second[index]), clear, "{layer:?}, {split:?}, {way:?}");
    }
    bytes
}

#[test]
fn split_inputs_give_the_same_bits_for_fewer_bytes() {
    let dense =
        |rows, inputs, outputs| Geometry { input: [rows, 1, 1, inputs], kernel: [1, 1], outputs };
    let convolution = Geometry { input: [6, 20, 20, 3], kernel: [3, 3], outputs: 2 };
    // The first is encrypted by its rows, and the second by its weights and errors.
    for layer in [dense(24, 300, 40), dense(500, 90, 2), convolution] {
        let [rows, height, width, channels] = layer.input;
        let columns = height * width * channels;
        for is_hinted in [false, true] {
            let by_lattice = |split| bytes(layer, split, Products::Lattice, is_hinted);
            let [shared, unconverted] = [None, Some(Split::Otherwise)].map(by_lattice);
            assert!(unconverted < shared);
            for split in [Split::Rows(rows / 3), Split::Columns(columns / 2 + 1)] {
                assert!(by_lattice(Some(split)) < shared, "{layer:?}, {split:?}");
            }
            for all in [Split::Rows(0), Split::Columns(columns)] {
                assert!(by_lattice(Some(all)) < unconverted, "{layer:?}, {all:?}");
            }
        }
    }
    let by_cot = |split| bytes(dense(9, 20, 3), split, Products::Ot, false);
    assert!(by_cot(Some(Split::Columns(7))) < by_cot(None));
}

/// Each party's shared places.
fn matched(lists: [&[String]; 2]) -> [Vec<usize>; 2] {
    on_both_ends(|role, mut channel| {
        let ids = Vec::from_iter(lists[role as usize].iter().map(String::as_str));
        let peer_count = lists[role.other() as usize].len();
        let mut done = 0;
        let found = Matching { role, ids: &ids, peer_count }
            .run(&mut channel, Compute::PORTABLE, [role as u8; 32], |count, _| done = count)
            .unwrap();
        assert_eq!(done, ids.len().max(peer_count));
        found.shared
    })
}

fn multiples(of: usize, count: usize) -> Vec<String> {
    (0..count).map(|index| (of * index).to_string()).collect()
}

#[test]
fn each_party_finds_the_ids_that_both_have() {
    for counts in [[1, 1], [0, 3], [257, 256], [5000, 700]] {
        let lists = [multiples(2, counts[0]), multiples(3, counts[1])];
        for (own, shared) in matched([&lists[0], &lists[1]]).into_iter().enumerate() {
            let expected = (0..counts[own]).filter(|&at| lists[1 - own].contains(&lists[own][at]));
            assert_eq!(shared, expected.collect::<Vec<_>>(), "{counts:?}");
        }
    }
}

#[test]
fn a_point_that_is_not_on_the_curve_is_refused() {
    for byte in [0, 0xff] {
        let [outcome, _] = on_both_ends(|role, mut channel| {
            if role == Role::Second {
                for message in [vec![1; 32], vec![byte; 32]] {
                    channel.post(message, 32).and_then(|()| channel.collect()).unwrap();
                }
                return None;
            }
            let matching = Matching { role, ids: &["a"], peer_count: 1 };
            matching.run(&mut channel, Compute::PORTABLE, [0; 32], |_, _| ()).err()
        });
        assert!(matches!(outcome, Some(Error::Malformed("an invalid curve point"))));
    }
}
