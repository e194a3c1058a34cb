//! One epoch, and one of its trees, as either side has them.

use super::lpn::{Lpn, MOST_DEPTH};
use crate::base::{Block, Secret, xor};
use crate::kernels::internal::TreeScratch;
use crate::kernels::{Cipher, Kernels, Tweaks};
use alloc::sync::Arc;
use bytemuck::{cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

/// What the sender alone has of an epoch.
pub(super) struct SenderSecrets {
    pub(super) delta: Zeroizing<Block>,
    /// A fresh secret for each tree.
    pub(super) secrets: Secret<Block>,
}

/// What the trees of one epoch share. Its secrets are wiped when the last of them is dropped.
pub(super) struct Epoch {
    pub(super) lpn: Lpn,
    /// The keys of the table's OTs, then those of each tree's. The lowest bit of a sender's key is
    /// 0, so that of a receiver's key is its choice.
    pub(super) seed: Secret<Block>,
    /// Public: gives each tree a key of its own for the hash.
    pub(super) hash_keys: Cipher,
    /// Public: picks the entries of the table.
    pub(super) code: Cipher,
    pub(super) roots: Option<SenderSecrets>,
}

/// The right to 2^h OTs. It cannot be copied, and making them uses it up.
pub(super) struct Tree {
    epoch: Arc<Epoch>,
    index: usize,
    /// The sender's message, which the receiver keeps until it makes the OTs.
    message: [Block; MOST_DEPTH],
    /// Its OTs' keys, if they have been made ahead.
    ripe: Option<Secret<Block>>,
}

/// Room to grow a tree in.
pub(crate) struct TreeBuffers {
    leaves: Secret<Block>,
    scratch: Secret<TreeScratch>,
}

impl TreeBuffers {
    pub(crate) fn new() -> Self {
        Self { leaves: Secret::zeroed(1 << MOST_DEPTH), scratch: Secret::zeroed(1) }
    }
}

impl Tree {
    pub(super) fn new(epoch: Arc<Epoch>, index: usize) -> Self {
        Self { epoch, index, message: [[0; 2]; MOST_DEPTH], ripe: None }
    }

    #[cfg(test)]
    pub(super) fn epoch(&self) -> &Epoch {
        &self.epoch
    }

    pub(super) fn is_for_seed(&self) -> bool {
        self.index < self.epoch.lpn.seed_trees()
    }

    pub(super) fn leaves(&self) -> usize {
        self.epoch.lpn.leaves()
    }

    pub(super) fn read_message(&mut self, message: &[u8]) {
        cast_slice_mut(&mut self.message)[..message.len()].copy_from_slice(message);
    }

    /// The keys of the seed's OTs that serve this tree, one for each level.
    fn keys(&self) -> &[Block] {
        let Lpn { table, depth, .. } = self.epoch.lpn;
        &self.epoch.seed[table + self.index * depth..][..depth]
    }

    fn tweaks(&self) -> Tweaks {
        Tweaks::new(self.epoch.hash_keys.encrypt_one([self.index as u64, 0]))
    }

    /// Grows the sender's leaves in `buffers`, and returns its message: each level's sum of left
    /// nodes, plus that level's key.
    fn grow(
        &self,
        kernels: &dyn Kernels,
        roots: &SenderSecrets,
        buffers: &mut TreeBuffers,
    ) -> [Block; MOST_DEPTH] {
        let keys = self.keys();
        let root = roots.secrets[self.index];
        let mut message = [[0; 2]; MOST_DEPTH];
        message[..keys.len()].copy_from_slice(keys);
        kernels.silent().grow(
            &mut self.tweaks(),
            [root, xor(root, *roots.delta)],
            &mut message[..keys.len()],
            &mut buffers.leaves[..self.leaves()],
            &mut buffers.scratch[0],
        );
        message
    }

    /// The sender forgets the leaves, and grows them again when they are needed. So until a tree
    /// ripens, the store holds about a bit for each of its OTs.
    pub(super) fn write_message(
        &self,
        kernels: &dyn Kernels,
        buffers: &mut TreeBuffers,
        message: &mut [u8],
    ) {
        let roots = self.epoch.roots.as_ref().expect("only the sender writes");
        message.copy_from_slice(&cast_slice(&self.grow(kernels, roots, buffers))[..message.len()]);
    }

    /// The leaves: v for the sender, and v ⊕ e·Δ for the receiver, where e has a single 1.
    pub(super) fn leaves_in<'a>(
        &self,
        kernels: &dyn Kernels,
        buffers: &'a mut TreeBuffers,
    ) -> &'a [Block] {
        if let Some(roots) = &self.epoch.roots {
            #[cfg(feature = "audit")]
            crate::kernels::Audit::unrecorded(|| self.grow(kernels, roots, buffers));
            #[cfg(not(feature = "audit"))]
            self.grow(kernels, roots, buffers);
        } else {
            let keys = self.keys();
            let leaves = &mut buffers.leaves[..self.leaves()];
            let message = &self.message[..keys.len()];
            let scratch = &mut buffers.scratch[0];
            kernels.silent().regrow(&mut self.tweaks(), message, keys, leaves, scratch);
        }
        &buffers.leaves[..self.leaves()]
    }

    /// The leaves plus the table times the code.
    fn write_keys(&self, kernels: &dyn Kernels, buffers: &mut TreeBuffers, keys: &mut [Block]) {
        let Epoch { lpn, seed, code, .. } = &*self.epoch;
        let leaves = self.leaves_in(kernels, buffers);
        kernels.silent().encode(code, self.index as u64, &seed[..lpn.table], leaves, keys);
    }

    pub(super) fn is_ripe(&self) -> bool {
        self.ripe.is_some()
    }

    /// Makes its keys now, and keeps them.
    pub(super) fn ripen(&mut self, kernels: &dyn Kernels, buffers: &mut TreeBuffers) {
        let mut keys = Secret::zeroed(self.leaves());
        self.write_keys(kernels, buffers, &mut keys);
        self.ripe = Some(keys);
    }

    /// Writes the `keys` of up to 2^h OTs.
    pub(super) fn into_keys(
        self,
        kernels: &dyn Kernels,
        buffers: &mut TreeBuffers,
        keys: &mut [Block],
    ) {
        match &self.ripe {
            Some(ripe) => keys.copy_from_slice(&ripe[..keys.len()]),
            None => self.write_keys(kernels, buffers, keys),
        }
    }
}
