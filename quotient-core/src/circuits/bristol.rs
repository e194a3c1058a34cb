//! Bristol Fashion, the text format in which MPC tools exchange circuits.

use super::{Bit, Builder, Circuit};
use alloc::{collections::BTreeMap, format, string::String, vec, vec::Vec};
use core::fmt;

/// An input that no gate uses takes no room in the file. So a file may have only one input for each
/// of its bytes, or this many if that is more. That keeps memory in proportion to the file,
/// whatever its header says.
const FREE_INPUTS: usize = 1 << 16;

/// A circuit whose inputs and outputs are grouped into values. It prints as Bristol Fashion.
///
/// ```
/// use quotient_core::circuit::Bristol;
///
/// let half_adder = Bristol::parse("2 4\n2 1 1\n1 2\n\n2 1 0 1 2 XOR\n2 1 0 1 3 AND\n")?;
/// assert_eq!(Bristol::parse(&half_adder.to_string())?.circuit.ands(), 1);
/// # Ok::<(), quotient_core::circuit::BristolError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bristol {
    /// The gates.
    pub circuit: Circuit,
    /// The bits of each input value. They add up to the circuit's inputs.
    pub inputs: Vec<usize>,
    /// The bits of each output value. They add up to the circuit's outputs.
    pub outputs: Vec<usize>,
}

/// Why a text is not Bristol Fashion, and on which line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BristolError {
    line: usize,
    why: String,
}

impl fmt::Display for BristolError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.why)
    }
}

impl core::error::Error for BristolError {}

fn at(line: usize, why: impl Into<String>) -> BristolError {
    BristolError { line, why: why.into() }
}

fn quoted(word: &str) -> String {
    format!("{:?}", word.chars().take(24).collect::<String>())
}

fn numbers(text: &str) -> Result<Vec<usize>, String> {
    let number =
        |word: &str| word.parse().map_err(|_| format!("{} is not a count or a wire", quoted(word)));
    text.split_whitespace().map(number).collect()
}

/// The widths that a line of the header lists, and their sum, which is at most `wires`.
fn widths(numbers: &[usize], wires: usize) -> Result<(Vec<usize>, usize), &'static str> {
    let (_, widths) = numbers
        .split_first()
        .filter(|(count, widths)| **count == widths.len())
        .ok_or("expected a number of values, then the bits of each, as in Bristol Fashion")?;
    let sum = widths.iter().try_fold(0usize, |sum, &width| sum.checked_add(width));
    let sum = sum.filter(|&sum| sum <= wires).ok_or("there are more bits than wires")?;
    Ok((widths.to_vec(), sum))
}

/// The gates read so far.
struct Reader {
    gates: Builder,
    wires: BTreeMap<usize, Bit>,
    wire_count: usize,
}

impl Reader {
    fn get(&self, wire: usize) -> Result<Bit, String> {
        self.wires.get(&wire).copied().ok_or_else(|| format!("wire {wire} has no value"))
    }

    fn set(&mut self, wire: usize, bit: Bit) -> Result<(), String> {
        if wire >= self.wire_count {
            return Err(format!("wire {wire} is beyond the header's {} wires", self.wire_count));
        }
        self.wires.insert(wire, bit).map_or(Ok(()), |_| Err(format!("wire {wire} is set twice")))
    }

    fn gate(&mut self, line: &str) -> Result<(), String> {
        let (operands, name) = line.rsplit_once(char::is_whitespace).unwrap_or(("", line));
        let operands = numbers(operands)?;
        let (from, to) = match &operands[..] {
            [from, to, wires @ ..] if from.checked_add(*to) == Some(wires.len()) => {
                wires.split_at(*from)
            }
            _ => return Err("expected a gate: two counts, that many wires, and a name".into()),
        };
        let bits = match (name, from, to.len()) {
            ("XOR", &[a, b], 1) => vec![self.gates.xor(self.get(a)?, self.get(b)?)],
            ("AND", &[a, b], 1) => vec![self.gates.and(self.get(a)?, self.get(b)?)],
            ("INV" | "NOT", &[a], 1) => vec![!self.get(a)?],
            ("EQW", &[a], 1) => vec![self.get(a)?],
            ("EQ", &[constant @ (0 | 1)], 1) => vec![Bit::ZERO.flipped_if(constant == 1)],
            ("MAND", _, count) if from.len() == 2 * count => {
                let and = |(&a, &b)| Ok(self.gates.and(self.get(a)?, self.get(b)?));
                from.iter().zip(&from[count..]).map(and).collect::<Result<_, String>>()?
            }
            ("XOR" | "AND" | "INV" | "NOT" | "EQW" | "EQ" | "MAND", ..) => {
                return Err(format!("{name} does not take these operands"));
            }
            _ => return Err(format!("{} is not XOR, AND, INV, EQ, EQW or MAND", quoted(name))),
        };
        to.iter().zip(bits).try_for_each(|(&wire, bit)| self.set(wire, bit))
    }
}

impl Bristol {
    /// Reads a circuit of XOR, AND, INV (or NOT), EQ, EQW and MAND gates. Constants are folded,
    /// and gates that are repeated or unused are dropped.
    pub fn parse(text: &str) -> Result<Self, BristolError> {
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        let mut lines = lines.filter(|(_, line)| !line.is_empty());
        let end = || text.lines().count().max(1);
        let mut header = || {
            let (line, text) = lines.next().ok_or_else(|| at(end(), "the header is cut short"))?;
            Ok((line, numbers(text).map_err(|why| at(line, why))?))
        };
        let (line, sizes) = header()?;
        let [gate_count, wire_count] = sizes[..] else {
            return Err(at(line, "expected the number of gates and the number of wires"));
        };
        let (line, sizes) = header()?;
        let (inputs, input_bits) = widths(&sizes, wire_count).map_err(|why| at(line, why))?;
        if input_bits > text.len().max(FREE_INPUTS) {
            return Err(at(line, format!("{input_bits} input bits are too many for this file")));
        }
        let (output_line, sizes) = header()?;
        let (outputs, output_bits) =
            widths(&sizes, wire_count).map_err(|why| at(output_line, why))?;

        let mut gates = Builder::new();
        let wires = (0..input_bits).map(|wire| (wire, gates.input())).collect();
        let mut reader = Reader { gates, wires, wire_count };
        for read in 0..gate_count {
            let cut_short = || at(end(), format!("the file ends at gate {read} of {gate_count}"));
            let (line, gate) = lines.next().ok_or_else(cut_short)?;
            reader.gate(gate).map_err(|why| at(line, why))?;
        }
        if let Some((line, _)) = lines.next() {
            return Err(at(line, format!("there is more than the header's {gate_count} gates")));
        }
        let bits = (wire_count - output_bits..wire_count).map(|wire| reader.get(wire));
        let bits: Result<Vec<_>, _> = bits.collect();
        let bits = bits.map_err(|why| at(output_line, format!("output {why}")))?;
        Ok(Self { circuit: reader.gates.finish(&bits), inputs, outputs })
    }
}

/// Many tools know only XOR, AND and INV, so a circuit with any input is written with those alone.
impl fmt::Display for Bristol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Circuit { inputs, slots, levels, outputs, .. } = &self.circuit;
        let inner: usize = levels.iter().map(|level| level.ands.len() + level.xors.len()).sum();
        let gates = 1 + inner + outputs.len();
        writeln!(f, "{gates} {}", inputs + gates)?;
        for widths in [&self.inputs, &self.outputs] {
            write!(f, "{}", widths.len())?;
            widths.iter().try_for_each(|width| write!(f, " {width}"))?;
            writeln!(f)?;
        }
        let zero = *inputs;
        match inputs {
            0 => writeln!(f, "\n1 1 0 {zero} EQ")?,
            _ => writeln!(f, "\n2 1 0 0 {zero} XOR")?,
        }
        // Slots are used again, but each wire may be set only once.
        let mut wires: Vec<usize> = [zero].into_iter().chain(0..*inputs).collect();
        wires.resize(*slots, zero);
        let mut next = zero + 1;
        for level in levels {
            let ands = level.ands.iter().map(|gate| (gate.selector, gate.other, gate.out, "AND"));
            let xors = level.xors.iter().map(|gate| (gate.a, gate.b, gate.out, "XOR"));
            for (a, b, out, name) in ands.chain(xors) {
                writeln!(f, "2 1 {} {} {next} {name}", wires[a], wires[b])?;
                wires[out] = next;
                next += 1;
            }
        }
        // The outputs must be the last wires, in order.
        (next..).zip(outputs).try_for_each(|(out, &(slot, inverted))| match inverted {
            true => writeln!(f, "1 1 {} {out} INV", wires[slot]),
            false => writeln!(f, "2 1 {} {zero} {out} XOR", wires[slot]),
        })
    }
}
