//! GMW (Goldreich, Micali and Wigderson, STOC 1987) on bit-sliced Boolean shares. Each AND gate's
//! triple comes from two random OTs (Asharov, Lindell, Schneider and Zohner, ePrint 2013/552).
//!
//! For z = x ∧ y, a party has the shares x and y. Of the OT that it received it has the choice c
//! and the pad p_c, and of the one that it sent the pads p₀ and p₁. With m = p₀ ⊕ p₁:
//!
//! 1. Each party sends d = x ⊕ c and e = y ⊕ m, and gets the peer's d′ and e′.
//! 2. Its share of z is x·(y ⊕ e′) ⊕ d′·m ⊕ p_c ⊕ p₀.
//!
//! Gates that have the same x, their *selector*, share an OT and its d, and each takes another bit
//! of the pads. A level's [chains](super::chain) run beside its AND gates.

use super::{Job, chain};
use crate::base::{Result, Role, words_of, write_words};
use crate::circuits::{And, ChainGate, Circuit, Level, Planes, stripe_words};
use crate::ot::{BATCH, Order, PadRequest, Pads, Store};
use crate::session::{Session, Sizes, Task, join, join_all};
use alloc::{collections::VecDeque, vec::Vec};
use core::mem::{replace, take};
use core::ops::Range;

/// With SoftSpoken on a slow link, a circuit's OTs travel during the rounds of its earlier levels.
/// A circuit with more OTs than this makes them all first, since their waiting messages would not
/// fit in memory. Agreed with the peer.
const MOST_OVERLAPPED: usize = 1 << 24;

/// A job, and where its circuit's OTs are.
struct Layout<'a> {
    job: &'a Job<'a>,
    /// For each OT, the planes of pads that come before it.
    planes_before: Vec<usize>,
    /// For each level, how many OTs it and the levels before it need. OTs are numbered in the order
    /// of their first use.
    ots_up_to: Vec<usize>,
}

impl<'a> Layout<'a> {
    fn of(job: &'a Job<'a>) -> Self {
        let planes = job.circuit.fan_outs.iter().map(|&gates| Pads::planes(gates));
        let planes_before = planes.scan(0, |sum, planes| Some(replace(sum, *sum + planes)));
        let ots_up_to = job.circuit.levels.iter().scan(0, |ots, level| {
            *ots = level.ands.iter().map(|gate| gate.ot + 1).fold(*ots, usize::max);
            Some(*ots)
        });
        Self { job, planes_before: planes_before.collect(), ots_up_to: ots_up_to.collect() }
    }

    /// The bytes of its wires and pads.
    fn memory(&self) -> usize {
        let circuit = self.job.circuit;
        let planes = circuit.slots + circuit.fan_outs.len() + 2 * circuit.ands();
        planes * self.job.lanes().div_ceil(8)
    }
}

/// One stripe of lanes on its way through one circuit.
struct Stripe<'a> {
    layout: &'a Layout<'a>,
    index: usize,
    /// The words of a plane.
    words: usize,
    /// The batches of OTs that have arrived.
    pads: Vec<Pads>,
    /// A plane for each of the circuit's slots.
    wires: Vec<u64>,
    outputs: &'a mut [u64],
}

impl<'a> Stripe<'a> {
    fn circuit(&self) -> &'a Circuit {
        self.layout.job.circuit
    }

    /// How many of the circuit's OTs make a batch in this stripe's lanes.
    fn ots_a_batch(&self) -> usize {
        BATCH / 64 / self.words
    }

    /// The batches that the `levels` are the first to need.
    fn requests(
        &self,
        owner: usize,
        levels: &Range<usize>,
    ) -> impl Iterator<Item = PadRequest<'a>> + use<'a> {
        let words = self.words;
        let batches_before = |level: usize| {
            let ots = self.layout.ots_up_to[(level - 1).min(self.circuit().depth())];
            ots.div_ceil(self.ots_a_batch())
        };
        let batches = self.circuit().fan_outs.chunks(self.ots_a_batch());
        let needed = batches.take(batches_before(levels.end)).skip(batches_before(levels.start));
        needed.map(move |widths| PadRequest { owner, widths, words })
    }

    /// The gate's c, m = p₀ ⊕ p₁ and p_c ⊕ p₀, a plane of each, and all wires. The peer's d′
    /// replaces c when it arrives.
    fn planes_of(&mut self, gate: &And) -> ([&mut [u64]; 3], &mut [u64]) {
        let batch = gate.ot / self.ots_a_batch();
        let planes_before = &self.layout.planes_before;
        let first = planes_before[gate.ot] - planes_before[batch * self.ots_a_batch()];
        let fan_out = self.circuit().fan_outs[gate.ot];
        let ot = self.pads[batch].ot(first, fan_out, self.words);
        let bit = gate.pad_bit * self.words..(gate.pad_bit + 1) * self.words;
        ([ot.choices, &mut ot.differences[bit.clone()], &mut ot.masks[bit]], &mut self.wires)
    }

    fn wire(&mut self, slot: usize) -> &mut [u64] {
        &mut self.wires[slot * self.words..][..self.words]
    }

    /// Copies a chain's inputs to `planes`. Inverting a shared bit means inverting one share, so
    /// only one party may set `invert`.
    fn read_chain_inputs(&mut self, chain: &ChainGate, invert: bool, planes: &mut [u64]) {
        for (&(slot, inverted), plane) in chain.inputs.iter().zip(planes.chunks_mut(self.words)) {
            let flip = if inverted && invert { u64::MAX } else { 0 };
            plane.iter_mut().zip(self.wire(slot)).for_each(|(to, from)| *to = *from ^ flip);
        }
    }

    fn write_chain_outputs(&mut self, chain: &ChainGate, planes: &Planes) {
        for (link, slot) in chain.outputs.iter().enumerate() {
            if let Some(slot) = *slot {
                let plane = planes.plane(self.index, link);
                self.wire(slot).copy_from_slice(plane);
            }
        }
    }

    fn load_inputs(&mut self) {
        let len = self.circuit().slots * self.words;
        self.wires = Vec::with_capacity(len);
        self.wires.resize(self.words, 0);
        for planes in self.layout.job.inputs {
            self.wires.extend_from_slice(planes.stripe(self.index));
        }
        self.wires.resize(len, 0);
    }

    /// Does the level's XOR gates, and after the last level writes the outputs.
    fn end_level(&mut self, level: usize, role: Role) {
        let circuit = self.circuit();
        circuit.levels[level].apply_xors(&mut self.wires, self.words);
        if level == circuit.depth() {
            circuit.read_outputs(&take(&mut self.wires), role == Role::First, self.outputs);
            self.pads.clear();
        }
    }
}

/// Takes a stripe through one level of AND gates.
struct LevelTask<'a, 'b> {
    stripe: &'b mut Stripe<'a>,
    level: usize,
    role: Role,
}

impl<'a> LevelTask<'a, '_> {
    fn gates(&self) -> &'a [And] {
        &self.stripe.circuit().levels[self.level].ands
    }
}

impl Task for LevelTask<'_, '_> {
    fn sizes(&self) -> Sizes {
        let planes = self.gates().iter().map(|gate| 1 + usize::from(gate.pad_bit == 0));
        Sizes::both(8 * self.stripe.words * planes.sum::<usize>())
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let words = self.stripe.words;
        let mut planes = outgoing.chunks_mut(8 * words);
        for gate in self.gates() {
            let ([choice, difference, _], wires) = self.stripe.planes_of(gate);
            let mut open = |slot: usize, pad: &[u64]| {
                let padded = wires[slot * words..].iter().zip(pad).map(|(wire, pad)| wire ^ pad);
                write_words(planes.next().expect("sized for all gates"), padded);
            };
            if gate.pad_bit == 0 {
                open(gate.selector, choice); // d = x ⊕ c
            }
            open(gate.other, difference); // e = y ⊕ m
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let words = self.stripe.words;
        let mut planes = incoming.chunks(8 * words);
        let mut next_plane = || words_of(planes.next().expect("the length is checked"));
        for gate in self.gates() {
            let ([d, m, mask], wires) = self.stripe.planes_of(gate);
            if gate.pad_bit == 0 {
                d.iter_mut().zip(next_plane()).for_each(|(d, word)| *d = word);
            }
            let slots =
                [gate.selector, gate.other, gate.out].map(|slot| slot * words..(slot + 1) * words);
            let [x, y, z] = wires.get_disjoint_mut(slots).expect("a gate's slots differ");
            for (at, e) in (0..words).zip(next_plane()) {
                z[at] = x[at] & (y[at] ^ e) ^ d[at] & m[at] ^ mask[at];
            }
        }
        if self.stripe.circuit().levels[self.level].chains.is_empty() {
            self.stripe.end_level(self.level, self.role);
        }
        Ok(())
    }
}

/// Every stripe's batches of OTs that the `levels` are the first to need.
fn requests<'a>(stripes: &[Stripe<'a>], levels: Range<usize>) -> Vec<PadRequest<'a>> {
    stripes.iter().enumerate().flat_map(|(owner, stripe)| stripe.requests(owner, &levels)).collect()
}

/// Takes all stripes through the AND gates, and sees that each level's OTs are there in time.
struct AndRounds<'a, 's, 't> {
    session: &'a Session<'s>,
    store: &'a Store<'t>,
    /// The OTs of this many levels are made before the first.
    levels_upfront: usize,
    orders: VecDeque<Order<'a>>,
}

impl<'a> AndRounds<'a, '_, '_> {
    async fn order(&mut self, requests: Vec<PadRequest<'a>>) -> Result<()> {
        self.orders.push_back(self.store.order_pads(self.session, requests).await?);
        Ok(())
    }

    /// The batches that `level` is the first to need, unless those were made before the first
    /// level.
    fn late_requests(&self, stripes: &[Stripe<'a>], level: usize) -> Vec<PadRequest<'a>> {
        if level > self.levels_upfront { requests(stripes, level..level + 1) } else { Vec::new() }
    }

    async fn level(&mut self, stripes: &mut [Stripe<'a>], level: usize) -> Result<()> {
        let Self { session, store, .. } = *self;
        if level == 1 {
            let upfront = requests(stripes, 1..self.levels_upfront + 1);
            store.make_pads(session, upfront, |owner, pads| stripes[owner].pads.push(pads)).await?;
            for later in 2..=store.lead() {
                self.order(self.late_requests(stripes, later)).await?;
            }
        }
        let later = self.late_requests(stripes, level + store.lead());
        let openings =
            stripes.iter_mut().map(|stripe| LevelTask { stripe, level, role: session.role });
        let openings = session.wire.post(openings.filter(|opening| !opening.gates().is_empty()))?;
        self.order(later).await?;
        let due = self.orders.pop_front().expect("one was just added");
        let mut arrived = Vec::new();
        due.deliver(session, |owner, pads| arrived.push((owner, pads))).await?;
        session.wire.collect(openings, drop).await?;
        arrived.into_iter().for_each(|(owner, pads)| stripes[owner].pads.push(pads));
        Ok(())
    }
}

/// At most one round of OTs, then one for each level, or two if it has a chain. On a slow link, or
/// with silent OT, each level's OTs are made while an earlier level waits.
pub(crate) async fn run(
    session: &Session<'_>,
    store: &Store<'_>,
    job: &Job<'_>,
    is_slow: bool,
) -> Result<Planes> {
    let Session { role, compute, .. } = *session;
    let layout = &Layout::of(job);
    let _held = compute.hold(layout.memory());
    let mut outputs = job.blank_outputs(compute);
    let stripes = outputs.stripes_mut().enumerate().map(|(index, outputs)| {
        let words = stripe_words(job.lanes(), index);
        Stripe { layout, index, words, pads: Vec::new(), wires: Vec::new(), outputs }
    });
    let mut stripes = Vec::from_iter(stripes);
    compute.for_each(&mut stripes, |stripe| {
        stripe.load_inputs();
        stripe.end_level(0, role);
    });

    let ots = job.lanes() * job.circuit.fan_outs.len();
    let overlaps = store.is_silent() || is_slow && ots <= MOST_OVERLAPPED;
    let levels_upfront = if overlaps { 1 } else { job.circuit.depth() };
    let mut ands = AndRounds { session, store, levels_upfront, orders: VecDeque::new() };
    for (level, Level { chains, .. }) in job.circuit.levels.iter().enumerate().skip(1) {
        let inputs = Vec::from_iter(chains.iter().map(|chain| {
            let mut planes = Planes::blank(compute, job.lanes(), chain.inputs.len());
            compute.for_each(stripes.iter_mut().zip(planes.stripes_mut()), |(stripe, planes)| {
                stripe.read_chain_inputs(chain, role == Role::First, planes);
            });
            planes
        }));
        let running = chains.iter().zip(&inputs);
        let running = running.map(|(gate, inputs)| chain::run(session, store, gate.form, inputs));
        let (results, ()) = join(join_all(running), ands.level(&mut stripes, level)).await?;
        if !chains.is_empty() {
            compute.for_each(&mut stripes, |stripe| {
                let pairs = chains.iter().zip(&results);
                pairs.for_each(|(chain, planes)| stripe.write_chain_outputs(chain, planes));
                stripe.end_level(level, role);
            });
        }
    }
    drop(ands);
    drop(stripes);
    Ok(outputs)
}
