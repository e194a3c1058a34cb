//! What a network's outputs stand for.

use super::pool::first_largest;
use super::{Network, ONE};
use crate::base::{Bounds, Kind, Result, Tensor};
use crate::engine::Engine;
use crate::formula::{Formula, Value};

/// What a network learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// One of this many classes, by a score for each.
    Scores(usize),
    /// The log-odds of each of this many classes. For two classes there is one output, the log-odds
    /// of the second.
    LogOdds(usize),
    /// A number, as its distance from the mean. One standard deviation is
    /// [`DEVIATION`](Self::DEVIATION).
    Number,
}

impl Target {
    /// The output that stands for one nat of log-odds.
    pub const NAT: i32 = 16;
    /// The label, and the output, that stand for one standard deviation.
    pub const DEVIATION: i32 = 64;
    /// The bounds of a label that is a number.
    pub const NUMBERS: Bounds = Bounds::around_zero(2047);

    pub(super) fn classes(self) -> Option<usize> {
        match self {
            Self::Scores(classes) | Self::LogOdds(classes) => Some(classes),
            Self::Number => None,
        }
    }

    pub(super) fn outputs(self) -> usize {
        match self {
            Self::LogOdds(2) | Self::Number => 1,
            Self::Scores(classes) | Self::LogOdds(classes) => classes,
        }
    }

    /// α with no hidden layer, where one input must be able to move the output far.
    pub(super) fn linear_alpha(self) -> u32 {
        if matches!(self, Self::LogOdds(_)) { 8 } else { 6 }
    }
}

impl Network {
    /// The bounds of a label: the index of its class, or a number.
    pub fn label_bounds(&self) -> Bounds {
        let of_classes = |classes: usize| Bounds::new(0, classes as i64 - 1);
        self.target().classes().map_or(Target::NUMBERS, of_classes)
    }

    /// The [score](crate::Quantized::scores) that stands for 1.0, one nat or one deviation.
    pub fn score_unit(&self) -> i64 {
        let output = match self.target() {
            Target::Scores(_) => ONE,
            Target::LogOdds(_) => Target::NAT,
            Target::Number => Target::DEVIATION,
        };
        i64::from(output) << self.output().alpha
    }

    /// For each row of `scores`, the likeliest class, or the first of several. If the target is a
    /// number, the scores are returned as they are.
    pub fn predictions<K: Kind, E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        scores: Tensor<K>,
    ) -> Result<Tensor<K>> {
        if self.target() == Target::Number {
            return Ok(scores);
        }
        scores.map_rows(engine, |f, scores| self.likeliest(f, scores))
    }

    /// The class of one row's `scores`.
    pub(super) fn likeliest(&self, f: &mut Formula, scores: &[Value]) -> Value {
        let [log_odds] = *scores else { return first_largest(f, scores) };
        let zero = f.constant(0);
        f.greater(log_odds, zero)
    }
}
