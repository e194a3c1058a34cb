//! Tensors that are made or rearranged on the pool.

use super::{Compute, LIGHT_CHUNK};
use crate::base::{Bounds, Buffer, Convolution, Kind, Layout, Shape, Split, Tensor};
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

    /// The `change` of each item.
    pub(crate) fn mapped<S: Copy + Default + Sync, T: Copy + Default + Send>(
        &self,
        items: &Buffer<S>,
        change: impl Fn(S) -> T + Sync,
    ) -> Buffer<T> {
        let mut result = self.zeros(items.count());
        self.for_chunks(&mut result, LIGHT_CHUNK, |start, run| {
            run.iter_mut().zip(&items[start..]).for_each(|(to, &from)| *to = change(from));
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

    /// A factor or a result of `convolution` in another `layout`, and its new shape.
    pub(crate) fn laid_out<T: Copy + Default + Send + Sync>(
        &self,
        items: &[T],
        convolution: &Convolution,
        layout: Layout,
    ) -> (Shape, Buffer<T>) {
        let (shape, copy) = convolution.arrangement(layout);
        (shape, self.filled(shape, |position, to| copy(items, position, to)))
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

    /// This factor or result of `convolution` in another `layout`. It is as ready for products as
    /// it was.
    pub(crate) fn laid_out(
        &self,
        compute: Compute<'_>,
        convolution: &Convolution,
        layout: Layout,
    ) -> Self {
        let (shape, copy) = convolution.arrangement(layout);
        Self {
            ring: self.ring,
            split: self.split.map(Split::rearranged),
            ..self.arranged(compute, shape, copy)
        }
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

    /// The tensor that has these [`columns`](Self::columns), which are narrow and alike.
    pub(crate) fn of_columns(compute: Compute<'_>, columns: &[Self]) -> Self {
        let [rows, height, width, _] = columns[0].shape;
        Self::filled(compute, [rows, height, width, columns.len()], columns[0].bounds, |row, to| {
            to.iter_mut().zip(columns).for_each(|(to, column)| *to = column.words[row]);
        })
    }
}
