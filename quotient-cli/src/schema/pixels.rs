//! Chooses the scaling of an array or of a table of pixels, from its values.

use super::statistics::{Distribution, Moments};
use super::{Scaling, Standard};
use crate::read::{Array, Element};
use crate::{Event, Result, ScalingKind};

/// An array of bytes with more channels than this is scaled as a whole.
const MOST_COLOURS: usize = 16;

/// Photographs have a mean of over this many deviations. Strokes on black have far less.
const BRIGHT: f64 = 1.5;

/// What the training rows hold in each channel, and the scaling that follows from that alone.
pub(super) struct Pixels {
    seen: Vec<Moments>,
    standard: Vec<Standard>,
    usual: Scaling,
}

impl Pixels {
    pub(super) fn of_values(channels: &[Distribution]) -> Self {
        Self {
            seen: channels.iter().map(|channel| channel.moments).collect(),
            standard: channels.iter().map(Distribution::standard).collect(),
            usual: Scaling::of_values(channels),
        }
    }

    /// Surveys these `rows` of an array, seen in this `shape`.
    pub(super) fn of_array(
        array: &Array,
        rows: impl Iterator<Item = usize>,
        shape: [usize; 3],
        wanted: Option<ScalingKind>,
    ) -> Result<Self> {
        let element = array.element();
        let needs_each = shape[2] > MOST_COLOURS && wanted == Some(ScalingKind::Standard);
        if element == Element::Signed8 && wanted.is_none() {
            return Ok(Self { seen: Vec::new(), standard: Vec::new(), usual: Scaling::Signed {} });
        } else if element == Element::Unsigned8 && !needs_each && array.row_bytes(0)?.is_some() {
            return Self::of_bytes(array, rows, shape[2]);
        }
        let mut channels = vec![Distribution::new(shape[2]); shape[2]];
        let mut values = vec![0.0; shape.iter().product()];
        for row in rows {
            array.read_row(row, &mut values)?;
            let numbers = values.iter().enumerate().filter(|(_, value)| value.is_finite());
            numbers.for_each(|(index, &value)| channels[index % shape[2]].add(value));
        }
        let mut pixels = Self::of_values(&channels);
        if element != Element::Unsigned8 && shape[0] * shape[1] == 1 {
            pixels.usual = Scaling::Standard { channels: pixels.standard.clone() };
        }
        Ok(pixels)
    }

    /// As [`Self::of_values`], but from counts, which is much quicker.
    fn of_bytes(array: &Array, rows: impl Iterator<Item = usize>, channels: usize) -> Result<Self> {
        let mut counts = vec![[0; 256]; if channels <= MOST_COLOURS { channels } else { 1 }];
        for row in rows {
            let bytes = array.row_bytes(row)?.unwrap_or_default();
            for (byte, channel) in bytes.into_iter().zip((0..counts.len()).cycle()) {
                counts[channel][usize::from(byte)] += 1;
            }
        }
        let seen = Vec::from_iter(counts.iter().map(Moments::of_counts));
        let each = Vec::from_iter(seen.iter().map(Moments::standard));
        let standard = Vec::from_iter(each.into_iter().cycle().take(channels));
        let usual = if seen.iter().all(Moments::has_low_contrast) {
            Scaling::Standard { channels: standard.clone() }
        } else {
            bytes(&seen)
        };
        Ok(Self { seen, standard, usual })
    }

    /// The scaling that is `wanted`, or else the usual one, with a warning if that leaves
    /// photographs uncentred. Messages call the file `name`.
    pub(super) fn scaling(
        self,
        wanted: Option<ScalingKind>,
        shape: [usize; 3],
        name: &str,
        remarks: &mut Vec<Event>,
    ) -> Result<Scaling> {
        match wanted {
            Some(ScalingKind::Standard) => Ok(Scaling::Standard { channels: self.standard }),
            Some(ScalingKind::Bytes) => {
                ensure!(
                    self.seen.iter().all(|seen| seen.min >= 0.0 && seen.max <= 255.0),
                    Usage,
                    "--scaling bytes is for values from 0 to 255, and {name} has others"
                );
                Ok(bytes(&self.seen))
            }
            None => {
                let is_bright = |channel: &Standard| channel.mean > BRIGHT * channel.deviation;
                if matches!(self.usual, Scaling::Bytes { .. })
                    && shape[0].min(shape[1]) > 1
                    && self.standard.iter().all(is_bright)
                {
                    remarks.push(Event::Warning(format!(
                        "{name}: the images are bright all over, as photographs are, and a network may learn nothing from them uncentred; --scaling standard centres them"
                    )));
                }
                Ok(self.usual)
            }
        }
    }
}

fn bytes(seen: &[Moments]) -> Scaling {
    Scaling::Bytes { largest: seen.iter().map(|seen| seen.max.ceil() as u8).fold(1, u8::max) }
}
