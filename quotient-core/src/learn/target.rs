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
    /// A count, whose label is that of a [`Number`](Self::Number). A count of zero has minus this
    /// label, which is from 1 to [`MAX_MEAN`](Self::MAX_MEAN). The output is the logarithm, in nats,
    /// of the expected count over the mean count.
    Count(u32),
}

impl Target {
    /// The output that stands for one nat of log-odds.
    pub const NAT: i32 = 16;
    /// The label, and the output, that stand for one standard deviation.
    pub const DEVIATION: i32 = 64;
    /// The bounds of a label that is a number.
    pub const NUMBERS: Bounds = Bounds::around_zero(2047);

    /// The most that a count's mean may lie above zero, in the units of its label.
    pub const MAX_MEAN: u32 = 1 << 14;

    pub(super) fn classes(self) -> Option<usize> {
        match self {
            Self::Scores(classes) | Self::LogOdds(classes) | Self::Softmax(classes) => {
                Some(classes)
            }
            Self::Number | Self::Count(_) => None,
        }
    }

    pub(super) fn outputs(self) -> usize {
        match self {
            Self::LogOdds(2) | Self::Number | Self::Count(_) => 1,
            Self::Scores(classes) | Self::LogOdds(classes) | Self::Softmax(classes) => classes,
        }
    }

    /// α with no hidden layer, where one input must be able to move the output far. Of the four more
    /// bits that `wide` weights have, classes give two to the range, a number one, and a count none.
    pub(super) fn linear_alpha(self, wide: bool) -> u32 {
        let (narrow, finer) = match self {
            Self::Scores(_) | Self::Number => (6, 3),
            Self::LogOdds(_) | Self::Softmax(_) => (8, 2),
            Self::Count(_) => (8, 4),
        };
        if wide { narrow + finer } else { narrow }
    }
}
