//! GMW on bit-sliced Boolean shares.
//!
//! An AND gate takes one random OT in each direction. The receiver opens its share of the selector
//! under its random choice, and the sender opens its share of the other operand under the XOR of
//! its two pads, both in the same flight.

use super::Job;
use super::stock::Stocking;
use crate::block::{Secret, words_of, write_words};
use crate::circuit::{And, Circuit, Planes, stripe_words};
use crate::ot::BATCH;
use crate::protocol::{Sizes, Task, Tools, Wire};
use crate::{Party, Result, Role};
use alloc::{vec, vec::Vec};
use core::mem::take;

/// On a slow link, OTs travel during the levels' rounds, unless there are more than this many,
/// whose messages would not fit in memory. Agreed with the peer.
const MOST_OVERLAPPED: usize = 1 << 24;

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

/// The OTs that the gates up to `level` need. They are numbered in the order of their first use.
fn ots_up_to(circuit: &Circuit, level: usize) -> usize {
    let gates = circuit.levels.iter().take(level.saturating_add(1)).flat_map(|level| &level.ands);
    gates.map(|gate| gate.ot + 1).max().unwrap_or(0)
}

/// A task for each batch of OTs that is first needed after level `after`, and by level `by`.
fn stockings<'a>(
    tools: &'a Tools<'a>,
    wire: &mut Wire<'_>,
    stripes: &[Stripe<'a>],
    after: usize,
    by: usize,
) -> impl Iterator<Item = Stocking<'a>> + use<'a> {
    let mut series = wire.series();
    let sizes: Vec<_> = stripes.iter().map(|stripe| (stripe.job.circuit, stripe.words)).collect();
    let batches = sizes.into_iter().enumerate().flat_map(move |(stripe, (circuit, words))| {
        let size = BATCH / 64 / words;
        let [first, end] = [after, by].map(|level| ots_up_to(circuit, level).div_ceil(size));
        circuit
            .fan_outs
            .chunks(size)
            .take(end)
            .skip(first)
            .map(move |fan_outs| (stripe, fan_outs, words))
    });
    batches.map(move |(stripe, fan_outs, words)| Stocking {
        tools,
        stripe,
        fan_outs,
        words,
        stock: Secret::default(),
        hashers: tools.session.hashers(series.draw()),
    })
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
            let stock = Vec::new();
            stripes.push(Stripe { job, index, words, offsets, stock, wires: vec![], outputs });
        }
    }

    let (tools, depth) = (&*tools, jobs.iter().map(|job| job.circuit.depth()).max().unwrap_or(0));
    let ots: usize = jobs.iter().map(|job| job.lanes() * job.circuit.fan_outs.len()).sum();
    let planes = |circuit: &Circuit| circuit.slots + circuit.fan_outs.len() + 2 * circuit.ands();
    let bytes = jobs.iter().map(|job| planes(job.circuit) * job.lanes().div_ceil(8));
    let _stock_and_wires = tools.compute.hold(bytes.sum());
    let upfront = if tools.plan.is_slow() && ots <= MOST_OVERLAPPED { 1 } else { depth };
    let tasks = stockings(tools, wire, &stripes, 0, upfront);
    wire.exchange(tasks, |done| stripes[done.stripe].stock.push(done.stock))?;
    tools.compute.for_each(&mut stripes, |stripe| {
        stripe.load_inputs();
        stripe.end_level(0, tools.role);
    });

    // Each level's openings are followed on the wire by the OTs for the level after the next.
    let ots_for = |wire: &mut Wire<'_>, stripes: &[_], level: usize| {
        stockings(
            tools,
            wire,
            if level > upfront && level <= depth { stripes } else { &[] },
            level - 1,
            level,
        )
    };
    let tasks = ots_for(wire, &stripes, 2);
    let mut next_ots = wire.launch(tasks)?;
    for level in 1..=depth {
        let (later_ots, mut arrived) = (ots_for(wire, &stripes, level + 2), Vec::new());
        let unfinished = stripes.iter_mut().filter(|stripe| level <= stripe.job.circuit.depth());
        let openings =
            wire.launch(unfinished.map(|stripe| Opening { stripe, level, role: tools.role }))?;
        let due = core::mem::replace(&mut next_ots, wire.launch(later_ots)?);
        wire.land(due, false, |done| arrived.push(done))?;
        wire.land(openings, true, drop)?;
        arrived.into_iter().for_each(|done| stripes[done.stripe].stock.push(done.stock));
    }
    Ok(())
}
