//! The IDs that two parties have in common, by Diffie–Hellman on Ristretto (Meadows, IEEE S&P 1986;
//! Huberman, Franklin and Hogg, EC 1999).
//!
//! H hashes an ID to a point, salted with the session. Each party has a fresh secret scalar, a or
//! b.
//!
//! 1. Party 1 sends a·H(x) for each of its IDs, in a random order. Party 2 sends b·H(y).
//! 2. Each multiplies what it got by its own scalar, and returns a tag of each, in the order
//!    received.
//!
//! Equal tags of a·b·H are the shared IDs. Each party learns those, and nothing of the other's
//! remaining IDs but their number. The shuffle and the match index by secrets, which stay local.

use crate::base::{Result, Role, pieces};
use crate::compute::Compute;
use crate::session::{
    Carrier, Channel, Flow, POINT_BYTES, Session, Sizes, Task, Traffic, Wire, decompress,
    secret_scalar,
};
use alloc::vec::Vec;
use core::ops::Range;
use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::{RistrettoPoint, Scalar};
use sha2::{Digest, Sha256, Sha512};
use zeroize::Zeroizing;

const TAG_BYTES: usize = 16;

/// The IDs of a task, which share one inversion. Agreed with the peer.
const IDS_A_TASK: usize = 256;
/// The tags of a task. Agreed with the peer.
const TAGS_A_TASK: usize = 1 << 12;
/// The window is small so that progress shows early. It still keeps the link as busy as it can be,
/// because making points takes longer than sending them.
const FLOW: Flow = Flow { message: 1 << 15, window: 1 << 20, in_a_wait: usize::MAX, slab: 0 };

/// Two of 2^27 tags are equal by chance with probability below 2^−74.
type Tag = u128;

/// One party's side of a private match.
pub struct Matching<'a> {
    /// Which party this is.
    pub role: Role,
    /// This party's IDs, which are all different.
    pub ids: &'a [&'a str],
    /// How many the peer has. Memory for them is taken only as they arrive.
    pub peer_count: usize,
}

/// What a [`Matching`] finds.
pub struct Intersection {
    /// The places of the IDs that the peer has too, in rising order.
    pub shared: Vec<usize>,
    /// What it cost.
    pub traffic: Traffic,
}

/// What all tasks of step 1 share.
struct Blinder<'a> {
    salt: [u8; 16],
    scalar: Zeroizing<Scalar>,
    ids: &'a [&'a str],
}

impl Blinder<'_> {
    fn hash(&self, id: &str) -> RistrettoPoint {
        let digest =
            Sha512::new().chain_update("quotient ID").chain_update(self.salt).chain_update(id);
        RistrettoPoint::from_uniform_bytes(&digest.finalize().into())
    }

    /// Multiplies each point by twice the scalar. The doubling lets all be compressed with one
    /// inversion, and both parties do it, so it changes no match.
    fn blind(&self, points: impl Iterator<Item = RistrettoPoint>) -> Vec<CompressedRistretto> {
        let products = Vec::from_iter(points.map(|point| point * *self.scalar));
        RistrettoPoint::double_and_compress_batch(&products)
    }
}

/// Step 1 for some of each party's IDs, and the computing of step 2.
struct Points<'a> {
    blinder: &'a Blinder<'a>,
    /// The places of this party's IDs.
    own: &'a [usize],
    peer_count: usize,
    /// Becomes the tags of the peer's points.
    tags: Vec<Tag>,
}

impl Task for Points<'_> {
    fn sizes(&self) -> Sizes {
        Sizes { outgoing: POINT_BYTES * self.own.len(), incoming: POINT_BYTES * self.peer_count }
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let Self { blinder, own, .. } = *self;
        let points = blinder.blind(own.iter().map(|&place| blinder.hash(blinder.ids[place]))); // a·H(x)
        for (bytes, point) in outgoing.chunks_mut(POINT_BYTES).zip(points) {
            bytes.copy_from_slice(point.as_bytes());
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let points = incoming.chunks(POINT_BYTES).map(decompress).collect::<Result<Vec<_>>>()?;
        let tag = |point: &CompressedRistretto| {
            let digest = Sha256::new().chain_update("quotient tag").chain_update(point.as_bytes());
            bytemuck::pod_read_unaligned::<Tag>(&digest.finalize()[..TAG_BYTES])
        };
        self.tags = self.blinder.blind(points.into_iter()).iter().map(tag).collect(); // a·b·H(y)
        Ok(())
    }
}

/// Step 2 for some of each party's IDs.
struct Tags<'a> {
    of_peer: &'a [Tag],
    own: &'a mut [Tag],
}

impl Task for Tags<'_> {
    fn sizes(&self) -> Sizes {
        Sizes { outgoing: TAG_BYTES * self.of_peer.len(), incoming: TAG_BYTES * self.own.len() }
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        outgoing.copy_from_slice(bytemuck::cast_slice(self.of_peer));
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        bytemuck::cast_slice_mut(self.own).copy_from_slice(incoming);
        Ok(())
    }
}

/// The part of `run` that a list of `count` has.
fn within(run: &Range<usize>, count: usize) -> Range<usize> {
    run.start.min(count)..run.end.min(count)
}

/// A random order of `0..count`, by Fisher and Yates. Each draw has 128 bits, so its bias is
/// negligible.
fn shuffled(session: &Session<'_>, count: usize) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    for last in 1..count {
        let draw = u128::from_le_bytes(session.random().bytes());
        order.swap(last, (draw % (last as u128 + 1)) as usize);
    }
    order
}

/// What a party draws for one match.
struct Draws {
    salt: [u8; 16],
    scalar: Zeroizing<Scalar>,
    /// The places of its IDs, in the order in which they are sent.
    order: Vec<usize>,
}

impl Draws {
    fn new(session: &Session<'_>, ids: usize) -> Self {
        let scalar = secret_scalar(session);
        Self { salt: session.identity, scalar, order: shuffled(session, ids) }
    }
}

/// A [`Matching`] after its first step, when neither party knows anything of the outcome.
pub struct Blinded<'a> {
    session: Session<'a>,
    order: Vec<usize>,
    peer_tags: Vec<Tag>,
}

impl Matching<'_> {
    /// Runs the match in a session of its own. `seed` must be secret, and new each time. `progress`
    /// hears how many IDs of the longer list are done, and the bytes that this has taken.
    pub fn run(
        &self,
        channel: &mut dyn Channel,
        compute: Compute<'_>,
        seed: [u8; 32],
        progress: impl FnMut(usize, u64),
    ) -> Result<Intersection> {
        self.begin(channel, compute, seed, progress)?.finish()
    }

    /// Nearly all the work of [`run`](Self::run), for a caller that must record that the peer is
    /// about to learn the outcome.
    pub fn begin<'a>(
        &self,
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        seed: [u8; 32],
        progress: impl FnMut(usize, u64),
    ) -> Result<Blinded<'a>> {
        let session = Session::open(
            self.role,
            Wire::new(Some(Carrier::Blocking(channel)), compute, FLOW),
            seed,
        )?;
        let draws = Draws::new(&session, self.ids.len());
        self.swap_points(session, draws, progress)
    }

    fn swap_points<'a>(
        &self,
        session: Session<'a>,
        Draws { salt, scalar, order }: Draws,
        mut progress: impl FnMut(usize, u64),
    ) -> Result<Blinded<'a>> {
        let blinder = &Blinder { salt, scalar, ids: self.ids };
        let points = pieces(self.ids.len().max(self.peer_count), IDS_A_TASK).map(|run| Points {
            blinder,
            own: &order[within(&run, order.len())],
            peer_count: within(&run, self.peer_count).len(),
            tags: Vec::new(),
        });
        let mut peer_tags = Vec::new();
        let mut own_done = 0;
        session.wire.run(session.wire.exchange(points, |done| {
            peer_tags.extend(done.tags);
            own_done += done.own.len();
            let bytes = POINT_BYTES * (own_done + peer_tags.len());
            progress(own_done.max(peer_tags.len()), bytes as u64);
        }))?;
        Ok(Blinded { session, order, peer_tags })
    }
}

impl Blinded<'_> {
    /// Swaps the tags. The peer may learn the outcome even if this fails.
    pub fn finish(self) -> Result<Intersection> {
        let Self { session, order, mut peer_tags } = self;
        let mut own_tags = alloc::vec![0; order.len()];
        let mut own_runs = own_tags.chunks_mut(TAGS_A_TASK);
        let tags = pieces(order.len().max(peer_tags.len()), TAGS_A_TASK).map(|run| Tags {
            of_peer: &peer_tags[within(&run, peer_tags.len())],
            own: own_runs.next().unwrap_or_default(),
        });
        session.wire.run(session.wire.exchange(tags, drop))?;

        peer_tags.sort_unstable();
        let tagged = order.into_iter().zip(own_tags);
        let shared = tagged.filter(|(_, tag)| peer_tags.binary_search(tag).is_ok());
        let mut shared = Vec::from_iter(shared.map(|(place, _)| place));
        shared.sort_unstable();
        Ok(Intersection { shared, traffic: session.wire.traffic() })
    }
}

#[cfg(test)]
mod tests;
