//! Boolean circuits, written once and run on bit-sliced words by any back end: plain bits, GMW
//! or half-gates.

mod adders;
mod bit_sliced;
mod bristol;
mod builder;
mod compile;
mod exponent;
mod schedule;
mod selectors;
mod summands;
mod table;
mod word;

pub use adders::Adders;
pub(crate) use adders::{Chains, Style};
pub use bit_sliced::Planes;
pub(crate) use bit_sliced::{STRIPE, stripe_words};
pub use bristol::{Bristol, BristolError};
pub use builder::{Bit, Builder};
pub(crate) use compile::Source;
pub(crate) use exponent::exponent_circuit;
pub(crate) use schedule::MAX_FAN_OUT;

use crate::kernels::internal::ChainKind;
use alloc::{vec, vec::Vec};

/// Where a wire's value is kept while it is needed. Slot 0 holds zero, and the inputs follow.
pub(crate) type Slot = usize;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Xor {
    pub(crate) a: Slot,
    pub(crate) b: Slot,
    pub(crate) out: Slot,
}

/// In GMW, gates with the same `selector` wire share one OT, and each takes one bit of its pad.
#[derive(Clone, Copy, Debug)]
pub(crate) struct And {
    pub(crate) selector: Slot,
    pub(crate) other: Slot,
    pub(crate) out: Slot,
    pub(crate) ot: usize,
    pub(crate) pad_bit: usize,
}

/// What a chain computes. It has an output for each input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChainForm {
    pub(crate) kind: ChainKind,
    /// Whether a short chain of later carries has one more output: what the last carry would be if
    /// the sum were one less.
    pub(crate) has_twin: bool,
}

impl ChainForm {
    const fn of(kind: ChainKind) -> Self {
        Self { kind, has_twin: false }
    }

    /// How many chains run on its OTs.
    pub(crate) fn runs(self) -> usize {
        1 + usize::from(self.has_twin)
    }

    pub(crate) fn outputs(self, links: usize) -> usize {
        links + usize::from(self.has_twin)
    }
}

/// A gate of many inputs. Only GMW can run it.
#[derive(Clone, Debug)]
pub(crate) struct ChainGate {
    pub(crate) form: ChainForm,
    /// Each input's slot, and whether it is inverted.
    pub(crate) inputs: Vec<(Slot, bool)>,
    /// `None` for one that nothing needs.
    pub(crate) outputs: Vec<Option<Slot>>,
}

/// Gates that do not depend on each other, then the XOR gates that they make possible.
#[derive(Clone, Debug, Default)]
pub(crate) struct Level {
    pub(crate) ands: Vec<And>,
    pub(crate) chains: Vec<ChainGate>,
    pub(crate) xors: Vec<Xor>,
}

/// A circuit of XOR and AND gates, in levels. Made by a [`Builder`].
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) inputs: usize,
    pub(crate) slots: usize,
    /// The first level has no AND gates.
    pub(crate) levels: Vec<Level>,
    /// Each output's slot, and whether it is inverted.
    pub(crate) outputs: Vec<(Slot, bool)>,
    /// How many AND gates share each OT.
    pub(crate) fan_outs: Vec<usize>,
}

impl Circuit {
    /// The number of input bits.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of output bits.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// The number of AND gates.
    pub fn ands(&self) -> usize {
        self.fan_outs.iter().sum()
    }

    /// The most AND gates on any path, which is the number of GMW's rounds after its OTs.
    pub fn depth(&self) -> usize {
        self.levels.len() - 1
    }

    /// Its chain gates. Only the planner's circuits for GMW have any, and no caller sees those.
    pub(crate) fn chains(&self) -> impl Iterator<Item = &ChainGate> {
        self.levels.iter().flat_map(|level| &level.chains)
    }

    /// Runs the circuit on plain bits.
    ///
    /// # Panics
    /// If `inputs` has not one plane for each input.
    pub fn evaluate(&self, inputs: &Planes) -> Planes {
        assert_eq!(inputs.width(), self.inputs, "one plane for each input");
        assert!(self.chains().next().is_none(), "only GMW runs chains");
        let mut outputs = Planes::zeros(inputs.lanes(), self.outputs());
        for (stripe, target) in outputs.stripes_mut().enumerate() {
            let words = stripe_words(inputs.lanes(), stripe);
            let mut wires = vec![0; self.slots * words];
            wires[words..][..self.inputs * words].copy_from_slice(inputs.stripe(stripe));
            for level in &self.levels {
                for gate in &level.ands {
                    for word in 0..words {
                        wires[gate.out * words + word] =
                            wires[gate.selector * words + word] & wires[gate.other * words + word];
                    }
                }
                level.apply_xors(&mut wires, words);
            }
            self.read_outputs(&wires, true, target);
        }
        outputs
    }

    /// Copies the outputs from bit-sliced `wires`. Inverting a shared bit means inverting one
    /// share, so only one party may set `invert`.
    pub(crate) fn read_outputs(&self, wires: &[u64], invert: bool, target: &mut [u64]) {
        let words = wires.len() / self.slots;
        for (&(slot, inverted), plane) in self.outputs.iter().zip(target.chunks_mut(words)) {
            let flip = if inverted && invert { u64::MAX } else { 0 };
            plane.iter_mut().zip(&wires[slot * words..]).for_each(|(to, from)| *to = from ^ flip);
        }
    }
}

impl Level {
    /// XOR is local in every back end. Each slot of `wires` has `words` words.
    pub(crate) fn apply_xors(&self, wires: &mut [u64], words: usize) {
        for gate in &self.xors {
            let slots = [gate.a, gate.b, gate.out].map(|slot| slot * words..(slot + 1) * words);
            let [a, b, out] = wires.get_disjoint_mut(slots).expect("a gate's slots differ");
            out.iter_mut().zip(a.iter().zip(b.iter())).for_each(|(out, (a, b))| *out = a ^ b);
        }
    }
}
