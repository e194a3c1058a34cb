//! A dense layer or a convolution, as the product of a matrix of patches and the weights.

use super::{Parameters, Stage};
use crate::learning::optimizers::uniform;
use quotient_core::Linear;
use quotient_core::testing::Dice;

/// A view of values that are stored row by row, or of their transpose.
#[derive(Clone, Copy)]
struct Matrix<'a> {
    values: &'a [f32],
    size: [usize; 2],
    strides: [isize; 2],
}

impl<'a> Matrix<'a> {
    fn new(values: &'a [f32], columns: usize) -> Self {
        Self { values, size: [values.len() / columns, columns], strides: [columns as isize, 1] }
    }

    fn transposed(mut self) -> Self {
        self.size.reverse();
        self.strides.reverse();
        self
    }

    fn times(self, other: Self) -> Vec<f32> {
        let [rows, terms] = self.size;
        let columns = other.size[1];
        assert_eq!(terms, other.size[0]);
        let mut result = vec![0.0; rows * columns];
        // SAFETY: `new` makes every index within `size` and `strides` fall within `values`, and
        // `transposed` keeps that. `result` is new, and has room for its rows and columns.
        unsafe {
            matrixmultiply::sgemm(
                rows,
                terms,
                columns,
                1.0,
                self.values.as_ptr(),
                self.strides[0],
                self.strides[1],
                other.values.as_ptr(),
                other.strides[0],
                other.strides[1],
                0.0,
                result.as_mut_ptr(),
                columns as isize,
                1,
            );
        }
        result
    }
}

pub(super) struct Product {
    linear: Linear,
    weights: Parameters,
    patches: Vec<f32>,
}

impl Product {
    /// The weights start as He's: uniform, with a variance of 2 / fan-in.
    pub(super) fn new(linear: Linear, dice: &mut Dice) -> Self {
        let reach = (6.0 * linear.outputs as f32 / linear.weights() as f32).sqrt();
        let weights = (0..linear.weights()).map(|_| reach * (2.0 * uniform(dice) - 1.0));
        Self { linear, weights: Parameters::new(weights.collect()), patches: Vec::new() }
    }

    fn taps(&self) -> usize {
        self.linear.kernel[0] * self.linear.kernel[1]
    }

    /// Calls `each` with where a position's channels start in the patches, and where in an input of
    /// `len` values. The padding is left out.
    fn for_taps(&self, len: usize, mut each: impl FnMut(usize, usize)) {
        let Linear { input: [height, width, channels], kernel: [high, wide], .. } = self.linear;
        for position in 0..len / channels {
            let image = position / (height * width);
            for tap in 0..self.taps() {
                let y = (position / width % height + tap / wide).wrapping_sub(high / 2);
                let x = (position % width + tap % wide).wrapping_sub(wide / 2);
                if y < height && x < width {
                    let source = (image * height + y) * width + x;
                    each((position * self.taps() + tap) * channels, source * channels);
                }
            }
        }
    }
}

impl Stage for Product {
    fn forward(&mut self, input: Vec<f32>, _: bool) -> Vec<f32> {
        let channels = self.linear.input[2];
        let fan_in = self.taps() * channels;
        let mut patches = vec![0.0; input.len() * self.taps()];
        self.for_taps(input.len(), |patch, source| {
            patches[patch..][..channels].copy_from_slice(&input[source..][..channels]);
        });
        self.patches = patches;
        Matrix::new(&self.patches, fan_in)
            .times(Matrix::new(&self.weights.values, fan_in).transposed())
    }

    fn backward(&mut self, error: Vec<f32>) -> Vec<f32> {
        let channels = self.linear.input[2];
        let fan_in = self.taps() * channels;
        let error = Matrix::new(&error, self.linear.outputs);
        self.weights.gradient = error.transposed().times(Matrix::new(&self.patches, fan_in));
        if self.linear.index == 0 {
            // Nothing below has weights.
            return Vec::new();
        }
        let of_patches = error.times(Matrix::new(&self.weights.values, fan_in));
        let mut below = vec![0.0; of_patches.len() / self.taps()];
        self.for_taps(below.len(), |patch, source| {
            let pairs = below[source..][..channels].iter_mut().zip(&of_patches[patch..]);
            pairs.for_each(|(sum, error)| *sum += error);
        });
        below
    }

    fn parameters(&mut self) -> Option<&mut Parameters> {
        Some(&mut self.weights)
    }
}
