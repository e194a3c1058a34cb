//! All-but-one OT of 2^k seeds from k base OTs: a punctured GGM tree.

use crate::block::{Block, times_bit, xor};
use crate::kernels::Cipher;

fn children(seed: Block) -> [Block; 2] {
    let mut children = [[0, 0], [1, 0]];
    Cipher::new(seed).encrypt(&mut children);
    children
}

/// Makes `nodes` the leaves below `root`. Each level's `sums`, of its left and its right nodes, are encrypted
/// under that level's `keys`.
pub(super) fn grow(root: Block, keys: &[[Block; 2]], sums: &mut [[Block; 2]], nodes: &mut [Block]) {
    nodes[0] = root;
    for (level, (keys, sums)) in keys.iter().zip(sums).enumerate() {
        *sums = *keys;
        for parent in (0..1 << level).rev() {
            for (side, child) in children(nodes[parent]).into_iter().enumerate() {
                nodes[2 * parent + side] = child;
                sums[side] = xor(sums[side], child);
            }
        }
    }
}

/// Every leaf but the one at the end of the secret `path`, given the key of the other side at
/// each level. Leaf `x` comes at index `x ⊕ path`, so the hole is at 0 and no index is secret.
pub(super) fn regrow(
    path: impl Iterator<Item = u8>,
    keys: &[Block],
    sums: &[[Block; 2]],
    nodes: &mut [Block],
) {
    for (level, ((turn, &key), &sums)) in path.zip(keys).zip(sums).enumerate() {
        let relabel = |[left, right]: [Block; 2]| {
            let swap = times_bit(xor(left, right), turn);
            [xor(left, swap), xor(right, swap)]
        };
        let mut sibling = xor(relabel(sums)[1], key);
        for parent in (1..1 << level).rev() {
            let [along, beside] = relabel(children(nodes[parent]));
            (nodes[2 * parent], nodes[2 * parent + 1]) = (along, beside);
            sibling = xor(sibling, beside);
        }
        nodes[1] = sibling;
    }
}
