//! SoftSpokenOT (Roy, ePrint 2022/192), semi-honest, with the repetition code.
//!
//! To set up, the receiver grows 128/k trees of 2^k seeds, and sends each level's two sums under
//! the keys of a base OT. The sender learns every seed but the one that its k bits of Δ name.
//!
//! Each tree then gives a VOLE over GF(2^k). The first tree's random vector is taken as the choice
//! bits, and for each batch the receiver sends every other tree's difference from it.

use super::base::{self, bit_of};
use super::spares::Spares;
use super::{OtSource, tree};
use crate::base::{Block, Result, Role, Secret};
use crate::kernels::internal::{Side, Workspace};
use crate::kernels::{Kernels, Tweaks};
use crate::session::Session;
use alloc::vec;
use bytemuck::{cast, cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

#[derive(Default)]
pub(crate) struct SoftSpoken {
    k: usize,
    /// One block.
    delta: Secret<Block>,
    /// Every tree's leaves, for the OTs that this party receives.
    whole: Secret<Block>,
    /// All but one leaf of each of the peer's trees, for those that it sends.
    punctured: Secret<Block>,
    workspaces: Spares<Workspace>,
}

impl SoftSpoken {
    pub(crate) async fn set_up(session: &Session<'_>, k: usize) -> Result<Self> {
        let mut delta = Secret::<Block>::zeroed(1);
        session.random().fill(cast_slice_mut(&mut delta));
        delta[0][0] |= 1;
        // A tree's first level fixes the highest of its k bits of Δ.
        let turn = |index: usize| bit_of(delta[0], index / k * k + k - 1 - index % k);
        let mut choices = Zeroizing::new([0; 2]);
        for index in 0..base::COUNT {
            // The key that is learnt is that of the side which the path does not take.
            choices[index / 64] |= u64::from(1 ^ turn(index)) << (index % 64);
        }
        let base = base::run(session, &choices).await?;

        let mut whole = Secret::zeroed((base::COUNT / k) << k);
        let mut punctured = Secret::zeroed(whole.len());
        let mut sums = vec![[[0; 2]; 2]; base::COUNT];
        let salts = |owner: Role| tree::salts(&session.identity, owner, base::COUNT / k, k);
        let own_salts = salts(session.role);
        let peer_salts = salts(session.role.other());
        for (index, leaves) in whole.chunks_mut(1 << k).enumerate() {
            let levels = index * k..(index + 1) * k;
            let root = cast(session.random().bytes::<16>());
            let keys = &base.sent[levels.clone()];
            tree::grow(root, &own_salts[levels.clone()], keys, &mut sums[levels], leaves);
        }
        let peer_sums = session.wire.swap(cast_slice(&sums).to_vec(), 32 * base::COUNT).await?;
        cast_slice_mut(&mut sums).copy_from_slice(&peer_sums);
        for (index, leaves) in punctured.chunks_mut(1 << k).enumerate() {
            let levels = index * k..(index + 1) * k;
            let path = levels.clone().map(turn);
            let keys = &base.received[levels.clone()];
            tree::regrow(path, &peer_salts[levels.clone()], keys, &sums[levels], leaves);
        }
        Ok(Self { k, delta, whole, punctured, workspaces: Spares::default() })
    }

    /// For a party that only counts: it has no seeds, and can only tell its messages' lengths.
    pub(crate) fn for_counting(k: usize) -> Self {
        Self { k, delta: Secret::zeroed(1), ..Self::default() }
    }

    fn extend(&self, kernels: &dyn Kernels, hash: &mut Tweaks, side: Side<'_>, keys: &mut [Block]) {
        let seeds = if matches!(side, Side::Sender { .. }) { &self.punctured } else { &self.whole };
        let extend =
            |workspace: &mut Workspace| kernels.ot().extend_in(workspace, hash, seeds, side, keys);
        self.workspaces.lend(|| Workspace::new(seeds.len()), extend);
    }
}

impl OtSource for SoftSpoken {
    fn delta(&self) -> Block {
        self.delta[0]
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
        self.extend(kernels, hash, Side::Receiver { choices, message }, keys);
    }

    fn send(&self, kernels: &dyn Kernels, hash: &mut Tweaks, keys: &mut [Block], message: &[u8]) {
        self.extend(kernels, hash, Side::Sender { delta: self.delta(), message }, keys);
    }
}
