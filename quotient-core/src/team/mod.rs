//! Several workers of one party, who share the work of a step.
//!
//! # Several workers
//!
//! A party's workers are its MPI processes, times the parts of a batch in each. Every pair of workers has its
//! own session. In a step of momentum:
//!
//! 1. Each pair converts its slice of the weights, and each party gathers its shares of them.
//! 2. Each pair runs both passes on its rows, in the rings of a whole batch. For centring, each party adds up
//!    its workers' sums of patches, and of errors.
//! 3. Each pair removes the noise from its gradients. Each party adds them up, and deals them out in slices.
//! 4. Each pair updates its slice, and each party gathers the new state.
//!
//! Sums within a party wrap and need no peer, so the result is that of one worker. Every worker ends a step
//! with the whole state, so worker 0 can save it alone. A worker that a short batch leaves without rows
//! repeats the first row, and adds zeros to the sums.

#[cfg(any(test, feature = "std"))]
mod in_process;
mod slices;

#[cfg(any(test, feature = "std"))]
pub use in_process::{Deserted, InProcess};
pub(crate) use slices::Team;

use crate::base::Result;
use core::ops::Range;

/// How the workers of one party move words among themselves. MPI has an operation for each.
///
/// All workers make the same calls in the same order, with slices of the same lengths, and each call
/// may wait for the others. Sums wrap. The words are this party's shares, so they must never reach
/// the other party.
pub trait Collectives {
    /// This worker's number, from 0.
    fn worker(&self) -> usize;

    /// How many workers there are.
    fn workers(&self) -> usize;

    /// Replaces `words` with worker 0's.
    fn broadcast(&self, words: &mut [u64]) -> Result<()>;

    /// Replaces `words` with their sum over all workers.
    fn all_reduce(&self, words: &mut [u64]) -> Result<()>;

    /// Each worker brings a block for every worker, and gets the sum of those for it as its `own`.
    fn reduce_scatter(&self, blocks: &[u64], own: &mut [u64]) -> Result<()>;

    /// Fills `blocks` with every worker's `own`, in order.
    fn all_gather(&self, own: &[u64], blocks: &mut [u64]) -> Result<()>;

    /// The rows that this worker takes, of a batch of so many. Worker 0 has the most.
    fn own_rows(&self, rows: usize) -> Range<usize> {
        let (each, left_over) = (rows / self.workers(), rows % self.workers());
        let start = |worker: usize| worker * each + worker.min(left_over);
        start(self.worker())..start(self.worker() + 1)
    }
}
