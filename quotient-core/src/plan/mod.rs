//! The choices that shape the messages but never the result, and the costs that they follow from.
//!
//! Both parties must choose alike, so every cost is an integer function of public sizes.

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
}

impl Default for Plan {
    fn default() -> Self {
        Self { link: Link::LAN, circuits: None, products: None, ots: None, session_ots: None }
    }
}

impl Plan {
    /// SoftSpoken's k: an OT takes 128/k bits and 2^k/k blocks of AES.
    pub(crate) fn field_bits(&self) -> usize {
        if self.is_slow() { 8 } else { 4 }
    }

    /// Whether waiting for the link outweighs computing.
    pub(crate) fn is_slow(&self) -> bool {
        self.link.bytes_per_second < 100_000_000
    }

    /// The bytes that leave during a round trip.
    fn bytes_in_flight(&self) -> u64 {
        self.link.round_trip_micros.saturating_mul(self.link.bytes_per_second) / 1_000_000
    }

    pub(crate) fn flow(&self) -> Flow {
        // The window is large enough to fill the link. On a fast one it is no larger, so that
        // messages are still in cache when they are read.
        let window = |round_trips: u64| {
            (round_trips * self.bytes_in_flight()).clamp(round_trips << 19, 1 << 26) as usize
        };
        // A wait lasts half a round trip, and protocols with slack may send for two thirds of it,
        // which leaves the rest to those without.
        let in_a_wait = (self.bytes_in_flight() / 3).clamp(1 << 17, 1 << 26) as usize;
        match self.is_slow() {
            true => Flow { message: 1 << 17, window: window(4), in_a_wait, slab: 1024 },
            false => Flow { message: 1 << 17, window: window(2), in_a_wait: usize::MAX, slab: 256 },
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
