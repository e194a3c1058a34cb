//! What every protocol needs, and no more: the wire, tickets, secret randomness and local means
//! of computing.
//!
//! A protocol is an `async` function of a shared [`Session`]. It suspends only where it would wait
//! a round for the peer, so protocols that are [joined](join) share their rounds.
//!
//! # A round
//!
//! A round is a list of tasks. Each task has one outgoing and one incoming message, whose sizes both parties
//! know. The thread pool computes the next tasks while the event loops send and receive earlier ones, and the
//! link's speed sets how far ahead it may get. The tasks follow from public shapes and the plan, so parties with
//! different numbers of threads exchange the same bytes. Only a thread that drives a session ever waits for the
//! peer, since a task that waited could deadlock the two pools.
//!
//! A protocol is an `async` function of the session, and it suspends only where it has to wait for a round.
//! Two protocols that are joined take turns in a fixed order. They therefore share their rounds, and both
//! parties interleave them in the same way, whatever their timing. A step of training is a
//! program, which says which of its parts are independent. `Party` joins those parts,
//! and any other engine runs them one after another.
//!
//! A *dry run* goes through the same rounds with no peer. It computes nothing, and its tensors hold no values.
//! `quotient estimate` uses one to count bytes, rounds and memory.

mod channel;
mod mailbox;
mod observer;
mod pipeline;
mod polling;
mod random;
mod ristretto;
mod stream;
mod task;
mod tickets;
mod turns;
mod version;
mod wire;

pub use channel::Channel;
pub(crate) use mailbox::Carrier;
pub use observer::{Observer, Round, Section, Traffic, Work};
pub(crate) use pipeline::Posted;
pub use random::Random;
pub(crate) use ristretto::{POINT_BYTES, decompress, secret_scalar};
pub(crate) use stream::Duplex;
pub use stream::Stream;
pub(crate) use task::{Sizes, Task};
pub(crate) use tickets::{Hasher, Hashers, Series};
pub(crate) use turns::{Boxed, Branches, give_way, once_set, run_alone, to_its_end};
pub use turns::{join, join_all};
pub use version::PROTOCOL_VERSION;
#[cfg(any(test, feature = "testing"))]
pub use version::TRANSCRIPT;
pub use wire::Urgency;
pub(crate) use wire::{Flow, Parcel, Wire};

use crate::base::{Result, Role};
use crate::compute::Compute;
use core::cell::{RefCell, RefMut};
use sha2::{Digest, Sha256};
use tickets::Tickets;

/// One party's side of a session.
pub(crate) struct Session<'a> {
    pub(crate) role: Role,
    pub(crate) compute: Compute<'a>,
    pub(crate) wire: Wire<'a>,
    /// Public, the same for both parties, and different in every session.
    pub(crate) identity: [u8; 16],
    tickets: Tickets,
    random: RefCell<Random>,
    /// A stream that both parties have. It comes from their nonces, which only they have seen.
    common: RefCell<Random>,
}

impl<'a> Session<'a> {
    /// [`opened`](Self::opened) on a channel that blocks.
    pub(crate) fn open(role: Role, wire: Wire<'a>, seed: [u8; 32]) -> Result<Self> {
        to_its_end(Self::opened(role, wire, Random::new(seed)))
    }

    /// The parties swap nonces, whose hash gives the identity and the key of all tickets. `random` is
    /// the root of every secret.
    pub(crate) async fn opened(role: Role, wire: Wire<'a>, mut random: Random) -> Result<Self> {
        let own = random.bytes::<32>().to_vec();
        let peer = wire.drive(wire.swap(own.clone(), own.len()), async || Ok(())).await?;
        let mut nonces = [own, peer];
        nonces.rotate_left(role as usize);
        Ok(Self::new(role, wire, random, &nonces.concat()))
    }

    /// A session for a party that has no peer and only counts, so it needs no nonces and no
    /// secrets.
    pub(crate) fn alone(role: Role, wire: Wire<'a>) -> Self {
        Self::new(role, wire, Random::new([0; 32]), &[])
    }

    fn new(role: Role, wire: Wire<'a>, random: Random, nonces: &[u8]) -> Self {
        let digest = |purpose: &str| -> [u8; 32] {
            Sha256::new().chain_update(purpose).chain_update(nonces).finalize().into()
        };
        let [identity, key]: [[u8; 16]; 2] = bytemuck::cast(digest("quotient session"));
        Self {
            role,
            compute: wire.compute,
            wire,
            identity,
            tickets: Tickets::new(bytemuck::cast(key), role),
            random: random.into(),
            common: Random::new(digest("quotient masks")).into(),
        }
    }

    /// Randomness that both parties have, and must draw alike.
    pub(crate) fn common_random(&self) -> RefMut<'_, Random> {
        self.common.borrow_mut()
    }

    /// The tickets of one run of one protocol. Both parties must ask at the same point.
    pub(crate) fn series(&self) -> Series<'_> {
        self.tickets.series()
    }

    /// This party's secret randomness. Do not hold it across a round.
    pub(crate) fn random(&self) -> RefMut<'_, Random> {
        self.random.borrow_mut()
    }
}
