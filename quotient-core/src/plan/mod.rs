//! The choices that shape the messages but never the result, and the costs that they follow from.
//!
//! Both parties must choose alike, so every cost is an integer function of public sizes.
//!
//! # What shares a round
//!
//! A *round* is one delay of the link, or half a round trip, that cannot start before the previous one has
//! ended. Both parties may send in the same round, and a party that has nothing to read goes straight on.
//! Independent work shares its rounds. Both parties interleave it in the same order, which follows from
//! public sizes and never from timing.
//!
//! | this work | runs during |
//! | --- | --- |
//! | Quantizing and converting all weights and biases | The conversion and encryption of the batch. |
//! | Computing and normalizing a layer's gradient, and updating the layer | The backward pass of the layers below. The plan counts these rounds at an eighth of their time, so it picks circuits with fewer gates. |
//! | On a slow link, converting and encrypting the next batch | The current step. |
//! | With silent OT: sending the next trees' messages, making the keys of at most 2^18 OTs each way, and hashing OTs for GMW | Every wait for the peer. Each wait adds a fixed number of hashed OTs to a stock of at most 10·2^20. The stock takes about 44 MB, and is never written to disk. |
//!
//! On a slow link, work that is not needed yet must not hold up the messages that are. In each round it sends
//! only what the link carries in a third of a round trip, or 128 KiB if that is more.
//!
//! A conversion or a shift starts from random OTs, so the receiver's bits and the sender's corrections cross
//! in one round. With silent OT, no round comes before that one. So daBits would save no round.

mod circuits;
mod costs;
mod ots;
mod products;
mod tiling_search;

pub(crate) use circuits::{CircuitMethod, Purpose};
pub(crate) use costs::{ciphertext_nanos, reply_nanos};
pub(crate) use products::{FactorInfo, GradientMethod, ProductMethod};

use crate::circuits::Circuit;
use crate::lattice::Tiling;
use crate::session::Flow;
use alloc::{collections::BTreeMap, sync::Arc, vec::Vec};
use core::cell::RefCell;
use costs::Cost;
use tiling_search::TilingProblem;

/// What one core sends in a second, when bytes are cheap.
const BYTES_A_CORE: u64 = 200_000_000;
/// A link that carries less in a second is slow.
const SLOW_BELOW: u64 = 100_000_000;
/// A part of a batch has a thread of its own, which keeps this many cores busy.
const CORES_A_PART: usize = 4;
/// A part that has those cores fills this much of a link.
const BYTES_A_PART: u64 = 400_000_000;

/// The link that a run is tuned for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The round trip, in microseconds.
    pub round_trip_micros: u64,
    /// The bandwidth in each direction.
    pub bytes_per_second: u64,
}

impl Link {
    /// The paper's LAN.
    pub const LAN: Self = Self { round_trip_micros: 300, bytes_per_second: 1_820_000_000 };
    /// The paper's WAN.
    pub const WAN: Self = Self { round_trip_micros: 42_000, bytes_per_second: 24_300_000 };

    /// A LAN that so many `cores` cannot fill, as loopback is.
    pub fn lan_for(cores: usize) -> Self {
        let needed = BYTES_A_CORE.saturating_mul(cores as u64);
        Self { bytes_per_second: Self::LAN.bytes_per_second.max(needed), ..Self::LAN }
    }

    /// Whether so many `cores` could send more than it carries, under the plan of one core.
    pub fn is_filled_by(&self, cores: usize) -> bool {
        self.bytes_per_second < BYTES_A_CORE.saturating_mul(cores as u64)
    }
}

/// A back end for circuits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Circuits {
    /// GMW on bit-sliced Boolean shares: few bytes, and a round for each level.
    Gmw,
    /// Half-gates with free XOR: 32 bytes an AND gate, in two rounds.
    Garbled,
}

/// A protocol for matrix products and convolutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Products {
    /// Packed COT, the paper's: traffic grows with the number of multiplications.
    Ot,
    /// Ring-LWE: traffic grows with little more than the sizes of the factors.
    Lattice,
}

/// A way to make OTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ots {
    /// SoftSpoken: little computing, and 15 to 63 bits an OT.
    SoftSpoken,
    /// Ferret: more computing and a seed to start from, but one or two bits an OT.
    Silent,
}

/// How the parties compute. The default suits a LAN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// The link to tune for.
    pub link: Link,
    /// The back end for every circuit, or `None` for whichever is the faster for each.
    pub circuits: Option<Circuits>,
    /// The protocol for every product, or `None` for whichever is the cheaper for each.
    pub products: Option<Products>,
    /// How OTs are made, or `None` for whichever is the cheaper over the session.
    pub ots: Option<Ots>,
    /// The session's length: about how many OTs it will take in each direction, or `None` for very
    /// many. See [`Network::rough_ots`](crate::Network::rough_ots).
    pub session_ots: Option<u64>,
    /// The cores of the party that has fewer. More cores make bytes and rounds dearer beside
    /// computing. Like the rest of the plan, it must be the same on both sides.
    pub cores: usize,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            link: Link::LAN,
            circuits: None,
            products: None,
            ots: None,
            session_ots: None,
            cores: 1,
        }
    }
}

impl Plan {
    /// The plan of one worker, if each of a party's `machines` runs so many `parts` of a batch. Those
    /// share their machine's cores and its link, and all share the session's OTs.
    #[must_use]
    pub fn of_one_part(self, parts: usize, machines: usize) -> Self {
        let (parts, machines) = (parts.max(1), machines.max(1));
        Self {
            link: Link { bytes_per_second: self.link.bytes_per_second / parts as u64, ..self.link },
            session_ots: self.session_ots.map(|count| count / parts as u64 / machines as u64),
            cores: (self.cores / parts).max(1),
            ..self
        }
    }

    /// Once the link is full, more parts would only send more.
    pub(crate) fn most_parts(&self) -> usize {
        let by_link = (self.link.bytes_per_second / BYTES_A_PART).try_into().unwrap_or(usize::MAX);
        self.cores.div_ceil(CORES_A_PART).min(by_link).max(1)
    }

    /// SoftSpoken's k: an OT takes 128/k bits and 2^k/k blocks of AES.
    pub(crate) fn field_bits(&self) -> usize {
        if self.is_slow() { 8 } else { 4 }
    }

    /// Whether waiting for the link outweighs computing.
    pub(crate) fn is_slow(&self) -> bool {
        self.link.bytes_per_second < SLOW_BELOW
    }

    /// The bytes that leave during a round trip.
    fn bytes_in_flight(&self) -> u64 {
        self.link.round_trip_micros.saturating_mul(self.link.bytes_per_second) / 1_000_000
    }

    pub(crate) fn flow(&self) -> Flow {
        // The window is large enough to fill the link. On a fast one it is no larger, so that
        // messages are still in cache when they are read.
        // More cores have more cache, and need more work between two waits.
        let scale = self.cores.div_ceil(2).clamp(1, 16);
        let window = |round_trips: u64| {
            let least = (round_trips * scale as u64) << 19;
            (round_trips * self.bytes_in_flight()).clamp(least, 1 << 26) as usize
        };
        // A wait lasts half a round trip, and protocols with slack may send for two thirds of it,
        // which leaves the rest to those without.
        let in_a_wait = (self.bytes_in_flight() / 3).clamp(1 << 17, 1 << 26) as usize;
        let (message, slab) = (1 << 17, 256 * scale);
        match self.is_slow() {
            true => Flow { message, window: window(4), in_a_wait, slab: slab.max(1024) },
            false => Flow { message, window: window(2), in_a_wait: usize::MAX, slab },
        }
    }

    /// The stride of a shift's first stage. Two stages send about half as much as one, but take a
    /// round more, so a small tensor is shifted in one.
    pub(crate) fn shift_stride(&self, lanes: usize) -> usize {
        const EXTRA_BYTES_A_LANE: u64 = 12;
        let extra = EXTRA_BYTES_A_LANE.saturating_mul(lanes as u64);
        if extra <= self.bytes_in_flight() / 16 { 1 } else { 4 }
    }

    /// Whether a step's waits are long enough to ready the next batch in.
    pub fn works_ahead(&self) -> bool {
        self.is_slow()
    }
}

/// Makes the choices of one plan, and keeps what every step needs again.
pub(crate) struct Planner {
    pub(crate) plan: Plan,
    /// For each purpose, its circuit in as many styles as have been asked for.
    circuits: RefCell<BTreeMap<Purpose, Vec<Arc<Circuit>>>>,
    tilings: RefCell<BTreeMap<TilingProblem, Option<(Tiling, Cost)>>>,
}

impl Planner {
    pub(crate) fn new(plan: Plan) -> Self {
        Self { plan, circuits: RefCell::default(), tilings: RefCell::default() }
    }
}
