//! Additive shares, which products take and give.

use crate::base::{Bounds, Buffer, Geometry, Role, Shape};
use crate::circuits::Planes;
use crate::compute::{Compute, LIGHT_CHUNK};

/// One party's additive share of a tensor, modulo 2^`ring`.
pub struct Additive {
    pub(crate) shape: Shape,
    pub(crate) bounds: Bounds,
    pub(crate) ring: u32,
    pub(crate) elements: Buffer<u64>,
}

impl Additive {
    /// Zeros, in the narrowest ring that holds `bounds`.
    pub(crate) fn zeros(compute: Compute<'_>, shape: Shape, bounds: Bounds) -> Self {
        Self { shape, bounds, ring: bounds.bits(), elements: compute.zeros(shape.iter().product()) }
    }

    /// Both parties' shares as inputs of an adder: each is a Boolean share whose partner is zero.
    pub(crate) fn summands(&self, compute: Compute<'_>, role: Role) -> [Planes; 2] {
        let own = Planes::of_ring(compute, &self.elements, self.bounds.bits());
        let zeros = Planes::blank(compute, own.lanes(), own.width());
        if role == Role::First { [own, zeros] } else { [zeros, own] }
    }

    /// Adds `value(row, column)` to each element, seen as rows of `columns`.
    pub(crate) fn add_rows(
        &mut self,
        compute: Compute<'_>,
        columns: usize,
        value: impl Fn(usize, usize) -> u64 + Sync,
    ) {
        let size = LIGHT_CHUNK.next_multiple_of(columns);
        compute.for_chunks(&mut self.elements, size, |start, run| {
            for (row, elements) in (start / columns..).zip(run.chunks_mut(columns)) {
                for (column, element) in elements.iter_mut().enumerate() {
                    *element = element.wrapping_add(value(row, column));
                }
            }
        });
    }

    /// Adds to the gradient of `geometry` that of its reversed product, whose entries are
    /// `value(row, term)`.
    pub(crate) fn add_unreversed(
        &mut self,
        compute: Compute<'_>,
        geometry: &Geometry,
        value: impl Fn(usize, usize) -> u64 + Sync,
    ) {
        let channels = geometry.input[3];
        let last_tap = geometry.taps() - 1;
        self.add_rows(compute, geometry.fan_in(), |output, term| {
            value(term % channels, (last_tap - term / channels) * geometry.outputs + output)
        });
    }

    /// The sum for each channel, which lies within `bounds`.
    pub(crate) fn channel_sums(&self, compute: Compute<'_>, bounds: Bounds) -> Self {
        let channels = self.shape[3];
        let mut result = Self::zeros(compute, [1, 1, 1, channels], bounds);
        compute.for_chunks(&mut result.elements, 8, |first, sums| {
            for row in self.elements.chunks(channels) {
                let pairs = sums.iter_mut().zip(&row[first..]);
                pairs.for_each(|(sum, element)| *sum = sum.wrapping_add(*element));
            }
        });
        result
    }
}
