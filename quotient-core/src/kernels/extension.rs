//! SoftSpoken's small-field VOLE (Roy, ePrint 2022/192), from seeds to OT keys, one strip of OTs at
//! a time so that it stays in the first-level cache.
//!
//! A seed's stream is its pad under the hash. For each tree the receiver has u = Σ stream(x) and
//! v = Σ x·stream(x). The sender lacks seed Δ, and has w = Σ (x ⊕ Δ)·stream(x) = v ⊕ u·Δ.

use super::cipher::{Hash, Tweaks, four_tweaks};
use super::groups::group;
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::{Block, Secret};
use bytemuck::{Zeroable, cast_slice_mut, pod_align_to_mut};
use core::ops::Range;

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

/// The streams of one strip, for a group of trees. Only the seeds that are needed are counted.
struct Streams<'a, I: InstructionSet> {
    isa: I,
    /// π(seed), and π(π(seed) ⊕ i).
    images: &'a [Block],
    encrypted: &'a [I::Vector],
}

impl<I: InstructionSet> Streams<'_, I> {
    /// The streams from `first` on at these `places`, and zeros at the others.
    #[inline(always)]
    fn eight(&self, first: usize, places: Range<usize>) -> [I::Vector; 8] {
        let (isa, seeds) = (self.isa, first..first + places.len());
        let (encrypted, images) = (&self.encrypted[seeds.clone()], &self.images[seeds]);
        let mut streams = [I::Vector::zeroed(); 8];
        for index in 0..places.len() {
            streams[places.start + index] = isa.xor(encrypted[index], isa.splat128(&images[index]));
        }
        streams
    }

    /// The XOR of those eight, and for each bit of a place, the XOR of the streams that have it.
    #[inline(always)]
    fn fold_eight(&self, first: usize, places: Range<usize>) -> (I::Vector, [I::Vector; 3]) {
        let (isa, [a, b, c, d, e, f, g, h]) = (self.isa, self.eight(first, places));
        let pairs = [isa.xor(a, b), isa.xor(c, d), isa.xor(e, f), isa.xor(g, h)];
        let high = isa.xor(pairs[2], pairs[3]);
        let odd = isa.xor(isa.xor(b, d), isa.xor(f, h));
        (isa.xor(isa.xor(pairs[0], pairs[1]), high), [odd, isa.xor(pairs[1], pairs[3]), high])
    }

    /// u = Σ stream(x) and the rows of v = Σ x·stream(x), for the tree whose streams begin at
    /// `first`.
    #[inline(always)]
    fn fold<E: End, const K: usize>(&self, first: usize) -> (I::Vector, [I::Vector; K]) {
        let (mut sum, low) = self.fold_eight(first, E::FIRST_SEED..8.min(1 << K));
        let (isa, mut rows) = (self.isa, [I::Vector::zeroed(); K]);
        rows[..K.min(3)].copy_from_slice(&low[..K.min(3)]);
        for run in 1..(1 << K) / 8 {
            let (part, low) = self.fold_eight(first + 8 * run - E::FIRST_SEED, 0..8);
            sum = isa.xor(sum, part);
            for (bit, row) in rows.iter_mut().enumerate() {
                if bit < 3 || (8 * run) >> bit & 1 == 1 {
                    *row = isa.xor(*row, if bit < 3 { low[bit] } else { part });
                }
            }
        }
        (sum, rows)
    }
}

/// Writes π(seed) for each seed that is needed, and the same plus its first tweak.
#[inline(always)]
fn prepare<'a, E: End, const K: usize>(
    hash: &Hash<'_>,
    seeds: &[Block],
    end: &E,
    room: &'a mut [Block],
) -> [&'a [Block]; 2] {
    let of_tree = (1 << K) - E::FIRST_SEED;
    let (images, tweaked) = room[..2 * 128 / K * of_tree].split_at_mut(128 / K * of_tree);
    for (images, seeds) in images.chunks_exact_mut(of_tree).zip(seeds.chunks_exact(1 << K)) {
        images.copy_from_slice(&seeds[E::FIRST_SEED..]);
    }
    hash.permutation.encrypt(images);
    tweaked.copy_from_slice(images);
    // A seed has four tweaks a strip, by its place among the receiver's seeds.
    for (tree, tweaked) in tweaked.chunks_exact_mut(of_tree).enumerate() {
        let hole = end.hole::<K>(tree);
        for (at, [low, _]) in ((tree << K) + E::FIRST_SEED..).zip(tweaked) {
            *low ^= 4 * (at as u64 ^ hole);
        }
    }
    [images, tweaked]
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
    let [images, tweaked] = prepare::<E, K>(hash, seeds, &end, &mut workspace.blocks);
    let (_, vectors, _) = pod_align_to_mut::<_, I::Vector>(&mut workspace.words);
    let (rows, encrypted) = vectors.split_first_chunk_mut::<128>().expect("there is room for both");
    let (trees, of_tree) = (GROUP >> K, (1 << K) - E::FIRST_SEED);
    for (strip, keys) in keys.as_chunks_mut::<STRIP>().0.iter_mut().enumerate() {
        let tweaks = four_tweaks(isa, (4 * strip * seeds.len()) as u64);
        let groups = images.chunks(trees * of_tree).zip(tweaked.chunks(trees * of_tree));
        for (group, (rows, (images, tweaked))) in rows.chunks_mut(trees * K).zip(groups).enumerate()
        {
            let encrypted = &mut encrypted[..tweaked.len()];
            for (stream, tweaked) in encrypted.iter_mut().zip(tweaked) {
                *stream = isa.xor(isa.splat128(tweaked), tweaks);
            }
            hash.permutation.encrypt_tweaked(cast_slice_mut(encrypted));
            let streams = Streams { isa, images, encrypted };
            for (index, rows) in rows.as_chunks_mut::<K>().0.iter_mut().enumerate() {
                let (sum, mut folded) = streams.fold::<E, K>(index * of_tree);
                end.correct(
                    isa,
                    StripOfTree { strip, tree: group * trees + index },
                    sum,
                    &mut folded,
                );
                *rows = folded;
            }
        }
        isa.transpose_bits(rows, keys);
    }
}
