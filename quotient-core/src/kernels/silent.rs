//! The kernels of silent OT: Half-Tree's correlated GGM tree (ePrint 2022/1431), and Ferret's
//! 10-local linear code (ePrint 2020/924).
//!
//! In a tree, node x has the children H(x) and x ⊕ H(x), so every level adds up to Δ. If a level
//! has w nodes, the children of node j are kept at j and at w + j.

use super::cipher::{Cipher, Hash, Permutation, Tweaks, hash_tile};
use super::groups::group;
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::{Block, times_bit, xor};
use bytemuck::{Zeroable, cast, cast_slice};

/// Security-relevant: the entries of the table that each output sums.
const ENTRIES: usize = 10;
/// The outputs whose indices are drawn together. Their 480 blocks are whole calls of the `aes`
/// crate with 256-bit AES, and nearly so with 512.
const OUTPUTS: usize = 192;
/// The nodes that are hashed together.
const NODES: usize = 512;

/// Room for a tree's kernels to work in. It is left with secrets in it.
pub type TreeScratch = [Block; NODES];

group!(
    /// Silent OT.
    pub trait SilentKernels {
        /// The sender's side of a tree of 2^h `leaves`, whose first level is `root` and `root` ⊕ Δ.
        /// Adds the sum of each level's left nodes to its entry of `sums`, of which there are h.
        fn grow(
            &self,
            tweaks: &mut Tweaks,
            first_level: [Block; 2],
            sums: &mut [Block],
            leaves: &mut [Block],
            scratch: &mut TreeScratch,
        ) {
            tweaks.with(|hash| {
                vectorized!(self, GrowTree, grow(*self, hash, first_level, sums, leaves, scratch))
            });
        }

        /// The receiver's side, from the sender's `message` and the `keys` of the tree's h OTs. Its
        /// leaves are the sender's, but for one that differs by Δ and alone has its lowest bit set.
        fn regrow(
            &self,
            tweaks: &mut Tweaks,
            message: &[Block],
            keys: &[Block],
            leaves: &mut [Block],
            scratch: &mut TreeScratch,
        ) {
            tweaks.with(|hash| {
                vectorized!(self, RegrowTree, regrow(*self, hash, message, keys, leaves, scratch))
            });
        }

        /// Makes each of `outputs` its leaf plus ten entries of `table`, which `code` picks for
        /// this `tree`. The table's length is a power of two, and that of `outputs` is even.
        fn encode(
            &self,
            code: &Cipher,
            tree: u64,
            table: &[Block],
            leaves: &[Block],
            outputs: &mut [Block],
        ) {
            code.prepared(&mut |code| {
                vectorized!(self, EncodeLpn, encode(&code, tree, table, leaves, outputs))
            });
        }
    }
);

/// From the `width` nodes of a level to their children. Returns the sum of the left ones.
#[inline(always)]
fn split<I: InstructionSet>(
    isa: I,
    hash: &mut Hash<'_>,
    width: usize,
    nodes: &mut [Block],
    scratch: &mut TreeScratch,
) -> Block {
    let first = hash.take(width);
    if width == 2 {
        let mut left = [nodes[0], nodes[1], [0; 2], [0; 2]];
        hash_tile(isa, &hash.permutation, first, 2, &mut left, scratch);
        let children = [left[0], left[1], xor(nodes[0], left[0]), xor(nodes[1], left[1])];
        nodes[..4].copy_from_slice(&children);
        return xor(left[0], left[1]);
    }
    let (left, right) = nodes[..2 * width].split_at_mut(width);
    let mut sum = I::Vector::zeroed();
    for (run, (left, right)) in left.chunks_mut(NODES).zip(right.chunks_mut(NODES)).enumerate() {
        right.copy_from_slice(left);
        let tweak = first + (run * NODES) as u64;
        hash_tile(isa, &hash.permutation, tweak, left.len(), left, scratch); // H(x)
        for (left, right) in left.as_chunks::<4>().0.iter().zip(right.as_chunks_mut::<4>().0) {
            let hashes = load(left, 0);
            let others = isa.xor(load(right, 0), hashes); // x ⊕ H(x)
            store(right, 0, others);
            sum = isa.xor(sum, hashes);
        }
    }
    cast::<_, [Block; 4]>(sum).into_iter().fold([0; 2], xor)
}

/// Calls `each` with every four `nodes`, and a mask of the one that is at the secret `place`.
#[inline(always)]
fn with_masks<I: InstructionSet>(
    isa: I,
    place: u64,
    nodes: &mut [Block],
    each: impl Fn(I::Vector, I::Vector) -> I::Vector,
) {
    let one = isa.splat64(1);
    let place = isa.splat64(place);
    let mut indices: I::Vector = cast([0u64, 0, 1, 1, 2, 2, 3, 3]);
    for four in nodes.as_chunks_mut::<4>().0 {
        let is_here = isa.shr64(isa.sub64(isa.xor(indices, place), one), 63);
        let changed = each(load(four, 0), isa.sub64(I::Vector::zeroed(), is_here));
        store(four, 0, changed);
        indices = isa.add64(indices, isa.splat64(4));
    }
}

#[inline(always)]
fn grow<I: InstructionSet>(
    isa: I,
    hash: &mut Hash<'_>,
    first_level: [Block; 2],
    sums: &mut [Block],
    leaves: &mut [Block],
    scratch: &mut TreeScratch,
) {
    leaves[..2].copy_from_slice(&first_level);
    sums[0] = xor(sums[0], first_level[0]);
    for (level, sum) in sums.iter_mut().enumerate().skip(1) {
        *sum = xor(*sum, split(isa, hash, 1 << level, leaves, scratch));
    }
    let all_but_lowest = isa.splat128(&[!1, !0]);
    for four in leaves.as_chunks_mut::<4>().0 {
        let cleared = isa.and(load(four, 0), all_but_lowest);
        store(four, 0, cleared);
    }
}

/// After each level the nodes are the sender's, but for the one at `hole`, which differs by Δ.
#[inline(always)]
fn regrow<I: InstructionSet>(
    isa: I,
    hash: &mut Hash<'_>,
    message: &[Block],
    keys: &[Block],
    leaves: &mut [Block],
    scratch: &mut TreeScratch,
) {
    let turn = |level: usize| !keys[level][0] & 1;
    leaves[..2].fill(xor(message[0], keys[0]));
    let mut hole = turn(0);
    for level in 1..keys.len() {
        let width = 1 << level;
        let sum = split(isa, hash, width, leaves, scratch);
        // Both children of the hole differ from the sender's. Adding d to each corrects one, and
        // leaves the other, which is the next hole, off by Δ.
        let d = xor(xor(message[level], keys[level]), sum);
        if width == 2 {
            for (index, node) in (0..).zip(&mut leaves[..4]) {
                *node = xor(*node, times_bit(d, !(index ^ hole as u8) & 1));
            }
        } else {
            let d = isa.splat128(&d);
            for children in leaves[..2 * width].chunks_exact_mut(width) {
                with_masks(
                    isa,
                    hole,
                    children,
                    #[inline(always)]
                    |nodes, mask| isa.xor(nodes, isa.and(d, mask)),
                );
            }
        }
        hole += turn(level) << level;
    }
    let lowest = isa.splat128(&[1, 0]);
    with_masks(
        isa,
        hole,
        leaves,
        #[inline(always)]
        |nodes, mask| isa.xor(nodes, isa.and(isa.xor(nodes, mask), lowest)),
    );
}

#[inline(always)]
fn encode(
    code: &Permutation<'_>,
    tree: u64,
    table: &[Block],
    leaves: &[Block],
    outputs: &mut [Block],
) {
    let last = table.len() - 1;
    let table = &table[..=last];
    let mut blocks = [[0; 2]; OUTPUTS * ENTRIES / 4];
    let mut counters = 0..;
    for (outputs, leaves) in outputs.chunks_mut(OUTPUTS).zip(leaves.chunks(OUTPUTS)) {
        let blocks = &mut blocks[..outputs.len() * ENTRIES / 4];
        blocks.iter_mut().zip(&mut counters).for_each(|(block, counter)| *block = [counter, tree]);
        code.encrypt(blocks);
        let columns = cast_slice::<_, u32>(blocks).as_chunks::<ENTRIES>().0;
        for ((output, &leaf), column) in outputs.iter_mut().zip(leaves).zip(columns) {
            *output = column.iter().fold(leaf, |sum, &word| xor(sum, table[word as usize & last]));
        }
    }
}
