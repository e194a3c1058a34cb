//! Formulas and optimizer updates as circuits, with every kind of adder, against plain integers.

#![no_main]

use quotient_core::circuit::{Adders, Planes};
use quotient_core::*;
use quotient_fuzz::{Case, Choices};

fn interpret(formula: &Formula, inputs: &[Tensor<Plain>]) -> Vec<Tensor<Plain>> {
    let work = vec![(formula.clone(), inputs.iter().map(Operand::Values).collect())];
    Clear(Compute::PORTABLE).map_all(work).unwrap().remove(0)
}

fn update(choose: &mut Choices<'_>) -> Case {
    // The schedule adds up to four to the rate, and a bias two more.
    let bits = choose.bits(Network::WEIGHT_BITS);
    let rate = choose.bits(0..=Recipe::MAX_RATE + 6);
    let leading = Bounds::new(-256, 255);
    let latent = Bounds::around_zero((1 << (bits - 1)) - 1);
    let mean = Bounds::around_zero(8 * 127);
    let spread = Bounds::new(0, 128 * 127);
    let (optimizer, bounds) = choose.pick(&[
        (Optimizer::Sgd, vec![leading, latent]),
        (Optimizer::AmsGrad, vec![leading, mean, spread, Bounds::new(0, 7), latent]),
    ]);
    let inputs: Vec<_> = bounds.into_iter().map(|of| choose.tensor([64, 1, 1, 1], of)).collect();
    let formula = optimizer.update(bits, rate);
    Case { outputs: interpret(&formula, &inputs), formula, inputs }
}

fn planes(tensors: &[Tensor<Plain>]) -> Planes {
    let wires: Vec<_> = tensors
        .iter()
        .flat_map(|x| (0..x.bounds().bits()).map(move |bit| (Vec::from_iter(x.values()), bit)))
        .collect();
    Planes::from_fn(tensors[0].words().len(), wires.len(), |lane, at| {
        wires[at].0[lane] >> wires[at].1 & 1 == 1
    })
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let Case { formula, inputs, outputs } =
        if choose.number(0..=15) == 0 { update(choose) } else { Case::random(choose) };
    assert_eq!(interpret(&formula, &inputs), outputs, "{formula:?} on {inputs:?}");
    let given = planes(&inputs);
    let expected = planes(&outputs);
    for &adders in Adders::ALL {
        let got = formula.circuit(adders).evaluate(&given);
        assert_eq!(got.width(), expected.width());
        for (lane, at) in
            (0..got.lanes()).flat_map(|lane| (0..got.width()).map(move |at| (lane, at)))
        {
            assert_eq!(
                got.get(lane, at),
                expected.get(lane, at),
                "bit {at} of {formula:?} on {inputs:?}"
            );
        }
    }
});
