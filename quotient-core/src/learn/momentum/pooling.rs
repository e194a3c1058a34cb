//! The max-pool's tournament on additive shares, with its matches in the order of the one in
//! circuits. A match takes the sign of a difference, and a mask.

use crate::base::{Bounds, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Driver, Tensors};
use crate::session::{Boxed, join};
use alloc::{boxed::Box, vec, vec::Vec};

/// The largest of the `cells`, and for each match whether its second half won. Any two differ by
/// something within `leads`.
pub(crate) fn largest<'a, D: Driver>(
    driver: &'a D,
    mut cells: Vec<Additive<D::Kind>>,
    leads: Bounds,
) -> Boxed<'a, (Additive<D::Kind>, Tensors<D>)> {
    Box::pin(async move {
        let others = cells.split_off(cells.len().div_ceil(2));
        if others.is_empty() {
            return Ok((cells.remove(0), Vec::new()));
        }
        let ((first, mut wins), (second, more)) =
            join(largest(driver, cells, leads), largest(driver, others, leads)).await?;
        let lead = driver.locally(|compute| first.subtract_within(compute, &second, leads))?;
        drop(second);
        let sign = lead.bounds.signed_bits() - 1;
        let overtakes =
            driver.map([Argument::Additive(&lead)], |f, [lead]| f.bit(lead, sign)).await?;
        let lost = driver.mask(&overtakes, &lead).await?;
        wins.extend(more.into_iter().chain([overtakes]));
        Ok((driver.locally(|compute| first.subtract_within(compute, &lost, first.bounds))?, wins))
    })
}

/// For each cell, the `prize` where it won and zeros elsewhere. The prize's bounds include zero.
pub(super) fn route<'a, D: Driver>(
    driver: &'a D,
    prize: Additive<D::Kind>,
    wins: &'a [Tensor<D::Kind>],
) -> Boxed<'a, Vec<Additive<D::Kind>>> {
    Box::pin(async move {
        let Some((overtook, earlier)) = wins.split_last() else { return Ok(vec![prize]) };
        let to_second = driver.mask(overtook, &prize).await?;
        let to_first = driver.locally(|it| prize.subtract_within(it, &to_second, prize.bounds))?;
        drop(prize);
        // There is one match fewer than there are cells, in the whole and in each half.
        let (first, second) = earlier.split_at((wins.len() + 1).div_ceil(2) - 1);
        let (mut cells, more) =
            join(route(driver, to_first, first), route(driver, to_second, second)).await?;
        cells.extend(more);
        Ok(cells)
    })
}
