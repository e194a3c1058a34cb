//! Divisions, whose carries may take a circuit.

use super::Party;
use crate::base::{Boolean, Bounds, Buffer, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Divided, Division, Driver, checks, saturation};
use crate::protocols::division::Dividend;
use crate::protocols::window::Window;
use crate::protocols::{conversion, masking};
use crate::session::{Boxed, join};
use alloc::{boxed::Box, vec, vec::Vec};

type Carries = (Option<Buffer<u64>>, Option<Tensor<Boolean>>);

fn all_of<T, const COUNT: usize>(items: Vec<T>) -> [T; COUNT] {
    items.try_into().ok().expect("there is one for each that was asked for")
}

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
                    Dividend::of_additive(x.clone(), how.shift, how.ring),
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

    pub(super) fn clipped<'s>(
        &'s self,
        x: Argument<'s, Self>,
        (how, range): (Division, Bounds),
        mask: Option<&'s Tensor<Boolean>>,
    ) -> Boxed<'s, Additive<Boolean>> {
        Box::pin(async move {
            let (Self { session, store, .. }, compute) = (self, self.session.compute);
            let dividend = match x {
                _ if mask.is_some_and(|mask| mask.bounds != Bounds::BIT) => None,
                Argument::Values(_) => None,
                Argument::Sums(sums) => Some(Dividend::of_sums(session, sums, how.shift, 0)),
                Argument::Additive(x) => Some(Dividend::of_additive(x.clone(), how.shift, 0)),
            };
            let Some(window) = dividend.and_then(|it| Window::of(compute, it, range)) else {
                return saturation::in_a_formula(self, x, (how, range), mask).await;
            };
            let sums = window.sums(compute);
            let arguments = [Argument::Sums(&sums)].into_iter();
            let arguments = arguments.chain(mask.map(Argument::Values)).collect();
            let outputs = self.map_any(arguments, |f, inputs| window.formula(f, inputs)).await?;
            drop(sums);
            let [mut c, mut d, fits, is_large] = all_of(outputs);
            window.to_carries(compute, [&mut c, &mut d]);

            // Four conversions, and a mask.
            let ring = self.first_ring([fits.len(), 6], range, how.ring);
            let floor = async {
                let carries = [(&c, ring), (&d, ring - range.width())];
                let carries = conversion::to_additive(session, store, &carries).await?;
                masking::run(session, store, &fits, &window.floor(compute, all_of(carries))).await
            };
            // A mask is multiplied by the least value, so its top bits leave the ring.
            let unused = range.min.trailing_zeros();
            let rest = [(&is_large, ring)].into_iter().chain(mask.map(|it| (it, ring - unused)));
            let rest = Vec::from_iter(rest);
            let (floor, rest) = join(floor, conversion::to_additive(session, store, &rest)).await?;
            let clipped = window.clipped(compute, floor, &rest[0], rest.get(1));
            drop((window, rest));
            self.widened(clipped, how.ring).await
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
