//! SoftSpoken's small-field VOLE (Roy, ePrint 2022/192), from seeds to OT keys, one strip of OTs at
//! a time so that it stays in the first-level cache.
//!
//! A seed's stream is its pad under the hash. For each tree the receiver has u = Σ stream(x) and
//! v = Σ x·stream(x). The sender lacks seed Δ, and has w = Σ (x ⊕ Δ)·stream(x) = v ⊕ u·Δ.

use super::bits::transpose;
use super::cipher::{Hash, Tweaks, four_tweaks};
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::{Block, Secret, xor};
use bytemuck::{Zeroable, cast_slice_mut};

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

/// OT extension.
pub trait OtKernels {
    /// Extends 128/k trees of 2^k `seeds`, where k is 2, 4 or 8, to OT `keys`, in a multiple of
    /// [`STRIP`]. `tweaks` must be unused.
    fn extend(&self, tweaks: &mut Tweaks, seeds: &[Block], side: Side<'_>, keys: &mut [Block]);
}

impl<I: InstructionSet> OtKernels for I {
    fn extend(&self, tweaks: &mut Tweaks, seeds: &[Block], side: Side<'_>, keys: &mut [Block]) {
        tweaks.with(|hash| {
            vectorized!(
                self,
                match seeds.len() {
                    256 => extend::<I, 2>(*self, hash, seeds, side, keys),
                    512 => extend::<I, 4>(*self, hash, seeds, side, keys),
                    _ => extend::<I, 8>(*self, hash, seeds, side, keys),
                }
            )
        });
    }
}

/// Row `b` becomes the XOR of the streams whose index has bit `b`. Returns the XOR of all.
///
/// Each stream still lacks its last XOR, with its seed's image.
#[inline(always)]
fn fold<I: InstructionSet, const K: usize>(
    isa: I,
    streams: &mut [I::Vector],
    images: &[Block],
    rows: &mut [I::Vector; K],
) -> I::Vector {
    let streams = &mut streams[..1 << K];
    let images = &images[..1 << K];
    // Two bits at a time, each node becomes the sum of its four children.
    for level in 0..K / 2 {
        let mut odd = I::Vector::zeroed();
        let mut upper = I::Vector::zeroed();
        for node in 0..1 << (K - 2 - 2 * level) {
            let mut four = [I::Vector::zeroed(); 4];
            for (index, child) in (4 * node..).zip(&mut four) {
                *child = if level == 0 {
                    isa.xor(streams[index], isa.splat128(&images[index]))
                } else {
                    streams[index]
                };
            }
            let high = isa.xor(four[2], four[3]);
            odd = isa.xor(odd, isa.xor(four[1], four[3]));
            upper = isa.xor(upper, high);
            streams[node] = isa.xor(isa.xor(four[0], four[1]), high);
        }
        rows[2 * level] = odd;
        rows[2 * level + 1] = upper;
    }
    streams[0]
}

impl Side<'_> {
    /// The sender's `K` bits of Δ for `tree`. The receiver has none, and its seeds are in order.
    #[inline(always)]
    fn hole<const K: usize>(&self, tree: usize) -> u64 {
        match self {
            Self::Receiver { .. } => 0,
            Self::Sender { delta, .. } => delta[tree * K / 64] >> (tree * K % 64) & ((1 << K) - 1),
        }
    }

    /// Brings a tree's VOLE to the choice bits c, which are the first tree's `sum` u.
    #[inline(always)]
    fn correct<I: InstructionSet, const K: usize>(
        &mut self,
        isa: I,
        [strip, tree]: [usize; 2],
        sum: I::Vector,
        rows: &mut [I::Vector; K],
    ) {
        let hole = isa.splat64(self.hole::<K>(tree));
        let at = || 64 * (strip * (128 / K - 1) + tree - 1);
        match self {
            Self::Receiver { choices, .. } if tree == 0 => store(choices, 8 * strip, sum), // c = u
            Self::Receiver { choices, message } => {
                store(message, at(), isa.xor(sum, load(choices, 8 * strip))); // d = u ⊕ c
            }
            Self::Sender { .. } if tree == 0 => {}
            Self::Sender { message, .. } => {
                for (index, row) in (0..).zip(rows) {
                    let bit = isa.and(isa.shr64(hole, index), isa.splat64(1));
                    let mask = isa.sub64(I::Vector::zeroed(), bit);
                    *row = isa.xor(*row, isa.and(load(message, at()), mask)); // w ⊕ d·Δ
                }
            }
        }
    }
}

#[inline(always)]
fn extend<I: InstructionSet, const K: usize>(
    isa: I,
    hash: &mut Hash<'_>,
    seeds: &[Block],
    mut side: Side<'_>,
    keys: &mut [Block],
) {
    assert_eq!(hash.take(keys.len() / 128 * seeds.len()), 0, "a batch needs a key of its own");
    let mut blocks = Secret::zeroed(2 * seeds.len());
    let (images, tweaked) = blocks.split_at_mut(seeds.len());
    images.copy_from_slice(seeds);
    hash.permutation.encrypt(images); // π(seed)
    // A seed has four tweaks a strip, by its place among the receiver's seeds.
    for (index, (tweaked, &image)) in tweaked.iter_mut().zip(&*images).enumerate() {
        let place = index as u64 ^ side.hole::<K>(index >> K);
        *tweaked = xor(image, [4 * place, 0]);
    }
    let mut vectors = Secret::<I::Vector>::zeroed(128 + GROUP);
    let (rows, streams) = vectors.split_first_chunk_mut::<128>().expect("allocated above");
    for (strip, keys) in keys.as_chunks_mut::<STRIP>().0.iter_mut().enumerate() {
        let tweaks = four_tweaks(isa, (4 * strip * seeds.len()) as u64);
        for (tree, rows) in rows.as_chunks_mut::<K>().0.iter_mut().enumerate() {
            let first = tree << K;
            if first.is_multiple_of(GROUP) {
                for (stream, tweaked) in streams.iter_mut().zip(&tweaked[first..]) {
                    *stream = isa.xor(isa.splat128(tweaked), tweaks);
                }
                hash.permutation.encrypt_tweaked(cast_slice_mut(streams)); // π(π(seed) ⊕ i)
            }
            // u = Σ stream(x), and the rows are v = Σ x·stream(x).
            let sum = fold(isa, &mut streams[first % GROUP..], &images[first..], rows);
            side.correct(isa, [strip, tree], sum, rows);
        }
        transpose(isa, rows, keys);
    }
}
