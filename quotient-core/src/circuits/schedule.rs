//! From a graph of gates to levels, slots and shared OTs.

use super::builder::{Bit, ChainInputs, Node};
use super::{And, ChainGate, Circuit, Level, Slot, Xor};
use crate::kernels::internal::ChainKind;
use alloc::{vec, vec::Vec};

/// The bits that one hashed OT yields. Agreed with the peer.
pub(crate) const MAX_FAN_OUT: usize = 16;

/// Hands out slots, and takes each back after its wire's last use.
struct Slots {
    of_node: Vec<Slot>,
    uses_left: Vec<usize>,
    free: Vec<Slot>,
    count: usize,
}

impl Slots {
    fn assign(&mut self, node: usize) -> Slot {
        self.of_node[node] = self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        });
        self.of_node[node]
    }

    fn release(&mut self, node: usize) {
        self.uses_left[node] -= 1;
        // The constant keeps its slot.
        if self.uses_left[node] == 0 && node > 0 {
            self.free.push(self.of_node[node]);
        }
    }
}

/// A gate's node, and those of its operands.
#[derive(Clone, Copy)]
struct Binary {
    node: usize,
    a: usize,
    b: usize,
}

/// A chain, without the links after the last one that is needed.
#[derive(Clone, Copy)]
struct NeededChain<'a> {
    kind: ChainKind,
    inputs: &'a [Bit],
    /// The node of its first output.
    first: usize,
}

/// The gates of one level that an output needs, from the last to the first.
#[derive(Clone, Default)]
struct Needed<'a> {
    xors: Vec<Binary>,
    ands: Vec<Binary>,
    chains: Vec<NeededChain<'a>>,
}

pub(super) fn schedule(
    nodes: &[Node],
    depths: &[usize],
    chains: &[(ChainInputs, usize)],
    outputs: &[Bit],
) -> Circuit {
    let mut uses = vec![0; nodes.len()];
    outputs.iter().for_each(|bit| uses[bit.node] += 1);
    let depth = outputs.iter().map(|bit| depths[bit.node]).max().unwrap_or(0);
    let mut gates = vec![Needed::default(); depth + 1];
    let mut is_needed = vec![false; chains.len()];
    for (index, &node) in nodes.iter().enumerate().rev() {
        match node {
            _ if uses[index] == 0 => {}
            Node::Xor(a, b) | Node::And(a, b) => {
                [a, b].into_iter().for_each(|operand| uses[operand] += 1);
                let Needed { xors, ands, .. } = &mut gates[depths[index]];
                let of_its_kind = if matches!(node, Node::And(..)) { ands } else { xors };
                of_its_kind.push(Binary { node: index, a, b });
            }
            Node::Link(chain, link) if !is_needed[chain] => {
                is_needed[chain] = true;
                let ((kind, inputs), first) = &chains[chain];
                let inputs = &inputs[..=link];
                inputs.iter().for_each(|input| uses[input.node] += 1);
                gates[depths[index]].chains.push(NeededChain {
                    kind: *kind,
                    inputs,
                    first: *first,
                });
            }
            _ => {}
        }
    }

    let ands = gates.iter().flat_map(|level| &level.ands).map(|gate| [gate.a, gate.b]);
    let is_selector = super::selectors::cover(nodes.len(), ands);
    let of_node = vec![0; nodes.len()];
    let mut slots = Slots { of_node, uses_left: uses, free: Vec::new(), count: 1 };
    let inputs = (0..nodes.len()).filter(|&node| nodes[node] == Node::Input);
    let inputs = inputs.map(|node| slots.assign(node)).max().unwrap_or(0);
    let mut fan_outs = Vec::new();
    let mut open_ot = vec![None; nodes.len()];
    let mut levels = Vec::new();
    for Needed { xors, ands, chains } in gates {
        let mut level = Level::default();
        for &Binary { node, a, b } in ands.iter().rev() {
            let (selector, other) = if is_selector[a] { (a, b) } else { (b, a) };
            let ot =
                open_ot[selector].filter(|&ot| fan_outs[ot] < MAX_FAN_OUT).unwrap_or_else(|| {
                    fan_outs.push(0);
                    fan_outs.len() - 1
                });
            open_ot[selector] = Some(ot);
            let selector = slots.of_node[selector];
            let other = slots.of_node[other];
            level.ands.push(And {
                selector,
                other,
                out: slots.assign(node),
                ot,
                pad_bit: fan_outs[ot],
            });
            fan_outs[ot] += 1;
        }
        for &NeededChain { kind, inputs, first } in &chains {
            let mut output = |node: usize| (slots.uses_left[node] > 0).then(|| slots.assign(node));
            let outputs = (first..first + inputs.len()).map(&mut output).collect();
            let inputs = inputs.iter().map(|bit| (slots.of_node[bit.node], bit.inverted)).collect();
            level.chains.push(ChainGate { kind, inputs, outputs });
        }
        // A level's gates run together, so their operands' slots are freed only once all their
        // outputs have one.
        chains.iter().flat_map(|chain| chain.inputs).for_each(|input| slots.release(input.node));
        ands.iter().flat_map(|gate| [gate.a, gate.b]).for_each(|operand| slots.release(operand));
        for &Binary { node, a, b } in xors.iter().rev() {
            level.xors.push(Xor {
                a: slots.of_node[a],
                b: slots.of_node[b],
                out: slots.assign(node),
            });
            slots.release(a);
            slots.release(b);
        }
        levels.push(level);
    }
    let outputs = outputs.iter().map(|bit| (slots.of_node[bit.node], bit.inverted)).collect();
    let circuit = Circuit { inputs, slots: slots.count, levels, outputs, fan_outs };
    assert!(has_fresh_pads(&circuit), "two gates share a bit of an OT's pad");
    circuit
}

/// Security-relevant: a pad bit that masked two wires would give away their XOR. The gates of an
/// OT must take its bits in turn, and the hash must yield them all.
fn has_fresh_pads(circuit: &Circuit) -> bool {
    let mut taken = vec![0; circuit.fan_outs.len()];
    let in_turn = circuit.levels.iter().flat_map(|level| &level.ands).all(|gate| {
        taken[gate.ot] += 1;
        gate.pad_bit + 1 == taken[gate.ot] && gate.pad_bit < MAX_FAN_OUT
    });
    in_turn && taken == circuit.fan_outs
}

#[cfg(test)]
mod tests {
    use super::super::Builder;
    use super::*;

    #[test]
    fn a_pad_bit_that_serves_two_gates_is_found() {
        let mut gates = Builder::new();
        let selector = gates.input();
        let others = gates.inputs(MAX_FAN_OUT + 2);
        let products: Vec<Bit> = others.iter().map(|&other| gates.and(selector, other)).collect();
        let mut circuit = gates.finish(&products);
        assert_eq!(circuit.fan_outs, [MAX_FAN_OUT, 2]);
        circuit.levels[1].ands[5].pad_bit = 4;
        assert!(!has_fresh_pads(&circuit));
    }
}
