//! Ternary products and weight gradients, secure and clear, against naive loops.

#![no_main]

use quotient_core::testing::Dice;
use quotient_core::*;
use quotient_fuzz::{Choices, assert_secure_gives, fastest};

/// The engine shows only a gradient's leading bits.
fn products<E: Engine>(
    engine: &mut E,
    geometry: &Geometry,
    [input, weights, bias, errors]: [Tensor<E::Kind>; 4],
    (has_bias, offset, ring, is_hinted): (bool, i32, u32, bool),
) -> Result<Vec<Tensor<E::Kind>>> {
    let partner = errors.bounds();
    let mut factors = engine.factors(vec![(input, ring), (bias, ring), (errors, ring)])?;
    if is_hinted {
        engine.expect_gradient(&mut factors[0], partner, None);
    }
    let bias = has_bias.then_some(&factors[1]);
    let sums = engine.product(geometry, &factors[0], &weights, bias, offset)?;
    let [sums] = engine.map([Operand::Sums(&sums)], |_, sums| sums)?;
    let gradient = engine.weight_gradient(geometry, &factors[0], &factors[2])?;
    Ok(vec![sums, engine.leading_gradient_bits(vec![gradient])?.remove(0)])
}

fn naive(
    geometry: &Geometry,
    tensors: &[Tensor<Plain>; 4],
    has_bias: bool,
    offset: i32,
) -> [Vec<i32>; 2] {
    let Geometry { input: [_, height, width, channels], kernel, outputs } = *geometry;
    let [input, weights, bias, errors] = tensors.each_ref().map(Tensor::words);
    let mut sums = vec![offset; errors.len()];
    let mut gradient = vec![0; weights.len()];
    let fan_in = weights.len() / outputs;
    for (at, sum) in sums.iter_mut().enumerate() {
        let position = at / outputs;
        let output = at % outputs;
        *sum += i32::from(has_bias) * bias[output];
        for term in 0..fan_in {
            let tap = term / channels;
            let y = (position / width % height + tap / kernel[1]).wrapping_sub(kernel[0] / 2);
            let x = (position % width + tap % kernel[1]).wrapping_sub(kernel[1] / 2);
            if y < height && x < width {
                let source = (position / width / height * height + y) * width + x;
                let value = input[source * channels + term % channels];
                *sum += value * weights[output * fan_in + term];
                gradient[output * fan_in + term] += value * errors[at];
            }
        }
    }
    let length = 32 - gradient.iter().fold(0, |all, x| all | x ^ x >> 31).leading_zeros();
    [sums, gradient.iter().map(|&x| (i64::from(x) << 8 >> length) as i32).collect()]
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let plan = choose.plan();
    let geometry = if choose.flag() {
        let input = [choose.size(140), 1, 1, choose.size(140)];
        Geometry { input, kernel: [1, 1], outputs: choose.size(70) }
    } else {
        let input = [3, 9, 9, 9].map(|most| choose.size(most));
        let kernel = [(); 2].map(|()| choose.pick(&[1, 3, 5]));
        Geometry { input, kernel, outputs: choose.size(9) }
    };
    let [rows, height, width, _] = geometry.input;
    let outputs = geometry.outputs;
    let signed = Bounds::around_zero(127);
    let inputs = choose.pick(&[signed, Bounds::new(0, 127), Bounds::new(-128, 127), Bounds::BIT]);
    let tensors = [
        (geometry.input, inputs),
        (geometry.weight_shape(), TERNARY),
        ([1, 1, 1, outputs], signed),
        ([rows, height, width, outputs], signed),
    ]
    .map(|(shape, bounds)| choose.tensor(shape, bounds));
    let holders =
        [(); 4].map(|()| choose.pick(&[None, None, Some(Role::First), Some(Role::Second)]));
    let options =
        (choose.flag(), choose.number(0..=255) as i32, choose.bits(24..=64), choose.flag());

    let clear = products(&mut Clear(fastest()), &geometry, tensors.clone(), options).unwrap();
    let expected = naive(&geometry, &tensors, options.0, options.1);
    assert_eq!([clear[0].words(), clear[1].words()], expected, "{geometry:?}");
    assert_secure_gives(&clear, plan, |party| {
        let mut dice = Dice(choose.dice.0);
        let role = party.role();
        let shares = std::array::from_fn(|at| match (&tensors[at], holders[at]) {
            (tensor, None) => dice.share(tensor, role),
            (tensor, Some(holder)) if holder == role => tensor.clone().held_by(holder),
            (tensor, Some(holder)) => {
                Tensor::zeros(tensor.shape(), tensor.bounds()).held_by(holder)
            }
        });
        products(party, &geometry, shares, options)
    });
});
