//! Matrix products by packed COT: Protocol 3 of the QUOTIENT paper (arXiv 1907.03372) for ternary
//! weights, and Gilboa's product (CRYPTO 1999) for other factors. Neither sends anything besides
//! the messages of its packed COTs.

use super::Sums;
use super::packed_cot::{self, BitsTimesVectors};
use crate::base::{Boolean, Bounds, Convolution, Result, TERNARY, Tensor};
use crate::compute::Additive;
use crate::kernels::internal::Place;
use crate::ot::Store;
use crate::session::Session;
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The worth of each bit of a number in two's complement. Bits beyond the ring are worth nothing.
fn places(bounds: Bounds, ring: u32) -> Vec<Place> {
    let place =
        |shift: u32| Place { shift, negative: bounds.is_signed() && shift + 1 == bounds.bits() };
    (0..bounds.bits().min(ring)).map(place).collect()
}

/// Adds the patches of `input` times `weights` to `result`. One COT for each bit of a weight
/// carries every position of the whole batch. With ternary weights, W·a = W⁺·a − W⁻·a.
pub(crate) async fn add_product(
    session: &Session<'_>,
    store: &Store<'_>,
    convolution: &Convolution,
    input: &Additive<Boolean>,
    weights: &Tensor<Boolean>,
    result: &mut Sums,
) -> Result<()> {
    let fan_in = convolution.fan_in();
    let is_ternary = weights.bounds == TERNARY;
    let signs = [false, true].map(|negative| Place { shift: 0, negative });
    let places = if is_ternary { signs.into() } else { places(weights.bounds, result.ring()) };
    let product = BitsTimesVectors {
        rows: convolution.outputs,
        terms: fan_in,
        lanes: convolution.positions(),
        ring: result.ring(),
        places: &places,
        holder: weights.kind.holder,
        // A ternary weight's high bit is W⁻, and its two bits differ where W⁺ is set.
        bits: &|output, term| {
            let word = weights.words[output * fan_in + term];
            word ^ word >> 1 & i32::from(is_ternary)
        },
        vectors: &|terms: Range<usize>, positions: Range<usize>, target: &mut [u64]| {
            let mut patch = vec![0; terms.len()];
            for (lane, position) in positions.clone().enumerate() {
                convolution.copy_patch(&input.elements, position, terms.clone(), &mut patch, |x| x);
                let column = target[lane..].iter_mut().step_by(positions.len());
                column.zip(&patch).for_each(|(to, from)| *to = *from);
            }
        },
    };
    let sums = packed_cot::run(session, store, &product).await?;
    result.add_rows(session.compute, convolution.outputs, |position, output| {
        sums.get(output, position)
    });
    Ok(())
}

/// `chooser`ᵀ times the patches of `other`. Each bit of `chooser` chooses in one COT, which carries
/// all the products that the bit is in.
pub(crate) async fn gilboa(
    session: &Session<'_>,
    store: &Store<'_>,
    convolution: &Convolution,
    chooser: &Tensor<Boolean>,
    other: &Additive<Boolean>,
    bounds: Bounds,
) -> Result<Sums> {
    let ring = bounds.bits();
    let product = BitsTimesVectors {
        rows: convolution.outputs,
        terms: convolution.positions(),
        lanes: convolution.fan_in(),
        ring,
        places: &places(chooser.bounds, ring),
        holder: chooser.kind.holder,
        bits: &|channel, position| chooser.words[position * convolution.outputs + channel],
        vectors: &|positions: Range<usize>, columns: Range<usize>, target: &mut [u64]| {
            for (position, target) in positions.zip(target.chunks_mut(columns.len())) {
                convolution.copy_patch(&other.elements, position, columns.clone(), target, |x| x);
            }
        },
    };
    let sums = packed_cot::run(session, store, &product).await?;
    let mut result = Sums::zeros(session.compute, convolution.weight_shape(), bounds);
    result.add_rows(session.compute, convolution.fan_in(), |output, term| sums.get(output, term));
    Ok(result)
}
