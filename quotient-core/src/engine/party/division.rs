//! A division, whose carry may take a circuit.

use super::Party;
use crate::base::{Boolean, Bounds, Buffer, Result, Tensor};
use crate::engine::{Argument, Divided, Division, Driver, checks};
use crate::protocols::conversion;
use crate::protocols::division::Dividend;
use crate::session::{Boxed, join};
use alloc::{boxed::Box, vec};

type Carries = (Option<Buffer<u64>>, Option<Tensor<Boolean>>);

impl Party<'_> {
    pub(super) fn divided<'s>(
        &'s self,
        x: Argument<'s, Self>,
        how: Division,
    ) -> Boxed<'s, Divided<Boolean>> {
        Box::pin(async move {
            let Self { session, store, .. } = self;
            let (bounds, dividend): (Bounds, _) = match x {
                Argument::Values(_) => return Err(checks::NO_DIVISION.into()),
                Argument::Sums(sums) => (
                    checks::division(sums.bounds, sums.ring(), how)?,
                    Dividend::of_sums(session, sums, how.shift, how.ring),
                ),
                Argument::Additive(x) => (
                    checks::division(x.bounds, x.ring, how)?,
                    Dividend::of_additive(x, how.shift, how.ring),
                ),
            };
            let ((carries, fraction), both_tops) =
                join(self.carries(&dividend, how), dividend.both_tops(session, store)).await?;
            Ok(Divided {
                floor: dividend.floor(session.compute, bounds, carries, both_tops),
                fraction,
            })
        })
    }

    /// Additive shares of the carry out of any low bits, and the fraction if it is wanted.
    async fn carries(&self, dividend: &Dividend, how: Division) -> Result<Carries> {
        let Self { session, store, .. } = self;
        let (shift, bits) = (dividend.shift(), how.fraction_bits);
        match (shift, bits) {
            (0, _) => return Ok((None, None)),
            (1, 0) => return Ok((Some(dividend.lowest_carry(session, store).await?), None)),
            _ => {}
        }
        let low = dividend.low_bits(session.compute);
        let outputs = self.map_any(vec![Argument::Additive(&low)], |f, sum| {
            let mut outputs = vec![f.shift_floor(sum[0], shift)];
            if bits > 0 {
                let top = f.shift_floor(sum[0], shift - bits);
                outputs.push(f.low_bits(top, bits));
            }
            outputs
        });
        let mut outputs = outputs.await?;
        let carries =
            conversion::to_additive(session, store, &[(&outputs[0], how.ring)]).await?.remove(0);
        Ok((Some(carries.elements), outputs.split_off(1).pop()))
    }
}

#[cfg(test)]
mod tests;
