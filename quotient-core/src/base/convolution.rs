//! The shape of any product, with a stride and padding.

use super::{Bounds, Shape};
use core::ops::Range;

/// The shape of a product, seen as a patch matrix times a weight matrix. A dense layer is a 1×1
/// kernel on a 1×1 image.
///
/// ```
/// use quotient_core::Convolution;
///
/// let halving = Convolution::new([32, 28, 28, 16], [3, 3], 64).with_stride([2, 2]);
/// assert_eq!(halving.output_shape(), [32, 14, 14, 64]);
/// assert_eq!(halving.with_padding([[0, 0]; 2]).output_shape(), [32, 13, 13, 64]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Convolution {
    pub(crate) input: Shape,
    pub(crate) kernel: [usize; 2],
    pub(crate) outputs: usize,
    pub(crate) stride: [usize; 2],
    pub(crate) padding: [[usize; 2]; 2],
    /// Whether the kernel is even, and no padding was given.
    pub(crate) lacks_padding: bool,
    /// The height and width of the output.
    sides: [usize; 2],
}

impl Convolution {
    /// A `kernel` of this height and width on an `input` of this shape, with a stride of 1. Unless
    /// padding is given, both must be odd, and half a kernel of zeros lies on each side.
    pub fn new(input: Shape, kernel: [usize; 2], outputs: usize) -> Self {
        let padding = kernel.map(|size| [size / 2; 2]);
        let lacks_padding = kernel.iter().any(|size| size % 2 == 0);
        Self { input, kernel, outputs, stride: [1, 1], padding, lacks_padding, sides: [0, 0] }
            .sized()
    }

    fn sized(self) -> Self {
        let sides = [0, 1].map(|axis| {
            let padded = self.input[1 + axis] + self.padding[axis].iter().sum::<usize>();
            padded.checked_sub(self.kernel[axis]).map_or(0, |room| room / self.stride[axis] + 1)
        });
        Self { sides, ..self }
    }

    /// The kernel moves this far down and across.
    ///
    /// # Panics
    /// If either is 0.
    #[must_use]
    pub fn with_stride(self, stride: [usize; 2]) -> Self {
        assert!(!stride.contains(&0), "a stride is at least 1");
        Self { stride, ..self }.sized()
    }

    /// So many lines of zeros lie above and below the input, and to its left and right.
    #[must_use]
    pub fn with_padding(self, padding: [[usize; 2]; 2]) -> Self {
        Self { padding, lacks_padding: false, ..self }.sized()
    }

    /// The shape of the weights.
    pub fn weight_shape(&self) -> Shape {
        [self.outputs, self.kernel[0], self.kernel[1], self.input[3]]
    }

    /// The shape of the sums. It has no positions if the kernel does not fit the padded input.
    pub fn output_shape(&self) -> Shape {
        [self.input[0], self.sides[0], self.sides[1], self.outputs]
    }

    /// The worst case of a product. Its [`bits`](Bounds::bits) are the ring that the input and the
    /// bias must be readied for.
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

    /// The worst case of a weight gradient. Its [`bits`](Bounds::bits) are the ring that both
    /// factors must be readied for.
    pub fn gradient_bounds(&self, input: Bounds, errors: Bounds) -> Bounds {
        input.dot(errors, self.positions())
    }

    /// The patch matrix's rows: one for each position of each row of the batch.
    pub(crate) fn positions(&self) -> usize {
        self.input[0] * self.sides[0] * self.sides[1]
    }

    pub(crate) fn taps(&self) -> usize {
        self.kernel[0] * self.kernel[1]
    }

    /// The patch matrix's columns.
    pub(crate) fn fan_in(&self) -> usize {
        self.taps() * self.input[3]
    }

    /// The product that carries errors back to the input of this one's [phases](Self::phased).
    pub(crate) fn reversed(&self) -> Self {
        let Self { input, kernel, padding, .. } = self.phased();
        let padding = [0, 1].map(|axis| padding[axis].map(|lines| kernel[axis] - 1 - lines));
        Self::new(self.output_shape(), kernel, input[3]).with_padding(padding)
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
        if self.taps() == 1 && self.is_direct() {
            return copy(target, position * channels + columns.start);
        }
        target.fill(T::default());
        let [[above, _], [left, _]] = self.padding;
        let row = position / self.sides[1] / self.sides[0];
        // The kernel's corner in the padded image.
        let y = position / self.sides[1] % self.sides[0] * self.stride[0];
        let x = position % self.sides[1] * self.stride[1];
        let inside = left.saturating_sub(x)..self.kernel[1].min((width + left).saturating_sub(x));
        for line in above.saturating_sub(y)..self.kernel[0].min((height + above).saturating_sub(y))
        {
            let first = line * self.kernel[1] * channels;
            let start = columns.start.max(first + inside.start * channels);
            let end = columns.end.min(first + inside.end * channels);
            if start < end {
                let from =
                    ((row * height + y + line - above) * width + x) * channels + start - first;
                copy(
                    &mut target[start - columns.start..end - columns.start],
                    from - left * channels,
                );
            }
        }
    }
}
