//! The shape of any product, with a stride and padding.

use super::{Bounds, Geometry, Shape};

/// The shape of a product. A dense layer is a 1×1 kernel on a 1×1 image.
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
    /// The same product at a stride of 1, and with the padding that keeps the size.
    pub(crate) unstrided: Geometry,
    stride: [usize; 2],
    padding: Option<[[usize; 2]; 2]>,
}

impl From<Geometry> for Convolution {
    fn from(unstrided: Geometry) -> Self {
        Self { unstrided, stride: [1, 1], padding: None }
    }
}

impl Convolution {
    /// A `kernel` of this height and width on an `input` of this shape, with a stride of 1. Unless
    /// padding is given, both must be odd, and half a kernel of zeros lies on each side.
    pub fn new(input: Shape, kernel: [usize; 2], outputs: usize) -> Self {
        Geometry { input, kernel, outputs }.into()
    }

    /// The kernel moves this far down and across.
    ///
    /// # Panics
    /// If either is 0.
    #[must_use]
    pub fn with_stride(self, stride: [usize; 2]) -> Self {
        assert!(!stride.contains(&0), "a stride is at least 1");
        Self { stride, ..self }
    }

    /// So many lines of zeros lie above and below the input, and to its left and right.
    #[must_use]
    pub fn with_padding(self, padding: [[usize; 2]; 2]) -> Self {
        Self { padding: Some(padding), ..self }
    }

    /// The shape of the weights.
    pub fn weight_shape(&self) -> Shape {
        self.unstrided.weight_shape()
    }

    /// The shape of the sums. It has no positions if the kernel does not fit the padded input.
    pub fn output_shape(&self) -> Shape {
        let Geometry { input, kernel, outputs } = self.unstrided;
        let [height, width] = [0, 1].map(|axis| {
            let padded = input[1 + axis] + self.padding()[axis].iter().sum::<usize>();
            padded.checked_sub(kernel[axis]).map_or(0, |room| room / self.stride[axis] + 1)
        });
        [input[0], height, width, outputs]
    }

    /// As [`Geometry::product_bounds`].
    pub fn product_bounds(
        &self,
        input: Bounds,
        weights: Bounds,
        bias: Option<Bounds>,
        offset: i32,
    ) -> Bounds {
        self.unstrided.product_bounds(input, weights, bias, offset)
    }

    /// As [`Geometry::gradient_bounds`].
    pub fn gradient_bounds(&self, input: Bounds, errors: Bounds) -> Bounds {
        self.flat().gradient_bounds(input, errors)
    }

    fn padding(&self) -> [[usize; 2]; 2] {
        self.padding.unwrap_or(self.unstrided.kernel.map(|size| [size / 2; 2]))
    }

    fn has_odd_kernel(&self) -> bool {
        self.unstrided.kernel.iter().all(|size| size % 2 == 1)
    }

    pub(crate) fn lacks_padding(&self) -> bool {
        self.padding.is_none() && !self.has_odd_kernel()
    }

    /// Whether the protocols can run it as it is, and need not be given its [flat](Self::flat) form.
    pub(crate) fn keeps_size(&self) -> bool {
        let usual = Self::from(self.unstrided);
        self.has_odd_kernel() && (self.stride, self.padding()) == (usual.stride, usual.padding())
    }

    /// The same weights as a 1×1 kernel, on an input that has a whole patch at each position.
    pub(crate) fn flat(&self) -> Geometry {
        let [rows, height, width, outputs] = self.output_shape();
        Geometry { input: [rows, height, width, self.unstrided.fan_in()], kernel: [1, 1], outputs }
    }

    /// The product that the protocols run.
    pub(crate) fn geometry(&self) -> Geometry {
        if self.keeps_size() { self.unstrided } else { self.flat() }
    }

    /// Copies what the kernel covers at one `position` of the output. Padding is left as it is.
    pub(crate) fn copy_patch<T: Copy>(&self, input: &[T], position: usize, patch: &mut [T]) {
        let Geometry { input: [_, height, width, channels], kernel: [_, wide], .. } =
            self.unstrided;
        let [_, lines, columns, _] = self.output_shape();
        let row = position / (lines * columns);
        let corner = [position / columns % lines, position % columns];
        let inside = |axis: usize, offset: usize, size: usize| {
            let padded = corner[axis] * self.stride[axis] + offset;
            padded.checked_sub(self.padding()[axis][0]).filter(|&at| at < size)
        };
        for (tap, target) in patch.chunks_mut(channels).enumerate() {
            if let Some((y, x)) = inside(0, tap / wide, height).zip(inside(1, tap % wide, width)) {
                let first = ((row * height + y) * width + x) * channels;
                target.copy_from_slice(&input[first..][..channels]);
            }
        }
    }
}
