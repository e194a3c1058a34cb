//! What a network's outputs stand for.

use crate::base::Bounds;

/// What a network learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// One of this many classes, by a score for each.
    Scores(usize),
    /// The log-odds of each of this many classes. For two classes there is one output, the log-odds
    /// of the second.
    LogOdds(usize),
    /// A score in nats for each of this many classes, whose softmax is their probabilities.
    Softmax(usize),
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
            Self::Scores(classes) | Self::LogOdds(classes) | Self::Softmax(classes) => {
                Some(classes)
            }
            Self::Number => None,
        }
    }

    pub(super) fn outputs(self) -> usize {
        match self {
            Self::LogOdds(2) | Self::Number => 1,
            Self::Scores(classes) | Self::LogOdds(classes) | Self::Softmax(classes) => classes,
        }
    }

    /// α with no hidden layer, where one input must be able to move the output far.
    pub(super) fn linear_alpha(self) -> u32 {
        if matches!(self, Self::LogOdds(_) | Self::Softmax(_)) { 8 } else { 6 }
    }
}
