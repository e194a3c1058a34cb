//! From the values of an array to inputs.

use super::standard::{Standard, round};
use super::statistics::Distribution;
use super::wide::Wide;
use crate::Result;
use serde::{Deserialize, Serialize};

/// How the values of an array, or of a table of pixels, are scaled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Scaling {
    /// `largest` becomes 127.
    Bytes { largest: u8 },
    /// As they are.
    Signed {},
    /// Each channel on its own.
    Standard { channels: Vec<Standard> },
    /// For an imported model, whose inputs have more bits.
    Wide(Wide),
}

impl Scaling {
    /// Its `kind` in a schema's file.
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Bytes { .. } => "bytes",
            Self::Signed {} => "signed",
            Self::Standard { .. } => "standard",
            Self::Wide(_) => "wide",
        }
    }

    /// `index` is the value's place in its row. A centred value is clipped to ±`limit`.
    pub(super) fn encode(&self, index: usize, value: f64, limit: f64) -> i16 {
        match self {
            Self::Bytes { largest } => round(value * 127.0 / f64::from(*largest), 0.0, 127.0),
            Self::Signed {} => round(value, -128.0, 127.0),
            Self::Standard { channels } => channels[index % channels.len()].encode(value, limit),
            Self::Wide(_) => unreachable!("no schema for training has it"),
        }
    }

    pub(super) fn check(&self, count: usize) -> Result<()> {
        match self {
            Self::Bytes { largest } => {
                ensure!(*largest > 0, Input, "the largest byte must be above zero")
            }
            Self::Signed {} => {}
            Self::Wide(wide) => wide.check(count)?,
            Self::Standard { channels } => {
                let own = channels.len();
                ensure!(
                    own == count,
                    Input,
                    "the scaling has {own} channels, and the shape {count}"
                );
                channels.iter().try_for_each(|channel| channel.check())?;
            }
        }
        Ok(())
    }

    /// Chooses a scaling by the values alone. Whole numbers that fit a byte are treated as an array
    /// of bytes is.
    pub(super) fn of_values(channels: &[Distribution]) -> Self {
        let all = || channels.iter().map(|channel| channel.moments);
        let within = |min: f64, max: f64| {
            all().all(|seen| !seen.has_fractions && min <= seen.min && seen.max <= max)
        };
        if all().all(|seen| seen.has_low_contrast()) {
            Self::standard(channels)
        } else if within(0.0, 255.0) {
            Self::Bytes { largest: all().map(|seen| seen.max as u8).fold(1, u8::max) }
        } else if within(-128.0, 127.0) {
            Self::Signed {}
        } else {
            Self::standard(channels)
        }
    }

    fn standard(channels: &[Distribution]) -> Self {
        Self::Standard { channels: channels.iter().map(Distribution::standard).collect() }
    }
}
