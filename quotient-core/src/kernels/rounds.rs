//! AES on vectors that stay in registers, for CPUs that have enough of them. The work around each
//! call then runs while the AES units are busy.

use super::vector::InstructionSet;
use crate::base::Block;
use bytemuck::Zeroable;
use core::convert::Infallible;

/// The steps of AES-128, on each block of a vector.
pub trait AesRounds<V>: Copy {
    /// The key schedule.
    fn round_keys(self, key: Block) -> [Block; 11];
    /// One of the first nine rounds.
    fn round(self, state: V, key: V) -> V;
    /// The tenth.
    fn last_round(self, state: V, key: V) -> V;
}

/// For instruction sets that have none.
impl<V> AesRounds<V> for Infallible {
    fn round_keys(self, _: Block) -> [Block; 11] {
        match self {}
    }
    fn round(self, _: V, _: V) -> V {
        match self {}
    }
    fn last_round(self, _: V, _: V) -> V {
        match self {}
    }
}

/// AES-128 under a public key.
pub(super) struct VectorCipher<I: InstructionSet, A> {
    isa: I,
    rounds: A,
    keys: [I::Vector; 11],
}

impl<I: InstructionSet, A: AesRounds<I::Vector>> VectorCipher<I, A> {
    #[inline(always)]
    pub(super) fn new(isa: I, rounds: A, key: Block) -> Self {
        let mut keys = [I::Vector::zeroed(); 11];
        for (to, key) in keys.iter_mut().zip(&rounds.round_keys(key)) {
            *to = isa.splat128(key);
        }
        Self { isa, rounds, keys }
    }

    /// Eight vectors at a time keep the AES units full.
    #[inline(always)]
    pub(super) fn encrypt(&self, vectors: &mut [I::Vector; 8]) {
        for vector in &mut *vectors {
            *vector = self.isa.xor(*vector, self.keys[0]);
        }
        for &key in &self.keys[1..10] {
            for vector in &mut *vectors {
                *vector = self.rounds.round(*vector, key);
            }
        }
        for vector in vectors {
            *vector = self.rounds.last_round(*vector, self.keys[10]);
        }
    }
}
