//! The bit length of the largest magnitude in a tensor, without a tree of ORs over its elements.
//!
//! A plane is zero exactly if its two shares are equal. Each party hashes its share with POLYVAL
//! (RFC 8452), which is linear, under a fresh joint key, and sends nothing. A circuit then tests
//! only the 128-bit XOR of the two hashes. A plane of n blocks that is not zero hashes to zero with
//! probability at most n/2^128.

use crate::base::Block;
use crate::circuits::{Planes, STRIPE};
use crate::session::Session;
use alloc::{vec, vec::Vec};
use bytemuck::{cast, cast_slice};
use polyval::{Polyval, universal_hash::UniversalHash};

/// Boolean shares of a tensor's bit length t, one-hot: the entry at t − 1 is 1, and none if t = 0.
pub struct Exponent(pub(crate) Vec<u8>);

impl Exponent {
    /// From the outputs of the exponent's circuit.
    pub(crate) fn of_outputs(planes: &Planes) -> Self {
        Self((0..planes.width()).map(|plane| planes.get(0, plane).into()).collect())
    }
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

/// For each tensor of signed integers, this party's share of the inputs of the exponent's circuit.
pub(crate) fn hashes(session: &Session<'_>, tensors: &[Planes]) -> Vec<Planes> {
    let key = session.series().draw().joint_key();
    let of_tensor = |tensor: &Planes| {
        let mut hashes = vec![[0; 2]; tensor.width() - 1];
        session.compute.for_each(hashes.iter_mut().enumerate(), |(plane, hash)| {
            *hash = hash_magnitudes(tensor, plane, key);
        });
        let words = hashes.as_flattened();
        Planes::from_fn(1, 64 * words.len(), |_, bit| words[bit / 64] >> (bit % 64) & 1 == 1)
    };
    tensors.iter().map(of_tensor).collect()
}
