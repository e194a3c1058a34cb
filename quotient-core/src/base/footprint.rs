//! The count of memory that a dry run keeps in place of allocating it.

use alloc::sync::Arc;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The memory that a run would hold, found by a dry run that allocates none of it.
#[derive(Default)]
pub struct Footprint(Arc<Ledger>);

#[derive(Default)]
struct Ledger {
    held: AtomicUsize,
    peak: AtomicUsize,
}

impl Footprint {
    /// The most bytes that were held at once.
    pub fn peak(&self) -> u64 {
        self.0.peak.load(Relaxed) as u64
    }

    pub(crate) fn hold(&self, bytes: usize) -> Held {
        Held::enter(&self.0, bytes)
    }
}

/// Bytes that count towards a [`Footprint`] until this is dropped. In a real run it is empty.
#[derive(Default)]
pub(crate) struct Held(Option<(Arc<Ledger>, usize)>);

impl Held {
    fn enter(ledger: &Arc<Ledger>, bytes: usize) -> Self {
        let held = ledger.held.fetch_add(bytes, Relaxed) + bytes;
        ledger.peak.fetch_max(held, Relaxed);
        Self(Some((ledger.clone(), bytes)))
    }
}

impl Clone for Held {
    fn clone(&self) -> Self {
        self.0.as_ref().map_or(Self(None), |(ledger, bytes)| Self::enter(ledger, *bytes))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if let Some((ledger, bytes)) = &self.0 {
            ledger.held.fetch_sub(*bytes, Relaxed);
        }
    }
}
