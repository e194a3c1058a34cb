//! From a [`Formula`] to a circuit.

use super::summands::Summed;
use super::word::{Word, WordBuilder};
use super::{Adders, Bit, Builder, Circuit, Style};
use crate::base::Bounds;
use crate::formula::{Formula, Op, Value};
use alloc::vec::Vec;

/// How a circuit takes one of a formula's inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    /// Its bits.
    Bits,
    /// The bits of two additive shares, one after the other.
    Summands,
    /// Two additive shares, each with a guard bit below it, which is dropped from their sum.
    GuardedSummands,
}

impl WordBuilder {
    fn read(&mut self, source: Source, width: usize, ceiling: Option<usize>) -> Summed {
        if source == Source::Bits {
            return Summed { bits: self.gates.inputs(width), is_below: None };
        }
        let guard = usize::from(source == Source::GuardedSummands);
        let shares = [(); 2].map(|()| self.gates.inputs(guard + width));
        let ceiling = ceiling.map(|bits| guard + bits);
        let mut sum = self.gates.sum_of_shares(self.style, [&shares[0], &shares[1]], ceiling);
        sum.bits.drain(..guard);
        sum
    }
}

impl Circuit {
    /// The sum of two numbers of `width` bits, modulo 2^`width`: from additive to Boolean shares.
    pub fn adder(width: usize, adders: Adders) -> Self {
        Self::adder_of(Source::Summands, width, Style::plain(adders))
    }

    pub(crate) fn adder_of(source: Source, width: usize, style: Style) -> Self {
        let mut words = WordBuilder { gates: Builder::new(), style };
        let sum = words.read(source, width, None);
        words.gates.finish(&sum.bits)
    }
}

impl Formula {
    /// The formula in gates. Each input and output has the bits of its bounds, lowest first.
    pub fn circuit(&self, adders: Adders) -> Circuit {
        self.compile(&[], Style::plain(adders))
    }

    /// The power of two at which `input` is clipped, if its adder can make that comparison too.
    fn ceiling(&self, input: Value) -> Option<usize> {
        let ceiling = self.steps.iter().find_map(|&(op, _)| {
            let (Op::ClipUnsigned(x, bits) | Op::Fits(x, bits) | Op::Unclipped(x, bits)) = op
            else {
                return None;
            };
            match self.steps[x.0].0 {
                Op::ShiftFloor(x, by) if x == input => Some(by + bits),
                _ => (x == input).then_some(bits),
            }
        })?;
        let bounds = self.bounds(input);
        let lowered = bounds.plus(Bounds::new(-1 << ceiling.min(62), 0));
        (bounds.is_signed() && lowered.bits() == bounds.bits()).then_some(ceiling as usize)
    }

    /// The formula in gates of this `style`. Each input is read as its entry of `sources` says, or
    /// as bits if it has none.
    pub(crate) fn compile(&self, sources: &[Source], style: Style) -> Circuit {
        let mut a = WordBuilder { gates: Builder::new(), style };
        let mut words: Vec<Word> = Vec::new();
        for &(op, bounds) in &self.steps {
            let flag = |bit: Bit| Word::new(bounds, |_| bit);
            let word = match op {
                Op::Input(index) => {
                    let source = sources.get(index).copied().unwrap_or(Source::Bits);
                    let ceiling = self.ceiling(Value(words.len()));
                    let Summed { bits, is_below } = a.read(source, bounds.bits() as usize, ceiling);
                    Word::new(bounds, |index| bits[index]).with_ceiling(ceiling.zip(is_below))
                }
                Op::Constant(value) => {
                    Word::new(bounds, |index| Bit::ZERO.flipped_if(value >> index & 1 == 1))
                }
                Op::Add(x, y) => a.add(&words[x.0], &words[y.0]),
                Op::Subtract(x, y) => a.add(&words[x.0], &words[y.0].negated()),
                Op::Abs(x) => a.abs(&words[x.0], bounds),
                Op::ShiftLeft(x, by) => words[x.0].shifted_left(by as usize, bounds),
                Op::ShiftFloor(x, by) => a.shift_floor(&words[x.0], by as usize, bounds),
                Op::ShiftRound(x, by) => a.shift_round(&words[x.0], by as usize, bounds),
                Op::ClipSigned(x, bits) => a.clip_signed(&words[x.0], bits as usize, bounds),
                Op::ClipUnsigned(x, bits) => a.clip_unsigned(&words[x.0], bits as usize, bounds),
                Op::Unclipped(x, bits) => flag(a.unclipped(&words[x.0], bits as usize)),
                Op::Saturate(x, bits) => a.saturate(&words[x.0], bits as usize, bounds),
                Op::Fits(x, bits) => {
                    let x = a.settle(&words[x.0]);
                    flag(a.fits(&x, bits as usize))
                }
                Op::Concatenate(high, low, bits) => {
                    let [high, low] = [high, low].map(|x| a.settle(&words[x.0]));
                    Word::new(bounds, |index| match index.checked_sub(bits as usize) {
                        Some(index) => high.bit(index),
                        None => low.bit(index),
                    })
                }
                Op::Or(x, y) => {
                    let x = a.settle(&words[x.0]);
                    let y = a.settle(&words[y.0]);
                    Word::new(bounds, |index| a.gates.or(x.bit(index), y.bit(index)))
                }
                Op::Bit(x, index) => flag(a.settle(&words[x.0]).bit(index as usize)),
                Op::Greater(x, y) => flag(a.greater(&words[x.0], &words[y.0])),
                Op::Equal(x, y) => flag(a.equal(&words[x.0], &words[y.0])),
                Op::Select(condition, yes, no) => {
                    let [condition, yes, no] = [condition, yes, no].map(|x| a.settle(&words[x.0]));
                    Word::new(bounds, |index| {
                        a.gates.select(condition.bit(0), yes.bit(index), no.bit(index))
                    })
                }
                Op::LookUp(x, table) => a.look_up(&words[x.0], &self.tables[table], bounds),
                Op::Narrow(x) | Op::LowBits(x, _) => {
                    let x = a.settle(&words[x.0]);
                    Word::new(bounds, |index| x.bit(index))
                }
            };
            words.push(word);
        }
        let outputs = self
            .outputs
            .iter()
            .flat_map(|&x| a.settle(&words[x.0]).low_bits(self.bounds(x).bits()));
        let outputs: Vec<Bit> = outputs.collect();
        a.gates.finish(&outputs)
    }
}
