//! Tensors that are made or rearranged on the pool.

use super::{Compute, LIGHT_CHUNK};
use crate::base::{Bounds, Kind, Shape, Tensor};

impl<K: Kind> Tensor<K> {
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

    /// With channels dropped from the end, or channels of zeros added there.
    pub(crate) fn with_channels(&self, compute: Compute<'_>, channels: usize) -> Self {
        let [rows, height, width, own] = self.shape;
        let kept = channels.min(self.shape[3]);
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
