//! The memory that a server's clients share. A process that runs out of it is aborted, so a client
//! for whom there is none waits for others to finish.

use crate::{Result, text};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// What a client takes before its first batch: its threads' stacks, its sockets' buffers, its OTs.
const CONNECTED_BYTES: u64 = 8_000_000;
/// The rest is left to the allocator, which reserves addresses well ahead of their use.
const USABLE_PERCENT: u64 = 60;

pub(super) struct Memory {
    /// The most clients that may be connected.
    pub(super) clients: usize,
    /// What their batches may take in all, and what they have left of it.
    total: u64,
    /// What one batch may take if it runs alone.
    available: u64,
    free: Mutex<u64>,
    given_back: Condvar,
}

/// One client's part, which is given back on drop.
pub(super) struct Reserved<'a> {
    memory: &'a Memory,
    bytes: u64,
}

impl Memory {
    /// Shares out what is `available`, if that is known, among at most `max_clients`.
    pub(super) fn new(available: Option<u64>, max_clients: usize) -> Self {
        let available = available.unwrap_or(u64::MAX);
        let usable = available / 100 * USABLE_PERCENT;
        let clients = (usable / 2 / CONNECTED_BYTES).clamp(1, max_clients as u64);
        let total = usable.saturating_sub(clients * CONNECTED_BYTES);
        Self {
            clients: clients as usize,
            total,
            available,
            free: total.into(),
            given_back: Condvar::new(),
        }
    }

    fn free(&self) -> MutexGuard<'_, u64> {
        self.free.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until there is room for a batch that takes `at_most` so many bytes. Only if memory is
    /// scarce does it take the time to `count` them.
    pub(super) fn reserve(
        &self,
        at_most: u64,
        count: impl FnOnce() -> Result<u64>,
    ) -> Result<Reserved<'_>> {
        let is_plentiful = self.free().saturating_sub(at_most) > self.total / 2;
        let bytes = if is_plentiful { at_most } else { count()? };
        ensure!(
            bytes <= self.available,
            Io,
            "such a batch needs {} of memory, and the server has {}: its owner can lower --max-batch",
            text::bytes(bytes),
            text::bytes(self.available)
        );
        let bytes = bytes.min(self.total);
        let waited = self.given_back.wait_while(self.free(), |free| *free < bytes);
        *waited.unwrap_or_else(PoisonError::into_inner) -= bytes;
        Ok(Reserved { memory: self, bytes })
    }
}

impl Drop for Reserved<'_> {
    fn drop(&mut self) {
        *self.memory.free() += self.bytes;
        self.memory.given_back.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    #[test]
    fn clients_take_turns_at_scarce_memory_and_too_large_a_batch_is_refused() {
        let memory = Memory::new(Some(100_000_000), 32);
        assert_eq!((memory.clients, memory.total), (3, 36_000_000));
        let at_once = AtomicU64::new(0);
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    let _reserved = memory.reserve(u64::MAX, || Ok(15_000_000)).unwrap();
                    assert!(at_once.fetch_add(1, SeqCst) < 2);
                    std::thread::sleep(std::time::Duration::from_millis(5));
                    at_once.fetch_sub(1, SeqCst);
                });
            }
        });
        assert!(memory.reserve(1000, || panic!("there is plenty")).is_ok());
        assert_eq!(memory.reserve(u64::MAX, || Ok(90_000_000)).unwrap().bytes, memory.total);
        let refusal = memory.reserve(u64::MAX, || Ok(140_000_000)).err().unwrap();
        assert!(refusal.to_string().contains("needs 140.0 MB"));
    }
}
