//! Where the next layer goes while a network is built, and the limits that it must keep to.
//!
//! An error here completes a sentence about the layer.

use super::arithmetic::Arithmetic;
use super::linear::Linear;
use super::windows::Windows;
use alloc::{format, string::String, vec::Vec};
use core::mem::take;

/// A residual block's second convolution is scaled down by 2 to this further power, so that a new
/// block starts near the identity.
pub(super) const BRANCH_SHIFT: u32 = 2;

const MAX_WEIGHTS: usize = 1 << 28;
/// The most values that one row has at a layer's input or output.
const MAX_VALUES: usize = 1 << 22;
/// The most inputs to a unit that is centred, whose sums then still fit 32 bits.
const MAX_CENTRED_FAN_IN: usize = 1 << 15;

pub(super) struct Site {
    /// The height, width and channels of the next layer's input. A layer leaves its output's here.
    pub(super) shape: [usize; 3],
    pub(super) arithmetic: Arithmetic,
    pub(super) linears: Vec<Linear>,
    /// One for each linear.
    pub(super) wirings: Vec<Wiring>,
    /// Whether the linears to come are centred.
    pub(super) centres: bool,
    /// For the next linear's [`Wiring`].
    pub(super) averaged_bits: u32,
    /// Whether the last layer is a convolution by itself.
    pub(super) follows_convolution: bool,
    is_table: bool,
}

/// What momentum must know of the layers around a linear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Wiring {
    pub(super) in_block: Option<BlockPart>,
    /// A max-pool that follows at once, and so can come before the activation.
    pub(super) pool: Option<Windows>,
    /// Its input has been divided by 2 to this power since the linear below.
    pub(super) averaged_bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BlockPart {
    Inner,
    Outer,
}

/// A convolution that is to be added.
#[derive(Clone, Copy)]
pub(super) struct Kernel {
    pub(super) size: usize,
    pub(super) stride: usize,
    pub(super) is_padded: bool,
}

impl Site {
    pub(super) fn new(
        input: [usize; 3],
        arithmetic: Arithmetic,
        centres: bool,
    ) -> Result<Self, String> {
        check_size(input)?;
        Ok(Self {
            shape: input,
            arithmetic,
            linears: Vec::new(),
            wirings: Vec::new(),
            centres,
            averaged_bits: 0,
            follows_convolution: false,
            is_table: input[..2] == [1, 1],
        })
    }

    /// The shape, for a layer that needs an image.
    pub(super) fn image(&self) -> Result<[usize; 3], String> {
        let values = self.shape[2];
        if self.linears.iter().any(|linear| linear.is_dense) {
            Err(format!(
                "needs an image, but follows a dense layer, which gives {values} values with no shape"
            ))
        } else if self.is_table {
            Err(format!("needs an image, but the rows are {values} values with no shape (HxWxC)"))
        } else {
            Ok(self.shape)
        }
    }

    /// A kernel or a window of this `size`, which has length 1 on an axis where the image has.
    pub(super) fn square(&self, size: usize) -> [usize; 2] {
        [self.shape[0], self.shape[1]].map(|length| if length == 1 { 1 } else { size })
    }

    pub(super) fn add_dense(&mut self, outputs: usize) -> Result<Linear, String> {
        self.shape = [1, 1, self.shape.iter().product()];
        self.add(Kernel { size: 1, stride: 1, is_padded: true }, outputs, None, true)
    }

    pub(super) fn add_convolution(
        &mut self,
        kernel: Kernel,
        outputs: usize,
        in_block: Option<BlockPart>,
    ) -> Result<Linear, String> {
        let [height, width, channels] = self.image()?;
        let [high, wide] = self.square(kernel.size);
        if !kernel.is_padded && (high > height || wide > width) {
            return Err(format!(
                "has no padding, and a kernel larger than its input of {height}x{width}x{channels}"
            ));
        }
        self.add(kernel, outputs, in_block, false)
    }

    fn add(
        &mut self,
        Kernel { size, stride, is_padded }: Kernel,
        outputs: usize,
        in_block: Option<BlockPart>,
        is_dense: bool,
    ) -> Result<Linear, String> {
        let (index, input, kernel, is_centred) =
            (self.linears.len(), self.shape, self.square(size), self.centres);
        let linear = Linear {
            index,
            input,
            kernel,
            outputs,
            alpha: 0,
            is_dense,
            stride,
            is_padded,
            is_centred,
        };
        self.shape = linear.output();
        check_size(self.shape)?;
        let limits = self.arithmetic.limits();
        let [fan_in, fan_out] =
            [input[2], outputs].map(|it| it.saturating_mul(kernel[0] * kernel[1]));
        at_most(limits.fan_in, fan_in, "inputs to a unit")?;
        at_most(limits.fan_out, fan_out, "weights on one input")?;
        if is_centred {
            at_most(MAX_CENTRED_FAN_IN, fan_in, "inputs to a unit that is centred")?;
        }
        check_size(linear.phased_input())?;
        let earlier: usize = self.linears.iter().map(Linear::weights).sum();
        if fan_in.saturating_mul(outputs) > MAX_WEIGHTS - earlier {
            return Err(format!("takes the network beyond the limit of {MAX_WEIGHTS} weights"));
        }
        let damping = if in_block == Some(BlockPart::Outer) { BRANCH_SHIFT } else { 0 };
        let linear = Linear { alpha: self.arithmetic.alpha(fan_in) + damping, ..linear };
        self.linears.push(linear);
        self.wirings.push(Wiring {
            in_block,
            pool: None,
            averaged_bits: take(&mut self.averaged_bits),
        });
        self.follows_convolution = !is_dense && in_block.is_none();
        Ok(linear)
    }
}

pub(super) fn at_most(limit: usize, count: usize, what: &str) -> Result<(), String> {
    if count > limit { Err(format!("has more than the limit of {limit} {what}")) } else { Ok(()) }
}

fn check_size(shape: [usize; 3]) -> Result<(), String> {
    match shape.into_iter().fold(1, usize::saturating_mul) {
        0 => Err("has no values".into()),
        values => at_most(MAX_VALUES, values, "values a row"),
    }
}
