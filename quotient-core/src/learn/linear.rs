//! What the layers that have weights are made of, and how a layer describes itself.

use super::BYTES;
use crate::base::{Bounds, Convolution, Geometry, Shape};
use crate::engine::PRECISION;
use crate::formula::{Formula, Value};

/// Weights, a bias and an activation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Linear {
    /// Its place among the network's [`linears`](crate::Network::linears).
    pub index: usize,
    /// The height, width and channels of its input. A dense layer sees 1×1×n.
    pub input: [usize; 3],
    /// The kernel's height and width.
    pub kernel: [usize; 2],
    /// The channels of its output.
    pub outputs: usize,
    /// The sums are divided by 2^α.
    pub alpha: u32,
    /// Whether it takes its input as a row of values with no shape.
    pub is_dense: bool,
    /// How far the kernel moves, down and across.
    pub stride: usize,
    /// Whether half a kernel of zeros lies on each side of the input.
    pub is_padded: bool,
    /// Whether each channel's mean is taken from its sums.
    pub is_centred: bool,
}

impl Linear {
    /// Its product for a batch of `rows`, but for any stride or lack of padding.
    pub fn geometry(&self, rows: usize) -> Geometry {
        let [height, width, channels] = self.input;
        Geometry {
            input: [rows, height, width, channels],
            kernel: self.kernel,
            outputs: self.outputs,
        }
    }

    /// Its product for a batch of `rows`.
    pub fn convolution(&self, rows: usize) -> Convolution {
        let padded = Convolution::from(self.geometry(rows)).with_stride([self.stride; 2]);
        if self.is_padded { padded } else { padded.with_padding([[0; 2]; 2]) }
    }

    /// Its input as the protocols hold it. With a stride that has the padding in it, which may be
    /// far more than the input itself.
    pub(super) fn phased_input(&self) -> [usize; 3] {
        let [_, shape @ ..] = self.convolution(1).phased().input;
        shape
    }

    /// The height, width and channels of its output.
    pub fn output(&self) -> [usize; 3] {
        let [_, shape @ ..] = self.convolution(1).output_shape();
        shape
    }

    /// The number of its weights, without biases.
    pub fn weights(&self) -> usize {
        self.convolution(1).fan_in() * self.outputs
    }
}

/// The activation and its mask, from sums with the rounding constant in them.
pub(super) fn activate(
    f: &mut Formula,
    alpha: u32,
    sums: Value,
    skip: Option<Value>,
) -> [Value; 2] {
    let z = f.shift_floor(sums, alpha);
    let z = skip.map_or(z, |skip| f.add(z, skip));
    [f.clip_unsigned(z, PRECISION), f.unclipped(z, PRECISION)]
}

/// One of a model's tensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// The weights of this linear.
    Weights(Linear),
    /// Its bias.
    Bias(Linear),
    /// The running mean of each channel of its sums, if it is centred.
    Mean(Linear),
}

impl Parameter {
    /// The linear that owns it.
    pub fn linear(self) -> Linear {
        let (Self::Weights(linear) | Self::Bias(linear) | Self::Mean(linear)) = self;
        linear
    }

    /// The shape of its tensor.
    pub fn shape(self) -> Shape {
        match self {
            Self::Weights(linear) => linear.geometry(1).weight_shape(),
            Self::Bias(linear) | Self::Mean(linear) => [1, 1, 1, linear.outputs],
        }
    }

    /// The bounds of its tensor, in a model whose latent weights have so many `bits`.
    pub fn bounds(self, bits: u32) -> Bounds {
        match self {
            Self::Mean(linear) => BYTES.dot(BYTES, linear.convolution(1).fan_in()),
            _ => Bounds::around_zero((1 << (bits - 1)) - 1),
        }
    }
}

/// What a hidden layer is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// `128FC`, `32C5` or `16C3S2V`.
    Linear(Linear),
    /// `MP2`: the height and width of the window.
    Pool([usize; 2]),
    /// `16R3`, `32R3S2` or `32D3`. The input, at the inner convolution's stride and with zeros for
    /// any new channels, joins the outer convolution before its activation.
    Residual {
        /// The window of a max-pool that comes first, in `32D3`.
        pool: Option<[usize; 2]>,
        /// The first convolution.
        inner: Linear,
        /// The second.
        outer: Linear,
    },
    /// `GAP`: each channel's sum over its positions, divided by 2^`shift` and rounded half up.
    Average {
        /// ⌈log₂ of the positions⌉.
        shift: u32,
    },
    /// A kind that has no closer description.
    Other {
        /// The number of its weights.
        weights: usize,
    },
}

impl Layer {
    /// The number of its weights, without biases.
    pub fn weights(&self) -> usize {
        match self {
            Self::Linear(linear) => linear.weights(),
            Self::Pool(_) | Self::Average { .. } => 0,
            Self::Residual { inner, outer, .. } => inner.weights() + outer.weights(),
            Self::Other { weights } => *weights,
        }
    }
}
