//! A factor that is in a product and then in a gradient is encrypted once, if that is cheaper.

use quotient_core::testing::{Dice, as_both_parties};
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);

/// Which of a layer's two products comes before its gradient.
#[derive(Clone, Copy, Debug)]
enum Pass {
    Forward,
    Backward,
}

impl Pass {
    fn geometry(self, layer: &Geometry) -> Geometry {
        match self {
            Self::Forward => *layer,
            Self::Backward => {
                let [rows, height, width, outputs] = layer.input;
                Geometry { input: [rows, height, width, layer.outputs], outputs, ..*layer }
            }
        }
    }
}

/// The product's sums and the gradient's leading bits. `partner` is the hint, if one is given.
fn both<E: Engine>(
    engine: &mut E,
    (layer, pass, partner): (Geometry, Pass, Option<Bounds>),
    [input, errors, weights]: [Tensor<E::Kind>; 3],
) -> Result<Vec<Tensor<E::Kind>>> {
    let mut factors = engine.factors(vec![(input, 32), (errors, 32)])?;
    if let Some(partner) = partner {
        engine.expect_gradient(&mut factors[pass as usize], partner, None);
    }
    let sums =
        engine.product(&pass.geometry(&layer), &factors[pass as usize], &weights, None, 0)?;
    let gradient = engine.weight_gradient(&layer, &factors[0], &factors[1])?;
    let [sums] = engine.map([Operand::Sums(&sums)], |_, sums| sums)?;
    Ok(vec![sums, engine.leading_gradient_bits(vec![gradient])?.remove(0)])
}

/// Checks the results against the clear engine's, and returns the rounds.
fn rounds(layer: Geometry, pass: Pass, partner: Option<Bounds>) -> u64 {
    let (mut dice, mut plan) = (Dice(1), Plan::default());
    (plan.link, plan.products) = (Link::WAN, Some(Products::Lattice));
    let tensors = [
        dice.tensor(layer.input, SIGNED),
        dice.tensor(Pass::Backward.geometry(&layer).input, SIGNED),
        dice.tensor(pass.geometry(&layer).weight_shape(), TERNARY),
    ];
    let case = (layer, pass, partner);
    let clear = both(&mut Clear(Compute::PORTABLE), case, tensors.clone()).unwrap();
    let [(first, rounds), (second, _)] = as_both_parties(plan, Compute::PORTABLE, |party| {
        let (mut dice, role) = (Dice(2), party.role());
        let shares = both(party, case, tensors.each_ref().map(|tensor| dice.share(tensor, role)))?;
        Ok((shares, party.traffic().rounds))
    });
    for (index, clear) in clear.iter().enumerate() {
        assert_eq!(&first[index].join(&second[index]), clear, "{case:?}");
    }
    rounds
}

#[test]
fn the_gradient_saves_its_round_of_encryption_and_stays_exact() {
    let dense = Geometry { input: [50, 1, 1, 37], kernel: [1, 1], outputs: 11 };
    let convolution = Geometry { input: [3, 7, 6, 3], kernel: [3, 3], outputs: 5 };
    for layer in [dense, convolution] {
        for pass in [Pass::Forward, Pass::Backward] {
            let apart = rounds(layer, pass, None);
            assert_eq!(rounds(layer, pass, Some(SIGNED)), apart - 1, "{pass:?} in {layer:?}");
            // Ciphertexts made for a narrower partner must not be used.
            assert_eq!(rounds(layer, pass, Some(Bounds::BIT)), apart, "{pass:?} in {layer:?}");
        }
    }
}
