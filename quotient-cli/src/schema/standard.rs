//! The scaling of a number by its mean and deviation.

use crate::Result;
use quotient_core::Target;
use serde::{Deserialize, Serialize};

/// Halves go away from zero, and NaN to zero.
pub(super) fn round(value: f64, least: f64, most: f64) -> i16 {
    let value = value.clamp(least, most);
    (value + 0.5f64.copysign(value)) as i16
}

/// (x − mean) / (2 · deviation) × 127, clipped to the schema's limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Standard {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

impl Standard {
    /// The deviation to two digits, and the mean to the same decimal place: enough to scale by,
    /// and too coarse to show any one row of a table of ordinary size.
    pub(crate) fn coarse(mean: f64, deviation: f64) -> Self {
        let digits = format!("{:.1e}", if deviation > 0.0 { deviation } else { 1.0 });
        let place =
            digits.split('e').nth(1).and_then(|power| power.parse::<i32>().ok()).unwrap_or(0) - 1;
        let units = (mean / format!("1e{place}").parse().unwrap_or(1.0)).round() + 0.0;
        let parse = |text: String| text.parse().unwrap_or(f64::NAN);
        Self { mean: parse(format!("{units}e{place}")), deviation: parse(digits) }
    }

    /// The mean and deviation of all the `groups`' values together, as if the groups were of equal
    /// size. There must be at least one.
    pub(super) fn pooled(groups: &[Self]) -> Self {
        if groups.iter().all(|group| *group == groups[0]) {
            return groups[0];
        }
        let count = groups.len() as f64;
        let mean = groups.iter().map(|group| group.mean).sum::<f64>() / count;
        let square = |value: f64| value * value;
        let spread = |group: &Self| square(group.deviation) + square(group.mean - mean);
        Self::coarse(mean, (groups.iter().map(spread).sum::<f64>() / count).sqrt())
    }

    /// A missing value, given as NaN, becomes 0, as the mean does.
    pub(super) fn encode(self, value: f64, limit: f64) -> i16 {
        round((value - self.mean) / (2.0 * self.deviation) * 127.0, -limit, limit)
    }

    /// How much an input rises for each unit of its number.
    pub(super) fn slope(self) -> f64 {
        127.0 / (2.0 * self.deviation)
    }

    /// How far a label's mean lies above zero, in the label's units.
    pub(crate) fn mean_count(self) -> u32 {
        self.unclipped_label(0.0).saturating_neg().clamp(1, u32::MAX.into()) as u32
    }

    /// That mean as a count.
    pub(crate) fn typical_count(self) -> f64 {
        f64::from(self.mean_count()) * self.deviation / f64::from(Target::DEVIATION)
    }

    /// The nearest scale for a label on which whole numbers need no rounding.
    pub(super) fn for_counts(self) -> Self {
        let deviation = libm::exp2(libm::log2(self.deviation).ceil());
        let unit = deviation / f64::from(Target::DEVIATION);
        Self { mean: (self.mean / unit).round().max(1.0) * unit, deviation }
    }

    /// A label as (y − mean) / deviation × 64, rounded.
    pub(crate) fn unclipped_label(self, value: f64) -> i64 {
        ((value - self.mean) / self.deviation * f64::from(Target::DEVIATION)).round() as i64
    }

    pub(crate) fn encode_label(self, value: f64) -> i32 {
        self.unclipped_label(value).clamp(Target::NUMBERS.min, Target::NUMBERS.max) as i32
    }

    /// Checks it as a label's scale, under which any score must give a finite number.
    pub(super) fn check_as_label(self) -> Result<()> {
        self.check()?;
        ensure!(
            self.mean.abs().max(self.deviation) <= 1e150,
            Input,
            "the mean or the deviation is above 1e150"
        );
        Ok(())
    }

    pub(crate) fn check(self) -> Result<()> {
        ensure!(
            self.mean.is_finite() && self.deviation.is_finite() && self.deviation > 0.0,
            Input,
            "the mean must be finite, and the deviation above zero"
        );
        Ok(())
    }
}

impl std::fmt::Display for Standard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a number, with mean {} and deviation {}", self.mean, self.deviation)
    }
}
