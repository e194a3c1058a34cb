//! Half-gates garbling (Zahur, Rosulek and Evans, ePrint 2014/756) with free XOR (Kolesnikov and
//! Schneider, ICALP 2008), from Boolean shares to Boolean shares.
//!
//! 1. For each input, the evaluator chooses an OT's key by its share. That key is its label, since
//!    the garbler's offset is its Δ. The garbler folds in its own share by relabelling.
//! 2. The garbler sends two rows for each AND gate.
//!
//! The colours of an output's labels are its shares. The parties take turns to garble, chunk by
//! chunk.

use super::Job;
use crate::base::{Block, Result, Secret, pieces, times_bit, xor};
use crate::circuits::Planes;
use crate::kernels::internal::GateTile;
use crate::kernels::{Kernels, TILE};
use crate::ot::{Counts, Delta, Store, Transfer};
use crate::session::{Hashers, Session, Sizes, Task, Work};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The lanes of a chunk, whose labels stay in cache. Agreed with the peer.
const LANES: usize = 128;
/// The two rows of an AND gate.
const GATE_BYTES: usize = 32;

/// A job of one chunk is halved if its tables pass this many bytes, so that both parties garble and
/// send at once. That may cost the next protocol a round. Agreed with the peer.
const MOST_ONE_WAY: usize = 1 << 20;

/// The lanes of each chunk: whole words, or a power of two within one.
fn chunk_lanes(job: &Job<'_>) -> usize {
    let is_heavy = GATE_BYTES * job.circuit.ands() * job.lanes() > MOST_ONE_WAY;
    if is_heavy { job.lanes().div_ceil(2).next_power_of_two().min(LANES) } else { LANES }
}

/// Some lanes of one job.
struct Chunk<'a> {
    job: &'a Job<'a>,
    lanes: Range<usize>,
    garbles: bool,
}

impl Chunk<'_> {
    /// This party's share of each input in each lane.
    fn write_bits(&self, bits: &mut [u8]) {
        let planes = self.job.inputs.iter().flat_map(|input| {
            (0..input.width()).map(|plane| &input.words()[input.index(self.lanes.start, plane)..])
        });
        for (bits, plane) in bits.chunks_mut(self.lanes.len()).zip(planes) {
            for (bits, word) in bits.chunks_mut(64).zip(plane) {
                let word = word >> (self.lanes.start % 64);
                bits.iter_mut().enumerate().for_each(|(lane, bit)| *bit = (word >> lane & 1) as u8);
            }
        }
    }

    /// Takes the `input` labels through the circuit, and returns the colour bits of the output
    /// labels. `ands` garbles or evaluates the given number of AND gates in a tile.
    fn colours(
        &self,
        input: impl Fn(usize) -> Block,
        mut ands: impl FnMut(&mut GateTile, usize),
    ) -> Vec<[u64; LANES / 64]> {
        let circuit = self.job.circuit;
        let lanes = self.lanes.len();
        let mut labels = Secret::<Block>::zeroed(circuit.slots * lanes);
        let inputs = labels[lanes..][..circuit.inputs * lanes].iter_mut();
        inputs.enumerate().for_each(|(index, label)| *label = input(index));
        let mut tile = Secret::<GateTile>::zeroed(1);
        let tile = &mut tile[0];
        for level in &circuit.levels {
            // A tile holds several gates of few lanes, or some of the lanes of one gate.
            for gates in level.ands.chunks((TILE / lanes).max(1)) {
                for part in pieces(lanes, TILE) {
                    let of = |slot: usize| slot * lanes + part.start..slot * lanes + part.end;
                    let at = |index: usize| index * part.len()..(index + 1) * part.len();
                    for (index, gate) in gates.iter().enumerate() {
                        tile[0][at(index)].copy_from_slice(&labels[of(gate.selector)]);
                        tile[1][at(index)].copy_from_slice(&labels[of(gate.other)]);
                    }
                    ands(tile, gates.len() * part.len());
                    for (index, gate) in gates.iter().enumerate() {
                        labels[of(gate.out)].copy_from_slice(&tile[0][at(index)]);
                    }
                }
            }
            level.apply_xors(labels.as_flattened_mut(), 2 * lanes);
        }
        let mut colours = vec![[0; LANES / 64]; circuit.outputs()];
        for (&(slot, inverted), colours) in circuit.outputs.iter().zip(&mut colours) {
            let flip = u64::from(inverted && self.garbles);
            for (lane, label) in labels[slot * lanes..][..lanes].iter().enumerate() {
                colours[lane / 64] |= (label[0] & 1 ^ flip) << (lane % 64);
            }
        }
        colours
    }
}

/// Garbles or evaluates a chunk.
struct ChunkTask<'a> {
    kernels: &'a dyn Kernels,
    delta: Delta<'a>,
    transfer: &'a Transfer<Chunk<'a>>,
    hashers: Hashers<'a>,
    colours: Vec<[u64; LANES / 64]>,
}

impl Task for ChunkTask<'_> {
    const WORK: Work = Work::Garbling;

    fn sizes(&self) -> Sizes {
        let Chunk { job, lanes, garbles } = &self.transfer.request;
        Sizes::one_way(*garbles, GATE_BYTES * job.circuit.ands() * lanes.len())
    }

    /// The garbler.
    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let Self { kernels, delta, transfer, hashers, colours } = self;
        if !transfer.request.garbles {
            return;
        }
        let delta = delta.get();
        // q ⊕ x·Δ, for this party's share x
        let zero_label = |at: usize| xor(transfer.sent[at], times_bit(delta, transfer.bits[at]));
        *colours = transfer.request.colours(zero_label, |tile, count| {
            let tables = outgoing.split_off_mut(..GATE_BYTES * count).expect("sized for all gates");
            kernels.garbling().garble(hashers.sending.reserve(2 * count), delta, tile, tables);
        });
    }

    /// The evaluator.
    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let Self { kernels, transfer, hashers, colours, .. } = self;
        if transfer.request.garbles {
            return Ok(());
        }
        let label = |at: usize| transfer.received[at];
        *colours = transfer.request.colours(label, |tile, count| {
            let tables = incoming.split_off(..GATE_BYTES * count).expect("sized for all gates");
            kernels.garbling().evaluate(hashers.receiving.reserve(2 * count), tile, tables);
        });
        Ok(())
    }
}

impl ChunkTask<'_> {
    fn write_outputs(&self, outputs: &mut Planes) {
        let lanes = &self.transfer.request.lanes;
        let words = lanes.len().div_ceil(64);
        for (plane, colours) in self.colours.iter().enumerate() {
            let at = outputs.index(lanes.start, plane);
            for (word, colours) in outputs.words_mut()[at..at + words].iter_mut().zip(colours) {
                *word |= colours << (lanes.start % 64);
            }
        }
    }
}

/// One round of OTs and one of tables, for each slab.
pub(crate) async fn run(session: &Session<'_>, store: &Store<'_>, job: &Job<'_>) -> Result<Planes> {
    assert!(job.circuit.chains().next().is_none(), "only GMW runs chains");
    let mut outputs = job.blank_outputs(session.compute);
    let mut requests = pieces(job.lanes(), chunk_lanes(job)).enumerate().map(|(turn, lanes)| {
        let garbles = session.role.leads(turn);
        let counts = Counts::one_way(garbles, job.circuit.inputs * lanes.len());
        (Chunk { job, lanes, garbles }, counts)
    });
    while let Some(slab) = store.next_slab(session, &mut requests, Some(&Chunk::write_bits)).await?
    {
        let mut series = session.series();
        let tasks = slab.transfers.iter().map(|transfer| ChunkTask {
            kernels: session.compute.kernels,
            delta: store.delta(),
            transfer,
            hashers: series.draw().hashers(),
            colours: Vec::new(),
        });
        session.wire.exchange(tasks, |done| done.write_outputs(&mut outputs)).await?;
    }
    Ok(outputs)
}
