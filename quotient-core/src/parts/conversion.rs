//! Between additive and Boolean shares.

use super::{Ring, Shares, part};
use crate::base::{Boolean, Bounds, Misuse, Result, Tensor};
use crate::engine::Party;
use crate::protocols::opening::mask;
use crate::session::join_all;
use alloc::vec::Vec;

/// Additive shares to Boolean ones, for [circuits and formulas](crate::Engine).
///
/// # Cost
/// For each value, an adder of the bits that its bounds need.
///
/// ```
/// use quotient_core::parts::{Ring, ToAdditive, ToBoolean};
/// use quotient_core::{Bounds, Engine, Operand, Tensor, testing::on_shares};
///
/// let x = Tensor::new([1, 1, 1, 3], Bounds::around_zero(500), vec![-20, 45, 300]);
/// let clipped = on_shares(Ring::Bits64, [x], |party, [x]| {
///     let bits = party.perform(ToBoolean::new(x))?;
///     let clipped = party.map([Operand::Values(&bits)], |f, [x]| [f.clip_unsigned(x, 7)])?;
///     Ok(party.perform(ToAdditive::new(&clipped, Ring::Bits64)?)?.remove(0))
/// });
/// assert_eq!(clipped, [0, 45, 127]);
/// ```
pub struct ToBoolean<'a>(&'a Shares);

impl<'a> ToBoolean<'a> {
    /// The bits of `x`.
    pub fn new(x: &'a Shares) -> Self {
        Self(x)
    }
}

/// Boolean shares of `x`, as values within `bounds`.
pub(super) async fn bits(party: &Party<'_>, x: &Shares, bounds: Bounds) -> Result<Tensor<Boolean>> {
    let mut bits = party.bits_of(&x.enter(party).within(bounds)).await?;
    mask(&mut bits, &mut party.session.common_random());
    Ok(bits)
}

part!(ToBoolean<'_> => Tensor<Boolean>, |Self(x), party| bits(party, x, x.bounds()).await);

/// Boolean shares to additive ones, such as those of a [model's tensors](crate::Model::tensors).
/// [`ToBoolean`] has an example.
///
/// # Cost
/// An OT for each bit of each value, in two or three rounds for all the tensors.
pub struct ToAdditive<'a>(&'a [Tensor<Boolean>], Ring);

impl<'a> ToAdditive<'a> {
    /// It fails unless the `ring` holds each tensor's bounds.
    pub fn new(tensors: &'a [Tensor<Boolean>], ring: Ring) -> Result<Self> {
        for tensor in tensors {
            Misuse::unless(tensor.len() > 0, "a tensor needs at least one value")?;
            ring.holds(tensor.bounds)?;
        }
        Ok(Self(tensors, ring))
    }
}

part!(ToAdditive<'_> => Vec<Shares>, |Self(tensors, ring), party| {
    join_all(tensors.iter().map(|tensor| Shares::of_bits(party, tensor, ring))).await
});
