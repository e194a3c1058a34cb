//! A matrix of Boolean-shared bits times additively shared vectors, by correlated OTs that are
//! packed into 128-bit blocks of lanes: Protocol 2 of the QUOTIENT paper (arXiv 1907.03372).
//!
//! For one bit, the sender has the share x and the receiver the share y. Their shares of the vector
//! are u and v. Each party is the sender of one OT and the receiver of another:
//!
//! 1. The receiver chooses by y, and stretches its key to the pad p_y.
//! 2. The sender sends d = p₀ − p₁ + (1 − 2x)·u.
//!
//! The sender keeps −p₀, and the receiver p_y + y·(d + v). Both directions together are shares of
//! (x ⊕ y)·(u + v).

use crate::base::{Buffer, Result, Role, Secret, pieces};
use crate::kernels::Kernels;
use crate::kernels::internal::{PackedCot, Place};
use crate::ot::{BATCH, Counts, Delta, Store, Transfer};
use crate::session::{Hashers, Session, Sizes, Task, Work};
use alloc::{vec, vec::Vec};
use bytemuck::{cast, cast_slice, cast_slice_mut};
use core::iter::Peekable;
use core::ops::Range;

// These three keep a task in cache, and are agreed with the peer.
const MAX_LANES: usize = 256;
const PAD_BLOCKS_PER_RUN: usize = 512;
const PAD_BLOCKS_PER_TASK: usize = 1 << 14;

type Gather<'a> = dyn Fn(Range<usize>, Range<usize>, &mut [u64]) + Sync + 'a;

/// `sums[row][lane] = Σ place · bit(row, term, place) · vector(term)[lane]`, over all terms and
/// places, modulo 2^`ring`.
pub(super) struct BitsTimesVectors<'a> {
    pub(super) rows: usize,
    pub(super) terms: usize,
    pub(super) lanes: usize,
    pub(super) ring: u32,
    pub(super) places: &'a [Place],
    /// The party that knows the bits, if one does: then one direction of OTs is enough.
    pub(super) holder: Option<Role>,
    /// This party's share of the bits of a row and a term, one for each place.
    pub(super) bits: &'a (dyn Fn(usize, usize) -> i32 + Sync),
    /// Writes this party's share of some lanes of some terms' vectors, term by term.
    pub(super) vectors: &'a Gather<'a>,
}

/// The sums, each row padded to whole vectors of 32-bit words.
pub(super) struct LaneSums {
    words: Buffer<u32>,
    stride: usize,
    /// Whether a lane is two words.
    wide: bool,
}

impl LaneSums {
    #[inline]
    pub(super) fn get(&self, row: usize, lane: usize) -> u64 {
        let row = &self.words[row * self.stride..];
        if self.wide {
            u64::from(row[2 * lane]) | u64::from(row[2 * lane + 1]) << 32
        } else {
            row[lane].into()
        }
    }

    fn add(&mut self, row: usize, lane: usize, part: &[u32]) {
        let target = &mut self.words[row * self.stride + (lane << usize::from(self.wide))..];
        if !self.wide {
            let pairs = target.iter_mut().zip(part);
            return pairs.for_each(|(sum, part)| *sum = sum.wrapping_add(*part));
        }
        for (sum, part) in target.as_chunks_mut::<2>().0.iter_mut().zip(part.as_chunks::<2>().0) {
            *sum = cast(cast::<_, u64>(*sum).wrapping_add(cast(*part)));
        }
    }
}

/// A block of the matrix of bits. Its OTs are in the order of rows, places and terms, and the same
/// keys serve each run of lanes in turn.
struct Tile {
    rows: Range<usize>,
    terms: Range<usize>,
    /// Its OTs among those of its request.
    ots: Range<usize>,
}

impl BitsTimesVectors<'_> {
    fn directions(&self, role: Role, count: usize) -> Counts {
        let both = Counts::both(count);
        self.holder.map_or(both, |holder| Counts::one_way(holder != role, count))
    }

    /// The lanes of one task.
    fn run_of_lanes(&self) -> usize {
        self.lanes.div_ceil(self.lanes.div_ceil(MAX_LANES)).next_multiple_of(16)
    }

    fn tiles(&self) -> impl Iterator<Item = Tile> {
        let blocks = PackedCot::pad_blocks(self.ring, self.run_of_lanes().min(self.lanes));
        let terms = self.terms.min(PAD_BLOCKS_PER_RUN / blocks);
        let ots = (PAD_BLOCKS_PER_TASK / blocks).min(BATCH);
        let rows = (ots / (terms * self.places.len())).max(1);
        pieces(self.rows, rows).flat_map(move |rows| {
            pieces(self.terms, terms).map(move |terms| Tile {
                ots: 0..rows.len() * terms.len() * self.places.len(),
                rows: rows.clone(),
                terms,
            })
        })
    }

    /// As many of the next `tiles` as fill a batch of OTs, and at least one.
    fn next_request(
        &self,
        role: Role,
        tiles: &mut Peekable<impl Iterator<Item = Tile>>,
    ) -> Option<(Vec<Tile>, Counts)> {
        let mut request = Vec::new();
        let mut count = 0;
        while let Some(tile) = tiles.next_if(|tile| count == 0 || count + tile.ots.len() <= BATCH) {
            let ots = count..count + tile.ots.len();
            count = ots.end;
            request.push(Tile { ots, ..tile });
        }
        (count > 0).then(|| (request, self.directions(role, count)))
    }

    /// This party's share of the bit of each of the tiles' OTs.
    fn write_bits(&self, tiles: &[Tile], bits: &mut [u8]) {
        let mut words = Vec::new();
        for tile in tiles {
            let rows = bits[tile.ots.clone()].chunks_mut(tile.terms.len() * self.places.len());
            for (row, bits) in tile.rows.clone().zip(rows) {
                words.clear();
                words.extend(tile.terms.clone().map(|term| (self.bits)(row, term)));
                for (place, bits) in bits.chunks_mut(words.len()).enumerate() {
                    let pairs = bits.iter_mut().zip(&words);
                    pairs.for_each(|(bit, word)| *bit = (word >> place & 1) as u8);
                }
            }
        }
    }
}

/// One run of lanes of one tile, in both directions.
struct LanesTask<'a> {
    role: Role,
    kernels: &'a dyn Kernels,
    delta: Delta<'a>,
    whole: &'a BitsTimesVectors<'a>,
    transfer: &'a Transfer<Vec<Tile>>,
    tile: &'a Tile,
    lanes: Range<usize>,
    hashers: Hashers<'a>,
    /// Held as 64-bit words so that they are aligned for either kind of lane.
    vectors: Secret<u64>,
    sums: Secret<u64>,
}

impl<'a> LanesTask<'a> {
    fn stride(&self) -> usize {
        PackedCot::stride(self.whole.ring, self.lanes.len())
    }

    fn tweaks(&self) -> usize {
        self.tile.ots.len() * PackedCot::pad_blocks(self.whole.ring, self.lanes.len())
    }

    fn gather(&mut self) {
        let lanes = self.lanes.len();
        let words = self.stride() / 2;
        let mut elements = vec![0; self.tile.terms.len() * lanes];
        (self.whole.vectors)(self.tile.terms.clone(), self.lanes.clone(), &mut elements);
        self.vectors = Secret::zeroed(self.tile.terms.len() * words);
        for (row, elements) in self.vectors.chunks_mut(words).zip(elements.chunks(lanes)) {
            if self.whole.ring > 32 {
                row[..lanes].copy_from_slice(elements);
            } else {
                let row = cast_slice_mut::<_, u32>(row).iter_mut();
                row.zip(elements).for_each(|(lane, &element)| *lane = element as u32);
            }
        }
        self.sums = Secret::zeroed(self.tile.rows.len() * words);
    }

    /// This task as the kernels take it. The caller adds the vectors, so that they are borrowed
    /// apart from the sums.
    fn without_vectors(&self) -> PackedCot<'a> {
        PackedCot {
            ring: self.whole.ring,
            lanes: self.lanes.len(),
            places: self.whole.places,
            bits: &self.transfer.bits[self.tile.ots.clone()],
            vectors: &[],
        }
    }

    fn add_to(&self, sums: &mut LaneSums) {
        for (row, part) in self.tile.rows.clone().zip(cast_slice(&self.sums).chunks(self.stride()))
        {
            sums.add(row, self.lanes.start, part);
        }
    }
}

impl Task for LanesTask<'_> {
    const WORK: Work = Work::Lanes;

    /// The blocks of all pads, and four more for the fixed cost of each OT.
    fn amount(&self) -> usize {
        let directions = if self.whole.holder.is_some() { 1 } else { 2 };
        directions * (self.tweaks() + 4 * self.tile.ots.len())
    }

    fn sizes(&self) -> Sizes {
        let BitsTimesVectors { ring, places, .. } = *self.whole;
        let row = PackedCot::row_bytes(ring, self.lanes.len(), places, self.tile.terms.len());
        let bytes = self.whole.directions(self.role, row * self.tile.rows.len());
        Sizes { outgoing: bytes.sent, incoming: bytes.received }
    }

    /// The sender.
    fn produce(&mut self, outgoing: &mut [u8]) {
        self.gather();
        if !outgoing.is_empty() {
            let cot = PackedCot { vectors: cast_slice(&self.vectors), ..self.without_vectors() };
            let keys = &self.transfer.sent[self.tile.ots.clone()];
            let tweaks = self.hashers.sending.reserve(self.tweaks());
            let sums = cast_slice_mut(&mut self.sums);
            let delta = self.delta.get();
            self.kernels.packed_cot().send_lanes(tweaks, cot, keys, delta, sums, outgoing);
        }
    }

    /// The receiver.
    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        if !incoming.is_empty() {
            let cot = PackedCot { vectors: cast_slice(&self.vectors), ..self.without_vectors() };
            let keys = &self.transfer.received[self.tile.ots.clone()];
            let tweaks = self.hashers.receiving.reserve(self.tweaks());
            let sums = cast_slice_mut(&mut self.sums);
            self.kernels.packed_cot().receive_lanes(tweaks, cot, keys, sums, incoming);
        }
        self.vectors = Secret::default();
        Ok(())
    }
}

/// One round of OTs and one of corrections, for each slab.
pub(super) async fn run(
    session: &Session<'_>,
    store: &Store<'_>,
    whole: &BitsTimesVectors<'_>,
) -> Result<LaneSums> {
    let stride = PackedCot::stride(whole.ring, whole.lanes);
    let words = session.compute.zeros(whole.rows * stride);
    let mut sums = LaneSums { words, stride, wide: whole.ring > 32 };
    let mut tiles = whole.tiles().peekable();
    let mut requests = core::iter::from_fn(|| whole.next_request(session.role, &mut tiles));
    let choose = |tiles: &Vec<Tile>, bits: &mut [u8]| whole.write_bits(tiles, bits);
    while let Some(slab) = store.next_slab(session, &mut requests, Some(&choose)).await? {
        let mut series = session.series();
        let tiles = (slab.transfers.iter())
            .flat_map(|transfer| transfer.request.iter().map(move |tile| (transfer, tile)));
        let runs = tiles.flat_map(|tile| {
            pieces(whole.lanes, whole.run_of_lanes()).map(move |lanes| (tile, lanes))
        });
        let tasks = runs.map(|((transfer, tile), lanes)| LanesTask {
            role: session.role,
            kernels: session.compute.kernels,
            delta: store.delta(),
            whole,
            transfer,
            tile,
            lanes,
            hashers: series.draw().hashers(),
            vectors: Secret::default(),
            sums: Secret::default(),
        });
        session.wire.exchange(tasks, |done| done.add_to(&mut sums)).await?;
    }
    Ok(sums)
}
