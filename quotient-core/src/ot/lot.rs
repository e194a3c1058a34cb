//! What one task makes its OTs from, whether they are silent, extended from the source or supplied.

use super::ferret::{TreeBuffers, Trees};
use super::spares::Spares;
use super::supply::Keys;
use super::{BATCH, OtSource};
use crate::base::{Block, Secret};
use crate::kernels::Kernels;
use crate::session::Hasher;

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
pub(super) struct Workshop {
    /// One block.
    pub(super) delta: Secret<Block>,
    pub(super) scratch: Spares<Scratch>,
    pub(super) tree_buffers: Spares<TreeBuffers>,
}

/// One task's part of the store, from which it makes random correlated OTs a batch at a time.
pub(super) struct Lot<'a> {
    pub(super) kernels: &'a dyn Kernels,
    pub(super) workshop: &'a Workshop,
    pub(super) material: Material<'a>,
}

/// Trees and keys come in pairs: as the sender, and as the receiver.
pub(super) enum Material<'a> {
    Source(&'a dyn OtSource),
    Trees([Trees; 2]),
    Supplied([Keys; 2]),
}

impl Lot<'_> {
    pub(super) fn is_silent(&self) -> bool {
        matches!(self.material, Material::Trees(_))
    }

    /// The bytes of the receiver's message for a batch of `count`.
    pub(super) fn message_len(&self, count: usize) -> usize {
        if let Material::Source(source) = self.material { source.message_len(count) } else { 0 }
    }

    /// As [`OtSource::receive`].
    pub(super) fn receive(
        &mut self,
        hasher: &mut Hasher<'_>,
        keys: &mut [Block],
        choices: &mut [u64],
        message: &mut [u8],
    ) {
        let Self { kernels, workshop, material } = self;
        match material {
            Material::Source(source) => {
                return source.receive(*kernels, hasher.unused(), keys, choices, message);
            }
            Material::Trees([_, trees]) => workshop
                .tree_buffers
                .lend(TreeBuffers::new, |buffers| trees.make(*kernels, buffers, keys)),
            Material::Supplied([_, supplied]) => keys.copy_from_slice(supplied.take(keys.len())),
        }
        kernels.bits().lowest_bits(keys, choices);
    }

    /// As [`OtSource::send`].
    pub(super) fn send(&mut self, hasher: &mut Hasher<'_>, keys: &mut [Block], message: &[u8]) {
        let Self { kernels, workshop, material } = self;
        match material {
            Material::Source(source) => source.send(*kernels, hasher.unused(), keys, message),
            Material::Trees([trees, _]) => workshop
                .tree_buffers
                .lend(TreeBuffers::new, |buffers| trees.make(*kernels, buffers, keys)),
            Material::Supplied([supplied, _]) => keys.copy_from_slice(supplied.take(keys.len())),
        }
    }
}
