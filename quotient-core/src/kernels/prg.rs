//! Pads: OT keys and seeds, stretched by the hash. Block i of the pad of x is H(x, i).

use super::cipher::{Hash, Permutation, TILE, Tweaks, four_tweaks, hash_tile};
use super::groups::group;
use super::pack::Lane;
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::{Block, Secret, xor};

/// The keys that are hashed together. The `aes` crate takes 8, 30 or 64 blocks at once and the rest
/// singly, and this is a multiple of all three.
const RUN: usize = 15 * TILE;

group!(
    /// The hash as a pseudorandom generator.
    pub trait PrgKernels {
        /// For each offset in turn, the low 32 bits of the hash of each key plus that offset. A key
        /// has one tweak for all offsets. The number of keys is a multiple of 64. The first offset
        /// must be public, since the time taken shows whether it is zero.
        fn hash_words(
            &self,
            tweaks: &mut Tweaks,
            keys: &[Block],
            offsets: &[Block],
            words: &mut [u32],
        ) {
            tweaks.with(|hash| {
                vectorized!(self, HashWords, hash_keys(*self, hash, keys, offsets, words))
            });
        }

        /// Like [`hash_words`](Self::hash_words), with the low 64 bits.
        fn hash_halves(
            &self,
            tweaks: &mut Tweaks,
            keys: &[Block],
            offsets: &[Block],
            words: &mut [u64],
        ) {
            tweaks.with(|hash| {
                vectorized!(self, HashHalves, hash_keys(*self, hash, keys, offsets, words))
            });
        }

        /// Like [`hash_words`](Self::hash_words), with whole blocks.
        fn hash_blocks(
            &self,
            tweaks: &mut Tweaks,
            keys: &[Block],
            offsets: &[Block],
            hashes: &mut [Block],
        ) {
            tweaks.with(|hash| {
                vectorized!(self, HashBlocks, hash_blocks(*self, hash, keys, offsets, hashes))
            });
        }

        /// For each offset in turn, a pad from `key` plus that offset, of a multiple of four
        /// blocks.
        fn stretch(&self, tweaks: &mut Tweaks, key: Block, offsets: &[Block], pads: &mut [Block]) {
            tweaks
                .with(|hash| vectorized!(self, Stretch, stretch(*self, hash, key, offsets, pads)));
        }
    }
);

#[inline(always)]
fn hash_keys<I: InstructionSet, T: Lane>(
    isa: I,
    hash: &mut Hash<'_>,
    keys: &[Block],
    offsets: &[Block],
    words: &mut [T],
) {
    let first = hash.take(keys.len());
    let mut blocks = Secret::<Block>::zeroed(RUN.min(keys.len()));
    let four = isa.splat128(&[4, 0]);
    for (index, (offset, words)) in
        offsets.iter().zip(words.chunks_exact_mut(keys.len())).enumerate()
    {
        let is_public_zero = index == 0 && *offset == [0; 2];
        let offset = isa.splat128(offset);
        let mut tweaks = four_tweaks(isa, first);
        for (keys, words) in keys.chunks(RUN).zip(words.chunks_mut(RUN)) {
            let run = &mut blocks[..keys.len()];
            // π(x)
            if is_public_zero {
                hash.permutation.encrypt_into(keys, run);
            } else {
                for (to, from) in run.as_chunks_mut::<4>().0.iter_mut().zip(keys.as_chunks::<4>().0)
                {
                    store(to, 0, isa.xor(load(from, 0), offset));
                }
                hash.permutation.encrypt(run);
            }
            // Only the low bits of π(x) are needed again, so π(x) ⊕ i can take its place.
            for (words, run) in
                words.chunks_exact_mut(T::PER_VECTOR).zip(run.chunks_exact_mut(T::PER_VECTOR))
            {
                store(words, 0, low_lanes::<I, T>(isa, run));
                for four_blocks in run.as_chunks_mut::<4>().0 {
                    let tweaked = isa.xor(load(four_blocks, 0), tweaks);
                    store(four_blocks, 0, tweaked);
                    tweaks = isa.add64(tweaks, four);
                }
            }
            hash.permutation.encrypt_tweaked(run);
            for (words, run) in
                words.chunks_exact_mut(T::PER_VECTOR).zip(run.chunks_exact(T::PER_VECTOR))
            {
                let hashes = isa.xor(load(words, 0), low_lanes::<I, T>(isa, run));
                store(words, 0, hashes);
            }
        }
    }
}

#[inline(always)]
fn hash_blocks<I: InstructionSet>(
    isa: I,
    hash: &mut Hash<'_>,
    keys: &[Block],
    offsets: &[Block],
    hashes: &mut [Block],
) {
    let first = hash.take(keys.len());
    let mut scratch = Secret::<Block>::zeroed(RUN.min(keys.len()));
    for (&offset, hashes) in offsets.iter().zip(hashes.chunks_exact_mut(keys.len())) {
        for (index, (keys, run)) in keys.chunks(RUN).zip(hashes.chunks_mut(RUN)).enumerate() {
            run.iter_mut().zip(keys).for_each(|(to, &key)| *to = xor(key, offset));
            let first = first + (index * RUN) as u64;
            hash_tile(isa, &hash.permutation, first, keys.len(), run, &mut scratch);
        }
    }
}

/// The lowest lane of each of as many `blocks` as a vector has lanes.
#[inline(always)]
fn low_lanes<I: InstructionSet, T: Lane>(isa: I, blocks: &[Block]) -> I::Vector {
    if T::BITS == 64 {
        return isa.low_words([load(blocks, 0), load(blocks, 4)]);
    }
    isa.low_quarters([load(blocks, 0), load(blocks, 4), load(blocks, 8), load(blocks, 12)])
}

/// `π(key ⊕ offset)` for each key: the one call that all blocks of its pad share.
#[inline(always)]
pub(super) fn images(
    permutation: &Permutation<'_>,
    keys: &[Block],
    offset: Block,
    images: &mut [Block],
) {
    images.iter_mut().zip(keys).for_each(|(image, &key)| *image = xor(key, offset));
    permutation.encrypt(images);
}

/// `π(image ⊕ tweak)`, for `blocks` tweaks of each image. That is a pad but for its last XOR with
/// the image, which the caller does as it reads it. `pads` needs three blocks to spare.
#[inline(always)]
pub(super) fn unfinished_pads<I: InstructionSet>(
    isa: I,
    permutation: &Permutation<'_>,
    first: u64,
    images: &[Block],
    blocks: usize,
    pads: &mut [Block],
) {
    let four = isa.splat128(&[4, 0]);
    for (index, image) in images.iter().enumerate() {
        let image = isa.splat128(image);
        let start = index * blocks;
        let mut tweaks = four_tweaks(isa, first + start as u64);
        for four_blocks in pads[start..start + blocks.next_multiple_of(4)].as_chunks_mut::<4>().0 {
            store(four_blocks, 0, isa.xor(image, tweaks));
            tweaks = isa.add64(tweaks, four);
        }
    }
    permutation.encrypt_tweaked(&mut pads[..images.len() * blocks]);
}

#[inline(always)]
fn stretch<I: InstructionSet>(
    isa: I,
    hash: &mut Hash<'_>,
    key: Block,
    offsets: &[Block],
    pads: &mut [Block],
) {
    let blocks = pads.len() / offsets.len();
    let first = hash.take(blocks);
    for (&offset, pad) in offsets.iter().zip(pads.chunks_exact_mut(blocks)) {
        let mut image = [[0; 2]];
        images(&hash.permutation, &[key], offset, &mut image);
        unfinished_pads(isa, &hash.permutation, first, &image, blocks, pad);
        let image = isa.splat128(&image[0]);
        for four_blocks in pad.as_chunks_mut::<4>().0 {
            let finished = isa.xor(load(four_blocks, 0), image);
            store(four_blocks, 0, finished);
        }
    }
}
