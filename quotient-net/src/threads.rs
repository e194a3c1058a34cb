use quotient_core::Pool;
use rayon::prelude::*;
use std::io;
use std::sync::{Mutex, PoisonError};

/// One party's thread pool.
pub struct Threads(rayon::ThreadPool);

impl Threads {
    /// Starts `count` threads, at least one.
    pub fn new(count: usize) -> io::Result<Self> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(count.max(1));
        builder
            .thread_name(|index| format!("worker {index}"))
            .build()
            .map(Self)
            .map_err(io::Error::other)
    }

    /// Runs `work` on one of the pool's own threads, which saves a hand-over for each parallel
    /// region in it. Only one caller at a time may do so with work that waits for a peer.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.install(work)
    }
}

impl Pool for Threads {
    fn threads(&self) -> usize {
        self.0.current_num_threads()
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        if jobs.len() <= 1 || self.threads() == 1 {
            jobs.iter_mut().for_each(|job| job());
        } else {
            // Each thread is woken once and then serves itself, in the jobs' order.
            let takers = (0..self.threads().min(jobs.len())).into_par_iter().with_max_len(1);
            let queue = Mutex::new(jobs.iter_mut());
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            self.0.install(|| takers.for_each(|_| std::iter::from_fn(next).for_each(|job| job())));
        }
    }
}
