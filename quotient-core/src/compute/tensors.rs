//! Tensors that are made or rearranged on the pool.

use super::{Compute, LIGHT_CHUNK};
use crate::base::{Bounds, Buffer, Geometry, Kind, Shape, Tensor};
use alloc::vec::Vec;

impl Compute<'_> {
    /// The weights of the reversed product, from those of `geometry`.
    pub(crate) fn flipped<T: Copy + Default + Send + Sync>(
        &self,
        geometry: &Geometry,
        weights: &Buffer<T>,
    ) -> Buffer<T> {
        let mut result = self.zeros(weights.count());
        let outputs = geometry.outputs;
        self.for_chunks(&mut result, LIGHT_CHUNK.next_multiple_of(outputs), |start, run| {
            for (position, row) in (start / outputs..).zip(run.chunks_mut(outputs)) {
                let first = geometry.unreversed_index(
                    position / geometry.taps(),
                    position % geometry.taps(),
                    0,
                );
                let column = weights[first..].iter().step_by(geometry.fan_in());
                row.iter_mut().zip(column).for_each(|(to, from)| *to = *from);
            }
        });
        result
    }
}

impl<K: Kind> Tensor<K> {
    /// These weights of `geometry`, rearranged as the weights of its reversed product.
    pub(crate) fn flipped(&self, compute: Compute<'_>, geometry: &Geometry) -> Self {
        let words = compute.flipped(geometry, &self.words);
        let shape = geometry.reversed().weight_shape();
        Self { kind: self.kind, ..Self::of_buffer(shape, self.bounds, words) }
    }

    /// Zeros, which take no memory in a dry run.
    #[doc(hidden)]
    pub fn blank(compute: Compute<'_>, shape: Shape, bounds: Bounds) -> Self {
        Self::of_buffer(shape, bounds, compute.zeros(shape.iter().product()))
    }

    /// A tensor in which `fill` writes the channels of each position, given by its index.
    pub(crate) fn filled(
        compute: Compute<'_>,
        shape: Shape,
        bounds: Bounds,
        fill: impl Fn(usize, &mut [i32]) + Sync,
    ) -> Self {
        let mut result = Self::blank(compute, shape, bounds);
        let channels = shape[3];
        let size = LIGHT_CHUNK.next_multiple_of(channels);
        compute.for_chunks(&mut result.words, size, |start, run| {
            for (position, target) in (start / channels..).zip(run.chunks_mut(channels)) {
                fill(position, target);
            }
        });
        result
    }

    /// A tensor for each channel.
    pub(crate) fn columns(&self, compute: Compute<'_>) -> Vec<Self> {
        let [rows, height, width, channels] = self.shape;
        let column = |channel: usize| {
            self.arranged(compute, [rows, height, width, 1], |row, to| {
                to[0] = self.words[row * channels + channel]
            })
        };
        (0..channels).map(column).collect()
    }

    /// With channels dropped from the end, or channels of zeros added there.
    pub(crate) fn with_channels(&self, compute: Compute<'_>, channels: usize) -> Self {
        let [rows, height, width, own] = self.shape;
        let kept = channels.min(own);
        self.arranged(compute, [rows, height, width, channels], |position, to| {
            to[..kept].copy_from_slice(&self.words[position * own..][..kept])
        })
    }

    /// A tensor made by moving words of tensors like this one, as in [`filled`](Self::filled).
    /// Moving and zeroing work on shares as they do on values.
    pub(crate) fn arranged(
        &self,
        compute: Compute<'_>,
        shape: Shape,
        fill: impl Fn(usize, &mut [i32]) + Sync,
    ) -> Self {
        Self { kind: self.kind, ..Self::filled(compute, shape, self.bounds, fill) }
    }
}
