//! The shape of a product as the protocols run it.

use super::{Bounds, Shape};
use core::ops::Range;

/// A [`Convolution`](super::Convolution) that keeps the size of its input, seen as a patch matrix
/// times a weight matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Geometry {
    /// The shape of the input.
    pub input: Shape,
    /// The kernel's height and width, both odd.
    pub kernel: [usize; 2],
    /// The channels of the output.
    pub outputs: usize,
}

impl Geometry {
    /// The patch matrix's rows: one for each position of each row of the batch.
    pub(crate) fn positions(&self) -> usize {
        self.input[0] * self.input[1] * self.input[2]
    }

    pub(crate) fn taps(&self) -> usize {
        self.kernel[0] * self.kernel[1]
    }

    /// The patch matrix's columns.
    pub(crate) fn fan_in(&self) -> usize {
        self.taps() * self.input[3]
    }

    /// The shape of the weights.
    pub fn weight_shape(&self) -> Shape {
        [self.outputs, self.kernel[0], self.kernel[1], self.input[3]]
    }

    /// The worst case of [`Engine::product`](crate::Engine::product). Its [`bits`](Bounds::bits)
    /// are the ring that the input and the bias must be readied for.
    pub fn product_bounds(
        &self,
        input: Bounds,
        weights: Bounds,
        bias: Option<Bounds>,
        offset: i32,
    ) -> Bounds {
        let bias = bias.unwrap_or(Bounds::exactly(0)).plus(Bounds::exactly(offset.into()));
        input.dot(weights, self.fan_in()).plus(bias.union(Bounds::exactly(0)))
    }

    /// The worst case of [`Engine::weight_gradient`](crate::Engine::weight_gradient). Its
    /// [`bits`](Bounds::bits) are the ring that both factors must be readied for.
    pub fn gradient_bounds(&self, input: Bounds, errors: Bounds) -> Bounds {
        input.dot(errors, self.positions())
    }

    pub(crate) fn output_shape(&self) -> Shape {
        [self.input[0], self.input[1], self.input[2], self.outputs]
    }

    /// The product that carries errors back to the input.
    pub(crate) fn reversed(&self) -> Self {
        Self { input: self.output_shape(), kernel: self.kernel, outputs: self.input[3] }
    }

    /// The reversed product uses the same weights in another order. This is the index, among the
    /// weights of `self`, of its entry for this input channel, tap and output channel.
    #[inline]
    pub(crate) fn unreversed_index(&self, input: usize, tap: usize, output: usize) -> usize {
        (output * self.taps() + self.taps() - 1 - tap) * self.input[3] + input
    }

    /// Writes some `columns` of one row of the patch matrix, which is never whole in memory.
    #[inline]
    pub(crate) fn copy_patch<S: Copy, T: Copy + Default>(
        &self,
        source: &[S],
        position: usize,
        columns: Range<usize>,
        target: &mut [T],
        convert: impl Fn(S) -> T,
    ) {
        let [_, height, width, channels] = self.input;
        let copy = |to: &mut [T], from: usize| {
            let from = &source[from..from + to.len()];
            to.iter_mut().zip(from).for_each(|(to, &from)| *to = convert(from));
        };
        let target = &mut target[..columns.len()];
        if self.taps() == 1 {
            return copy(target, position * channels + columns.start);
        }
        target.fill(T::default());
        let x = position % width;
        let y = position / width % height;
        let [above, left] = self.kernel.map(|size| size / 2);
        let inside = left.saturating_sub(x)..self.kernel[1].min(width + left - x);
        for line in above.saturating_sub(y)..self.kernel[0].min(height + above - y) {
            let first = line * self.kernel[1] * channels;
            let start = columns.start.max(first + inside.start * channels);
            let end = columns.end.min(first + inside.end * channels);
            if start < end {
                let from = (position + line * width) * channels + start - first;
                let to = &mut target[start - columns.start..end - columns.start];
                copy(to, from - (above * width + left) * channels);
            }
        }
    }
}
