//! What this machine brings to a run: threads, kernels and randomness.

use anyhow::{Context, Result, anyhow};
use quotient_core::{Compute, Pool};
use quotient_net::Threads;
use quotient_simd::Backend;

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "This machine")]
pub(crate) struct Machine {
    /// Threads for each party [default: all cores, shared out if both parties run here]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Force a kernel back end, such as portable, avx2, avx512 or avx512-ifma [default: the fastest]
    #[arg(long, global = true, env = "QUOTIENT_KERNELS", value_name = "NAME", value_parser = backend)]
    kernels: Option<Backend>,
}

fn backend(name: &str) -> Result<Backend, String> {
    let names = || Backend::available().map(Backend::name).collect::<Vec<_>>().join(", ");
    Backend::named(name).ok_or_else(|| format!("this CPU runs {}", names()))
}

impl Machine {
    /// The threads of each of `parties` that run here.
    pub(crate) fn threads(&self, parties: usize) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or((cores / parties).max(1), usize::from)
    }

    pub(crate) fn pool(&self, parties: usize) -> Result<Threads> {
        Threads::new(self.threads(parties)).context("cannot start the threads")
    }

    pub(crate) fn compute<'a>(&self, pool: &'a dyn Pool) -> Compute<'a> {
        Compute::new(self.kernels.unwrap_or_else(Backend::fastest).kernels(), pool)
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
        .map_err(|why| anyhow!("the operating system gave no randomness: {why}"))?;
    Ok(seed)
}
