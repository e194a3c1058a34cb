//! Where work runs: the kernels and the parallel-for.

mod additive;
mod gathering;
mod tensors;

pub use additive::Additive;
pub(crate) use additive::add_into;
pub(crate) use gathering::Gather;

use crate::base::{Buffer, Footprint, Held};
use crate::kernels::{CompiledPortable, Kernels};
use alloc::vec::Vec;

/// A parallel-for. Jobs are pure computation: none waits for the peer or for another job.
pub trait Pool: Sync {
    /// How many jobs can run at once.
    fn threads(&self) -> usize;

    /// Calls each job once, in any order, and returns when all are done.
    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]);
}

struct Serial;

impl Pool for Serial {
    fn threads(&self) -> usize {
        1
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        jobs.iter_mut().for_each(|job| job());
    }
}

/// Drops its jobs without running them, for a party that only counts.
struct Idle;

impl Pool for Idle {
    fn threads(&self) -> usize {
        1
    }

    fn run(&self, _: &mut [&mut (dyn FnMut() + Send)]) {}
}

/// The local means of computing. They never change a result or a message.
#[derive(Clone, Copy)]
pub struct Compute<'a> {
    pub(crate) kernels: &'a dyn Kernels,
    pub(crate) pool: &'a dyn Pool,
    footprint: Option<&'a Footprint>,
}

impl<'a> Compute<'a> {
    /// Portable kernels on the calling thread.
    pub const PORTABLE: Self = Self::serial(&CompiledPortable);

    /// For a party that only counts.
    pub(crate) const IDLE: Self = Self::new(&CompiledPortable, &Idle);

    /// These kernels on this pool.
    pub const fn new(kernels: &'a dyn Kernels, pool: &'a dyn Pool) -> Self {
        Self { kernels, pool, footprint: None }
    }

    /// For a dry run, which computes nothing and counts its memory in `footprint`.
    pub const fn dry(footprint: &'a Footprint) -> Self {
        Self { footprint: Some(footprint), ..Self::IDLE }
    }

    /// These kernels on the calling thread.
    pub const fn serial(kernels: &'a dyn Kernels) -> Self {
        Self::new(kernels, &Serial)
    }

    /// Whether there are enough threads for smaller jobs to pay, though they take a little longer
    /// in all.
    pub(crate) fn has_many_threads(&self) -> bool {
        self.pool.threads() > 4
    }

    pub(crate) fn zeros<T: Copy + Default>(&self, count: usize) -> Buffer<T> {
        Buffer::zeros(count, self.footprint)
    }

    /// Counts memory that jobs allocate, which a dry run would otherwise miss.
    pub(crate) fn hold(&self, bytes: usize) -> Held {
        self.footprint.map_or_else(Held::default, |footprint| footprint.hold(bytes))
    }

    pub(crate) fn for_each<T: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) + Sync,
    ) {
        if self.footprint.is_some() {
            return;
        }
        let work = &work;
        let mut jobs: Vec<_> = items
            .into_iter()
            .map(|item| {
                let mut item = Some(item);
                move || item.take().into_iter().for_each(work)
            })
            .collect();
        let mut jobs: Vec<_> = jobs.iter_mut().map(|job| job as _).collect();
        self.pool.run(&mut jobs);
    }

    /// Hands `work` each run of `size` items of `target`, with the index of its first.
    pub(crate) fn for_chunks<T: Send>(
        &self,
        target: &mut [T],
        size: usize,
        work: impl Fn(usize, &mut [T]) + Sync,
    ) {
        self.for_each(target.chunks_mut(size).enumerate(), |(index, run)| work(index * size, run));
    }
}

/// How many elements one job takes, in a pass that does little to each. The parties need not agree
/// on it.
pub(crate) const LIGHT_CHUNK: usize = 1 << 13;
