//! What a node of a graph can do.

use crate::base::Convolution;
use alloc::vec::Vec;

/// A rectangle that moves over an image. Each pair is for the height and the width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// Its size.
    pub kernel: [usize; 2],
    /// How far it moves.
    pub stride: [usize; 2],
    /// The lines before and after the image.
    pub padding: [[usize; 2]; 2],
}

impl Window {
    /// Each position alone.
    pub const POINT: Self = Self { kernel: [1, 1], stride: [1, 1], padding: [[0; 2]; 2] };
    /// The most that any of a window's figures can be.
    pub const MOST: usize = 1 << 14;

    /// The height and width of its result on an image of these `sides`, if it fits.
    pub fn output(&self, sides: [usize; 2]) -> Option<[usize; 2]> {
        let mut figures = self.kernel.iter().chain(&self.stride).chain(self.padding.as_flattened());
        let side = |axis: usize| {
            let [before, after] = self.padding[axis];
            let room = sides[axis].checked_add(before + after)?.checked_sub(self.kernel[axis])?;
            Some(room.checked_div(self.stride[axis])? + 1)
        };
        if self.kernel.contains(&0) || figures.any(|&figure| figure > Self::MOST) {
            return None;
        }
        Some([side(0)?, side(1)?])
    }

    /// The lines of an image of this `side` that it covers, at one `place` of its result.
    pub fn covered(&self, axis: usize, place: usize, side: usize) -> core::ops::Range<usize> {
        let start = place * self.stride[axis];
        let inside = |padded: usize| padded.saturating_sub(self.padding[axis][0]).min(side);
        inside(start)..inside(start + self.kernel[axis])
    }

    pub(super) fn convolution(
        &self,
        rows: usize,
        input: [usize; 3],
        outputs: usize,
    ) -> Convolution {
        let [height, width, channels] = input;
        Convolution::new([rows, height, width, channels], self.kernel, outputs)
            .with_stride(self.stride)
            .with_padding(self.padding)
    }
}

/// Each operation takes and gives images of a height, a width and channels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// A convolution with a bias. On an image of one position it is a dense layer.
    Linear {
        /// Its padding is zeros.
        window: Window,
        /// The channels of the result.
        outputs: usize,
    },
    /// Each value times a public factor, plus `offset`.
    Scale {
        /// One for all channels, or one for each.
        factors: Vec<i32>,
        /// It is added last.
        offset: i32,
    },
    /// The sum of two inputs. It is cheapest with a linear's result first.
    Add,
    /// ⌊x / 2^`shift`⌋.
    Divide {
        /// At most 40.
        shift: u32,
    },
    /// ⌊x / 2^`shift`⌋, clipped to the 2^`bits` values from `min` on.
    Clip {
        /// At most 40.
        shift: u32,
        /// It is 0 for a ReLU.
        min: i32,
        /// From 1 to 30.
        bits: u32,
    },
    /// The largest value in each window, of which none lies wholly in the padding.
    MaxPool(Window),
    /// Each window's sum, times 2^`precision` over the count of its positions, rounded.
    Average {
        /// `None` for the whole image, whatever its size.
        window: Option<Window>,
        /// Whether the padding's zeros are counted.
        counts_padding: bool,
        /// At most 30.
        precision: u32,
    },
    /// The channels of all its inputs.
    Concatenate,
    /// These channels.
    Select(Vec<usize>),
    /// The values in the same order, in another shape.
    Reshape([usize; 3]),
    /// The three axes in this order.
    Transpose([usize; 3]),
}

/// An operation on earlier values. Value 0 is the graph's input, and node i gives value i + 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub(super) operation: Operation,
    pub(super) inputs: Vec<usize>,
}

impl Node {
    /// `operation` on these values.
    pub fn new(operation: Operation, inputs: impl Into<Vec<usize>>) -> Self {
        Self { operation, inputs: inputs.into() }
    }
}

/// 2^`precision` / `count`, rounded. A window that covers nothing has a sum of zero anyway.
pub(super) fn reciprocal(count: usize, precision: u32) -> i64 {
    ((2i64 << precision) / count.max(1) as i64 + 1) / 2
}
