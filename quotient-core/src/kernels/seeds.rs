//! SoftSpoken's PRG: the small-field VOLE from one tree of seeds.

use super::cipher::{Cipher, TILE};
use super::vector::{InstructionSet, load, store};
use crate::block::Block;

/// One bit for each OT of a batch.
pub type Row = [Block; TILE];

/// Rows of scratch space that [`Kernels::fold_seeds`](super::Kernels::fold_seeds) needs.
pub const FOLD_SCRATCH: usize = 17;

/// Sums four streams at a time, level by level, so that only a few are ever in the cache.
#[inline(always)]
pub(super) fn fold_seeds<I: InstructionSet>(
    isa: I,
    seeds: &[Cipher],
    counters: &[Block],
    rows: &mut [Row],
    scratch: &mut [Row; FOLD_SCRATCH],
) -> Row {
    let (blocks, levels) = (counters.len(), rows.len() / 2);
    // A sender lacks the first seed, whose stream is in no row.
    let missing = (1 << rows.len()) - seeds.len();
    for (leaf, seed) in (missing..).zip(seeds) {
        seed.encrypt_into(counters, &mut scratch[leaf % 4][..blocks]);
        let mut node = leaf;
        for level in 0..levels {
            if node % 4 != 3 {
                break;
            }
            node /= 4;
            let (streams, above) = scratch[4 * level..].split_at_mut(4);
            let [low, high] = &mut rows[2 * level..2 * level + 2] else { unreachable!() };
            let sum = &mut above[node % 4];
            for at in (0..blocks.min(TILE)).step_by(4) {
                let (one, three) = (load(&streams[1], at), load(&streams[3], at));
                let (mut odd, mut upper) =
                    (isa.xor(one, three), isa.xor(load(&streams[2], at), three));
                store(sum, at, isa.xor(isa.xor(load(&streams[0], at), one), upper));
                if node > 0 {
                    (odd, upper) = (isa.xor(odd, load(low, at)), isa.xor(upper, load(high, at)));
                }
                store(low, at, odd);
                store(high, at, upper);
            }
        }
    }
    scratch[4 * levels]
}
