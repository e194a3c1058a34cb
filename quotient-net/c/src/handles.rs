//! Sessions and models go by numbers that are never used again, so a closed one is only an error.

use crate::status::QuotientStatus::QuotientOutOfOrder;
use crate::status::{Failure, Outcome};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

static ISSUED: AtomicU64 = AtomicU64::new(0);

pub(crate) struct Handles<T> {
    kind: &'static str,
    /// An entry is empty while a call has its item.
    open: Mutex<BTreeMap<u64, Option<T>>>,
}

/// Gives an item back, even after a panic.
struct Loan<'a, T>(&'a Handles<T>, u64, Option<T>);

impl<T> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        self.0.lock().insert(self.1, self.2.take());
    }
}

impl<T> Handles<T> {
    pub(crate) const fn new(kind: &'static str) -> Self {
        Self { kind, open: Mutex::new(BTreeMap::new()) }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<u64, Option<T>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn add(&self, item: T) -> u64 {
        let id = ISSUED.fetch_add(1, Ordering::Relaxed) + 1;
        self.lock().insert(id, Some(item));
        id
    }

    fn take(&self, id: u64) -> Outcome<T> {
        let refusal = |why: &str| Failure(QuotientOutOfOrder, format!("the {} {why}", self.kind));
        let mut open = self.lock();
        open.get_mut(&id)
            .ok_or_else(|| refusal("is not open"))?
            .take()
            .ok_or_else(|| refusal("is in another call"))
    }

    pub(crate) fn with<R>(&self, id: u64, work: impl FnOnce(&mut T) -> Outcome<R>) -> Outcome<R> {
        let mut loan = Loan(self, id, Some(self.take(id)?));
        work(loan.2.as_mut().expect("it was just taken"))
    }

    pub(crate) fn remove(&self, id: u64) -> Outcome<()> {
        drop(self.take(id)?);
        self.lock().remove(&id);
        Ok(())
    }
}
