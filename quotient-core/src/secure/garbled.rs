//! Half-gates garbling with free XOR, from Boolean shares to Boolean shares.
//!
//! The garbler's offset is its OT Δ. An input's label is then the OT key that the evaluator's
//! share chooses, and the garbler folds in its own share by relabelling. The colours of an output's
//! labels are its shares. The parties take turns to garble, chunk by chunk.

use super::Job;
use crate::block::{Block, Secret, times_bit, xor};
use crate::circuit::Planes;
use crate::compute::pieces;
use crate::kernels::{GateTile, TILE};
use crate::ot::{Counts, Transfer};
use crate::protocol::{Hashers, Sizes, Task, Tools, Work};
use crate::{Party, Result};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The lanes of a chunk, whose labels stay in cache. Agreed with the peer.
const LANES: usize = 128;

struct Chunk {
    job: usize,
    lanes: Range<usize>,
    garbling: bool,
}

struct Run<'a> {
    tools: &'a Tools<'a>,
    job: &'a Job<'a>,
    transfer: &'a Transfer<Chunk>,
    hashers: Hashers<'a>,
    /// Two words for each output.
    colours: Vec<u64>,
}

impl Run<'_> {
    /// Takes the input labels through the circuit. `ands` does up to a tile of AND gates.
    fn run(
        &mut self,
        input: impl Fn(usize) -> Block,
        mut ands: impl FnMut(&mut Hashers<'_>, &mut GateTile, usize),
    ) {
        let (circuit, chunk) = (self.job.circuit, &self.transfer.request);
        let lanes = chunk.lanes.len();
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
                    ands(&mut self.hashers, tile, gates.len() * part.len());
                    for (index, gate) in gates.iter().enumerate() {
                        labels[of(gate.out)].copy_from_slice(&tile[0][at(index)]);
                    }
                }
            }
            level.apply_xors(labels.as_flattened_mut(), 2 * lanes);
        }
        self.colours = vec![0; circuit.outputs() * (LANES / 64)];
        for (&(slot, inverted), colours) in
            circuit.outputs.iter().zip(self.colours.chunks_mut(LANES / 64))
        {
            for (lane, label) in labels[slot * lanes..][..lanes].iter().enumerate() {
                colours[lane / 64] |=
                    (label[0] & 1 ^ u64::from(inverted && chunk.garbling)) << (lane % 64);
            }
        }
    }
}

impl Task for Run<'_> {
    const WORK: Work = Work::Garbling;

    fn sizes(&self) -> Sizes {
        let chunk = &self.transfer.request;
        Sizes::one_way(chunk.garbling, 32 * self.job.circuit.ands() * chunk.lanes.len())
    }

    fn produce(&mut self, mut outgoing: &mut [u8]) {
        let (kernels, delta, transfer) =
            (self.tools.compute.kernels, self.tools.ot.delta(), self.transfer);
        if transfer.request.garbling {
            let zero_label =
                |index: usize| xor(transfer.sent[index], times_bit(delta, transfer.bits[index]));
            self.run(zero_label, |hashers, tile, count| {
                let tables = outgoing.split_off_mut(..32 * count).expect("sized for every gate");
                kernels.garble(hashers.sending.reserve(2 * count), delta, tile, tables);
            });
        }
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let (kernels, transfer) = (self.tools.compute.kernels, self.transfer);
        if !transfer.request.garbling {
            self.run(
                |index| transfer.received[index],
                |hashers, tile, count| {
                    let tables = incoming.split_off(..32 * count).expect("sized for every gate");
                    kernels.evaluate(hashers.receiving.reserve(2 * count), tile, tables);
                },
            );
        }
        Ok(())
    }
}

/// Runs the jobs side by side: one round of OTs and one of tables.
pub(super) fn run(party: &mut Party<'_>, jobs: &[Job<'_>], outputs: &mut [Planes]) -> Result<()> {
    let role = party.role();
    let chunks = jobs
        .iter()
        .enumerate()
        .flat_map(|(index, job)| pieces(job.lanes(), LANES).map(move |lanes| (index, lanes)));
    let requests = chunks.enumerate().map(|(turn, (job, lanes))| {
        let garbling = role.leads(turn);
        let counts = Counts::one_way(garbling, jobs[job].circuit.inputs * lanes.len());
        (Chunk { job, lanes, garbling }, counts)
    });
    let choose = |chunk: &Chunk, bits: &mut [u8]| {
        let inputs = jobs[chunk.job].inputs.iter();
        let planes = inputs.flat_map(|input| {
            (0..input.width())
                .map(move |plane| &input.words()[input.index(chunk.lanes.start, plane)..])
        });
        for (bits, plane) in bits.chunks_mut(chunk.lanes.len()).zip(planes) {
            for (bits, word) in bits.chunks_mut(64).zip(plane) {
                bits.iter_mut().enumerate().for_each(|(lane, bit)| *bit = (word >> lane & 1) as u8);
            }
        }
    };
    party.transfer(requests, choose, |Party { wire, tools, .. }, slab| {
        let (tools, mut series) = (&*tools, wire.series());
        let tasks = slab.iter().map(|transfer| {
            let (job, hashers) =
                (&jobs[transfer.request.job], tools.session.hashers(series.draw()));
            Run { tools, job, transfer, hashers, colours: Vec::new() }
        });
        wire.exchange(tasks, |run| {
            let Chunk { job, lanes, .. } = &run.transfer.request;
            let words = lanes.len().div_ceil(64);
            for (plane, colours) in run.colours.chunks(LANES / 64).enumerate() {
                let at = outputs[*job].index(lanes.start, plane);
                outputs[*job].words_mut()[at..at + words].copy_from_slice(&colours[..words]);
            }
        })
    })
}
