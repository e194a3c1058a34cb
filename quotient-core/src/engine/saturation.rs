//! What a [saturating division](Driver::saturate) and a [clip](Driver::clip) mean.

use super::{Argument, Division, Driver};
use crate::base::{Bounds, Result, Tensor};
use crate::compute::Additive;
use crate::formula::{Formula, Value};
use alloc::vec;

/// All of it in one formula, whose result is converted bit by bit.
pub(super) async fn in_a_formula<D: Driver>(
    driver: &D,
    x: Argument<'_, D>,
    (how, range): (Division, Bounds),
    mask: Option<&Tensor<D::Kind>>,
) -> Result<Additive<D::Kind>> {
    let arguments = [x].into_iter().chain(mask.map(Argument::Values)).collect();
    let clipped = driver.map_any(arguments, |f, inputs| {
        let floor = f.shift_floor(inputs[0], how.shift);
        let clipped = clipped(f, floor, range);
        vec![inputs.get(1).map_or(clipped, |&mask| f.mask(mask, clipped))]
    });
    let clipped = clipped.await?.remove(0);
    Ok(driver.to_additive(&[(&clipped, how.ring)]).await?.remove(0))
}

fn clipped(f: &mut Formula, x: Value, range: Bounds) -> Value {
    if range.min == !range.max {
        return f.saturate(x, range.width() - 1);
    }
    let min = f.wide_constant(range.min);
    let above = f.subtract(x, min);
    let clipped = f.clip_unsigned(above, range.width());
    f.add(clipped, min)
}
