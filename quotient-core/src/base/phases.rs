//! A strided convolution as one with a stride of 1, which is all that the protocols run.
//!
//! With a stride of 2, each block of 2×2 positions becomes one position with four times the
//! channels: its *phases*. The kernel is cut up in the same way, so one of 3×3 becomes 2×2, with
//! zeros where it had no tap. The input grows only by its padding.

use super::{Convolution, Shape};

/// An order in which the numbers of a product are laid out again.
#[derive(Clone, Copy)]
pub(crate) enum Layout {
    /// From an input to its phases, and back.
    PhasedInput,
    Input,
    /// From weights to their phases, and back.
    PhasedWeights,
    Weights,
    /// From phased weights to those of the [reversed](Convolution::reversed) product, and back.
    Flipped,
    Unflipped,
}

/// The position at which a tensor of this shape has a row, a line and a column, if it has them.
fn position([_, height, width, _]: Shape, row: usize, [y, x]: [usize; 2]) -> Option<usize> {
    (y < height && x < width).then(|| (row * height + y) * width + x)
}

impl Convolution {
    /// Whether it is its own [phased](Self::phased) form.
    pub(crate) fn is_direct(&self) -> bool {
        let pads_little = |axis: usize| self.padding[axis].iter().all(|&it| it < self.kernel[axis]);
        self.stride == [1, 1] && pads_little(0) && pads_little(1)
    }

    /// How many phases on each axis meet a tap.
    fn phases(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.stride[axis].min(self.kernel[axis]))
    }

    /// The product with a stride of 1 that has the same sums.
    pub(crate) fn phased(&self) -> Self {
        if self.is_direct() {
            return *self;
        }
        let kernel = [0, 1].map(|axis| self.kernel[axis].div_ceil(self.stride[axis]));
        let [rows, height, width, outputs] = self.output_shape();
        let channels = self.input[3] * self.phases().iter().product::<usize>();
        let input = [rows, height + kernel[0] - 1, width + kernel[1] - 1, channels];
        Self::new(input, kernel, outputs).with_padding([[0; 2]; 2])
    }

    /// The shape of a tensor in this `layout`, and a function that copies the channels of one of
    /// its positions. Those that have no source are left as they are.
    pub(crate) fn arrangement<T: Copy>(
        self,
        layout: Layout,
    ) -> (Shape, impl Fn(&[T], usize, &mut [T]) + Sync) {
        let phased = self.phased();
        let weights = [self.weight_shape(), phased.weight_shape()];
        let flipped = self.reversed().weight_shape();
        let ([source, shape], margin) = match layout {
            Layout::PhasedInput => ([self.input, phased.input], self.padding.map(|it| it[0])),
            Layout::Input => ([phased.input, self.input], self.padding.map(|it| it[0])),
            Layout::PhasedWeights => (weights, [0, 0]),
            Layout::Weights => ([weights[1], weights[0]], [0, 0]),
            Layout::Flipped => ([weights[1], flipped], [0, 0]),
            Layout::Unflipped => ([flipped, weights[1]], [0, 0]),
        };
        let (stride, phases, channels) = (self.stride, self.phases(), self.input[3]);
        let copy = move |from: &[T], at: usize, to: &mut [T]| {
            let row = at / shape[2] / shape[1];
            let place = [at / shape[2] % shape[1], at % shape[2]];
            match layout {
                Layout::PhasedInput | Layout::PhasedWeights => {
                    for (phase, to) in to.chunks_mut(channels).enumerate() {
                        let phase = [phase / phases[1], phase % phases[1]];
                        let padded = |axis: usize| place[axis] * stride[axis] + phase[axis];
                        let place = [0, 1].map(|axis| padded(axis).wrapping_sub(margin[axis]));
                        if let Some(at) = position(source, row, place) {
                            to.copy_from_slice(&from[at * channels..][..channels]);
                        }
                    }
                }
                Layout::Input | Layout::Weights => {
                    let block = [0, 1].map(|axis| (place[axis] + margin[axis]) / stride[axis]);
                    let [y, x] = [0, 1].map(|axis| (place[axis] + margin[axis]) % stride[axis]);
                    let at =
                        position(source, row, block).filter(|_| y < phases[0] && x < phases[1]);
                    if let Some(first) =
                        at.map(|at| at * source[3] + (y * phases[1] + x) * channels)
                    {
                        to.copy_from_slice(&from[first..][..channels]);
                    }
                }
                // Inputs and outputs change places, and the kernel is turned half round.
                Layout::Flipped | Layout::Unflipped => {
                    let taps = phased.taps();
                    let first = (taps - 1 - at % taps) * source[3] + row;
                    let column = from[first..].iter().step_by(taps * source[3]);
                    to.iter_mut().zip(column).for_each(|(to, from)| *to = *from);
                }
            }
        };
        (shape, copy)
    }
}
