//! What this machine brings to a run: threads, kernels, a clock and randomness.

use crate::{Context, Control, Result, ranges};
use quotient_core::{Compute, Pool};
use quotient_net::Threads;
use quotient_simd::Backend;

fn share_of_cores(parties: usize) -> usize {
    (std::thread::available_parallelism().map_or(1, usize::from) / parties).max(1)
}

impl Control {
    /// The threads of each of `parties` that run here.
    pub(crate) fn threads_of_each(&self, parties: usize) -> Result<usize> {
        ranges::check("--threads", self.threads, ranges::THREADS)?;
        Ok(self.threads.unwrap_or(share_of_cores(parties)))
    }

    /// The cores that each of `parties` here has to compute on.
    pub(crate) fn cores_of_each(&self, parties: usize) -> Result<usize> {
        ranges::check("--cores", self.cores, ranges::THREADS)?;
        Ok(self.cores.unwrap_or(self.threads_of_each(parties)?.min(share_of_cores(parties))))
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

/// The results of `work` on each of `items`, in their order, from all the threads of `pool`.
pub(crate) fn in_parallel<T: Send, R: Send>(
    pool: &dyn Pool,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut slots = Vec::from_iter(items.into_iter().map(|item| (Some(item), None)));
    let work = &work;
    let mut jobs =
        Vec::from_iter(slots.iter_mut().map(|slot| move || slot.1 = slot.0.take().map(work)));
    pool.run(&mut Vec::from_iter(jobs.iter_mut().map(|job| job as &mut (dyn FnMut() + Send))));
    slots.into_iter().filter_map(|slot| slot.1).collect()
}

/// How long this thread has run, which other programs do not change.
#[cfg(unix)]
pub(crate) fn thread_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

#[cfg(not(unix))]
pub(crate) fn thread_seconds() -> f64 {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The root of secret randomness. `--seed` never reaches it.
pub(crate) fn secret_seed() -> Result<[u8; 32]> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed)
        .map_err(|why| error!(Io, "the operating system gave no randomness: {why}"))?;
    Ok(seed)
}
