//! What every protocol needs, and no more: the wire, tickets, secret randomness and local means
//! of computing.
//!
//! A protocol is an `async` function of a shared [`Session`]. It suspends only where it would wait
//! a round for the peer, so protocols that are [joined](join) share their rounds.

mod channel;
mod observer;
mod pipeline;
mod random;
mod tickets;
mod turns;
mod version;
mod wire;

pub use channel::Channel;
pub use observer::{Observer, Round, Section, Traffic, Work};
pub(crate) use pipeline::{Either, Posted, Sizes, Task};
pub use random::Random;
pub(crate) use tickets::{Hasher, Hashers, Series};
pub(crate) use turns::{Branches, give_way, join, once_set, run_alone};
pub use version::{PROTOCOL_VERSION, TRANSCRIPTS};
pub(crate) use wire::{Parcel, Urgency, Wire};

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
}

impl<'a> Session<'a> {
    /// The parties swap nonces, whose hash gives the identity and the key of all tickets. `seed` is
    /// the root of every secret.
    pub(crate) fn open(role: Role, wire: Wire<'a>, seed: [u8; 32]) -> Result<Self> {
        let mut random = Random::new(seed);
        let own = random.bytes::<32>().to_vec();
        let peer = wire.run(wire.swap(own.clone(), own.len()))?;
        let mut nonces = [own, peer];
        nonces.rotate_left(role as usize);
        let digest =
            Sha256::new().chain_update("quotient session").chain_update(nonces.concat()).finalize();
        Ok(Self::new(role, wire, random, digest.into()))
    }

    /// With no nonces and no secrets, for a wire that only counts.
    pub(crate) fn alone(role: Role, wire: Wire<'a>) -> Self {
        Self::new(role, wire, Random::new([0; 32]), [0; 32])
    }

    fn new(role: Role, wire: Wire<'a>, random: Random, digest: [u8; 32]) -> Self {
        let [identity, key]: [[u8; 16]; 2] = bytemuck::cast(digest);
        let tickets = Tickets::new(bytemuck::cast(key), role);
        Self { role, compute: wire.compute, wire, identity, tickets, random: random.into() }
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
