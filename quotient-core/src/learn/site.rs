//! Where the next layer goes while a network is built, and the limits that it must keep to.
//!
//! An error here completes a sentence about the layer.

use super::arithmetic::Arithmetic;
use super::linear::Linear;
use alloc::{format, string::String, vec::Vec};

const MAX_WEIGHTS: usize = 1 << 28;
/// The most values that one row has at a layer's input or output.
const MAX_VALUES: usize = 1 << 22;

pub(super) struct Site {
    /// The height, width and channels of the next layer's input. A layer leaves its output's here.
    pub(super) shape: [usize; 3],
    pub(super) arithmetic: Arithmetic,
    pub(super) linears: Vec<Linear>,
    is_table: bool,
}

impl Site {
    pub(super) fn new(input: [usize; 3], arithmetic: Arithmetic) -> Result<Self, String> {
        check_size(input)?;
        Ok(Self { shape: input, arithmetic, linears: Vec::new(), is_table: input[..2] == [1, 1] })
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
        self.add([1, 1], outputs, 0, true)
    }

    /// Its sums are divided by 2^`extra_shift` more than usual.
    pub(super) fn add_convolution(
        &mut self,
        size: usize,
        outputs: usize,
        extra_shift: u32,
    ) -> Result<Linear, String> {
        self.image()?;
        self.add(self.square(size), outputs, extra_shift, false)
    }

    fn add(
        &mut self,
        kernel: [usize; 2],
        outputs: usize,
        extra_shift: u32,
        is_dense: bool,
    ) -> Result<Linear, String> {
        let input = self.shape;
        self.shape[2] = outputs;
        check_size(self.shape)?;
        let limits = self.arithmetic.limits();
        let [fan_in, fan_out] =
            [input[2], outputs].map(|it| it.saturating_mul(kernel[0] * kernel[1]));
        at_most(limits.fan_in, fan_in, "inputs to a unit")?;
        at_most(limits.fan_out, fan_out, "weights on one input")?;
        let earlier: usize = self.linears.iter().map(Linear::weights).sum();
        if fan_in.saturating_mul(outputs) > MAX_WEIGHTS - earlier {
            return Err(format!("takes the network beyond the limit of {MAX_WEIGHTS} weights"));
        }
        let alpha = self.arithmetic.alpha(fan_in) + extra_shift;
        let linear = Linear { index: self.linears.len(), input, kernel, outputs, alpha, is_dense };
        self.linears.push(linear);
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
