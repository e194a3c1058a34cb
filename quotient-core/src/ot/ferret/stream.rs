//! One direction's trees, from epoch to epoch.

use super::lpn::Lpn;
use super::tree::{Epoch, SenderSecrets, Tree, TreeBuffers};
use crate::base::{Block, Secret};
use crate::kernels::Cipher;
use crate::session::Session;
use alloc::{collections::VecDeque, sync::Arc, vec::Vec};
use bytemuck::cast_slice_mut;
use core::mem::take;

/// The trees of one job of the pool. The parties need not agree on it.
const JOB_TREES: usize = 16;
/// The same for trees that are ripened, of which a wait has few.
const JOB_RIPENED_TREES: usize = 4;

pub(super) struct Stream {
    /// Public, and of this session and direction alone. Every epoch's public keys come from it.
    master: Cipher,
    epoch: Arc<Epoch>,
    /// How many trees have been sent or received, counting through all epochs.
    position: u64,
    /// This epoch's trees that will make the next seed.
    for_seed: Vec<Tree>,
    /// The trees whose messages have been sent or received, and that nobody has taken.
    pub(super) unclaimed: VecDeque<Tree>,
}

impl Stream {
    /// Starts from the keys of the first seed. Only the sender has `delta`.
    pub(super) fn new(
        session: &Session<'_>,
        lpn: Lpn,
        key: Block,
        seed: Secret<Block>,
        delta: Option<Block>,
    ) -> Self {
        let master = Cipher::new(key);
        let epoch = new_epoch(session, lpn, &master, 0, seed, delta);
        Self { master, epoch, position: 0, for_seed: Vec::new(), unclaimed: VecDeque::new() }
    }

    fn next_epoch(&mut self, session: &Session<'_>) {
        let lpn = self.epoch.lpn;
        let mut seed = Secret::zeroed(lpn.seed_trees() * lpn.leaves());
        let mut trees = take(&mut self.for_seed).into_iter();
        let jobs = seed.chunks_mut(JOB_TREES * lpn.leaves());
        let jobs = jobs.map(|keys| (Vec::from_iter(trees.by_ref().take(JOB_TREES)), keys));
        let kernels = session.compute.kernels;
        session.compute.for_each(jobs, |(trees, keys)| {
            let mut buffers = TreeBuffers::new();
            for (tree, keys) in trees.into_iter().zip(keys.chunks_mut(lpn.leaves())) {
                tree.into_keys(kernels, &mut buffers, keys);
            }
        });
        let number = self.position / lpn.trees as u64;
        let delta = self.epoch.roots.as_ref().map(|roots| *roots.delta);
        self.epoch = new_epoch(session, lpn, &self.master, number, seed, delta);
    }

    /// Adds as many trees as `message` is for. `complete` writes or reads their part of the
    /// message, an epoch at a time, since an epoch's seed needs the trees of the one before.
    fn advance(
        &mut self,
        session: &Session<'_>,
        mut message: &mut [u8],
        complete: impl Fn(&mut [Tree], &mut [u8]),
    ) {
        let lpn = self.epoch.lpn;
        while !message.is_empty() {
            let place = (self.position % lpn.trees as u64) as usize;
            if place == 0 && self.position > 0 {
                self.next_epoch(session);
            }
            let count = (lpn.trees - place).min(message.len() / lpn.tree_bytes());
            let positions = self.position..self.position + count as u64;
            self.position = positions.end;
            let tree = |position| Tree::new(self.epoch.clone(), lpn.tree_at(position));
            let mut trees: Vec<Tree> = positions.map(tree).collect();
            let part = message.split_off_mut(..count * lpn.tree_bytes()).expect("whole trees");
            complete(&mut trees, part);
            for tree in trees {
                if tree.is_for_seed() {
                    self.for_seed.push(tree)
                } else {
                    self.unclaimed.push_back(tree)
                }
            }
        }
    }

    /// Of the `next` trees to be handed out, makes the keys of at most `count` more.
    pub(super) fn ripen(&mut self, session: &Session<'_>, next: usize, count: usize) {
        let unripe = self.unclaimed.iter_mut().take(next).filter(|tree| !tree.is_ripe());
        let mut trees = Vec::from_iter(unripe.take(count));
        let kernels = session.compute.kernels;
        session.compute.for_each(trees.chunks_mut(JOB_RIPENED_TREES), |trees| {
            let mut buffers = TreeBuffers::new();
            trees.iter_mut().for_each(|tree| tree.ripen(kernels, &mut buffers));
        });
    }

    /// The sender's side: fills `message` with the messages of the next trees.
    pub(super) fn write(&mut self, session: &Session<'_>, message: &mut [u8]) {
        let bytes = self.epoch.lpn.tree_bytes();
        let compute = session.compute;
        self.advance(session, message, |trees, message| {
            let jobs = trees.chunks(JOB_TREES).zip(message.chunks_mut(JOB_TREES * bytes));
            compute.for_each(jobs, |(trees, message)| {
                let mut buffers = TreeBuffers::new();
                for (tree, message) in trees.iter().zip(message.chunks_mut(bytes)) {
                    tree.write_message(compute.kernels, &mut buffers, message);
                }
            });
        });
    }

    /// The receiver's side: takes in the messages of the next trees. Any bytes are a valid message,
    /// so there is nothing to check.
    pub(super) fn read(&mut self, session: &Session<'_>, message: &mut [u8]) {
        let bytes = self.epoch.lpn.tree_bytes();
        self.advance(session, message, |trees, message| {
            let pairs = trees.iter_mut().zip(message.chunks(bytes));
            pairs.for_each(|(tree, message)| tree.read_message(message));
        });
    }
}

fn new_epoch(
    session: &Session<'_>,
    lpn: Lpn,
    master: &Cipher,
    number: u64,
    seed: Secret<Block>,
    delta: Option<Block>,
) -> Arc<Epoch> {
    let roots = delta.map(|delta| {
        let mut secrets = Secret::zeroed(lpn.trees);
        session.random().fill(cast_slice_mut(&mut secrets));
        SenderSecrets { delta: delta.into(), secrets }
    });
    let [hash_keys, code] =
        [0, 1].map(|purpose| Cipher::new(master.encrypt_one([number, purpose])));
    Arc::new(Epoch { lpn, seed, hash_keys, code, roots })
}
