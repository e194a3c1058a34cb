//! GMW on bit-sliced Boolean shares.
//!
//! An AND gate takes one random OT in each direction. The receiver opens its share of the selector
//! under its random choice, and the sender opens its share of the other operand under the XOR of
//! its two pads, both in the same flight.

use super::Job;
use crate::block::{Secret, words_of, write_words, xor_into};
use crate::circuit::{And, Circuit, Planes, stripe_words};
use crate::ot::{BATCH, STRIP};
use crate::protocol::{Hashers, Sizes, Task, Tools, Work};
use crate::{Party, Result, Role};
use alloc::{vec, vec::Vec};
use core::mem::take;
use core::ops::Range;

/// One stripe of lanes on its way through one circuit.
struct Stripe<'a> {
    job: &'a Job<'a>,
    index: usize,
    words: usize,
    /// Where each OT's planes begin in the stock: its random choices (later the peer's opened
    /// selector), then the sender's pad difference for each gate, then the gates' output masks.
    offsets: &'a [usize],
    stock: Vec<Secret<u64>>,
    wires: Vec<u64>,
    outputs: &'a mut [u64],
}

/// The OTs of a stripe that are made together.
fn batch(circuit: &Circuit, words: usize, index: usize) -> Range<usize> {
    let size = BATCH / 64 / words;
    index * size..circuit.fan_outs.len().min((index + 1) * size)
}

impl Stripe<'_> {
    /// The choice plane of a gate's OT, and the gate's own two planes.
    fn planes_of(&mut self, gate: &And) -> (&mut [u64], &[u64], &[u64], &mut [u64]) {
        let (words, size) = (self.words, BATCH / 64 / self.words);
        let start = self.offsets[gate.ot] - self.offsets[gate.ot / size * size];
        let (choice, pads) = self.stock[gate.ot / size][start * words..].split_at_mut(words);
        let pad = |index: usize| &pads[index * words..][..words];
        let fan_out = self.job.circuit.fan_outs[gate.ot];
        (choice, pad(gate.pad_bit), pad(fan_out + gate.pad_bit), &mut self.wires)
    }

    fn load_inputs(&mut self) {
        self.wires = Vec::with_capacity(self.job.circuit.slots * self.words);
        self.wires.resize(self.words, 0);
        self.job
            .inputs
            .iter()
            .for_each(|planes| self.wires.extend_from_slice(planes.stripe(self.index)));
        self.wires.resize(self.job.circuit.slots * self.words, 0);
    }

    fn end_level(&mut self, level: usize, role: Role) {
        let circuit = self.job.circuit;
        circuit.levels[level].apply_xors(&mut self.wires, self.words);
        if level == circuit.depth() {
            circuit.read_outputs(&take(&mut self.wires), role == Role::First, self.outputs);
            self.stock.clear();
        }
    }
}

/// Makes one batch of a stripe's OTs, in both directions.
struct Stocking<'a> {
    tools: &'a Tools<'a>,
    fan_outs: &'a [usize],
    words: usize,
    stock: &'a mut Secret<u64>,

    hashers: Hashers<'a>,
}

impl Stocking<'_> {
    fn count(&self) -> usize {
        (64 * self.words * self.fan_outs.len()).next_multiple_of(STRIP)
    }

    /// Calls `each` with an OT's number, choice plane, differences and masks.
    fn for_ots(&mut self, mut each: impl FnMut(usize, &mut [u64], &mut [u64], &mut [u64])) {
        let mut rest = &mut self.stock[..];
        for (ot, fan_out) in self.fan_outs.iter().enumerate() {
            let (choice, differences, masks);
            (choice, rest) = rest.split_at_mut(self.words);
            (differences, rest) = rest.split_at_mut(fan_out * self.words);
            (masks, rest) = rest.split_at_mut(fan_out * self.words);
            each(ot, choice, differences, masks);
        }
    }
}

impl Task for Stocking<'_> {
    const WORK: Work = Work::RandomOts;

    fn sizes(&self) -> Sizes {
        Sizes::both(self.tools.ot.message_len(self.count()))
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let (kernels, count, words) = (self.tools.compute.kernels, self.count(), self.words);
        let (mut keys, mut choices) = (Secret::zeroed(count), Secret::zeroed(count / 64));
        self.tools.ot.receive(
            kernels,
            self.hashers.receiving.unused(),
            &mut keys,
            &mut choices,
            outgoing,
        );
        let mut pads = Secret::zeroed(count);
        kernels.hash_words(self.hashers.receiving.reserve(count), &keys, &[[0; 2]], &mut pads);
        *self.stock =
            Secret::zeroed(self.fan_outs.iter().map(|gates| (1 + 2 * gates) * words).sum());
        self.for_ots(|ot, choice, _, masks| {
            choice.copy_from_slice(&choices[ot * words..][..words]);
            kernels.slice(&pads[64 * ot * words..][..64 * words], masks);
        });
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let (kernels, count, words) = (self.tools.compute.kernels, self.count(), self.words);
        let mut keys = Secret::zeroed(count);
        self.tools.ot.send(kernels, self.hashers.sending.unused(), &mut keys, incoming);
        let (mut pads, offsets) = (Secret::zeroed(2 * count), [[0; 2], self.tools.ot.delta()]);
        kernels.hash_words(self.hashers.sending.reserve(count), &keys, &offsets, &mut pads);
        let mut zero_pads =
            Secret::zeroed(self.fan_outs.iter().max().map_or(0, |gates| gates * words));
        self.for_ots(|ot, _, differences, masks| {
            let zero_pads = &mut zero_pads[..masks.len()];
            kernels.slice(&pads[64 * ot * words..][..64 * words], zero_pads);
            kernels.slice(&pads[count + 64 * ot * words..][..64 * words], differences);
            xor_into(differences, zero_pads);
            xor_into(masks, zero_pads);
        });
        Ok(())
    }
}

/// Takes a stripe through one level of AND gates.
struct Opening<'a, 'b> {
    stripe: &'b mut Stripe<'a>,
    level: usize,
    role: Role,
}

impl<'a> Opening<'a, '_> {
    fn gates(&self) -> &'a [And] {
        &self.stripe.job.circuit.levels[self.level].ands
    }
}

impl Task for Opening<'_, '_> {
    fn sizes(&self) -> Sizes {
        let planes: usize =
            self.gates().iter().map(|gate| 1 + usize::from(gate.pad_bit == 0)).sum();
        Sizes::both(8 * planes * self.stripe.words)
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let words = self.stripe.words;
        let mut planes = outgoing.chunks_mut(8 * words);
        for gate in self.gates() {
            let (choice, difference, _, wires) = self.stripe.planes_of(gate);
            let openings = [(gate.selector, &*choice), (gate.other, difference)];
            for (&(slot, pad), plane) in
                openings[usize::from(gate.pad_bit > 0)..].iter().zip(&mut planes)
            {
                write_words(
                    plane,
                    wires[slot * words..].iter().zip(pad).map(|(wire, pad)| wire ^ pad),
                );
            }
        }
    }

    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let words = self.stripe.words;
        let mut next_plane =
            || words_of(incoming.split_off(..8 * words).expect("the size is checked"));
        for gate in self.gates() {
            let (opened, difference, mask, wires) = self.stripe.planes_of(gate);
            if gate.pad_bit == 0 {
                opened.iter_mut().zip(next_plane()).for_each(|(opened, word)| *opened = word);
            }
            let slots =
                [gate.selector, gate.other, gate.out].map(|slot| slot * words..(slot + 1) * words);
            let [selector, other, out] =
                wires.get_disjoint_mut(slots).expect("a gate's slots differ");
            for (word, peer) in (0..words).zip(next_plane()) {
                out[word] = selector[word] & (other[word] ^ peer)
                    ^ opened[word] & difference[word]
                    ^ mask[word];
            }
        }
        self.stripe.end_level(self.level, self.role);
        Ok(())
    }
}

/// Runs the jobs side by side: one round of OTs, then one for each level of the deepest.
pub(super) fn run(party: &mut Party<'_>, jobs: &[Job<'_>], outputs: &mut [Planes]) -> Result<()> {
    let (Party { wire, tools, .. }, mut stripes) = (party, Vec::new());
    let offsets = jobs.iter().map(|job| {
        let sizes = job.circuit.fan_outs.iter().map(|gates| 1 + 2 * gates);
        sizes.scan(0, |start, size| Some(core::mem::replace(start, *start + size))).collect()
    });
    let offsets: Vec<Vec<usize>> = offsets.collect();
    for ((job, offsets), outputs) in jobs.iter().zip(&offsets).zip(outputs) {
        for (index, outputs) in outputs.stripes_mut().enumerate() {
            let words = stripe_words(job.lanes(), index);
            let stock = (0..offsets.len().div_ceil(BATCH / 64 / words))
                .map(|_| Secret::default())
                .collect();
            stripes.push(Stripe { job, index, words, offsets, stock, wires: vec![], outputs });
        }
    }

    let (tools, mut series) = (&*tools, wire.series());
    let batches = stripes.iter_mut().flat_map(|Stripe { job, words, stock, .. }| {
        let (circuit, words) = (job.circuit, *words);
        stock.iter_mut().enumerate().map(move |(index, stock)| {
            (&circuit.fan_outs[batch(circuit, words, index)], words, stock)
        })
    });
    let tasks = batches.map(|(fan_outs, words, stock)| Stocking {
        tools,
        fan_outs,
        words,
        stock,
        hashers: tools.session.hashers(series.draw()),
    });
    wire.exchange(tasks, drop)?;

    tools.compute.for_each(&mut stripes, |stripe| {
        stripe.load_inputs();
        stripe.end_level(0, tools.role);
    });
    for level in 1..=jobs.iter().map(|job| job.circuit.depth()).max().unwrap_or(0) {
        let unfinished = stripes.iter_mut().filter(|stripe| level <= stripe.job.circuit.depth());
        wire.exchange(unfinished.map(|stripe| Opening { stripe, level, role: tools.role }), drop)?;
    }
    Ok(())
}
