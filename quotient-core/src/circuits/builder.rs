//! Gates, with constants folded and no gate made twice.

use super::{ChainForm, Circuit};
use alloc::collections::BinaryHeap;
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;
use hashbrown::HashMap;

/// A wire of a [`Builder`]'s circuit. `!bit` is free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bit {
    pub(super) node: usize,
    pub(super) inverted: bool,
}

impl Bit {
    /// The constant 0.
    pub const ZERO: Self = Self::of(0);
    /// The constant 1.
    pub const ONE: Self = Self { node: 0, inverted: true };

    const fn of(node: usize) -> Self {
        Self { node, inverted: false }
    }

    pub(super) fn flipped_if(self, flip: bool) -> Self {
        Self { inverted: self.inverted ^ flip, ..self }
    }
}

impl core::ops::Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.flipped_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Zero,
    Input,
    Xor(usize, usize),
    And(usize, usize),
    /// An output of a chain: the chain's place among the builder's, and the link's in the chain.
    Link(usize, usize),
}

/// A chain's form and inputs. The nodes of its outputs follow each other.
type ChainInputs = (ChainForm, Vec<Bit>);

/// Makes a [`Circuit`].
///
/// ```
/// use quotient_core::circuit::Builder;
///
/// let mut gates = Builder::new();
/// let (a, b) = (gates.input(), gates.input());
/// let half_adder = [gates.xor(a, b), gates.and(a, b)];
/// assert_eq!(gates.finish(&half_adder).ands(), 1);
/// ```
#[derive(Debug)]
pub struct Builder {
    pub(super) nodes: Vec<Node>,
    pub(super) depths: Vec<usize>,
    known: HashMap<Node, usize>,
    /// Each with the node of its first output.
    pub(super) chains: Vec<(ChainInputs, usize)>,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// An empty circuit.
    pub fn new() -> Self {
        Self { nodes: vec![Node::Zero], depths: vec![0], known: HashMap::new(), chains: Vec::new() }
    }

    fn push(&mut self, node: Node, depth: usize) -> usize {
        self.nodes.push(node);
        self.depths.push(depth);
        self.nodes.len() - 1
    }

    fn gate(&mut self, make: fn(usize, usize) -> Node, a: Bit, b: Bit) -> Bit {
        let node = make(a.node.min(b.node), a.node.max(b.node));
        let index = *self.known.entry(node).or_insert(self.nodes.len());
        if index == self.nodes.len() {
            let depth = self.depths[a.node].max(self.depths[b.node]);
            self.push(node, depth + usize::from(matches!(node, Node::And(..))));
        }
        Bit::of(index)
    }

    /// The level after which `bit` is ready.
    pub(super) fn depth(&self, bit: Bit) -> usize {
        self.depths[bit.node]
    }

    /// The next input.
    pub fn input(&mut self) -> Bit {
        Bit::of(self.push(Node::Input, 0))
    }

    /// The next `count` inputs.
    pub fn inputs(&mut self, count: usize) -> Vec<Bit> {
        (0..count).map(|_| self.input()).collect()
    }

    /// `a ⊕ b`, which costs nothing.
    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let plain = match (a.node, b.node) {
            (a, b) if a == b => Bit::ZERO,
            (0, node) | (node, 0) => Bit::of(node),
            _ => self.gate(Node::Xor, a, b),
        };
        plain.flipped_if(a.inverted ^ b.inverted)
    }

    /// `a ∧ b`.
    pub fn and(&mut self, a: Bit, b: Bit) -> Bit {
        if a == Bit::ZERO || b == Bit::ZERO || a == !b {
            return Bit::ZERO;
        }
        if a == Bit::ONE || a == b {
            return b;
        }
        if b == Bit::ONE {
            return a;
        }
        // Inversions are multiplied out, so that x ∧ y and ¬x ∧ y are one gate.
        let mut product = self.gate(Node::And, a, b).flipped_if(a.inverted && b.inverted);
        for (inverted, other) in [(a.inverted, b), (b.inverted, a)] {
            if inverted {
                product = self.xor(product, Bit::of(other.node));
            }
        }
        product
    }

    /// `a ∨ b`.
    pub fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    /// `yes` if `condition`, else `no`.
    pub fn select(&mut self, condition: Bit, yes: Bit, no: Bit) -> Bit {
        let difference = self.xor(yes, no);
        let change = self.and(condition, difference);
        self.xor(no, change)
    }

    /// The OR of `bits`, joining the earliest first so that it ends soon after the latest.
    pub fn any(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut waiting: BinaryHeap<_> =
            bits.into_iter().map(|bit| Reverse((self.depths[bit.node], bit))).collect();
        loop {
            let Some(Reverse((_, first))) = waiting.pop() else { return Bit::ZERO };
            let Some(Reverse((_, second))) = waiting.pop() else { return first };
            let either = self.or(first, second);
            waiting.push(Reverse((self.depths[either.node], either)));
        }
    }

    /// The outputs of a chain, which is one level.
    pub(super) fn chain(&mut self, form: ChainForm, inputs: &[Bit]) -> Vec<Bit> {
        let (chain, outputs) = ((form, inputs.to_vec()), form.outputs(inputs.len()));
        let known = self.chains.iter().find(|(known, _)| *known == chain);
        let first = known.map_or(self.nodes.len(), |&(_, first)| first);
        if known.is_none() {
            let depth = 1 + inputs.iter().map(|&bit| self.depth(bit)).max().unwrap_or(0);
            for link in 0..outputs {
                self.push(Node::Link(self.chains.len(), link), depth);
            }
            self.chains.push((chain, first));
        }
        (first..first + outputs).map(Bit::of).collect()
    }

    /// The circuit with these outputs, without the gates that they do not need.
    pub fn finish(self, outputs: &[Bit]) -> Circuit {
        super::schedule::schedule(&self, outputs)
    }
}
