//! Every cost model.
//!
//! The times are one core's, from the kernel and step benchmarks. Each lies between that of Zen 5
//! with AVX-512 and that of Zen 3 with AVX2, since both parties must plan alike whatever their
//! CPUs. They only rank the ways of doing a thing, and they are part of the protocol: change none
//! without raising its version.

use super::{Circuits, FactorInfo, Link, Plan};
use crate::base::{Bounds, Convolution, TERNARY};
use crate::circuits::{ChainGate, Circuit};
use crate::kernels::internal::Chain;
use crate::lattice::{Axes, Parameters, Scheme, Tiling};
use crate::ot::SilentPlan;
use crate::session::Urgency;

/// Posting and collecting a round, besides the link's delay.
const ROUND_NANOS: u128 = 20_000;
/// This many rounds of a protocol that has slack count as one.
const SLACK_ROUNDS: u128 = 8;
/// On a slow link a byte counts triple, since such traffic is billed.
const BILLED_BYTE_WEIGHT: u128 = 3;
/// Transposing and hashing one OT in each direction, besides SoftSpoken's AES.
const OT_NANOS: u64 = 8;
/// One silent OT in each direction, hashed, besides reading the table.
const SILENT_OT_NANOS: u64 = 22;
/// One silent OT in each direction on a slow core whose caches miss. The work of a wait is sized by
/// this, so that it seldom outlasts the wait.
pub(super) const SLOW_SILENT_OT_NANOS: u64 = 130;
/// On a fast link, many cores hide SoftSpoken's bytes behind their computing, and silent OT's long
/// jobs keep fewer of them busy. So when the two are compared, its time counts up to this many times.
const SILENT_HANDICAP: usize = 4;
/// What each mebibyte of the table adds to [`SILENT_OT_NANOS`].
const TABLE_MEBIBYTE_NANOS: u64 = 1;
/// Slicing the pads of eight AND gates of GMW, and evaluating them.
const EIGHT_GMW_ANDS_NANOS: u64 = 4;
/// Both sides of one link of a chain, besides its OT.
const LINK_NANOS: u64 = 2;
/// Widening one value's ring, besides its OT.
const WIDEN_NANOS: u64 = 10;
/// Garbling or evaluating one AND gate.
const GARBLED_AND_NANOS: u64 = 14;
/// Half of the two rows of a garbled AND gate, since the parties take turns to garble.
const GARBLED_AND_BITS: u64 = 128;
/// Two lanes of a packed COT in each direction.
const TWO_LANES_NANOS: u64 = 3;

// Lattice times are for this many residues.
const RESIDUES: u64 = 4096;
/// Encrypting one polynomial and taking in the peer's.
const BODY_NANOS: u64 = 45_000;
/// Drawing a uniform half for each party.
const UNIFORM_NANOS: u64 = 10_000;
/// Transforming a plaintext, or a key.
const PLAINTEXT_NANOS: u64 = 16_000;
/// Multiplying a body or a uniform half by a plaintext.
const PRODUCT_NANOS: u64 = 600;
/// Hiding a body or a uniform half of a reply, and decrypting the peer's.
const REPLY_NANOS: u64 = 40_000;
/// Fetching a polynomial from main memory.
const READ_NANOS: u64 = 2_500;
/// On a slow link, the lattice's computing overlaps its sending, so only one part in this many
/// counts.
const UNHIDDEN_PART: u64 = 10;
/// The penalty for each byte of polynomials beyond a tiling's allowance. It is large enough to rule
/// that tiling out.
const EXCESS_BYTE_NANOS: u64 = 1000;

/// What a piece of protocol asks of each party.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    pub(super) rounds: u64,
    /// Sent by one party.
    pub(super) bits: u64,
    /// Of one core's work.
    pub(super) nanos: u64,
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

/// A circuit, and the number of lanes that it is to run on.
#[derive(Clone, Copy)]
pub(super) struct Load<'a> {
    pub(super) circuit: &'a Circuit,
    pub(super) lanes: usize,
}

impl Plan {
    /// The expected time.
    pub(super) fn nanos(&self, cost: Cost) -> u128 {
        self.nanos_at(Urgency::Critical, cost)
    }

    pub(super) fn nanos_at(&self, urgency: Urgency, cost: Cost) -> u128 {
        let delay = u128::from(self.link.round_trip_micros) * 1000 / 2;
        let waiting = u128::from(cost.rounds) * (delay + ROUND_NANOS);
        let waiting = if urgency == Urgency::Slack { waiting / SLACK_ROUNDS } else { waiting };
        let time_on = |link: Link| {
            u128::from(cost.bits) * 1_000_000_000 / (8 * u128::from(link.bytes_per_second.max(1)))
        };
        let (sending, computing) = (time_on(self.link), u128::from(cost.nanos));
        let cores = self.cores.max(1);
        if self.is_slow() {
            return waiting + BILLED_BYTE_WEIGHT * sending + computing / cores as u128;
        }
        // A byte loads a core for about as long as a LAN takes to carry it. While the link has room,
        // the cores send in each other's waits, so they also share the time on the link.
        let load = sending.max(time_on(Link::LAN));
        match self.link.is_filled_by(cores) {
            true => waiting + sending + (computing + load) / cores as u128,
            false => waiting + (computing + 2 * load) / cores as u128,
        }
    }

    /// `count` random OTs in each direction, hashed, once the session has started.
    fn random_ot_cost(&self, silent: Option<SilentPlan>, count: u64) -> Cost {
        let Some(SilentPlan { lpn, .. }) = silent else {
            let k = self.field_bits() as u64;
            let nanos = count * (OT_NANOS + (1 << k) / k);
            return Cost { rounds: 1, bits: count * (128 / k - 1), nanos };
        };
        let nanos = SILENT_OT_NANOS + TABLE_MEBIBYTE_NANOS * (lpn.table_bytes() as u64 >> 20);
        Cost { rounds: 0, bits: lpn.bits(count), nanos: count * nanos }
    }

    /// All the OTs of a session that uses `count` of them.
    pub(super) fn session_cost(&self, silent: Option<SilentPlan>, count: u64) -> Cost {
        let Some(SilentPlan { lpn, ahead, stocked, .. }) = silent else {
            return self.random_ot_cost(None, count);
        };
        let seed = self.random_ot_cost(None, lpn.seed_len() as u64);
        let wasted = Cost { rounds: 1, bits: lpn.bits((ahead + stocked) as u64), nanos: 0 };
        let ots = self.random_ot_cost(silent, count);
        let handicap = if self.is_slow() { 1 } else { self.cores.clamp(1, SILENT_HANDICAP) };
        seed + wasted + Cost { nanos: ots.nanos * handicap as u64, ..ots }
    }

    /// `count` OTs on chosen bits in each direction, hashed.
    fn ot_cost(&self, count: u64) -> Cost {
        let random = self.random_ot_cost(self.silent(), count);
        Cost { rounds: 1, bits: random.bits + count, ..random }
    }

    fn gmw_cost(&self, load @ Load { circuit, lanes }: Load<'_>) -> Cost {
        let lanes = lanes.next_multiple_of(64) as u64;
        let ots = self.random_ot_cost(self.silent(), circuit.fan_outs.len() as u64 * lanes);
        let ands = circuit.ands() as u64 * lanes;
        let bits = circuit.fan_outs.len() as u64 * lanes + ands;
        let gates = Cost { rounds: 0, bits, nanos: ands * EIGHT_GMW_ANDS_NANOS / 8 };
        let chains = circuit.chains().map(|chain| self.chain_cost(chain, lanes));
        // A chain takes two rounds, in the first of which the other gates' OTs can be made.
        let of_levels = circuit.levels[1..].iter().map(|it| 1 + u64::from(!it.chains.is_empty()));
        let for_ots = if circuit.levels[1].chains.is_empty() { ots.rounds } else { 0 };
        let rounds = for_ots + of_levels.sum::<u64>() - self.rounds_filled(load);
        Cost { rounds, ..chains.fold(ots + gates, |total, chain| total + chain) }
    }

    /// Each party is the sender in half of the lanes.
    fn chain_cost(&self, ChainGate { form, inputs, .. }: &ChainGate, lanes: u64) -> Cost {
        let (ots, runs) = (inputs.len() as u64 * lanes / 2, form.runs() as u64);
        let bits = Chain::message_len(inputs.len(), 8) as u64 * runs * lanes / 2;
        self.ot_cost(ots) + Cost { rounds: 1, bits, nanos: ots * runs * LINK_NANOS }
    }

    /// Whether `count` values, each made by so many `ots` with a correction as wide as the ring,
    /// are better made in a `narrow` ring and then widened to `ring`.
    pub(crate) fn widens_afterwards(
        &self,
        urgency: Urgency,
        [count, ots]: [usize; 2],
        [narrow, ring]: [u32; 2],
    ) -> bool {
        let (each_way, spare) = (count as u64 / 2, u64::from(ring.saturating_sub(narrow)));
        let saved = Cost { bits: each_way * ots as u64 * spare, ..Cost::default() };
        let rounds = u64::from(self.silent().is_none());
        let widening = Cost { rounds, bits: each_way * spare, nanos: count as u64 * WIDEN_NANOS };
        self.nanos_at(urgency, self.ot_cost(each_way) + widening) < self.nanos(saved)
    }

    fn garbled_cost(&self, Load { circuit, lanes }: Load<'_>) -> Cost {
        let ands = (circuit.ands() * lanes) as u64;
        let tables =
            Cost { rounds: 1, bits: GARBLED_AND_BITS * ands, nanos: GARBLED_AND_NANOS * ands };
        self.ot_cost((circuit.inputs() * lanes / 2) as u64) + tables
    }

    pub(super) fn circuit_cost(&self, backend: Circuits, load: Load<'_>) -> Cost {
        match backend {
            _ if load.circuit.depth() == 0 => Cost::default(),
            Circuits::Gmw => self.gmw_cost(load),
            Circuits::Garbled => self.garbled_cost(load),
        }
    }

    /// How many rounds to take off GMW's cost. With SoftSpoken on a slow link, the OTs from the
    /// third level on travel while earlier levels wait, so that time would otherwise count twice.
    fn rounds_filled(&self, Load { circuit, lanes }: Load<'_>) -> u64 {
        if !self.is_slow() || self.silent().is_some() {
            return 0;
        }
        let round_bits = (8 * self.bytes_in_flight() / 2).max(1);
        let filled = circuit.levels.iter().skip(3).map(|level| {
            let ots = lanes * level.ands.iter().filter(|gate| gate.pad_bit == 0).count();
            self.ot_cost(ots as u64).bits.min(round_bits)
        });
        filled.sum::<u64>() / round_bits
    }

    /// `ots` packed COTs in each direction, with `lanes` lanes of `bits` bits on average.
    fn packed_cot_cost(&self, ots: usize, lanes: usize, bits: u32) -> Cost {
        let all_lanes = ots as u64 * lanes as u64;
        let ots = self.ot_cost(ots as u64);
        Cost {
            rounds: 2,
            bits: ots.bits + all_lanes * u64::from(bits),
            nanos: 2 * ots.nanos + all_lanes * TWO_LANES_NANOS / 2,
        }
    }

    /// A product by COT: an OT for each bit of a weight, in one direction if one party holds them.
    pub(super) fn cot_product_cost(
        &self,
        convolution: &Convolution,
        ring: u32,
        weights: FactorInfo,
    ) -> Cost {
        let bits = weights.bounds.bits();
        let ots = (bits as usize * convolution.fan_in() * convolution.outputs)
            >> usize::from(weights.is_held);
        let unsent = if weights.bounds == TERNARY { 0 } else { bits / 2 };
        self.packed_cot_cost(ots, convolution.positions(), ring.saturating_sub(unsent))
    }

    /// Gilboa's product for the gradient of `convolution`. The OTs choose by the bits of the factor
    /// that has its output's shape, whose values are within `chooser`.
    pub(super) fn gilboa_cost(
        &self,
        chooser: Bounds,
        convolution: &Convolution,
        ring: u32,
    ) -> Cost {
        let ots = chooser.bits() as usize * convolution.positions() * convolution.outputs;
        self.packed_cot_cost(ots, convolution.fan_in(), ring.saturating_sub(chooser.bits() / 2))
    }

    /// Weights to additive shares: an OT for each bit, in one direction.
    pub(super) fn weight_conversion_cost(
        &self,
        convolution: &Convolution,
        ring: u32,
        weights: Bounds,
    ) -> Cost {
        let count =
            (convolution.fan_in() * convolution.outputs) as u64 * u64::from(weights.bits()) / 2;
        self.ot_cost(count) + Cost { rounds: 1, bits: count * u64::from(ring), nanos: 0 }
    }

    /// What a lattice product's `cost` comes to on this link, if it holds `excess` bytes more than
    /// its allowance.
    pub(super) fn lattice_cost(&self, cost: Cost, excess: u64) -> Cost {
        let nanos = if self.is_slow() { cost.nanos / UNHIDDEN_PART } else { cost.nanos };
        Cost { nanos: nanos + EXCESS_BYTE_NANOS * excess, ..cost }
    }
}

/// From a time for [`RESIDUES`] residues to that for a polynomial.
fn scaled(parameters: Parameters, nanos: u64) -> u64 {
    nanos * parameters.words() as u64 / RESIDUES
}

/// The time to encrypt so many bodies and uniform halves.
pub(crate) fn ciphertext_nanos(parameters: Parameters, [bodies, halves]: [usize; 2]) -> u64 {
    scaled(parameters, bodies as u64 * BODY_NANOS + halves as u64 * UNIFORM_NANOS)
}

/// The time of a lattice product's second round, divided among its replies.
pub(crate) fn reply_nanos(tiling: &Tiling) -> u64 {
    replying(tiling).nanos / (tiling.rows() * tiling.packing.outer(tiling.plain())) as u64
}

/// A lattice product's first round.
pub(super) fn encrypting(tiling: &Tiling) -> Cost {
    let (parameters, polynomials @ [bodies, _]) = (tiling.parameters, tiling.polynomials());
    let bits = 8 * (bodies * Scheme::body_bytes(parameters)) as u64;
    let keys = scaled(parameters, tiling.keys as u64 * PLAINTEXT_NANOS);
    let nanos = ciphertext_nanos(parameters, polynomials) + keys;
    Cost { rounds: 1, bits: bits * u64::from(parameters.directions) / 2, nanos }
}

/// A lattice product's second round.
pub(super) fn replying(tiling: &Tiling) -> Cost {
    let inner = tiling.packing.inner() as u64;
    let lines = (tiling.packing.outer(tiling.encrypted) + tiling.rows()) as u64;
    let columns = tiling.packing.outer(tiling.plain()) as u64;
    let Axes { f, g, s, .. } = tiling.packing.whole.sizes;
    let uniform_halves = (tiling.rows() * tiling.parameters.degree) as u64 * columns;
    let useful = (f * g * s[0] * s[1]) as u64;
    let bits = (uniform_halves + useful) * u64::from(tiling.parameters.reply_bits());
    let nanos = columns * inner * PLAINTEXT_NANOS / tiling.spread() as u64
        + lines * columns * (inner * PRODUCT_NANOS + REPLY_NANOS)
        // Every block of columns reads all the ciphertexts from main memory again.
        + lines * inner * columns.div_ceil(tiling.block()[1] as u64) * READ_NANOS;
    Cost {
        rounds: 1,
        bits: bits * u64::from(tiling.parameters.directions) / 2,
        nanos: scaled(tiling.parameters, nanos),
    }
}
