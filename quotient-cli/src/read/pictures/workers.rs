//! Work on many pictures at once, within a bound on memory.

use crate::{CancelToken, Result};
use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};

/// What the pictures that are being decoded may take together. A larger one is decoded alone.
const MEMORY: u64 = 384 << 20;

#[derive(Debug)]
pub(super) struct Workers {
    threads: usize,
    cancel: CancelToken,
}

struct Queue<T> {
    waiting: Range<usize>,
    memory_in_use: u64,
    done: Vec<(usize, Result<T>)>,
}

impl Workers {
    pub(super) fn new(threads: usize, cancel: &CancelToken) -> Self {
        Self { threads, cancel: cancel.clone() }
    }

    /// The results of `work` in the order of `rows`. Rows start in that order and none starts after
    /// a failure, so the error comes soon and is always that of the first bad row.
    pub(super) fn map<T: Send>(
        &self,
        rows: Range<usize>,
        memory: impl Fn(usize) -> u64 + Sync,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let threads = self.threads.min(rows.len());
        let queue = Mutex::new(Queue { waiting: rows, memory_in_use: 0, done: Vec::new() });
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let freed = Condvar::new();
        let needed = |row| memory(row).min(MEMORY);
        let next = || {
            let is_full = |queue: &mut Queue<T>| {
                queue
                    .waiting
                    .clone()
                    .next()
                    .is_some_and(|row| queue.memory_in_use + needed(row) > MEMORY)
            };
            let mut queue =
                freed.wait_while(lock(), is_full).unwrap_or_else(PoisonError::into_inner);
            queue.waiting.next().inspect(|&row| queue.memory_in_use += needed(row))
        };
        let serve = || {
            while let Some(row) = next() {
                let outcome = self.cancel.check().and_then(|()| work(row));
                let mut queue = lock();
                if outcome.is_err() {
                    queue.waiting = 0..0;
                }
                queue.memory_in_use -= needed(row);
                queue.done.push((row, outcome));
                freed.notify_all();
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // If a thread cannot start, the others do its work.
                std::thread::Builder::new().spawn_scoped(scope, serve).ok();
            }
            serve();
        });
        let mut done = std::mem::take(&mut lock().done);
        done.sort_by_key(|(row, _)| *row);
        done.into_iter().map(|(_, outcome)| outcome).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    #[test]
    fn work_keeps_its_order_and_its_memory_and_stops_when_told() {
        let cancel = CancelToken::default();
        let (workers, at_work) = (Workers::new(8, &cancel), AtomicU64::new(0));
        let work = |row| {
            let others = at_work.fetch_add(1, SeqCst);
            std::thread::yield_now();
            at_work.fetch_sub(1, SeqCst);
            ensure!(others < 2 && row < 100, Input, "{row}");
            Ok(row)
        };
        assert_eq!(workers.map(0..100, |_| MEMORY / 2, work).unwrap(), Vec::from_iter(0..100));
        assert_eq!(workers.map(0..200, |_| u64::MAX, work).unwrap_err().to_string(), "100");
        cancel.cancel();
        assert_eq!(workers.map(0..9, |_| 0, work).unwrap_err().kind(), crate::ErrorKind::Cancelled);
    }
}
