//! How shares leave a session: opened to whoever asked, or re-randomized to be stored.

use crate::kernels::packed_len;
use crate::protocol::Random;
use crate::{Boolean, Party, Plain, Result, Role, Tensor};
use alloc::{vec, vec::Vec};
use zeroize::Zeroizing;

impl Party<'_> {
    /// Makes each share uniformly random in all its 32 bits, and independent of the session's
    /// messages so far. The values stay the same.
    pub fn rerandomize<'t>(
        &mut self,
        shares: impl IntoIterator<Item = &'t mut Tensor<Boolean>>,
    ) -> Result<()> {
        let mut seed = Zeroizing::new(self.random.bytes::<32>());
        let peer = Zeroizing::new(self.wire.swap(seed.to_vec(), 32)?);
        seed.iter_mut().zip(peer.iter()).for_each(|(own, peer)| *own ^= peer);
        let mut common = Random::new(*seed);
        for share in shares {
            let (mut masks, low) = (
                Zeroizing::new(vec![0i32; share.words.len()]),
                (-1i32 as u32 >> (32 - share.bounds.bits())) as i32,
            );
            common.fill(bytemuck::cast_slice_mut(&mut masks));
            share
                .words
                .iter_mut()
                .zip(masks.iter())
                .for_each(|(word, mask)| *word = *word & low ^ mask);
            share.kind.holder = None;
        }
        Ok(())
    }

    /// Opens the values to one party, or to both if `to` is `None`.
    pub fn open(
        &mut self,
        share: &Tensor<Boolean>,
        to: Option<Role>,
    ) -> Result<Option<Tensor<Plain>>> {
        let (kernels, width) = (self.tools.compute.kernels, share.bounds.bits());
        let len_for = |role: Role| {
            if to.is_none_or(|to| to == role) { packed_len(share.len(), width) } else { 0 }
        };
        let (mut message, expected) = (vec![0; len_for(self.role().other())], len_for(self.role()));
        let mut lanes: Vec<u64> = share.words.iter().map(|&word| word as u64).collect();
        if !message.is_empty() {
            kernels.pack(&lanes, width, &mut message);
        }
        let message = self.wire.swap(message, expected)?;
        if expected == 0 {
            return Ok(None);
        }
        kernels.unpack(&message, width, &mut lanes);
        let values = share.join(&Tensor::new(
            share.shape,
            share.bounds,
            lanes.iter().map(|&lane| lane as i32).collect(),
        ));
        if values.words.iter().all(|&value| share.bounds.contains(value.into())) {
            Ok(Some(values))
        } else {
            Err(crate::Error::Malformed("a share of an impossible result"))
        }
    }
}

/// One party's additive share of a count.
#[derive(Default)]
pub struct Tally(u64);

impl Party<'_> {
    /// Sends a message that holds no secret, and returns the peer's, which has the same length.
    pub fn swap_public(&mut self, message: &[u8]) -> Result<Vec<u8>> {
        self.wire.swap(message.to_vec(), message.len())
    }

    /// Adds the values of a tensor to `tally`.
    pub fn add_to(&mut self, tally: &mut Tally, values: &Tensor<Boolean>) -> Result<()> {
        let shares = self.convert(&[(values, u64::BITS)])?.remove(0).elements;
        tally.0 = shares.iter().copied().fold(tally.0, u64::wrapping_add);
        Ok(())
    }

    /// Opens the count, and nothing else, to both parties.
    pub fn open_tally(&mut self, tally: Tally) -> Result<u64> {
        Ok(crate::block::words_of(&self.swap_public(&tally.0.to_le_bytes())?)
            .fold(tally.0, u64::wrapping_add))
    }
}
