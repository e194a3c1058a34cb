//! How rows become the numbers that an imported model took, and those become integers of more than
//! 8 bits.

use super::Standard;
use crate::Result;
use crate::read::{Array, Element, is_picture_shape};

use quotient_core::Bounds;
use quotient_core::graph::Graph;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wide {
    pub(crate) bits: u32,
    /// One for all channels, or one for each.
    pub(crate) spans: Vec<Span>,
    /// Whether the model took a row's channels before its height and width.
    pub(crate) channels_first: bool,
    /// If bytes are pixels: how one from 0 to 1 becomes a number, in all channels or in each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pixels: Vec<Standard>,
}

/// The number x becomes (x − `centre`) / `step`, rounded and clipped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Span {
    pub(crate) centre: f64,
    pub(crate) step: f64,
}

impl Wide {
    pub(crate) const MOST_CLASSES: usize = 4096;

    pub(super) fn bounds(&self) -> Bounds {
        Graph::limits(self.bits)[0]
    }

    pub(super) fn check(&self, channels: usize) -> Result<()> {
        ensure!(
            Graph::BITS.contains(&self.bits)
                && [1, channels].contains(&self.spans.len())
                && [0, 1, channels].contains(&self.pixels.len()),
            Input,
            "the scaling does not suit the shape"
        );
        let spans = self.spans.iter().map(|it| Standard { mean: it.centre, deviation: it.step });
        spans.chain(self.pixels.iter().copied()).try_for_each(Standard::check)
    }

    /// Adds a row's integers to `words`, and says if any saturated. NaN becomes the centre.
    pub(super) fn encode(&self, numbers: &[f64], words: &mut Vec<i32>) -> bool {
        let (most, mut saturates) = (self.bounds().max as f64, false);
        words.extend(numbers.iter().zip(self.spans.iter().cycle()).map(|(number, span)| {
            let steps = (number - span.centre) / span.step;
            saturates |= steps.abs() > most + 1.0;
            (steps.clamp(-most, most) + 0.5f64.copysign(steps)) as i32
        }));
        saturates
    }

    /// Whether the rows of `array` are pictures, which are resized to this `shape`.
    pub(super) fn resizes(&self, array: &Array, shape: [usize; 3]) -> bool {
        !self.pixels.is_empty() && is_picture_shape(shape) && array.has_byte_images()
    }

    /// The sizes of a row of this `shape`, in the model's order of axes.
    pub(super) fn axes(&self, shape @ [height, width, channels]: [usize; 3]) -> [usize; 3] {
        if self.channels_first { [channels, height, width] } else { shape }
    }

    /// Moves the channels last, in a row that is in the model's order.
    pub(super) fn arrange(&self, [height, width, channels]: [usize; 3], numbers: &mut [f64]) {
        if self.channels_first {
            let stored = numbers.to_vec();
            for (position, pixel) in numbers.chunks_mut(channels).enumerate() {
                let own = stored[position..].iter().step_by(height * width);
                pixel.iter_mut().zip(own).for_each(|(to, from)| *to = *from);
            }
        }
    }

    /// Fills in the `numbers` that the model took for a row of `array`, with the channels last.
    pub(super) fn read(
        &self,
        array: &Array,
        row: usize,
        shape: [usize; 3],
        numbers: &mut [f64],
    ) -> Result<()> {
        if self.resizes(array, shape) {
            array.read_image(row, shape, numbers)?;
        } else {
            array.read_row(row, numbers)?;
            self.arrange(shape, numbers);
        }
        if array.element() == Element::Unsigned8 {
            for (number, pixel) in numbers.iter_mut().zip(self.pixels.iter().cycle()) {
                *number = (*number / 255.0 - pixel.mean) / pixel.deviation;
            }
        }
        Ok(())
    }
}
