//! How a column of numbers or dates becomes inputs.

use super::Standard;
use super::dates::DateOrder;
use crate::Result;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Quantity {
    /// With a `log`, the mean and the deviation are those of the logarithms.
    pub(super) mean: f64,
    pub(super) deviation: f64,
    /// Whether a second input marks a missing value.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) gaps: bool,
    /// For dates, which count as days since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) dates: Option<DateOrder>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) log: Option<Log>,
}

/// asinh((x − centre) / unit), which is linear near the centre and a logarithm on either side.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Log {
    pub(super) centre: f64,
    pub(super) unit: f64,
}

impl Log {
    // The system's own functions differ between machines in their last bits.
    pub(super) fn of(self, value: f64) -> f64 {
        libm::asinh(((value - self.centre) / self.unit).clamp(f64::MIN, f64::MAX))
    }

    fn undo(self, log: f64) -> f64 {
        self.centre + self.unit * libm::sinh(log)
    }
}

impl From<Standard> for Quantity {
    fn from(Standard { mean, deviation }: Standard) -> Self {
        Self { mean, deviation, gaps: false, dates: None, log: None }
    }
}

impl Quantity {
    /// It encodes 0 and 1 just as a flag does, and larger numbers as 1.
    pub(super) const ZERO_OR_MORE: Standard = Standard { mean: 0.0, deviation: 0.5 };

    pub(super) fn standard(self) -> Standard {
        Standard { mean: self.mean, deviation: self.deviation }
    }

    #[inline]
    pub(super) fn encode(&self, value: f64) -> i8 {
        self.standard().encode(self.log.map_or(value, |log| log.of(value)))
    }

    pub(super) fn check(self) -> Result<()> {
        if let Some(Log { centre, unit }) = self.log {
            let is_sound = Standard { mean: centre, deviation: unit }.check().is_ok();
            ensure!(is_sound, Input, "the log's centre must be finite, and its unit above zero");
        }
        self.standard().check()
    }

    /// Whether one encoding can serve the values of both.
    pub(super) fn pools_with(self, other: Self) -> bool {
        match (self.dates, other.dates) {
            (Some(own), Some(other)) => {
                own == other || [own, other].contains(&DateOrder::YearFirst)
            }
            (own, other) => own == other,
        }
    }

    /// The encoding of all the `groups`' values together. It takes the logarithm of the first group
    /// that has one. There must be at least one group.
    pub(super) fn pooled(groups: &[Self]) -> Self {
        let log = groups.iter().find_map(|group| group.log);
        let standard = |group: &Self| match log {
            Some(log) if group.log != Some(log) => {
                let carried = |end: f64| log.of(group.log.map_or(end, |own| own.undo(end)));
                let [low, high] =
                    [-1.0, 1.0].map(|side| carried(group.mean + side * group.deviation));
                Standard { mean: (low + high) / 2.0, deviation: (high - low) / 2.0 }
            }
            _ => group.standard(),
        };
        let orders = groups.iter().filter_map(|group| group.dates);
        Self {
            gaps: groups.iter().any(|group| group.gaps),
            dates: orders.max_by_key(|&order| order != DateOrder::YearFirst),
            log,
            ..Standard::pooled(&Vec::from_iter(groups.iter().map(standard))).into()
        }
    }
}
