//! Tensors that are made or rearranged on the pool.

use super::{Compute, LIGHT_CHUNK};
use crate::base::{Bounds, Buffer, Convolution, Geometry, Kind, Shape, Split, Tensor};
use alloc::vec::Vec;

impl Compute<'_> {
    /// Items of this `shape`, of which `fill` writes the channels at each position.
    pub(crate) fn filled<T: Copy + Default + Send>(
        &self,
        shape: Shape,
        fill: impl Fn(usize, &mut [T]) + Sync,
    ) -> Buffer<T> {
        let mut result = self.zeros(shape.iter().product());
        let channels = shape[3];
        self.for_chunks(&mut result, LIGHT_CHUNK.next_multiple_of(channels), |start, run| {
            for (position, target) in (start / channels..).zip(run.chunks_mut(channels)) {
                fill(position, target);
            }
        });
        result
    }

    /// The tensor that has this `value` at each index.
    pub(crate) fn tensor_of<K: Kind>(
        &self,
        shape: Shape,
        bounds: Bounds,
        value: impl Fn(usize) -> i64 + Sync,
    ) -> Tensor<K> {
        let half = |shift: u32| {
            let mut words = self.zeros(shape.iter().product());
            self.for_chunks(&mut words, LIGHT_CHUNK, |start, run| {
                (start..).zip(run).for_each(|(index, to)| *to = (value(index) >> shift) as i32);
            });
            words
        };
        Tensor::of_halves(shape, bounds, half(0), bounds.is_wide().then(|| half(i32::BITS)))
    }

    /// The weights of the reversed product, from those of `geometry`.
    pub(crate) fn flipped<T: Copy + Default + Send + Sync>(
        &self,
        geometry: &Geometry,
        weights: &[T],
    ) -> Buffer<T> {
        let taps = geometry.taps();
        self.filled(geometry.reversed().weight_shape(), |position, row| {
            let first = geometry.unreversed_index(position / taps, position % taps, 0);
            let column = weights[first..].iter().step_by(geometry.fan_in());
            row.iter_mut().zip(column).for_each(|(to, from)| *to = *from);
        })
    }

    /// The input of `convolution`'s [flat](Convolution::flat) form: a patch at each position.
    pub(crate) fn patches<T: Copy + Default + Send + Sync>(
        &self,
        convolution: &Convolution,
        input: &[T],
    ) -> Buffer<T> {
        self.filled(convolution.flat().input, |at, patch| convolution.copy_patch(input, at, patch))
    }
}

impl<K: Kind> Tensor<K> {
    /// Zeros, which take no memory in a [dry run](Compute::dry).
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
        Self::of_buffer(shape, bounds, compute.filled(shape, fill))
    }

    /// A tensor of this `shape`, made by moving words. `fill` gets this tensor's words, the index of
    /// a position in the result, and its channels, which start as zeros. It must only copy, which
    /// works on shares as it does on values.
    pub fn arranged(
        &self,
        compute: Compute<'_>,
        shape: Shape,
        fill: impl Fn(&[i32], usize, &mut [i32]) + Sync,
    ) -> Self {
        self.moved(shape, |words| compute.filled(shape, |position, to| fill(words, position, to)))
    }

    /// These weights of `geometry`, rearranged as the weights of its reversed product.
    pub(crate) fn flipped(&self, compute: Compute<'_>, geometry: &Geometry) -> Self {
        self.moved(geometry.reversed().weight_shape(), |words| compute.flipped(geometry, words))
    }

    /// This factor's [patches](Compute::patches), which are as ready for products as it is.
    pub(crate) fn patches(&self, compute: Compute<'_>, convolution: &Convolution) -> Self {
        let moved = self.moved(convolution.flat().input, |it| compute.patches(convolution, it));
        Self { ring: self.ring, split: self.split.map(|_| Split::Otherwise), ..moved }
    }

    /// A tensor for each channel.
    pub(crate) fn columns(&self, compute: Compute<'_>) -> Vec<Self> {
        let [rows, height, width, channels] = self.shape;
        let column = |channel: usize| {
            self.arranged(compute, [rows, height, width, 1], |from, row, to| {
                to[0] = from[row * channels + channel]
            })
        };
        (0..channels).map(column).collect()
    }

    /// With channels dropped from the end, or channels of zeros added there.
    pub(crate) fn with_channels(&self, compute: Compute<'_>, channels: usize) -> Self {
        let [rows, height, width, own] = self.shape;
        let kept = channels.min(own);
        self.arranged(compute, [rows, height, width, channels], |from, position, to| {
            to[..kept].copy_from_slice(&from[position * own..][..kept])
        })
    }
}
