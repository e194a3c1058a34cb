//! The circuits that training and prediction run, at typical sizes, for others to check.

use super::ONE;
use super::arithmetic::Arithmetic;
use super::linear::activate;
use super::loss::sigmoid;
use super::optimizer::{Optimizer, normalize};
use super::tournament::{first_largest, largest};
use crate::base::Bounds;
use crate::circuits::{Adders, Bristol, Circuit, exponent_circuit};
use crate::engine::LEADING;
use crate::formula::Formula;
use alloc::{vec, vec::Vec};

/// The width of a sum in a layer of 128 inputs.
const SUM_BITS: usize = 16;
const ALPHA: u32 = 3;
const WEIGHT_BITS: u32 = 16;

/// The name, a description and the gates of each of Quotient's circuits, at a typical size.
///
/// Values are lowest bit first, and in two's complement if they can be negative.
pub fn catalogue(adders: Adders) -> Vec<(&'static str, &'static str, Bristol)> {
    let compiled = |formula: Formula| Bristol {
        circuit: formula.circuit(adders),
        inputs: formula.inputs().map(|bounds| bounds.bits() as usize).collect(),
        outputs: formula.outputs.iter().map(|&x| formula.bounds(x).bits() as usize).collect(),
    };
    let signed = |bits: u32| Bounds::around_zero((1 << (bits - 1)) - 1);
    let sum = signed(SUM_BITS as u32);
    let latent = signed(WEIGHT_BITS);
    let update = |optimizer: Optimizer| optimizer.update(WEIGHT_BITS, optimizer.default_rate());

    let adder = Bristol {
        circuit: Circuit::adder(SUM_BITS, adders),
        inputs: vec![SUM_BITS; 2],
        outputs: vec![SUM_BITS],
    };
    let exponent = Bristol {
        circuit: exponent_circuit(SUM_BITS - 1),
        inputs: vec![128; SUM_BITS - 1],
        outputs: vec![SUM_BITS - 1],
    };
    let activation = Formula::of([sum], |f, [sum]| activate(f, ALPHA, sum, None));
    let normalize = Formula::of([LEADING], |f, [leading]| [normalize(f, leading)]);
    let ternarize = Formula::of([latent], |f, [latent]| {
        [Arithmetic::Ternary.weight(f, latent, WEIGHT_BITS, 2)]
    });
    let max = Formula::of([Bounds::new(0, ONE.into()); 4], |f, entries| {
        [largest(f, &entries, &mut Vec::new())]
    });
    let argmax = Formula::of([sum; 10], |f, scores| [first_largest(f, &scores)]);
    let sigmoid = Formula::of([sum], |f, [z]| [f.look_up(z, sigmoid())]);
    vec![
        ("adder", "two additive shares to their sum", adder),
        ("activation", "a sum to its clipped ReLU and mask", compiled(activation)),
        ("normalize", "leading bits, rounded and clipped", compiled(normalize)),
        ("sgd", "the SGD update of one weight", compiled(update(Optimizer::Sgd))),
        ("amsgrad", "the AMSgrad update of one weight", compiled(update(Optimizer::AmsGrad))),
        ("ternarize", "a latent weight to -1, 0 or 1", compiled(ternarize)),
        ("max", "the largest of 4 activations", compiled(max)),
        ("argmax", "the first largest of 10 scores", compiled(argmax)),
        ("exponent", "the last of 15 hashes that is not zero", exponent),
        ("sigmoid", "log-odds to a probability, by a table", compiled(sigmoid)),
    ]
}
