//! From a graph of gates to levels, slots and shared OTs.

use super::builder::{Bit, Builder, Node};
use super::{And, ChainForm, ChainGate, Circuit, Level, Slot, Xor};
use alloc::{vec, vec::Vec};

/// The bits that one hashed OT yields. Agreed with the peer.
pub(crate) const MAX_FAN_OUT: usize = 16;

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
    form: ChainForm,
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

/// For each level the gates that an output needs, and for each node how often those gates and the
/// outputs use it.
fn needed_gates<'a>(gates: &'a Builder, outputs: &[Bit]) -> (Vec<Needed<'a>>, Vec<usize>) {
    let Builder { nodes, depths, chains, .. } = gates;
    let mut uses = vec![0; nodes.len()];
    outputs.iter().for_each(|bit| uses[bit.node] += 1);
    let depth = outputs.iter().map(|bit| depths[bit.node]).max().unwrap_or(0);
    let mut levels = vec![Needed::default(); depth + 1];
    let mut is_chain_needed = vec![false; chains.len()];
    // Operands come before their gates, so a node's uses are all known once it is reached.
    for (index, &node) in nodes.iter().enumerate().rev() {
        match node {
            _ if uses[index] == 0 => {}
            Node::Xor(a, b) | Node::And(a, b) => {
                [a, b].into_iter().for_each(|operand| uses[operand] += 1);
                let Needed { xors, ands, .. } = &mut levels[depths[index]];
                let of_its_kind = if matches!(node, Node::And(..)) { ands } else { xors };
                of_its_kind.push(Binary { node: index, a, b });
            }
            Node::Link(chain, last) if !is_chain_needed[chain] => {
                is_chain_needed[chain] = true;
                let ((form, ref inputs), first) = chains[chain];
                let form = ChainForm { has_twin: last == inputs.len(), ..form };
                let inputs = &inputs[..inputs.len().min(last + 1)];
                inputs.iter().for_each(|input| uses[input.node] += 1);
                levels[depths[index]].chains.push(NeededChain { form, inputs, first });
            }
            _ => {}
        }
    }
    (levels, uses)
}

/// Lets the AND gates that have the same selector share an OT, each with a bit of its pad.
struct SharedOts {
    is_selector: Vec<bool>,
    /// For each node, the last OT that it selects in.
    latest: Vec<Option<usize>>,
    /// For each OT, how many gates it serves.
    fan_outs: Vec<usize>,
}

impl SharedOts {
    fn new(nodes: usize, levels: &[Needed<'_>]) -> Self {
        let ands = levels.iter().flat_map(|level| &level.ands).map(|gate| [gate.a, gate.b]);
        let is_selector = super::selectors::cover(nodes, ands);
        Self { is_selector, latest: vec![None; nodes], fan_outs: Vec::new() }
    }

    /// The OT for one more gate of `selector`, and that gate's bit of the pad.
    fn take(&mut self, selector: usize) -> (usize, usize) {
        let with_room = self.latest[selector].filter(|&ot| self.fan_outs[ot] < MAX_FAN_OUT);
        let ot = with_room.unwrap_or_else(|| {
            self.fan_outs.push(0);
            self.fan_outs.len() - 1
        });
        self.latest[selector] = Some(ot);
        self.fan_outs[ot] += 1;
        (ot, self.fan_outs[ot] - 1)
    }
}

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

    fn of_bits(&self, bits: &[Bit]) -> Vec<(Slot, bool)> {
        bits.iter().map(|bit| (self.of_node[bit.node], bit.inverted)).collect()
    }

    fn place_and(&mut self, Binary { node, a, b }: Binary, ots: &mut SharedOts) -> And {
        let operands = if ots.is_selector[a] { [a, b] } else { [b, a] };
        let (ot, pad_bit) = ots.take(operands[0]);
        let [selector, other] = operands.map(|operand| self.of_node[operand]);
        And { selector, other, out: self.assign(node), ot, pad_bit }
    }

    fn place_chain(&mut self, NeededChain { form, inputs, first }: NeededChain<'_>) -> ChainGate {
        let if_used = |node: usize| (self.uses_left[node] > 0).then(|| self.assign(node));
        let outputs = (first..first + form.outputs(inputs.len())).map(if_used).collect();
        ChainGate { form, inputs: self.of_bits(inputs), outputs }
    }

    fn place_xor(&mut self, Binary { node, a, b }: Binary) -> Xor {
        let gate = Xor { a: self.of_node[a], b: self.of_node[b], out: self.assign(node) };
        self.release(a);
        self.release(b);
        gate
    }

    fn place_level(&mut self, needed: &Needed<'_>, ots: &mut SharedOts) -> Level {
        let ands = needed.ands.iter().rev().map(|&gate| self.place_and(gate, ots)).collect();
        let chains = needed.chains.iter().map(|&chain| self.place_chain(chain)).collect();
        // Those gates run together, so their operands' slots are freed only once all their outputs
        // have one.
        let of_chains = needed.chains.iter().flat_map(|chain| chain.inputs).map(|bit| bit.node);
        let of_ands = needed.ands.iter().flat_map(|gate| [gate.a, gate.b]);
        of_chains.chain(of_ands).for_each(|operand| self.release(operand));
        let xors = needed.xors.iter().rev().map(|&gate| self.place_xor(gate)).collect();
        Level { ands, chains, xors }
    }
}

/// Drops the gates that no output needs, and gives the others their slots and OTs, level by level.
pub(super) fn schedule(gates: &Builder, outputs: &[Bit]) -> Circuit {
    let nodes = &gates.nodes;
    let (needed, uses_left) = needed_gates(gates, outputs);
    let mut ots = SharedOts::new(nodes.len(), &needed);
    let mut slots = Slots { of_node: vec![0; nodes.len()], uses_left, free: Vec::new(), count: 1 };
    let inputs = (0..nodes.len()).filter(|&node| nodes[node] == Node::Input);
    let inputs = inputs.map(|node| slots.assign(node)).max().unwrap_or(0);
    let levels = needed.iter().map(|level| slots.place_level(level, &mut ots)).collect();
    let outputs = slots.of_bits(outputs);
    let circuit = Circuit { inputs, slots: slots.count, levels, outputs, fan_outs: ots.fan_outs };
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
