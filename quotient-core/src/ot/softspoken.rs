//! SoftSpokenOT (Roy, 2022), semi-honest, with the repetition code.
//!
//! Each of 128/k trees gives a VOLE over GF(2^k). The first tree's random vector is taken as the
//! choice bits, and the receiver sends each other tree's difference from it.

use super::base::{self, bit_of};
use super::{OtSource, Ticket, tree};
use crate::block::{Block, Secret, words_of, write_words};
use crate::kernels::{Cipher, FOLD_SCRATCH, Kernels, Row, TILE};
use crate::protocol::{Random, Wire};
use crate::{Compute, Result, Role};
use alloc::{vec, vec::Vec};
use bytemuck::{cast, cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

pub(crate) struct SoftSpoken {
    k: usize,
    delta: Zeroizing<Block>,
    /// Every tree's leaves, for the OTs that this party receives.
    whole: Vec<Cipher>,
    /// All but one leaf of each of the peer's trees, for those that it sends.
    punctured: Vec<Cipher>,
}

impl SoftSpoken {
    pub(crate) fn set_up(
        wire: &mut Wire<'_>,
        compute: Compute<'_>,
        random: &mut Random,
        role: Role,
        session: &[u8],
        k: usize,
    ) -> Result<Self> {
        let mut delta: Zeroizing<Block> = Zeroizing::new(cast(random.bytes::<16>()));
        delta[0] |= 1;
        // A tree's first level fixes the highest of its k bits of Δ.
        let turn = |index: usize| bit_of(*delta, index / k * k + k - 1 - index % k);
        let mut choices = Zeroizing::new([0; 2]);
        (0..base::COUNT)
            .for_each(|index| choices[index / 64] |= u64::from(1 ^ turn(index)) << (index % 64));
        let base = base::run(wire, compute, random, role, session, *choices)?;

        // Ciphers never move, so that no copy of a key is left behind.
        let leaves = (base::COUNT / k) << k;
        let (mut whole, mut punctured) = (Vec::with_capacity(leaves), Vec::with_capacity(leaves));
        let mut sums = vec![[[0; 2]; 2]; base::COUNT];
        for (keys, sums) in base.sent.chunks(k).zip(sums.chunks_mut(k)) {
            whole.extend(
                tree::grow(cast(random.bytes::<16>()), keys, sums).iter().copied().map(Cipher::new),
            );
        }
        let peer_sums = wire.swap(cast_slice(&sums).to_vec(), 32 * base::COUNT)?;
        cast_slice_mut(&mut sums).copy_from_slice(&peer_sums);
        for (index, (keys, sums)) in base.received.chunks(k).zip(sums.chunks(k)).enumerate() {
            let leaves = tree::regrow((index * k..(index + 1) * k).map(turn), keys, sums);
            punctured.extend(leaves[1..].iter().copied().map(Cipher::new));
        }
        Ok(Self { k, delta, whole, punctured })
    }

    /// Expands each tree into its k rows, lets `adjust` see them with the tree's number and sum,
    /// and transposes the rows into `keys`.
    fn extend(
        &self,
        kernels: &dyn Kernels,
        ticket: Ticket,
        seeds: &[Cipher],
        keys: &mut [Block],
        mut adjust: impl FnMut(usize, &[u64], &mut [Row]),
    ) {
        let (first, blocks) = (ticket.into_counter(), keys.len() / 128);
        let counters: Row = core::array::from_fn(|index| [first[0] + index as u64, first[1]]);
        // A whole tile of AES is faster than half of one, block by block.
        let counters = &counters[..if blocks > TILE / 3 { TILE } else { blocks }];
        let mut space = Secret::<Row>::zeroed(128 + FOLD_SCRATCH);
        let (rows, scratch) = space.split_first_chunk_mut::<128>().expect("allocated above");
        let scratch: &mut [Row; FOLD_SCRATCH] = scratch.try_into().expect("allocated above");
        let trees = seeds.chunks(seeds.len() * self.k / 128).zip(rows.chunks_mut(self.k));
        for (index, (seeds, rows)) in trees.enumerate() {
            let sum = kernels.fold_seeds(seeds, counters, rows, scratch);
            adjust(index, sum[..blocks].as_flattened(), rows);
        }
        if keys.len().is_multiple_of(512) {
            return kernels.transpose(rows, keys);
        }
        let mut padded = Secret::zeroed(keys.len().next_multiple_of(512));
        kernels.transpose(rows, &mut padded);
        keys.copy_from_slice(&padded[..keys.len()]);
    }
}

impl OtSource for SoftSpoken {
    fn delta(&self) -> Block {
        *self.delta
    }

    fn message_len(&self, count: usize) -> usize {
        (128 / self.k - 1) * count / 8
    }

    fn receive(
        &self,
        kernels: &dyn Kernels,
        ticket: Ticket,
        keys: &mut [Block],
        choices: &mut [u64],
        message: &mut [u8],
    ) {
        let mut differences = message.chunks_mut(keys.len() / 8);
        self.extend(kernels, ticket, &self.whole, keys, |tree, sum, _| {
            if tree == 0 {
                choices.copy_from_slice(sum);
            } else if let Some(difference) = differences.next() {
                write_words(
                    difference,
                    sum.iter().zip(&*choices).map(|(sum, choice)| sum ^ choice),
                );
            }
        });
    }

    fn send(&self, kernels: &dyn Kernels, ticket: Ticket, keys: &mut [Block], message: &[u8]) {
        let len = keys.len() / 8;
        self.extend(kernels, ticket, &self.punctured, keys, |tree, _, rows| {
            let Some(sent) = tree.checked_sub(1) else { return };
            for (index, row) in (tree * self.k..).zip(rows) {
                let mask =
                    core::hint::black_box(u64::from(bit_of(*self.delta, index)).wrapping_neg());
                let words =
                    row.as_flattened_mut().iter_mut().zip(words_of(&message[sent * len..][..len]));
                words.for_each(|(word, difference)| *word ^= difference & mask);
            }
        });
    }
}
