//! Bit-sliced integers: plane `i` holds bit `i` of every lane.

use crate::base::{Boolean, Bounds, Buffer, Shape, Tensor};
use crate::compute::Compute;
use alloc::vec::Vec;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;

/// The lanes that are stored, and worked on, together. Agreed with the peer.
pub(crate) const STRIPE: usize = 4096;

/// The words of each plane in one stripe of `lanes` lanes.
pub(crate) fn stripe_words(lanes: usize, stripe: usize) -> usize {
    (lanes - stripe * STRIPE).min(STRIPE).div_ceil(64)
}

/// The bits, or one party's Boolean shares of the bits, of a circuit's inputs or outputs for
/// many evaluations at once: a plane for each wire, and a lane for each evaluation.
#[derive(Clone)]
pub struct Planes {
    lanes: usize,
    width: usize,
    /// Stripe by stripe, and plane by plane within each.
    words: Buffer<u64>,
}

impl Planes {
    /// `width` planes of `lanes` zeros.
    pub fn zeros(lanes: usize, width: usize) -> Self {
        Self::blank(Compute::PORTABLE, lanes, width)
    }

    /// Zeros, which take no memory in a dry run.
    pub(crate) fn blank(compute: Compute<'_>, lanes: usize, width: usize) -> Self {
        Self { lanes, width, words: compute.zeros(lanes.div_ceil(64) * width) }
    }

    /// Planes whose bits are `bit(lane, plane)`.
    pub fn from_fn(lanes: usize, width: usize, mut bit: impl FnMut(usize, usize) -> bool) -> Self {
        let mut planes = Self::zeros(lanes, width);
        for (lane, plane) in (0..lanes).flat_map(|lane| (0..width).map(move |plane| (lane, plane)))
        {
            let at = planes.index(lane, plane);
            planes.words[at] |= u64::from(bit(lane, plane)) << (lane % 64);
        }
        planes
    }

    /// One bit.
    ///
    /// # Panics
    /// If there is no such lane or plane.
    pub fn get(&self, lane: usize, plane: usize) -> bool {
        assert!(lane < self.lanes && plane < self.width, "no such bit");
        self.words.get(self.index(lane, plane)).is_some_and(|word| word >> (lane % 64) & 1 == 1)
    }

    /// The number of lanes.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// The number of planes.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The word that holds a bit.
    pub(crate) fn index(&self, lane: usize, plane: usize) -> usize {
        let stripe = lane / STRIPE;
        stripe * self.width * (STRIPE / 64)
            + plane * stripe_words(self.lanes, stripe)
            + lane % STRIPE / 64
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.words
    }

    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    pub(crate) fn stripe(&self, stripe: usize) -> &[u64] {
        &self.words[self.index(stripe * STRIPE, 0)..]
            [..self.width * stripe_words(self.lanes, stripe)]
    }

    pub(crate) fn plane(&self, stripe: usize, plane: usize) -> &[u64] {
        &self.words[self.index(stripe * STRIPE, plane)..][..stripe_words(self.lanes, stripe)]
    }

    pub(crate) fn stripes_mut(&mut self) -> impl Iterator<Item = &mut [u64]> {
        self.words.runs_mut(self.width.max(1) * (STRIPE / 64)).map(|(_, stripe)| stripe)
    }

    /// The bits that the bounds of `tensor` need.
    pub(crate) fn of_tensor(compute: Compute<'_>, tensor: &Tensor<Boolean>) -> Self {
        let mut planes = Self::blank(compute, tensor.len(), tensor.bounds.bits() as usize);
        compute.for_each(planes.stripes_mut().enumerate(), |(stripe, planes)| {
            let lanes = stripe * STRIPE..tensor.len().min((stripe + 1) * STRIPE);
            let halves = planes.chunks_mut(32 * lanes.len().div_ceil(64));
            for (planes, words) in halves.zip([&tensor.words].into_iter().chain(&tensor.upper)) {
                compute.kernels.bits().slice(cast_slice(&words[lanes.clone()]), planes);
            }
        });
        planes
    }

    /// The low `width` bits of the `value` of each element.
    pub(crate) fn of_ring(
        compute: Compute<'_>,
        elements: &Buffer<u64>,
        width: u32,
        value: impl Fn(u64) -> u64 + Sync,
    ) -> Self {
        let mut planes = Self::blank(compute, elements.count(), width as usize);
        let stripes = planes.stripes_mut().zip(elements.chunks(STRIPE));
        compute.for_each(stripes, |(planes, elements)| {
            for (half, planes) in planes.chunks_mut(32 * elements.len().div_ceil(64)).enumerate() {
                let words = elements.iter().map(|&element| (value(element) >> (32 * half)) as u32);
                compute.kernels.bits().slice(&Vec::from_iter(words), planes);
            }
        });
        planes
    }

    /// The tensor whose lowest bit is plane `first`.
    pub(crate) fn to_tensor(
        &self,
        compute: Compute<'_>,
        first: usize,
        shape: Shape,
        bounds: Bounds,
    ) -> Tensor<Boolean> {
        let end = first + bounds.bits() as usize;
        let middle = end.min(first + 32);
        let upper = bounds.is_wide().then(|| self.to_words(compute, middle..end));
        Tensor::of_halves(shape, bounds, self.to_words(compute, first..middle), upper)
    }

    /// The integers whose bits are these `planes`, at most 32 of them.
    fn to_words(&self, compute: Compute<'_>, planes: Range<usize>) -> Buffer<i32> {
        let mut result = compute.zeros(self.lanes);
        compute.for_chunks(&mut result, STRIPE, |lane, target| {
            let words = &self.words[self.index(lane, planes.start)..self.index(lane, planes.end)];
            compute.kernels.bits().unslice(words, cast_slice_mut(target));
        });
        result
    }
}
