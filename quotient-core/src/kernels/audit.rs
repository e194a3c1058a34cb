//! In a test build, records what the hash is used for on one thread.

use crate::Block;
use core::cell::RefCell;
use core::ops::Range;
use std::vec::Vec;

/// Every use of the hash.
#[derive(Default)]
pub struct Audit {
    /// Each key, with a run of tweaks that was taken under it.
    pub tweaks: Vec<(Block, Range<usize>)>,
    /// Each block of each pad, before its last XOR.
    pub pads: Vec<Block>,
}

std::thread_local! {
    static CURRENT: RefCell<Option<Audit>> = const { RefCell::new(None) };
}

impl Audit {
    /// Runs `work`, which must compute on this thread, and records it.
    pub fn of<T>(work: impl FnOnce() -> T) -> (T, Self) {
        CURRENT.set(Some(Self::default()));
        (work(), CURRENT.take().unwrap_or_default())
    }

    pub(super) fn note(record: impl FnOnce(&mut Self)) {
        CURRENT.with_borrow_mut(|audit| audit.as_mut().map(record));
    }
}
