//! What every engine asks of its arguments. The engines share these checks, so that both refuse the
//! same programs.

use super::{Elementwise, Engine, Operand, rescaled_bounds};
use crate::base::{Bounds, Geometry, Misuse, Shape, Tensor};

type Checked<T> = core::result::Result<T, Misuse>;

fn count(expected: usize, found: usize) -> Checked<()> {
    match found {
        0 => Err(Misuse::Empty),
        _ if found == expected => Ok(()),
        _ => Err(Misuse::CountMismatch { expected, found }),
    }
}

fn fills<K>(tensor: &Tensor<K>, shape: Shape) -> Checked<()> {
    count(shape.iter().product(), tensor.len())
}

fn at_most(most: u32, bounds: Bounds) -> Checked<Bounds> {
    match bounds.signed_bits() {
        bits if bits > most => Err(Misuse::TooWide { bits, most }),
        _ => Ok(bounds),
    }
}

/// The ring of `factor` must hold `result`.
fn readied<K>(factor: &Tensor<K>, result: Bounds) -> Checked<()> {
    let needed = result.bits();
    match factor.ring {
        Some(readied) if readied < needed => Err(Misuse::NarrowRing { readied, needed }),
        _ => Ok(()),
    }
}

fn odd_kernel(geometry: &Geometry) -> Checked<()> {
    if geometry.kernel.iter().all(|size| size % 2 == 1) { Ok(()) } else { Err(Misuse::EvenKernel) }
}

/// Notes in `tensor` that it is readied for results of `ring` bits.
pub(super) fn factor<K>((mut tensor, ring): (Tensor<K>, u32)) -> Checked<Tensor<K>> {
    if !(1..=u64::BITS).contains(&ring) {
        return Err(Misuse::NoSuchRing { bits: ring });
    }
    fills(&tensor, tensor.shape)?;
    at_most(i32::BITS, tensor.bounds)?;
    tensor.ring = Some(ring);
    Ok(tensor)
}

/// Returns the bounds of the sums.
pub(super) fn product<K>(
    geometry: &Geometry,
    input: &Tensor<K>,
    weights: &Tensor<K>,
    bias: Option<&Tensor<K>>,
    offset: i32,
) -> Checked<Bounds> {
    odd_kernel(geometry)?;
    fills(input, geometry.input)?;
    fills(weights, geometry.weight_shape())?;
    let bias_bounds = bias.map(|bias| bias.bounds);
    let bounds = geometry.product_bounds(input.bounds, weights.bounds, bias_bounds, offset);
    at_most(i32::BITS, bounds)?;
    readied(input, bounds)?;
    if let Some(bias) = bias {
        count(geometry.outputs, bias.len())?;
        readied(bias, bounds)?;
    }
    Ok(bounds)
}

/// Returns the bounds of the gradient.
pub(super) fn weight_gradient<K>(
    geometry: &Geometry,
    input: &Tensor<K>,
    errors: &Tensor<K>,
) -> Checked<Bounds> {
    odd_kernel(geometry)?;
    fills(input, geometry.input)?;
    fills(errors, geometry.output_shape())?;
    let bounds = at_most(56, geometry.gradient_bounds(input.bounds, errors.bounds))?;
    readied(input, bounds)?;
    readied(errors, bounds)?;
    Ok(bounds)
}

/// Returns the bounds of the gradient.
pub(super) fn bias_gradient<K>(errors: &Tensor<K>) -> Checked<Bounds> {
    fills(errors, errors.shape)?;
    let bounds = errors.bounds.dot(Bounds::BIT, errors.len() / errors.shape[3]);
    readied(errors, at_most(56, bounds)?)?;
    Ok(bounds)
}

/// Each operand must be laid out in bits as its input is, and all must be equally long.
pub(super) fn elementwise<E: Engine>(
    (formula, operands): &Elementwise<'_, E>,
    shape_of: impl Fn(Operand<'_, E>) -> Shape,
) -> Checked<()> {
    count(formula.inputs().count(), operands.len())?;
    let len = |operand| shape_of(operand).iter().product();
    for (&operand, expected) in operands.iter().zip(formula.inputs()) {
        count(len(operands[0]), len(operand))?;
        let found = operand.bounds();
        if (found.bits(), found.is_signed()) != (expected.bits(), expected.is_signed()) {
            return Err(Misuse::BoundsMismatch { expected, found });
        }
    }
    Ok(())
}

pub(super) fn leading_bits(shape: Shape, bounds: Bounds) -> Checked<()> {
    let len = shape.iter().product();
    count(len, len)?;
    if bounds.is_signed() { Ok(()) } else { Err(Misuse::Unsigned(bounds)) }
}

/// Returns the bounds of the result, for exponents up to `most`.
pub(super) fn rescale(x: Bounds, most: u32, drop: u32) -> Checked<Bounds> {
    if drop >= u64::BITS {
        return Err(Misuse::TooWide { bits: drop, most: u64::BITS - 1 });
    }
    if !x.is_signed() {
        return Err(Misuse::Unsigned(x));
    }
    at_most(i32::BITS, rescaled_bounds(x, most, drop))
}
