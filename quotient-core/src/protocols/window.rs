//! A clipped floor of additive shares, without converting its bits one by one.
//!
//! The parties hold x and y, with x + y = v modulo 2^n, and want z = ⌊v / 2^s⌋ clipped to m bits.
//! Each takes the *window* of m bits from bit s of its own share. If 0 ≤ z < 2^m, then as integers
//!
//! z = x's window + y's window + c − 2^m·d,
//!
//! for the carries c into the window and d out of it. So the clip is that sum where z fits, plus
//! 2^m − 1 where z is too large. A circuit finds those four bits, and they all stay shared. Party 1
//! first takes away 2^s times the least value that is wanted, which makes any clip of this.

use super::Sums;
use super::division::Dividend;
use crate::base::{Boolean, Bounds, Tensor};
use crate::compute::{Additive, Compute, LIGHT_CHUNK};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};

/// One party's share of v.
pub(crate) struct Window {
    /// Noise may decide its lowest bit, so it leaves only as [sums](Self::sums) for an adder.
    raised: Additive<Boolean>,
    /// s, which counts any guard bit, and m.
    shift: u32,
    width: u32,
    range: Bounds,
}

impl Window {
    /// For a clip to `range`. `None` if the ring lacks room for it.
    pub(crate) fn of(compute: Compute<'_>, dividend: Dividend, range: Bounds) -> Option<Self> {
        let (shift, width) = (dividend.shift(), range.width());
        let mut raised = dividend.into_additive();
        let is_wider = shift + width < raised.bounds.bits();
        let offset = is_wider.then(|| range.min.checked_mul(-1 << shift))??;
        raised.bounds = raised.bounds.plus(Bounds::exactly(offset));
        let own = if raised.takes_constants { offset.cast_unsigned() } else { 0 };
        compute.for_chunks(&mut raised.elements, LIGHT_CHUNK, |_, run| {
            run.iter_mut().for_each(|x| *x = x.wrapping_add(own));
        });
        let bounds = raised.bounds;
        let has_room = bounds.is_exact() && bounds.bits() <= raised.ring && bounds.is_signed();
        has_room.then_some(Self { raised, shift, width, range })
    }

    /// v, as the first input of the [formula](Self::formula).
    pub(crate) fn sums(&self, compute: Compute<'_>) -> Sums {
        Sums::exactly(compute, &self.raised, self.raised.bounds)
    }

    /// From v and any mask: v's bits s and s + m, whether z fits, and whether it is too large. The
    /// last two are masked.
    pub(crate) fn formula(&self, f: &mut Formula, inputs: Vec<Value>) -> Vec<Value> {
        let floor = f.shift_floor(inputs[0], self.shift);
        let fits = f.fits(floor, self.width);
        let is_negative = f.bit(floor, f.bounds(floor).signed_bits() - 1);
        let is_large = f.equal(fits, is_negative);
        let masked = [fits, is_large].map(|it| inputs.get(1).map_or(it, |&mask| f.mask(mask, it)));
        vec![f.bit(floor, 0), f.bit(floor, self.width), masked[0], masked[1]]
    }

    /// Turns those two `bits` of v into c and d: a sum's bit is its carry plus the shares' bits.
    pub(crate) fn to_carries(&self, compute: Compute<'_>, bits: [&mut Tensor<Boolean>; 2]) {
        for (bit, place) in bits.into_iter().zip([self.shift, self.shift + self.width]) {
            self.raised.beside(compute, &mut bit.words, |_, bits, shares| {
                bits.iter_mut().zip(shares).for_each(|(bit, x)| *bit ^= (x >> place) as i32 & 1);
            });
        }
    }

    /// The floor wherever it fits, from additive shares of c and d.
    pub(crate) fn floor(
        &self,
        compute: Compute<'_>,
        [mut c, d]: [Additive<Boolean>; 2],
    ) -> Additive<Boolean> {
        let Self { shift, width, .. } = *self;
        self.raised.beside(compute, &mut c.elements, |start, c, shares| {
            for (c, (x, d)) in c.iter_mut().zip(shares.iter().zip(&d.elements[start..])) {
                *c = c.wrapping_add(x >> shift & ((1 << width) - 1)).wrapping_sub(d << width);
            }
        });
        c.within(Bounds::new(0, (1 << width) - 1))
    }

    /// The result, from the floor `where_it_fits`, whether it `is_large`, and any `mask`.
    pub(crate) fn clipped(
        &self,
        compute: Compute<'_>,
        mut where_it_fits: Additive<Boolean>,
        is_large: &Additive<Boolean>,
        mask: Option<&Additive<Boolean>>,
    ) -> Additive<Boolean> {
        let (width, one) = (self.width, u64::from(self.raised.takes_constants));
        let min = self.range.min.cast_unsigned();
        is_large.beside(compute, &mut where_it_fits.elements, |start, run, is_large| {
            for (x, &is_large) in run.iter_mut().zip(is_large) {
                *x = x.wrapping_add(is_large << width).wrapping_sub(is_large);
            }
            let lower = |x: &mut u64, is_kept: u64| *x = x.wrapping_add(is_kept.wrapping_mul(min));
            match mask {
                Some(mask) => {
                    run.iter_mut().zip(&mask.elements[start..]).for_each(|(x, &it)| lower(x, it));
                }
                None => run.iter_mut().for_each(|x| lower(x, one)),
            }
        });
        where_it_fits.within(self.range)
    }
}
