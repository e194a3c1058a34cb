//! SoftSpokenOT (Roy, 2022), semi-honest, with the repetition code.
//!
//! Each of 128/k trees gives a VOLE over GF(2^k). The first tree's random vector is taken as the
//! choice bits, and the receiver sends each other tree's difference from it.

use super::base::{self, bit_of};
use super::{OtSource, tree};
use crate::block::{Block, Secret};
use crate::kernels::{Kernels, Side, Tweaks};
use crate::protocol::{Random, Wire};
use crate::{Compute, Result, Role};
use alloc::vec;
use bytemuck::{cast, cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

pub(crate) struct SoftSpoken {
    k: usize,
    delta: Zeroizing<Block>,
    /// Every tree's leaves, for the OTs that this party receives.
    whole: Secret<Block>,
    /// All but one leaf of each of the peer's trees, for those that it sends.
    punctured: Secret<Block>,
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

        let (mut whole, mut punctured) =
            (Secret::zeroed((base::COUNT / k) << k), Secret::zeroed((base::COUNT / k) << k));
        let mut sums = vec![[[0; 2]; 2]; base::COUNT];
        let [own_salts, peer_salts] =
            [role, role.other()].map(|owner| tree::salts(session, owner, base::COUNT / k, k));
        for (index, leaves) in whole.chunks_mut(1 << k).enumerate() {
            let levels = index * k..(index + 1) * k;
            tree::grow(
                cast(random.bytes::<16>()),
                &own_salts[levels.clone()],
                &base.sent[levels.clone()],
                &mut sums[levels],
                leaves,
            );
        }
        let peer_sums = wire.swap(cast_slice(&sums).to_vec(), 32 * base::COUNT)?;
        cast_slice_mut(&mut sums).copy_from_slice(&peer_sums);
        for (index, leaves) in punctured.chunks_mut(1 << k).enumerate() {
            let levels = index * k..(index + 1) * k;
            tree::regrow(
                levels.clone().map(turn),
                &peer_salts[levels.clone()],
                &base.received[levels.clone()],
                &sums[levels],
                leaves,
            );
        }
        Ok(Self { k, delta, whole, punctured })
    }

    /// Knows its messages' lengths and nothing else.
    pub(crate) fn for_counting(k: usize) -> Self {
        Self {
            k,
            delta: Zeroizing::default(),
            whole: Secret::default(),
            punctured: Secret::default(),
        }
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
        hash: &mut Tweaks,
        keys: &mut [Block],
        choices: &mut [u64],
        message: &mut [u8],
    ) {
        kernels.extend(hash, &self.whole, Side::Receiver { choices, message }, keys);
    }

    fn send(&self, kernels: &dyn Kernels, hash: &mut Tweaks, keys: &mut [Block], message: &[u8]) {
        kernels.extend(hash, &self.punctured, Side::Sender { delta: *self.delta, message }, keys);
    }
}
