//! A bound on the work of reading a model, in which a few bytes can ask for any number of values.

use crate::Result;
use quotient_core::graph::Graph;
use std::cell::Cell;

pub(crate) struct Budget {
    /// The numbers that may still be made.
    left: Cell<usize>,
    /// The most additions for a row.
    work: u64,
}

impl Budget {
    pub(crate) fn of(numbers: usize, work: u64) -> Self {
        Self { left: numbers.into(), work }
    }

    /// Enough to read, fold and rearrange the most weights that a graph can have.
    pub(crate) fn usual() -> Self {
        Self::of(4 * Graph::MOST_WEIGHTS, 1 << 37)
    }

    pub(super) fn check_work(&self, work: u64) -> Result<()> {
        ensure!(
            work <= self.work,
            Input,
            "the model is too large: a row takes over {} additions",
            self.work
        );
        Ok(())
    }

    /// Takes the numbers of a tensor with these sizes, and returns their count.
    pub(super) fn take(&self, sizes: &[usize]) -> Result<usize> {
        // An empty tensor's other sizes count too, so that no product of them can overflow.
        let cost = sizes.iter().fold(1, |count: usize, &size| count.saturating_mul(size.max(1)));
        let left = self.left.get().checked_sub(cost).filter(|_| cost <= Graph::MOST_WEIGHTS);
        self.left.set(left.ok_or_else(|| {
            error!(
                Input,
                "the model is too large: one can have up to {} weights",
                Graph::MOST_WEIGHTS
            )
        })?);
        Ok(sizes.iter().product())
    }
}
