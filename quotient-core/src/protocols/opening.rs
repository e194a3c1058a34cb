//! How shares leave a session: opened to whoever asked, or re-randomized to be stored.

use crate::base::{Boolean, Error, Plain, Result, Role, Tensor};
use crate::kernels::internal::packed_len;
use crate::session::{Random, Session};
use alloc::{vec, vec::Vec};
use zeroize::Zeroizing;

/// Both parties add the same masks to their shares, which leaves the values as they are.
pub(crate) fn mask(share: &mut Tensor<Boolean>, common: &mut Random) {
    let significant = u64::MAX >> (u64::BITS - share.bounds.bits());
    let halves = [&mut share.words].into_iter().chain(&mut share.upper);
    for (words, kept) in halves.zip([significant as i32, (significant >> 32) as i32]) {
        let mut masks = Zeroizing::new(vec![0i32; words.len()]);
        common.fill(bytemuck::cast_slice_mut(&mut masks));
        words.iter_mut().zip(masks.iter()).for_each(|(word, mask)| *word = *word & kept ^ mask);
    }
    share.kind.holder = None;
    share.split = None;
}

/// Each party sends a fresh seed, and both add the stream of the two seeds' XOR to their shares.
pub(crate) async fn rerandomize<'t>(
    session: &Session<'_>,
    shares: impl IntoIterator<Item = &'t mut Tensor<Boolean>>,
) -> Result<()> {
    let mut seed = Zeroizing::new(session.random().bytes::<32>());
    let peer = Zeroizing::new(session.wire.swap(seed.to_vec(), seed.len()).await?);
    seed.iter_mut().zip(peer.iter()).for_each(|(own, peer)| *own ^= peer);
    let mut common = Random::new(*seed);
    shares.into_iter().for_each(|share| mask(share, &mut common));
    Ok(())
}

/// A party sends its share, freshly re-randomized and packed at the width of its bounds, if the
/// peer is to learn the values.
pub(crate) async fn open(
    session: &Session<'_>,
    share: &Tensor<Boolean>,
    to: Option<Role>,
) -> Result<Option<Tensor<Plain>>> {
    let mut share = share.clone();
    mask(&mut share, &mut session.common_random());
    let kernels = session.compute.kernels;
    let width = share.bounds.bits();
    let len_for = |role: Role| {
        if to.is_none_or(|to| to == role) { packed_len(share.len(), width) } else { 0 }
    };
    let mut message = vec![0; len_for(session.role.other())];
    let mut lanes: Vec<u64> = share.values().map(i64::cast_unsigned).collect();
    if !message.is_empty() {
        kernels.bits().pack(&lanes, width, &mut message);
    }
    let message = session.wire.swap(message, len_for(session.role)).await?;
    if message.is_empty() {
        return Ok(None);
    }
    kernels.bits().unpack(&message, width, &mut lanes);
    let peer = Tensor::of_values(share.shape, share.bounds, bytemuck::cast_slice(&lanes));
    let values = share.join(&peer);
    if values.values().all(|value| share.bounds.contains(value)) {
        Ok(Some(values))
    } else {
        Err(Error::Malformed("a share of an impossible result"))
    }
}
