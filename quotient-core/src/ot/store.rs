//! The one place that protocols take OTs from.
//!
//! They come [on chosen bits](Store::next_slab) or [random and hashed](Store::make_pads), and the
//! latter can be [ordered ahead](Store::order_pads) of their need. Taking OTs may take a round, and
//! so may fail. Each OT is handed out once, and none is ever saved.

use super::{BATCH, OtSource};
use crate::base::{Block, Secret};
use alloc::{boxed::Box, vec::Vec};

/// Room for a batch's keys and for two hashes of each.
pub(super) struct Scratch {
    pub(super) keys: Secret<Block>,
    pub(super) hashes: Secret<u32>,
}

pub(crate) struct Store<'a> {
    pub(super) source: Box<dyn OtSource + 'a>,
    /// Lent out again and again, since clearing new buffers would take a tenth of the time. They
    /// are wiped when the store is dropped.
    scratch: spin::Mutex<Vec<Scratch>>,
}

impl<'a> Store<'a> {
    pub(crate) fn new(source: Box<dyn OtSource + 'a>) -> Self {
        Self { source, scratch: spin::Mutex::default() }
    }

    /// This party's secret Δ as the sender.
    pub(crate) fn delta(&self) -> Block {
        self.source.delta()
    }

    pub(super) fn with_scratch(&self, work: impl FnOnce(&mut Scratch)) {
        let spare = self.scratch.lock().pop();
        let mut scratch = spare.unwrap_or_else(|| Scratch {
            keys: Secret::zeroed(BATCH),
            hashes: Secret::zeroed(2 * BATCH),
        });
        work(&mut scratch);
        self.scratch.lock().push(scratch);
    }
}
