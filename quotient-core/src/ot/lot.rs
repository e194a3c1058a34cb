//! What one task makes its OTs from, whether they are silent or extended from the source.

use super::ferret::{TreeBuffers, Trees};
use super::spares::Spares;
use super::{BATCH, OtSource};
use crate::base::{Block, Secret};
use crate::kernels::Kernels;
use crate::session::Hasher;
use alloc::boxed::Box;

/// Room for a batch's keys and for two hashes of each.
pub(super) struct Scratch {
    pub(super) keys: Secret<Block>,
    pub(super) hashes: Secret<u64>,
}

impl Scratch {
    pub(super) fn new() -> Self {
        Self { keys: Secret::zeroed(BATCH), hashes: Secret::zeroed(2 * BATCH) }
    }
}

/// The part of the store that tasks share.
pub(super) struct Workshop<'a> {
    pub(super) source: Box<dyn OtSource + 'a>,
    pub(super) scratch: Spares<Scratch>,
    pub(super) tree_buffers: Spares<TreeBuffers>,
}

/// One task's part of the store, from which it makes random correlated OTs a batch at a time.
pub(super) struct Lot<'a> {
    pub(super) kernels: &'a dyn Kernels,
    pub(super) workshop: &'a Workshop<'a>,
    /// With silent OT, its trees as the sender and as the receiver. Otherwise the source makes its
    /// OTs.
    pub(super) trees: Option<[Trees; 2]>,
}

impl Lot<'_> {
    pub(super) fn is_silent(&self) -> bool {
        self.trees.is_some()
    }

    /// The bytes of the receiver's message for a batch of `count`.
    pub(super) fn message_len(&self, count: usize) -> usize {
        if self.is_silent() { 0 } else { self.workshop.source.message_len(count) }
    }

    /// As [`OtSource::receive`].
    pub(super) fn receive(
        &mut self,
        hasher: &mut Hasher<'_>,
        keys: &mut [Block],
        choices: &mut [u64],
        message: &mut [u8],
    ) {
        let Self { kernels, workshop, trees } = self;
        let Some([_, trees]) = trees else {
            return workshop.source.receive(*kernels, hasher.unused(), keys, choices, message);
        };
        workshop.tree_buffers.lend(TreeBuffers::new, |buffers| trees.make(*kernels, buffers, keys));
        kernels.bits().lowest_bits(keys, choices);
    }

    /// As [`OtSource::send`].
    pub(super) fn send(&mut self, hasher: &mut Hasher<'_>, keys: &mut [Block], message: &[u8]) {
        let Self { kernels, workshop, trees } = self;
        let Some([trees, _]) = trees else {
            return workshop.source.send(*kernels, hasher.unused(), keys, message);
        };
        workshop.tree_buffers.lend(TreeBuffers::new, |buffers| trees.make(*kernels, buffers, keys));
    }
}
