//! 128 base OTs in each direction, over Ristretto (Chou and Orlandi, ePrint 2015/267).
//!
//! 1. The sender sends A = a·G.
//! 2. For each choice c, the receiver sends B = b·G + c·A, and keeps the key H(b·A).
//!
//! The sender's keys are H(a·B) and H(a·B − a·A). H takes in the session, the sender, the index and
//! both messages (McQuoid, Rosulek and Roy, ePrint 2021/682).

use crate::base::{Block, Result, Role, Secret};
use crate::compute::Compute;
use crate::session::{POINT_BYTES, Session, decompress, secret_scalar};
use alloc::{vec, vec::Vec};
use curve25519_dalek::ristretto::RistrettoBasepointTable;
use curve25519_dalek::traits::Identity;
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

/// What every key of one direction is bound to.
struct Context {
    session: [u8; 16],
    sender: Role,
    first_message: Vec<u8>,
}

impl Context {
    fn key(&self, index: usize, answer: &[u8], shared: RistrettoPoint) -> Block {
        let digest = Sha256::new()
            .chain_update("quotient base OT")
            .chain_update(self.session)
            .chain_update([self.sender as u8, index as u8])
            .chain_update(&self.first_message)
            .chain_update(answer)
            .chain_update(Zeroizing::new(shared.compress()).as_bytes());
        bytemuck::pod_read_unaligned(&Zeroizing::new(<[u8; 32]>::from(digest.finalize()))[..16])
    }
}

struct Sender {
    a: Zeroizing<Scalar>,
    point: RistrettoPoint,
    context: Context,
}

impl Sender {
    fn new(session: &Session<'_>) -> Self {
        let a = secret_scalar(session);
        let point = RistrettoPoint::mul_base(&a); // A = a·G
        let first_message = point.compress().to_bytes().to_vec();
        let context = Context { session: session.identity, sender: session.role, first_message };
        Self { a, point, context }
    }

    fn keys(&self, compute: Compute<'_>, answers: &[u8]) -> Result<Secret<[Block; 2]>> {
        let points = answers.chunks(POINT_BYTES).map(decompress).collect::<Result<Vec<_>>>()?;
        let square = Zeroizing::new(self.point * *self.a); // a·A
        let mut keys = Secret::zeroed(COUNT);
        let jobs = keys.iter_mut().zip(answers.chunks(POINT_BYTES)).enumerate();
        compute.for_each(jobs, |(index, (keys, answer))| {
            let shared = Zeroizing::new(points[index] * *self.a); // a·B
            *keys =
                [*shared, *shared - *square].map(|point| self.context.key(index, answer, point));
        });
        Ok(keys)
    }
}

/// The receiver's side: returns its answers to the sender's first message, and its keys.
fn receive(
    session: &Session<'_>,
    first_message: Vec<u8>,
    choices: Block,
) -> Result<(Vec<u8>, Secret<Block>)> {
    let point = decompress(&first_message)?;
    let multiples = RistrettoBasepointTable::create(&point);
    let context =
        Context { session: session.identity, sender: session.role.other(), first_message };
    let mut answers = vec![0; POINT_BYTES * COUNT];
    let mut keys = Secret::zeroed(COUNT);
    let jobs = answers.chunks_mut(POINT_BYTES).zip(keys.iter_mut()).enumerate();
    let jobs = jobs.map(|job| (job, secret_scalar(session)));
    session.compute.for_each(jobs, |((index, (answer, key)), b)| {
        let choice = Choice::from(bit_of(choices, index));
        let offset =
            RistrettoPoint::conditional_select(&RistrettoPoint::identity(), &point, choice);
        let blinded = RistrettoPoint::mul_base(&b) + offset; // B = b·G + c·A
        answer.copy_from_slice(blinded.compress().as_bytes());
        *key = context.key(index, answer, &multiples * &*b); // H(b·A)
    });
    Ok((answers, keys))
}

/// Each party is the sender of one direction and the receiver of the other, in the same two rounds.
pub(super) async fn run(session: &Session<'_>, choices: &Block) -> Result<BaseOts> {
    let sender = Sender::new(session);
    let first_message =
        session.wire.swap(sender.context.first_message.clone(), POINT_BYTES).await?;
    let (answers, received) = receive(session, first_message, *choices)?;
    let answers = session.wire.swap(answers, POINT_BYTES * COUNT).await?;
    Ok(BaseOts { sent: sender.keys(session.compute, &answers)?, received })
}
