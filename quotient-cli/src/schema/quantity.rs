//! How a column of numbers or dates becomes inputs.

use super::dates::DateOrder;
use super::standard::{Standard, round};
use crate::{Result, ranges};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    /// With these, each stretch from one to the next has an input that rises by 127 along it, and is
    /// 0 at the mean. They are in the column's own units.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) edges: Vec<f64>,
    /// Whether each input falls to 0 again along the next stretch, and all are 0 at the first edge. Few
    /// rows then share an input, which suits a column that is nearly always at that edge.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) peaks: bool,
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

    pub(super) fn undo(self, log: f64) -> f64 {
        self.centre + self.unit * libm::sinh(log)
    }
}

impl From<Standard> for Quantity {
    fn from(Standard { mean, deviation }: Standard) -> Self {
        Self {
            mean,
            deviation,
            gaps: false,
            dates: None,
            log: None,
            edges: Vec::new(),
            peaks: false,
        }
    }
}

impl Quantity {
    /// It encodes 0 and 1 just as a flag does, and larger numbers as 1.
    pub(super) const ZERO_OR_MORE: Standard = Standard { mean: 0.0, deviation: 0.5 };

    pub(super) fn standard(&self) -> Standard {
        Standard { mean: self.mean, deviation: self.deviation }
    }

    #[inline]
    pub(super) fn encode(&self, value: f64, limit: f64, inputs: &mut [impl From<i16>]) {
        if self.edges.is_empty() {
            inputs[0] =
                self.standard().encode(self.log.map_or(value, |log| log.of(value)), limit).into();
        }
        let along = |stretch: usize, value: f64| match self.edges.get(stretch..stretch + 2) {
            Some(&[from, to]) => ((value - from) / (to - from)).clamp(0.0, 1.0),
            _ => 0.0,
        };
        let centre = self.centre();
        for (stretch, input) in
            inputs.iter_mut().enumerate().take(self.edges.len().saturating_sub(1))
        {
            let less = if self.peaks { along(stretch + 1, value) } else { along(stretch, centre) };
            *input = round(127.0 * (along(stretch, value) - less), -127.0, 127.0).into();
        }
    }

    /// Its mean, in its own units.
    fn centre(&self) -> f64 {
        self.log.map_or(self.mean, |log| log.undo(self.mean))
    }

    /// About how large its values are.
    pub(super) fn size(&self) -> f64 {
        let far = self.mean.abs() + self.deviation;
        self.log.map_or(far, |log| log.undo(far).abs())
    }

    /// The number of its inputs, without any that marks gaps.
    pub(crate) fn value_inputs(&self) -> usize {
        self.edges.len().max(2) - 1
    }

    pub(crate) fn is_binned(&self) -> bool {
        !self.edges.is_empty()
    }

    pub(super) fn check(&self) -> Result<()> {
        let rises = |pair: &[f64]| pair[0] < pair[1] && (pair[1] - pair[0]).is_finite();
        let most = *ranges::BINS.end() as usize + 1;
        ensure!(
            self.edges.len() != 1 && self.edges.len() <= most && self.edges.windows(2).all(rises),
            Input,
            "`edges` are 2 to {most} rising numbers"
        );
        if let Some(Log { centre, unit }) = self.log {
            let is_sound = Standard { mean: centre, deviation: unit }.check().is_ok();
            ensure!(is_sound, Input, "the log's centre must be finite, and its unit above zero");
        }
        self.standard().check()
    }

    /// Whether one encoding can serve the values of both.
    pub(super) fn pools_with(&self, other: &Self) -> bool {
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
            edges: pooled_edges(groups),
            peaks: groups.iter().any(|group| group.peaks),
            ..Standard::pooled(&Vec::from_iter(groups.iter().map(standard))).into()
        }
    }
}

/// As many edges as any of the `groups` has, spread evenly over those of all.
fn pooled_edges(groups: &[Quantity]) -> Vec<f64> {
    let mut all = Vec::from_iter(groups.iter().flat_map(|group| group.edges.iter().copied()));
    all.sort_by(f64::total_cmp);
    all.dedup();
    let count = groups.iter().map(|group| group.edges.len()).max().unwrap_or(0);
    (0..count).map(|edge| all[edge * (all.len() - 1) / (count - 1)]).collect()
}
