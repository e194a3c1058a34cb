//! Boolean to additive shares, in whichever ring sends less.
//!
//! Each bit's correction is as wide as the ring. So it can pay to convert in a ring that just holds
//! the values, and to widen that by one more OT, in one more round.

use super::Party;
use crate::base::{Boolean, Bounds, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Driver};
use crate::protocols::conversion;
use crate::protocols::division::Dividend;
use crate::session::{Boxed, join_all};
use alloc::{boxed::Box, vec::Vec};

impl Party<'_> {
    /// The ring in which to make values within `bounds` that are wanted in `ring`. `amount` is
    /// their count, and the OTs for each.
    pub(super) fn first_ring(&self, amount: [usize; 2], bounds: Bounds, ring: u32) -> u32 {
        let (narrow, urgency) = (bounds.signed_bits() + 1, self.session.wire.urgency());
        let pays = self.planner.plan.widens_afterwards(urgency, amount, [narrow, ring]);
        if pays && ring < u64::BITS { narrow } else { ring }
    }

    /// `x` in a `ring` that is its own, or is wider if its own has a bit to spare.
    pub(super) async fn widened(
        &self,
        x: Additive<Boolean>,
        ring: u32,
    ) -> Result<Additive<Boolean>> {
        if x.ring == ring {
            return Ok(x);
        }
        let (bounds, dividend) = (x.bounds, Dividend::of_additive(x, 0, ring));
        let both_tops = dividend.both_tops(&self.session, &self.store).await?;
        Ok(dividend.floor(self.session.compute, bounds, None, both_tops))
    }

    /// `x` in any `ring`.
    pub(crate) fn in_ring(&self, x: Additive<Boolean>, ring: u32) -> Boxed<'_, Additive<Boolean>> {
        Box::pin(async move {
            if ring <= x.ring {
                Ok(Additive { ring, ..x })
            } else if x.bounds.signed_bits() < x.ring {
                self.widened(x, ring).await
            } else {
                Ok(self.converted(&[(&self.bits_of(&x).await?, ring)]).await?.remove(0))
            }
        })
    }

    /// Boolean shares of `x`.
    pub(crate) async fn bits_of(&self, x: &Additive<Boolean>) -> Result<Tensor<Boolean>> {
        self.map([Argument::Additive(x)], |_, [x]| x).await
    }

    /// Additive shares of each tensor, in the ring given with it.
    pub(super) fn converted<'s>(
        &'s self,
        tensors: &'s [(&Tensor<Boolean>, u32)],
    ) -> Boxed<'s, Vec<Additive<Boolean>>> {
        Box::pin(async move {
            let first = Vec::from_iter(tensors.iter().map(|&(tensor, ring)| {
                let ots = if tensor.is_shared() { tensor.bounds.bits() as usize } else { 0 };
                (tensor, self.first_ring([tensor.len(), ots], tensor.bounds, ring))
            }));
            let all = conversion::to_additive(&self.session, &self.store, &first).await?;
            join_all(all.into_iter().zip(tensors).map(|(x, &(_, ring))| self.widened(x, ring)))
                .await
        })
    }
}
