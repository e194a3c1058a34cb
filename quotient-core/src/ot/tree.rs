//! All-but-one OT of 2^k seeds from k base OTs, by a punctured GGM tree, as SoftSpokenOT needs it
//! (Roy, ePrint 2022/192).

use crate::base::{Block, Role, times_bit, xor};
use crate::kernels::Cipher;
use alloc::vec::Vec;
use sha2::{Digest, Sha256};

/// A public salt for each level of each of `owner`'s trees, in the order of their base OTs. Work
/// spent on guessing one hidden node is then of no use against any other.
pub(super) fn salts(session: &[u8], owner: Role, trees: usize, levels: usize) -> Vec<Block> {
    let salt = |tree: usize, level: usize| {
        let digest = Sha256::new()
            .chain_update("quotient seed tree")
            .chain_update(session)
            .chain_update([owner as u8, tree as u8, level as u8])
            .finalize();
        bytemuck::pod_read_unaligned(&digest[..16])
    };
    (0..trees * levels).map(|index| salt(index / levels, index % levels)).collect()
}

fn children(seed: Block, salt: Block) -> [Block; 2] {
    let mut children = [salt, xor(salt, [1, 0])];
    Cipher::new(seed).encrypt(&mut children);
    children
}

/// Fills `nodes` with the leaves below `root`. For each level, `sums` gets the sum of the left
/// nodes and that of the right ones, each encrypted under one of that level's two `keys`.
pub(super) fn grow(
    root: Block,
    salts: &[Block],
    keys: &[[Block; 2]],
    sums: &mut [[Block; 2]],
    nodes: &mut [Block],
) {
    nodes[0] = root;
    for (level, (keys, sums)) in keys.iter().zip(sums).enumerate() {
        *sums = *keys;
        for parent in (0..1 << level).rev() {
            for (side, child) in children(nodes[parent], salts[level]).into_iter().enumerate() {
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
    salts: &[Block],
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
            let [along, beside] = relabel(children(nodes[parent], salts[level]));
            (nodes[2 * parent], nodes[2 * parent + 1]) = (along, beside);
            sibling = xor(sibling, beside);
        }
        nodes[1] = sibling;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::{collections::BTreeSet, vec};

    #[test]
    fn one_root_grows_other_leaves_in_every_session_direction_and_tree() {
        let mut salts_seen = BTreeSet::new();
        let mut leaves_seen = BTreeSet::new();
        for (session, owner) in [(b"a", Role::First), (b"a", Role::Second), (b"b", Role::First)] {
            for salts in salts(session, owner, 32, 4).chunks(4) {
                let mut leaves = vec![[0; 2]; 16];
                grow([7, 7], salts, &[[[0; 2]; 2]; 4], &mut [[[0; 2]; 2]; 4], &mut leaves);
                salts_seen.extend(salts.to_vec());
                leaves_seen.extend(leaves);
            }
        }
        assert_eq!([salts_seen.len(), leaves_seen.len()], [3 * 32 * 4, 3 * 32 * 16]);
    }
}
