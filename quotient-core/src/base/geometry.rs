//! The shape of a product that keeps the size of its input.

use super::{Bounds, Convolution, Shape};

/// A [`Convolution`] with a stride of 1, and the padding that keeps the size of its input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Geometry {
    /// The shape of the input.
    pub input: Shape,
    /// The kernel's height and width, both odd.
    pub kernel: [usize; 2],
    /// The channels of the output.
    pub outputs: usize,
}

impl From<Geometry> for Convolution {
    fn from(Geometry { input, kernel, outputs }: Geometry) -> Self {
        Self::new(input, kernel, outputs)
    }
}

impl Geometry {
    /// The shape of the weights.
    pub fn weight_shape(&self) -> Shape {
        Convolution::from(*self).weight_shape()
    }

    /// As [`Convolution::product_bounds`].
    pub fn product_bounds(
        &self,
        input: Bounds,
        weights: Bounds,
        bias: Option<Bounds>,
        offset: i32,
    ) -> Bounds {
        Convolution::from(*self).product_bounds(input, weights, bias, offset)
    }

    /// As [`Convolution::gradient_bounds`].
    pub fn gradient_bounds(&self, input: Bounds, errors: Bounds) -> Bounds {
        input.dot(errors, self.input[..3].iter().product())
    }
}
