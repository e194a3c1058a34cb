//! In a test build, records what the hash is used for on one thread.

use crate::base::Block;
use core::cell::RefCell;
use core::ops::Range;
use std::vec::Vec;

/// Every use of the hash.
#[derive(Default)]
pub struct Audit {
    /// Each key, with a run of tweaks that was taken under it.
    pub tweaks: Vec<(Block, Range<usize>)>,
    /// Each block of each pad, before its last XOR, whose lowest `thinning` bits are zero. Equal
    /// pads agree in those bits too, so a repeat of any sizeable run shows in this sample.
    pub pads: Vec<Block>,
    /// Rises as needed to keep the sample small.
    pub thinning: u32,
}

const MOST_PADS: usize = 1 << 19;

std::thread_local! {
    static CURRENT: RefCell<Option<Audit>> = const { RefCell::new(None) };
}

impl Audit {
    /// Runs `work`, which must compute on this thread, and records it.
    pub fn of<T>(work: impl FnOnce() -> T) -> (T, Self) {
        CURRENT.set(Some(Self::default()));
        (work(), CURRENT.take().unwrap_or_default())
    }

    /// Runs `work`, which repeats on the same inputs what has been recorded.
    pub(crate) fn unrecorded<T>(work: impl FnOnce() -> T) -> T {
        let paused = CURRENT.take();
        let result = work();
        CURRENT.set(paused);
        result
    }

    pub(super) fn add_pads(&mut self, pads: &[Block]) {
        let mask = (1 << self.thinning) - 1;
        self.pads.extend(pads.iter().filter(|pad| pad[0] & mask == 0));
        if self.pads.len() > MOST_PADS {
            self.pads.retain(|pad| pad[0] >> self.thinning & 1 == 0);
            self.thinning += 1;
        }
    }

    pub(super) fn note(record: impl FnOnce(&mut Self)) {
        CURRENT.with_borrow_mut(|audit| audit.as_mut().map(record));
    }
}
