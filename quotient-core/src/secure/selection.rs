//! A matrix of Boolean-shared bits times additively shared vectors, by packed COT: the paper's
//! Protocol 2, which is its Protocol 1 with one message an OT in place of two.

use crate::block::Secret;
use crate::buffer::Buffer;
use crate::compute::pieces;
use crate::kernels::{Place, Selection};
use crate::ot::{BATCH, Counts, Transfer};
use crate::protocol::{Hashers, Sizes, Task, Tools, Work};
use crate::{Party, Result, Role};
use alloc::{vec, vec::Vec};
use core::ops::Range;

// These three keep a task in cache, and are agreed with the peer.
const MAX_LANES: usize = 256;
const PAD_BLOCKS_PER_RUN: usize = 512;
const PAD_BLOCKS_PER_TASK: usize = 1 << 14;

type Gather<'a> = dyn Fn(Range<usize>, Range<usize>, &mut [u64]) + Sync + 'a;

/// `sums[row][lane] = Σ place · bit(row, term, place) · vector(term)[lane]`, over all terms and
/// places, modulo 2^`ring`.
pub(super) struct Selections<'a> {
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
pub(super) struct Sums {
    words: Buffer<u32>,
    stride: usize,
    wide: bool,
}

impl Sums {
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
            return target
                .iter_mut()
                .zip(part)
                .for_each(|(sum, part)| *sum = sum.wrapping_add(*part));
        }
        for (sum, part) in target.as_chunks_mut::<2>().0.iter_mut().zip(part.as_chunks::<2>().0) {
            *sum =
                bytemuck::cast(bytemuck::cast::<_, u64>(*sum).wrapping_add(bytemuck::cast(*part)));
        }
    }
}

/// Bits whose OTs are used together, for one run of lanes after another.
#[derive(Clone)]
struct Tile {
    rows: Range<usize>,
    terms: Range<usize>,
    /// Its OTs among those of its request.
    ots: Range<usize>,
}

struct Product<'a> {
    tools: &'a Tools<'a>,
    whole: &'a Selections<'a>,
    transfer: &'a Transfer<Vec<Tile>>,
    tile: &'a Tile,
    lanes: Range<usize>,
    hashers: Hashers<'a>,
    /// Held as 64-bit words so that they are aligned for either kind of lane.
    vectors: Secret<u64>,
    sums: Secret<u64>,
}

impl Product<'_> {
    fn stride(&self) -> usize {
        Selection::stride(self.whole.ring, self.lanes.len())
    }

    fn tweaks(&self) -> usize {
        self.tile.ots.len() * Selection::pad_blocks(self.whole.ring, self.lanes.len())
    }

    fn gather(&mut self) {
        let (terms, lanes, stride) = (self.tile.terms.len(), self.lanes.len(), self.stride() / 2);
        let mut elements = vec![0; terms * lanes];
        (self.whole.vectors)(self.tile.terms.clone(), self.lanes.clone(), &mut elements);
        self.vectors = Secret::zeroed(terms * stride);
        for (row, elements) in self.vectors.chunks_mut(stride).zip(elements.chunks(lanes)) {
            if self.whole.ring > 32 {
                row[..lanes].copy_from_slice(elements);
            } else {
                let row = bytemuck::cast_slice_mut::<_, u32>(row).iter_mut();
                row.zip(elements).for_each(|(lane, &element)| *lane = element as u32);
            }
        }
        self.sums = Secret::zeroed(self.tile.rows.len() * stride);
    }
}

impl Selections<'_> {
    fn directions(&self, role: Role, count: usize) -> Counts {
        self.holder.map_or(Counts { received: count, sent: count }, |holder| {
            Counts::one_way(holder != role, count)
        })
    }

    fn selection<'a>(&'a self, lanes: usize, bits: &'a [u8], vectors: &'a [u64]) -> Selection<'a> {
        Selection {
            ring: self.ring,
            lanes,
            places: self.places,
            bits,
            vectors: bytemuck::cast_slice(vectors),
        }
    }
}

impl Task for Product<'_> {
    const WORK: Work = Work::Lanes;

    /// Each OT costs a little besides its pad.
    fn amount(&self) -> usize {
        let both_ways = 1 + usize::from(self.whole.holder.is_none());
        both_ways * (self.tweaks() + 4 * self.tile.ots.len())
    }

    fn sizes(&self) -> Sizes {
        let row = Selection::row_bytes(
            self.whole.ring,
            self.lanes.len(),
            self.whole.places,
            self.tile.terms.len(),
        );
        let bytes = self.whole.directions(self.tools.role, row * self.tile.rows.len());
        Sizes { outgoing: bytes.sent, incoming: bytes.received }
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        self.gather();
        if !outgoing.is_empty() {
            let (ots, count) = (self.tile.ots.clone(), self.tweaks());
            let selection = self.whole.selection(
                self.lanes.len(),
                &self.transfer.bits[ots.clone()],
                &self.vectors,
            );
            let (tweaks, sums) =
                (self.hashers.sending.reserve(count), bytemuck::cast_slice_mut(&mut self.sums));
            self.tools.compute.kernels.send_lanes(
                tweaks,
                selection,
                &self.transfer.sent[ots],
                self.tools.ot.delta(),
                sums,
                outgoing,
            );
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        if !incoming.is_empty() {
            let (ots, count) = (self.tile.ots.clone(), self.tweaks());
            let selection = self.whole.selection(
                self.lanes.len(),
                &self.transfer.bits[ots.clone()],
                &self.vectors,
            );
            let (tweaks, sums) =
                (self.hashers.receiving.reserve(count), bytemuck::cast_slice_mut(&mut self.sums));
            self.tools.compute.kernels.receive_lanes(
                tweaks,
                selection,
                &self.transfer.received[ots],
                sums,
                incoming,
            );
        }
        self.vectors = Secret::default();
        Ok(())
    }
}

impl Party<'_> {
    /// One round of OTs and one of corrections.
    pub(super) fn select(&mut self, whole: &Selections<'_>) -> Result<Sums> {
        let (role, places) = (self.role(), whole.places.len());
        let run = whole.lanes.div_ceil(whole.lanes.div_ceil(MAX_LANES)).next_multiple_of(16);
        let blocks = Selection::pad_blocks(whole.ring, run.min(whole.lanes));
        let terms = whole.terms.min(PAD_BLOCKS_PER_RUN / blocks);
        let rows = ((PAD_BLOCKS_PER_TASK / blocks).min(BATCH) / (terms * places)).max(1);
        let tiles = pieces(whole.rows, rows)
            .flat_map(|rows| pieces(whole.terms, terms).map(move |terms| (rows.clone(), terms)));
        let mut tiles = tiles.peekable();
        let requests = core::iter::from_fn(|| {
            let (mut request, mut count) = (Vec::new(), 0);
            while let Some((rows, terms)) = tiles.next_if(|(rows, terms)| {
                count == 0 || count + rows.len() * terms.len() * places <= BATCH
            }) {
                let ots = count..count + rows.len() * terms.len() * places;
                count = ots.end;
                request.push(Tile { rows, terms, ots });
            }
            (count > 0).then(|| (request, whole.directions(role, count)))
        });
        let choose = |tiles: &Vec<Tile>, bits: &mut [u8]| {
            let mut words = Vec::new();
            for tile in tiles {
                for (row, bits) in tile
                    .rows
                    .clone()
                    .zip(bits[tile.ots.clone()].chunks_mut(tile.terms.len() * places))
                {
                    words.clear();
                    words.extend(tile.terms.clone().map(|term| (whole.bits)(row, term)));
                    for (place, bits) in bits.chunks_mut(words.len()).enumerate() {
                        bits.iter_mut()
                            .zip(&words)
                            .for_each(|(bit, word)| *bit = (word >> place & 1) as u8);
                    }
                }
            }
        };
        let stride = Selection::stride(whole.ring, whole.lanes);
        let words = self.tools.compute.zeros(whole.rows * stride);
        let mut sums = Sums { words, stride, wide: whole.ring > 32 };
        self.transfer(requests, choose, |Party { wire, tools, .. }, slab| {
            let (tools, mut series) = (&*tools, wire.series());
            let tiles = slab
                .iter()
                .flat_map(|transfer| transfer.request.iter().map(move |tile| (transfer, tile)));
            let runs =
                tiles.flat_map(|tile| pieces(whole.lanes, run).map(move |lanes| (tile, lanes)));
            let tasks = runs.map(|((transfer, tile), lanes)| {
                let (hashers, (vectors, sums)) =
                    (tools.session.hashers(series.draw()), Default::default());
                Product { tools, whole, transfer, tile, lanes, hashers, vectors, sums }
            });
            wire.exchange(tasks, |done| {
                let parts = bytemuck::cast_slice(&done.sums).chunks(done.stride());
                done.tile
                    .rows
                    .clone()
                    .zip(parts)
                    .for_each(|(row, part)| sums.add(row, done.lanes.start, part));
            })
        })?;
        Ok(sums)
    }
}
