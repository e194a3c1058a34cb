//! SoftSpoken's small-field VOLE (Roy, ePrint 2022/192), from seeds to OT keys, one strip of OTs at
//! a time so that it stays in the first-level cache.
//!
//! A seed's stream is its pad under the hash. For each tree the receiver has u = Σ stream(x) and
//! v = Σ x·stream(x). The sender lacks seed Δ, and has w = Σ (x ⊕ Δ)·stream(x) = v ⊕ u·Δ.

use super::cipher::{Hash, Tweaks, four_tweaks};
use super::groups::group;
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::{Block, Secret, xor};
use bytemuck::{Zeroable, cast_slice_mut, pod_align_to_mut};

/// The OTs of a strip: a vector's bits. Agreed with the peer.
pub const STRIP: usize = 512;

/// The streams that are encrypted together. The largest tree has this many seeds.
const GROUP: usize = 256;

/// One side of an OT extension. Its message has, for each strip, a vector for each tree but the
/// first: that tree's sum of streams plus the first's, which is taken as the choice bits.
pub enum Side<'a> {
    /// Has every seed.
    Receiver {
        /// Becomes the random choices.
        choices: &'a mut [u64],
        /// Becomes the message.
        message: &'a mut [u8],
    },
    /// Has each tree's seed `x` at index `x ⊕ Δ`, for the tree's bits of Δ. Index 0 is a dummy.
    Sender {
        /// The secret offset.
        delta: Block,
        /// The receiver's message.
        message: &'a [u8],
    },
}

group!(
    /// OT extension.
    pub trait OtKernels {
        /// Extends 128/k trees of 2^k `seeds`, where k is 2, 4 or 8, to OT `keys`, in a multiple of
        /// [`STRIP`]. `tweaks` must be unused.
        fn extend(&self, tweaks: &mut Tweaks, seeds: &[Block], side: Side<'_>, keys: &mut [Block]) {
            self.extend_in(&mut Workspace::new(seeds.len()), tweaks, seeds, side, keys);
        }

        /// The same, in a `workspace` for that many seeds.
        fn extend_in(
            &self,
            workspace: &mut Workspace,
            tweaks: &mut Tweaks,
            seeds: &[Block],
            side: Side<'_>,
            keys: &mut [Block],
        ) {
            match side {
                Side::Receiver { choices, message } => {
                    extend_any(*self, workspace, tweaks, seeds, Receiver { choices, message }, keys)
                }
                Side::Sender { delta, message } => {
                    extend_any(*self, workspace, tweaks, seeds, Sender { delta, message }, keys)
                }
            }
        }
    }
);

/// Room for an extension to work in. It is left with secrets in it, and wiped when it is dropped.
pub struct Workspace {
    /// Two for each seed.
    blocks: Secret<Block>,
    /// A strip's rows and a group's streams, and a vector to spare for aligning them.
    words: Secret<u64>,
}

impl Workspace {
    pub(crate) fn new(seeds: usize) -> Self {
        Self { blocks: Secret::zeroed(2 * seeds), words: Secret::zeroed(8 * (128 + GROUP + 1)) }
    }
}

fn extend_any<I: InstructionSet, E: End>(
    isa: I,
    workspace: &mut Workspace,
    tweaks: &mut Tweaks,
    seeds: &[Block],
    end: E,
    keys: &mut [Block],
) {
    tweaks.with(|hash| match seeds.len() {
        256 => {
            vectorized!(isa, ExtendOts, extend::<I, E, 2>(isa, workspace, hash, seeds, end, keys))
        }
        512 => {
            vectorized!(isa, ExtendOts, extend::<I, E, 4>(isa, workspace, hash, seeds, end, keys))
        }
        _ => vectorized!(isa, ExtendOts, extend::<I, E, 8>(isa, workspace, hash, seeds, end, keys)),
    });
}

/// What the two sides do differently.
trait End {
    /// The first seed of a tree whose stream is needed. Seed 0 is in no row, only in the sum, so
    /// the sender can skip it.
    const FIRST_SEED: usize;

    /// The seed `x` of `tree` is stored at index `x` ⊕ this. It is the tree's `K` bits of Δ for the
    /// sender, and 0 for the receiver.
    fn hole<const K: usize>(&self, tree: usize) -> u64;

    /// Brings a tree's VOLE to the choice bits c, which are the first tree's `sum` u.
    fn correct<I: InstructionSet, const K: usize>(
        &mut self,
        isa: I,
        place: StripOfTree,
        sum: I::Vector,
        rows: &mut [I::Vector; K],
    );
}

#[derive(Clone, Copy)]
struct StripOfTree {
    strip: usize,
    tree: usize,
}

impl StripOfTree {
    #[inline(always)]
    fn in_message<const K: usize>(self) -> usize {
        64 * (self.strip * (128 / K - 1) + self.tree - 1)
    }
}

struct Receiver<'a> {
    choices: &'a mut [u64],
    message: &'a mut [u8],
}

impl End for Receiver<'_> {
    const FIRST_SEED: usize = 0;

    #[inline(always)]
    fn hole<const K: usize>(&self, _: usize) -> u64 {
        0
    }

    #[inline(always)]
    fn correct<I: InstructionSet, const K: usize>(
        &mut self,
        isa: I,
        place: StripOfTree,
        sum: I::Vector,
        _: &mut [I::Vector; K],
    ) {
        if place.tree == 0 {
            return store(self.choices, 8 * place.strip, sum); // c = u
        }
        let difference = isa.xor(sum, load(self.choices, 8 * place.strip)); // d = u ⊕ c
        store(self.message, place.in_message::<K>(), difference);
    }
}

struct Sender<'a> {
    delta: Block,
    message: &'a [u8],
}

impl End for Sender<'_> {
    const FIRST_SEED: usize = 1;

    #[inline(always)]
    fn hole<const K: usize>(&self, tree: usize) -> u64 {
        self.delta[tree * K / 64] >> (tree * K % 64) & ((1 << K) - 1)
    }

    #[inline(always)]
    fn correct<I: InstructionSet, const K: usize>(
        &mut self,
        isa: I,
        place: StripOfTree,
        _: I::Vector,
        rows: &mut [I::Vector; K],
    ) {
        if place.tree == 0 {
            return;
        }
        let hole = isa.splat64(self.hole::<K>(place.tree));
        let difference = load(self.message, place.in_message::<K>());
        for (index, row) in (0..).zip(rows) {
            let bit = isa.and(isa.shr64(hole, index), isa.splat64(1));
            let mask = isa.sub64(I::Vector::zeroed(), bit);
            *row = isa.xor(*row, isa.and(difference, mask)); // w ⊕ d·Δ
        }
    }
}

/// Row `b` of the result is the XOR of the streams whose seed has bit `b`. Also returns the XOR of
/// all.
///
/// A seed's stream and image are `GROUP >> K` apart, and each stream still lacks its last XOR, with
/// that image.
#[inline(always)]
fn fold<I: InstructionSet, const K: usize>(
    isa: I,
    streams: &mut [I::Vector],
    images: &[Block],
) -> (I::Vector, [I::Vector; K]) {
    let apart = GROUP >> K;
    let streams = &mut streams[..GROUP - apart + 1];
    let images = &images[..GROUP - apart + 1];
    let mut rows = [I::Vector::zeroed(); K];
    let mut sum = I::Vector::zeroed();
    // Two bits at a time, each node becomes the sum of its four children.
    for level in 0..K / 2 {
        for node in 0..1 << (K - 2 - 2 * level) {
            let mut four = [I::Vector::zeroed(); 4];
            for (index, child) in (4 * node..).zip(&mut four) {
                *child = streams[index * apart];
                if level == 0 {
                    *child = isa.xor(*child, isa.splat128(&images[index * apart]));
                }
            }
            let high = isa.xor(four[2], four[3]);
            rows[2 * level] = isa.xor(rows[2 * level], isa.xor(four[1], four[3]));
            rows[2 * level + 1] = isa.xor(rows[2 * level + 1], high);
            sum = isa.xor(isa.xor(four[0], four[1]), high);
            if level + 1 < K / 2 {
                streams[node * apart] = sum;
            }
        }
    }
    (sum, rows)
}

#[inline(always)]
fn extend<I: InstructionSet, E: End, const K: usize>(
    isa: I,
    workspace: &mut Workspace,
    hash: &mut Hash<'_>,
    seeds: &[Block],
    mut end: E,
    keys: &mut [Block],
) {
    assert_eq!(hash.take(keys.len() / 128 * seeds.len()), 0, "a batch needs a key of its own");
    // A group has its trees' first seeds, then their second ones, and so on.
    let trees = GROUP >> K;
    let seed_at = |at: usize| at / GROUP * GROUP + ((at % trees) << K) + at % GROUP / trees;
    let (images, tweaked) = workspace.blocks.split_at_mut(seeds.len());
    images.iter_mut().enumerate().for_each(|(at, image)| *image = seeds[seed_at(at)]);
    hash.permutation.encrypt(images); // π(seed)
    // A seed has four tweaks a strip, by its place among the receiver's seeds.
    for (at, (tweaked, &image)) in tweaked.iter_mut().zip(&*images).enumerate() {
        let place = seed_at(at) as u64 ^ end.hole::<K>(seed_at(at) >> K);
        *tweaked = xor(image, [4 * place, 0]);
    }
    let (_, vectors, _) = pod_align_to_mut::<_, I::Vector>(&mut workspace.words);
    let (rows, streams) = vectors.split_first_chunk_mut::<128>().expect("there is room for both");
    let needed = E::FIRST_SEED * trees..GROUP;
    for (strip, keys) in keys.as_chunks_mut::<STRIP>().0.iter_mut().enumerate() {
        let tweaks = four_tweaks(isa, (4 * strip * seeds.len()) as u64);
        for (group, rows) in rows.as_chunks_mut::<K>().0.chunks_exact_mut(trees).enumerate() {
            let tweaked = &tweaked[group * GROUP..][needed.clone()];
            for (stream, tweaked) in streams[needed.clone()].iter_mut().zip(tweaked) {
                *stream = isa.xor(isa.splat128(tweaked), tweaks);
            }
            // π(π(seed) ⊕ i)
            hash.permutation.encrypt_tweaked(cast_slice_mut(&mut streams[needed.clone()]));
            for (index, rows) in rows.iter_mut().enumerate() {
                // u = Σ stream(x), and the rows are v = Σ x·stream(x).
                let (sum, mut folded) =
                    fold(isa, &mut streams[index..], &images[group * GROUP + index..]);
                let place = StripOfTree { strip, tree: group * trees + index };
                end.correct(isa, place, sum, &mut folded);
                *rows = folded;
            }
        }
        isa.transpose_bits(rows, keys);
    }
}
