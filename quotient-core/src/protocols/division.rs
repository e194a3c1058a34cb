//! Exact division of additive shares by a power of two, which also removes a lattice's noise and
//! widens the ring (CrypTFlow2: Rathee and others, CCS 2020).
//!
//! The parties hold x and y, with x + y = v modulo 2^n. If 0 ≤ v < 2^(n − 1), then as integers
//!
//! ⌊v / 2^s⌋ = (x ≫ s) + (y ≫ s) + c − w·2^(n − s).
//!
//! c is the carry out of the low s bits. w says whether x + y wraps, which it does exactly if
//! either top bit is set. Both stay shared. A guard bit is one more of the low bits, so the noise
//! in it reaches only c's protocol. In a ring of at most n − s bits, w is not needed.

use super::{Sums, conversion};
use crate::base::{Boolean, Bounds, Buffer, Result, Role, Shape, Tensor};
use crate::compute::{Additive, Compute, LIGHT_CHUNK, add_into};
use crate::ot::Store;
use crate::session::Session;

/// One party's share of what is to be divided.
pub(crate) struct Dividend {
    shape: Shape,
    shares: Buffer<u64>,
    bounds: Bounds,
    /// n and s, which count any guard bit.
    width: u32,
    shift: u32,
    /// The ring of the result.
    ring: u32,
    is_first: bool,
}

impl Dividend {
    /// `sums`, to be divided by 2^`shift` into `ring`.
    pub(crate) fn of_sums(session: &Session<'_>, sums: &Sums, shift: u32, ring: u32) -> Self {
        let shares = sums.guarded(session.compute, session.role);
        let [width, shift] = [sums.ring(), shift].map(|bits| bits + sums.guard());
        let guard = Bounds::new(0, sums.guard().into());
        let bounds = sums.bounds.times(1 << sums.guard()).plus(guard);
        let is_first = session.role == Role::First;
        Self { shape: sums.shape, shares, bounds, width, shift, ring, is_first }
    }

    pub(crate) fn of_additive(x: Additive<Boolean>, shift: u32, ring: u32) -> Self {
        let Additive { shape, bounds, ring: width, takes_constants: is_first, .. } = x;
        Self { shape, shares: x.elements, bounds, width, shift, ring, is_first }
    }

    /// v with any guard bit. Noise decides that bit, so it must go nowhere but into a carry.
    pub(super) fn into_additive(self) -> Additive<Boolean> {
        Additive::new((self.shape, self.bounds, self.width), self.shares, self.is_first)
    }

    /// s.
    pub(crate) fn shift(&self) -> u32 {
        self.shift
    }

    /// The low s bits of each share, in a ring that holds the sum of both. Its top bit is c.
    pub(crate) fn low_bits(&self, compute: Compute<'_>) -> Additive<Boolean> {
        let ones = (1 << self.shift) - 1;
        let public = (self.shape, Bounds::new(0, 2 * ones + 1), self.shift + 1);
        Additive::new(public, compute.mapped(&self.shares, |x| x & ones as u64), self.is_first)
    }

    /// c if s is 1: the product of the parties' lowest bits.
    pub(crate) async fn lowest_carry(
        &self,
        session: &Session<'_>,
        store: &Store<'_>,
    ) -> Result<Buffer<u64>> {
        self.products(session, store, self.ring, |x| x).await
    }

    /// What party 1 adds, so that v is not negative.
    fn offset(&self) -> u64 {
        if self.is_first && self.widens() { 1 << (self.width - 2) } else { 0 }
    }

    fn widens(&self) -> bool {
        self.ring > self.width - self.shift
    }

    /// The product of the parties' top bits, which w needs, unless the ring is not to grow.
    pub(crate) async fn both_tops(
        &self,
        session: &Session<'_>,
        store: &Store<'_>,
    ) -> Result<Option<Buffer<u64>>> {
        if !self.widens() {
            return Ok(None);
        }
        let (offset, top) = (self.offset(), self.width - 1);
        let ring = self.ring - (self.width - self.shift);
        self.products(session, store, ring, |x| x.wrapping_add(offset) >> top).await.map(Some)
    }

    /// Shares in `ring` of a·b, where each party has the lowest of `bit` of its share. A conversion
    /// leaves a party with its own bit less twice its share of that product.
    async fn products(
        &self,
        session: &Session<'_>,
        store: &Store<'_>,
        ring: u32,
        bit: impl Fn(u64) -> u64 + Sync,
    ) -> Result<Buffer<u64>> {
        let words = session.compute.mapped(&self.shares, |x| (bit(x) & 1) as i32);
        let own = Tensor::of_buffer(self.shape, Bounds::BIT, words);
        let xor = conversion::to_additive(session, store, &[(&own, ring + 1)]).await?.remove(0);
        Ok(session.compute.mapped(&xor.elements, |x| (x >> 1).wrapping_neg()))
    }

    /// The result, which lies within `bounds`, from shares of any `carries` and of any
    /// [`both_tops`](Self::both_tops).
    pub(crate) fn floor(
        mut self,
        compute: Compute<'_>,
        bounds: Bounds,
        carries: Option<Buffer<u64>>,
        both_tops: Option<Buffer<u64>>,
    ) -> Additive<Boolean> {
        let Self { width, shift, .. } = self;
        let (offset, ones) = (self.offset(), u64::MAX >> (64 - width));
        compute.for_chunks(&mut self.shares, LIGHT_CHUNK, |start, run| {
            match &both_tops {
                None => run.iter_mut().for_each(|x| *x >>= shift),
                Some(both) => {
                    for (x, both) in run.iter_mut().zip(&both[start..]) {
                        let raised = x.wrapping_add(offset) & ones;
                        let wraps = (raised >> (width - 1)).wrapping_sub(*both); // w = a + b − a·b
                        let excess = (wraps << (width - shift)).wrapping_add(offset >> shift);
                        *x = (raised >> shift).wrapping_sub(excess);
                    }
                }
            }
            carries.iter().for_each(|carries| add_into(run, &carries[start..]));
        });
        Additive::new((self.shape, bounds, self.ring), self.shares, self.is_first)
    }
}
