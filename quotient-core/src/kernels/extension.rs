//! SoftSpoken's small-field VOLE, from seeds to OT keys, one strip of OTs at a time so that it
//! stays in the first-level cache. A seed's stream is its pad under the hash.

use super::bits::transpose;
use super::cipher::{Hash, four_tweaks};
use super::vector::{InstructionSet, load, store};
use crate::block::{Block, Secret, xor};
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

/// Row `b` becomes the XOR of the streams whose index has bit `b`. Returns the XOR of all.
#[inline(always)]
fn fold<I: InstructionSet, const K: usize>(
    isa: I,
    streams: &mut [I::Vector],
    images: &[Block],
    rows: &mut [I::Vector; K],
) -> I::Vector {
    let (streams, images) = (&mut streams[..1 << K], &images[..1 << K]);
    for level in 0..K / 2 {
        let (mut odd, mut upper) = (I::Vector::zeroed(), I::Vector::zeroed());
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
            (odd, upper) = (isa.xor(odd, isa.xor(four[1], four[3])), isa.xor(upper, high));
            streams[node] = isa.xor(isa.xor(four[0], four[1]), high);
        }
        (rows[2 * level], rows[2 * level + 1]) = (odd, upper);
    }
    streams[0]
}

#[inline(always)]
pub(super) fn extend<I: InstructionSet, const K: usize>(
    isa: I,
    hash: &mut Hash<'_>,
    seeds: &[Block],
    mut side: Side<'_>,
    keys: &mut [Block],
) {
    let (trees, delta) =
        (128 / K, if let Side::Sender { delta, .. } = side { delta } else { [0; 2] });
    let bits_of = |tree: usize| delta[tree * K / 64] >> (tree * K % 64);
    assert_eq!(hash.take(keys.len() / 128 * seeds.len()), 0, "a batch needs a key of its own");
    let mut blocks = Secret::zeroed(2 * seeds.len());
    let (images, tweaked) = blocks.split_at_mut(seeds.len());
    images.copy_from_slice(seeds);
    hash.permutation.encrypt(images);
    for (index, (tweaked, &image)) in tweaked.iter_mut().zip(&*images).enumerate() {
        *tweaked = xor(image, [4 * (index as u64 ^ bits_of(index >> K) & ((1 << K) - 1)), 0]);
    }
    let mut vectors = Secret::<I::Vector>::zeroed(GROUP + 128);
    let (rows, streams) = vectors.split_first_chunk_mut::<128>().expect("allocated above");
    for (strip, keys) in keys.as_chunks_mut::<STRIP>().0.iter_mut().enumerate() {
        let (tweaks, mut choice) =
            (four_tweaks(isa, (4 * strip * seeds.len()) as u64), I::Vector::zeroed());
        for (tree, rows) in rows.as_chunks_mut::<K>().0.iter_mut().enumerate() {
            let first = tree << K;
            if first.is_multiple_of(GROUP) {
                for (stream, tweaked) in streams.iter_mut().zip(&tweaked[first..]) {
                    *stream = isa.xor(isa.splat128(tweaked), tweaks);
                }
                hash.permutation.encrypt_tweaked(cast_slice_mut(streams));
            }
            let sum = fold(isa, &mut streams[first % GROUP..], &images[first..], rows);
            let at = 64 * (strip * (trees - 1) + tree);
            match &mut side {
                Side::Receiver { choices, .. } if tree == 0 => {
                    choice = sum;
                    store(choices, 8 * strip, sum);
                }
                Side::Receiver { message, .. } => store(message, at - 64, isa.xor(sum, choice)),
                Side::Sender { .. } if tree == 0 => {}
                Side::Sender { message, .. } => {
                    for (bit, row) in rows.iter_mut().enumerate() {
                        let mask = isa.sub64(
                            I::Vector::zeroed(),
                            isa.and(
                                isa.shr64(isa.splat64(bits_of(tree)), bit as u32),
                                isa.splat64(1),
                            ),
                        );
                        *row = isa.xor(*row, isa.and(load(message, at - 64), mask));
                    }
                }
            }
        }
        transpose(isa, rows, keys);
    }
}
