//! What every engine asks of its arguments. The engines share these checks, so that both refuse the
//! same programs.

use super::{Argument, Division, Driver, Mapping};
use crate::base::{Bounds, Convolution, Kind, Misuse, Shape, Tensor};
use crate::compute::Additive;

/// The widest sums of a product, which leave room below them for a lattice's noise.
const MOST_SUM_BITS: u32 = 56;
const MOST_RESCALED_BITS: u32 = 62;
/// The low bits of a division are added up in a formula, with a guard bit and a carry.
const MOST_SHIFTED_BITS: u32 = 60;

/// A division takes additive shares.
pub(super) const NO_DIVISION: Misuse = Misuse::Unsupported("division of Boolean shares");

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

fn limit(bits: u32, most: u32) -> Checked<()> {
    (bits <= most).then_some(()).ok_or(Misuse::TooWide { bits, most })
}

fn holds(ring: u32, bounds: Bounds) -> Checked<()> {
    let needed = bounds.bits();
    if ring < needed { Err(Misuse::NarrowRing { readied: ring, needed }) } else { Ok(()) }
}

/// The ring of `factor` must hold `result`.
fn readied<K>(factor: &Tensor<K>, result: Bounds) -> Checked<()> {
    factor.ring.map_or(Ok(()), |ring| holds(ring, result))
}

fn has_positions(convolution: &Convolution) -> Checked<()> {
    if convolution.lacks_padding {
        return Err(Misuse::EvenKernel);
    }
    if convolution.output_shape().contains(&0) { Err(Misuse::Empty) } else { Ok(()) }
}

fn patches<K>(convolution: &Convolution, input: &Tensor<K>) -> Checked<()> {
    has_positions(convolution)?;
    fills(input, convolution.input)
}

fn convertible<K>(tensor: &Tensor<K>, ring: u32) -> Checked<()> {
    if !(1..=u64::BITS).contains(&ring) {
        return Err(Misuse::NoSuchRing { bits: ring });
    }
    fills(tensor, tensor.shape)
}

pub(super) fn additive<K>(&(tensor, ring): &(&Tensor<K>, u32)) -> Checked<()> {
    convertible(tensor, ring)?;
    holds(ring, tensor.bounds)
}

pub(super) fn additive_factor<K>(values: &Additive<K>) -> Checked<()> {
    at_most(i32::BITS, values.bounds).map(drop)
}

pub(super) fn weights_of<K>(weights: &Tensor<K>, additive: &Additive<K>) -> Checked<()> {
    fills(weights, additive.shape)
}

pub(super) fn mask<K>(bits: &Tensor<K>, values: &Additive<K>) -> Checked<()> {
    fills(bits, values.shape)?;
    let found = bits.bounds;
    let are_bits = Bounds::BIT.covers(found);
    are_bits.then_some(()).ok_or(Misuse::BoundsMismatch { expected: Bounds::BIT, found })
}

/// Returns the bounds of sums of this `shape` in this `ring`, once `term` is added.
pub(super) fn addition<K: Kind>(
    shape: Shape,
    sums: Bounds,
    ring: u32,
    term: &Additive<K>,
) -> Checked<Bounds> {
    term.check_covers(shape)?;
    let bounds = sums.plus(term.bounds);
    holds(ring, bounds)?;
    holds(term.ring, bounds.filling(ring))?;
    Ok(bounds)
}

/// Returns the bounds of the floor of values within `x`, which are in the ring `own`.
pub(super) fn division(
    x: Bounds,
    own: u32,
    Division { shift, ring, fraction_bits }: Division,
) -> Checked<Bounds> {
    limit(ring, u64::BITS - 1)?;
    limit(shift, own.saturating_sub(2).min(MOST_SHIFTED_BITS))?;
    limit(fraction_bits, shift.min(i32::BITS - 2))?;
    if ring > own - shift && x.signed_bits() >= own {
        return Err(Misuse::NarrowRing { readied: own, needed: x.signed_bits() + 1 });
    }
    let bounds = x.map(|x| x >> shift);
    holds(ring, bounds)?;
    Ok(bounds)
}

/// Returns the bounds of values that are clipped to `bits` bits and a sign.
pub(super) fn saturation(how: Division, bits: u32) -> Checked<Bounds> {
    limit(bits, i32::BITS - 2)?;
    clip(how, Bounds::new(-1 << bits, (1 << bits) - 1))
}

/// Returns the `range`.
pub(super) fn clip(how: Division, range: Bounds) -> Checked<Bounds> {
    limit(how.ring, u64::BITS - 1)?;
    limit(how.shift, MOST_SHIFTED_BITS)?;
    limit(how.fraction_bits, 0)?;
    at_most(i32::BITS, range)?;
    if range.min >= range.max || !(range.max.abs_diff(range.min) + 1).is_power_of_two() {
        return Err(Misuse::Unsupported("clip to a count of values that is no power of two"));
    }
    holds(how.ring, range)?;
    Ok(range)
}

/// Notes in `tensor` that it is readied for results of `ring` bits.
pub(super) fn factor<K>((mut tensor, ring): (Tensor<K>, u32)) -> Checked<Tensor<K>> {
    convertible(&tensor, ring)?;
    at_most(i32::BITS, tensor.bounds)?;
    tensor.ring = Some(ring);
    Ok(tensor)
}

/// Returns the bounds of the sums.
pub(super) fn product<K>(
    convolution: &Convolution,
    input: &Tensor<K>,
    weights: &Tensor<K>,
    bias: Option<&Tensor<K>>,
    offset: i32,
    ring: u32,
) -> Checked<Bounds> {
    patches(convolution, input)?;
    fills(weights, convolution.weight_shape())?;
    let bias_bounds = bias.map(|bias| bias.bounds);
    let bounds = convolution.product_bounds(input.bounds, weights.bounds, bias_bounds, offset);
    at_most(i32::BITS, weights.bounds)?;
    let room = at_most(MOST_SUM_BITS, bounds.filling(ring))?;
    readied(input, room)?;
    if let Some(bias) = bias {
        count(convolution.outputs, bias.len())?;
        readied(bias, room)?;
    }
    Ok(bounds)
}

/// What must hold before weights are laid out for the reversed product, which has its own checks.
pub(super) fn backward_product<K>(convolution: &Convolution, weights: &Tensor<K>) -> Checked<()> {
    has_positions(convolution)?;
    fills(weights, convolution.weight_shape())
}

/// Returns the bounds of the gradient.
pub(super) fn weight_gradient<K>(
    convolution: &Convolution,
    input: &Tensor<K>,
    errors: &Tensor<K>,
    ring: u32,
) -> Checked<Bounds> {
    patches(convolution, input)?;
    fills(errors, convolution.output_shape())?;
    let bounds = convolution.gradient_bounds(input.bounds, errors.bounds);
    let room = at_most(MOST_SUM_BITS, bounds.filling(ring))?;
    readied(input, room)?;
    readied(errors, room)?;
    Ok(bounds)
}

/// Returns the bounds of the gradient.
pub(super) fn bias_gradient<K>(errors: &Tensor<K>) -> Checked<Bounds> {
    fills(errors, errors.shape)?;
    let bounds = errors.bounds.dot(Bounds::BIT, errors.len() / errors.shape[3]);
    readied(errors, at_most(MOST_SUM_BITS, bounds)?)?;
    Ok(bounds)
}

/// Each argument must be laid out in bits as its input is, and all must be equally long.
pub(super) fn mapping<D: Driver>(
    (formula, arguments): &Mapping<'_, D>,
    shape_of: impl Fn(Argument<'_, D>) -> Shape,
) -> Checked<()> {
    count(formula.inputs().count(), arguments.len())?;
    let len = |argument| shape_of(argument).iter().product();
    for (&argument, expected) in arguments.iter().zip(formula.inputs()) {
        count(len(arguments[0]), len(argument))?;
        let found = argument.bounds();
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
    let rescaled = |x: i64| ((i128::from(x) << most) >> drop).clamp(-1 << 62, 1 << 62) as i64;
    at_most(MOST_RESCALED_BITS, x.map(rescaled))
}
