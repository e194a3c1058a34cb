//! What this machine brings to a run: threads, kernels and randomness.

use crate::{Context, Control, Result, ranges};
use quotient_core::{Compute, Pool};
use quotient_net::Threads;
use quotient_simd::Backend;

impl Control {
    /// The threads of each of `parties` that run here.
    pub(crate) fn threads_of_each(&self, parties: usize) -> Result<usize> {
        ranges::check("--threads", self.threads, ranges::THREADS)?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(self.threads.unwrap_or((cores / parties).max(1)))
    }

    pub(crate) fn pool(&self, parties: usize) -> Result<Threads> {
        Threads::new(self.threads_of_each(parties)?).context("cannot start the threads")
    }

    pub(crate) fn backend(&self) -> Backend {
        self.kernels.unwrap_or_else(Backend::fastest)
    }

    pub(crate) fn compute<'a>(&self, pool: &'a dyn Pool) -> Compute<'a> {
        Compute::new(self.backend().kernels(), pool)
    }

    /// Runs `work` on a pool of its own, as one of `parties` that run here.
    pub(crate) fn run<T: Send>(
        &self,
        parties: usize,
        work: impl FnOnce(Compute<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        let pool = self.pool(parties)?;
        pool.enter(|| work(self.compute(&pool)))
    }
}

/// The root of secret randomness. `--seed` never reaches it.
pub(crate) fn secret_seed() -> Result<[u8; 32]> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed)
        .map_err(|why| error!(Io, "the operating system gave no randomness: {why}"))?;
    Ok(seed)
}
