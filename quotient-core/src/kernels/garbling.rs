//! AND gates by half-gates (Zahur, Rosulek and Evans, ePrint 2014/756), a tile of them at a time.

use super::cipher::{Hash, TILE, Tweaks, hash_tile};
use super::groups::group;
use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::Block;
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

/// Labels of up to 64 AND gates: the left inputs, the right inputs, then scratch space. The
/// outputs replace the left inputs.
pub type GateTile = [[Block; TILE]; 7];

group!(
    /// Garbled AND gates.
    pub trait GarblingKernels {
        /// Garbles one AND gate for each 32 bytes of `tables`.
        fn garble(
            &self,
            tweaks: &mut Tweaks,
            delta: Block,
            tile: &mut GateTile,
            tables: &mut [u8],
        ) {
            tweaks.with(|hash| vectorized!(self, Garble, garble(*self, hash, delta, tile, tables)));
        }

        /// Evaluates one garbled AND gate for each 32 bytes of `tables`.
        fn evaluate(&self, tweaks: &mut Tweaks, tile: &mut GateTile, tables: &[u8]) {
            tweaks.with(|hash| {
                vectorized!(self, EvaluateGarbled, evaluate(*self, hash, tile, tables))
            });
        }
    }
);

/// All ones in each block whose label has colour 1.
#[inline(always)]
fn colours<I: InstructionSet>(isa: I, labels: I::Vector) -> I::Vector {
    isa.sub64(I::Vector::zeroed(), isa.and(isa.low_halves(labels, labels), isa.splat64(1)))
}

#[inline(always)]
fn garble<I: InstructionSet>(
    isa: I,
    hash: &mut Hash<'_>,
    delta: Block,
    tile: &mut GateTile,
    tables: &mut [u8],
) {
    let count = tables.len() / 32;
    let delta = isa.splat128(&delta);
    let [left, right, left_zero, left_one, right_zero, right_one, scratch] = tile;
    for (labels, zero, one) in
        [(&*left, &mut *left_zero, &mut *left_one), (&*right, &mut *right_zero, &mut *right_one)]
    {
        for at in (0..TILE).step_by(4) {
            let labels = load(labels, at);
            store(zero, at, labels);
            store(one, at, isa.xor(labels, delta));
        }
        let first = hash.take(count);
        hash_tile(isa, &hash.permutation, first, count, zero, scratch);
        hash_tile(isa, &hash.permutation, first, count, one, scratch);
    }
    for at in (0..TILE).step_by(4) {
        let a = load(left, at);
        let a_hash = load(left_zero, at);
        let b_hash = load(right_zero, at);
        let a_colour = colours(isa, a);
        let b_colour = colours(isa, load(right, at));
        let garbler_row = isa.xor(isa.xor(a_hash, load(left_one, at)), isa.and(b_colour, delta));
        let b_hashes = isa.xor(b_hash, load(right_one, at));
        let garbler_half = isa.xor(a_hash, isa.and(a_colour, garbler_row));
        let evaluator_half = isa.xor(b_hash, isa.and(b_colour, b_hashes));
        store(left_one, at, garbler_row);
        store(right_one, at, isa.xor(b_hashes, a));
        store(left, at, isa.xor(garbler_half, evaluator_half));
    }
    let (garbler_rows, evaluator_rows) = tables.split_at_mut(16 * count);
    garbler_rows.copy_from_slice(cast_slice(&left_one[..count]));
    evaluator_rows.copy_from_slice(cast_slice(&right_one[..count]));
}

#[inline(always)]
fn evaluate<I: InstructionSet>(isa: I, hash: &mut Hash<'_>, tile: &mut GateTile, tables: &[u8]) {
    let count = tables.len() / 32;
    let [left, right, left_hash, garbler_rows, right_hash, evaluator_rows, scratch] = tile;
    for (labels, hashed) in [(&*left, &mut *left_hash), (&*right, &mut *right_hash)] {
        *hashed = *labels;
        let first = hash.take(count);
        hash_tile(isa, &hash.permutation, first, count, hashed, scratch);
    }
    cast_slice_mut(&mut garbler_rows[..count]).copy_from_slice(&tables[..16 * count]);
    cast_slice_mut(&mut evaluator_rows[..count]).copy_from_slice(&tables[16 * count..]);
    for at in (0..TILE).step_by(4) {
        let a = load(left, at);
        let b_colour = colours(isa, load(right, at));
        let garbler_half =
            isa.xor(load(left_hash, at), isa.and(colours(isa, a), load(garbler_rows, at)));
        let chosen = isa.and(b_colour, isa.xor(load(evaluator_rows, at), a));
        store(left, at, isa.xor(garbler_half, isa.xor(load(right_hash, at), chosen)));
    }
}
