//! What a [saturating division](Driver::saturate) means.

use super::{Argument, Division, Driver};
use crate::base::{Result, Tensor};
use crate::compute::Additive;
use alloc::vec;

/// All of it in one formula, whose result is converted bit by bit.
pub(super) async fn in_a_formula<D: Driver>(
    driver: &D,
    x: Argument<'_, D>,
    (how, bits): (Division, u32),
    mask: Option<&Tensor<D::Kind>>,
) -> Result<Additive<D::Kind>> {
    super::checks::saturation(how, bits)?;
    let arguments = [x].into_iter().chain(mask.map(Argument::Values)).collect();
    let clipped = driver.map_any(arguments, |f, inputs| {
        let floor = f.shift_floor(inputs[0], how.shift);
        let clipped = f.saturate(floor, bits);
        vec![inputs.get(1).map_or(clipped, |&mask| f.mask(mask, clipped))]
    });
    let clipped = clipped.await?.remove(0);
    Ok(driver.to_additive(&[(&clipped, how.ring)]).await?.remove(0))
}
