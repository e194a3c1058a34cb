//! The bit length of the largest magnitude in a tensor, without a tree of ORs over its elements.
//!
//! A plane is zero exactly if its two shares are equal. Each party hashes its share with POLYVAL,
//! which is linear, under a fresh joint key; a circuit then tests only the 128-bit XOR of the two
//! hashes. A plane of n blocks that is not zero hashes to zero with probability at most n/2^128.

use super::circuits::Purpose;
use crate::block::Block;
use crate::circuit::{Bit, Builder, Circuit, Planes, STRIPE};
use crate::{Party, Result};
use alloc::{vec, vec::Vec};
use bytemuck::{cast, cast_slice};
use polyval::{Polyval, universal_hash::UniversalHash};

/// Boolean shares of a tensor's bit length t, one-hot: the entry at t − 1 is 1, and none if t = 0.
pub struct Exponent(pub(super) Vec<u8>);

pub(crate) fn circuit(planes: usize) -> Circuit {
    let mut gates = Builder::new();
    let hashes = gates.inputs(128 * planes);
    let mut reached: Vec<Bit> =
        hashes.chunks(128).map(|hash| gates.any(hash.iter().copied())).collect();
    for span in (0..6).map(|level| 1 << level) {
        for plane in 0..planes.saturating_sub(span) {
            reached[plane] = gates.or(reached[plane], reached[plane + span]);
        }
    }
    reached.push(Bit::ZERO);
    let highest: Vec<Bit> = reached.windows(2).map(|pair| gates.xor(pair[0], pair[1])).collect();
    gates.finish(&highest)
}

/// Hashes one plane of the ones' complement magnitudes. The padding lanes are shares of zero.
fn hash_magnitudes(tensor: &Planes, plane: usize, key: Block) -> Block {
    let mut hash = Polyval::new(&cast::<_, [u8; 16]>(key).into());
    let mut magnitudes = Vec::new();
    for stripe in 0..tensor.lanes().div_ceil(STRIPE) {
        let signs = tensor.plane(stripe, tensor.width() - 1);
        magnitudes.clear();
        magnitudes.extend(
            tensor.plane(stripe, plane).iter().zip(signs).map(|(bits, signs)| bits ^ signs),
        );
        hash.update_padded(cast_slice(&magnitudes));
    }
    cast::<[u8; 16], _>(hash.finalize().into())
}

impl Party<'_> {
    /// The exponent of each tensor of signed integers.
    pub(super) fn exponents(&mut self, tensors: &[Planes]) -> Result<Vec<Exponent>> {
        let key = self.tools.session.joint_key(self.wire.series().draw());
        let work = tensors.iter().map(|tensor| {
            let mut hashes = vec![[0; 2]; tensor.width() - 1];
            self.tools.compute.for_each(hashes.iter_mut().enumerate(), |(plane, hash)| {
                *hash = hash_magnitudes(tensor, plane, key);
            });
            let words = hashes.as_flattened();
            let bits = Planes::from_fn(1, 64 * words.len(), |_, bit| {
                words[bit / 64] >> (bit % 64) & 1 == 1
            });
            (Purpose::Exponent(hashes.len()), vec![bits])
        });
        let work = work.collect();
        let one_hot = |planes: Planes| {
            Exponent((0..planes.width()).map(|plane| planes.get(0, plane).into()).collect())
        };
        Ok(self.run_circuits(work)?.into_iter().map(one_hot).collect())
    }
}
