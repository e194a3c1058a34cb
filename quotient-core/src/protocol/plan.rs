//! The choices that shape the messages but never the result. Both parties must make the same,
//! so every cost here is an integer function of public sizes.

use crate::circuit::Circuit;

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
}

impl Default for Plan {
    fn default() -> Self {
        Self { link: Link::LAN, circuits: None, products: None }
    }
}

/// What a piece of protocol asks of each party.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    pub(crate) rounds: u64,
    /// Sent by one party.
    pub(crate) bits: u64,
    /// Of one core's work.
    pub(crate) nanos: u64,
}

impl core::ops::Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            rounds: self.rounds + other.rounds,
            bits: self.bits + other.bits,
            nanos: self.nanos + other.nanos,
        }
    }
}

impl Plan {
    /// SoftSpoken's k: an OT takes 128/k bits and 2^k/k blocks of AES.
    pub(crate) fn field_bits(&self) -> usize {
        match self.link.bytes_per_second {
            ..100_000_000 => 8,
            100_000_000..1_000_000_000 => 4,
            _ => 2,
        }
    }

    /// Whether waiting for the link outweighs computing.
    pub(crate) fn is_slow(&self) -> bool {
        self.field_bits() == 8
    }

    /// The bytes that leave during a round trip.
    fn bytes_in_flight(&self) -> u64 {
        self.link.round_trip_micros.saturating_mul(self.link.bytes_per_second) / 1_000_000
    }

    /// How far a party may send ahead of what it has received: enough to fill the link.
    pub(crate) fn window(&self) -> usize {
        (4 * self.bytes_in_flight()).clamp(1 << 21, 1 << 26) as usize
    }

    /// `count` OTs in each direction, hashed.
    pub(crate) fn ot_cost(&self, count: u64) -> Cost {
        let k = self.field_bits() as u64;
        Cost { rounds: 1, bits: count * (128 / k), nanos: count * (10 + (2 << k) / k) }
    }

    /// The expected time. Bytes count more than they take: double since they load the cores too,
    /// and triple on a slow link, where they are billed.
    pub(crate) fn nanos(&self, cost: Cost) -> u128 {
        let waiting =
            u128::from(cost.rounds) * (u128::from(self.link.round_trip_micros) * 500 + 20_000);
        let weight = if self.is_slow() { 3 } else { 2 };
        let sending = u128::from(cost.bits) * weight * 125_000_000
            / u128::from(self.link.bytes_per_second.max(1));
        waiting + sending + u128::from(cost.nanos)
    }

    /// The cost of running circuits side by side, each on its number of lanes.
    pub(crate) fn circuit_cost<'a>(
        &self,
        backend: Circuits,
        jobs: impl Iterator<Item = (&'a Circuit, usize)> + Clone,
    ) -> Cost {
        let mut total = Cost::default();
        for (circuit, lanes) in jobs.clone().filter(|(circuit, _)| circuit.ands() > 0) {
            let (ots, rounds, bits, nanos) = match backend {
                Circuits::Gmw => {
                    let lanes = lanes.next_multiple_of(64);
                    (circuit.fan_outs.len() * lanes, circuit.depth(), circuit.ands() * lanes, 0)
                }
                // The parties take turns to garble.
                Circuits::Garbled => {
                    let ands = circuit.ands() * lanes;
                    (circuit.inputs() * lanes / 2, 1, 128 * ands, 14 * ands)
                }
            };
            let ots = self.ot_cost(ots as u64);
            total.rounds = total.rounds.max(ots.rounds + rounds as u64);
            total.bits += ots.bits + bits as u64;
            total.nanos += ots.nanos + nanos as u64;
        }
        if backend == Circuits::Gmw && self.is_slow() {
            total.rounds -= self.rounds_filled(jobs);
        }
        total
    }

    /// From the third level on, GMW's OTs travel while earlier levels wait for the link.
    fn rounds_filled<'a>(&self, jobs: impl Iterator<Item = (&'a Circuit, usize)> + Clone) -> u64 {
        let depth = jobs.clone().map(|(circuit, _)| circuit.depth()).max().unwrap_or(0);
        let round_bits = (4 * self.bytes_in_flight()).max(1);
        let filled = (3..=depth).map(|level| {
            let ots = jobs.clone().map(|(circuit, lanes)| {
                let gates = circuit.levels.get(level).into_iter().flat_map(|level| &level.ands);
                lanes * gates.filter(|gate| gate.pad_bit == 0).count()
            });
            self.ot_cost(ots.sum::<usize>() as u64).bits.min(round_bits)
        });
        filled.sum::<u64>() / round_bits
    }
}
