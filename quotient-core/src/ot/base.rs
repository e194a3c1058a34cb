//! 128 base OTs in each direction, over Ristretto (Chou and Orlandi).

use crate::block::{Block, Secret};
use crate::protocol::{Random, Wire};
use crate::{Compute, Error, Result, Role};
use alloc::{vec, vec::Vec};
use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoBasepointTable};
use curve25519_dalek::traits::{Identity, IsIdentity};
use curve25519_dalek::{RistrettoPoint, Scalar};
use sha2::{Digest, Sha256};
use subtle::{Choice, ConditionallySelectable};
use zeroize::Zeroizing;

pub(super) const COUNT: usize = 128;

pub(super) struct BaseOts {
    /// Both keys of each OT that this party sent.
    pub(super) sent: Secret<[Block; 2]>,
    /// The chosen key of each OT that it received.
    pub(super) received: Secret<Block>,
}

pub(super) fn bit_of(block: Block, index: usize) -> u8 {
    (block[index / 64] >> (index % 64) & 1) as u8
}

pub(super) fn run(
    wire: &mut Wire<'_>,
    compute: Compute<'_>,
    random: &mut Random,
    role: Role,
    session: &[u8],
    choices: Block,
) -> Result<BaseOts> {
    let mut scalar =
        || Zeroizing::new(Scalar::from_bytes_mod_order_wide(&Zeroizing::new(random.bytes())));
    let secret = scalar();
    let own = RistrettoPoint::mul_base(&secret);
    let own_bytes = own.compress().to_bytes();
    let peer_bytes = wire.swap(own_bytes.to_vec(), 32)?;
    let peer = decompress(&peer_bytes)?;

    let key =
        |sender: Role, index: usize, transcript: [&[u8]; 2], shared: RistrettoPoint| -> Block {
            let digest = Sha256::new()
                .chain_update("quotient base OT")
                .chain_update(session)
                .chain_update([sender as u8, index as u8])
                .chain_update(transcript.concat())
                .chain_update(Zeroizing::new(shared.compress()).as_bytes());
            bytemuck::pod_read_unaligned(&Zeroizing::new(<[u8; 32]>::from(digest.finalize()))[..16])
        };

    let (mut received, mut answers) = (Secret::zeroed(COUNT), vec![0; 32 * COUNT]);
    let table = RistrettoBasepointTable::create(&peer);
    let jobs =
        answers.chunks_mut(32).zip(received.iter_mut()).enumerate().map(|job| (job, scalar()));
    compute.for_each(jobs, |((index, (answer, chosen)), blind)| {
        let choice = Choice::from(bit_of(choices, index));
        let offset = RistrettoPoint::conditional_select(&RistrettoPoint::identity(), &peer, choice);
        answer.copy_from_slice((RistrettoPoint::mul_base(&blind) + offset).compress().as_bytes());
        *chosen = key(role.other(), index, [&peer_bytes, answer], &table * &*blind);
    });

    let answers = wire.swap(answers, 32 * COUNT)?;
    let points = answers.chunks(32).map(decompress).collect::<Result<Vec<_>>>()?;
    let (mut sent, square) = (Secret::zeroed(COUNT), Zeroizing::new(own * *secret));
    compute.for_each(sent.iter_mut().enumerate(), |(index, keys)| {
        let (shared, transcript) =
            (Zeroizing::new(points[index] * *secret), [&own_bytes, &answers[32 * index..][..32]]);
        *keys = [*shared, *shared - *square].map(|shared| key(role, index, transcript, shared));
    });
    Ok(BaseOts { sent, received })
}

fn decompress(bytes: &[u8]) -> Result<RistrettoPoint> {
    let point = CompressedRistretto::from_slice(bytes).ok().and_then(|point| point.decompress());
    point.filter(|point| !point.is_identity()).ok_or(Error::Malformed("an invalid curve point"))
}
