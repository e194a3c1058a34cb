//! Integer arithmetic in gates. A word is as wide as its bounds need, and may owe a carry, which
//! the next adder takes in for free: rounding and negation then cost no gates of their own.

use super::adders::Sum;
use super::{Bit, Builder, Style};
use crate::base::Bounds;
use crate::formula::Table;
use alloc::{vec, vec::Vec};

/// The integer `bits + carry`.
#[derive(Clone)]
pub(super) struct Word {
    bits: Vec<Bit>,
    /// The bounds of `bits` alone.
    base: Bounds,
    carry: Bit,
    bounds: Bounds,
    /// What else is known of it. Its gates cost nothing unless they are used, since the others are
    /// dropped.
    shortcut: Shortcut,
}

/// A cheaper way to do the next operation on a word.
#[derive(Clone)]
enum Shortcut {
    None,
    /// The carry is also the sign: without it the word is at least 0, and with it at most 0. These
    /// are its bits once the carry is paid, if they are known.
    SignedByCarry(Option<Vec<Bit>>),
    /// It is a sum, which is below `floor` only if its adder had a carry to take in.
    Sum {
        floor: i64,
        rolled_over: Vec<Bit>,
    },
    /// It owes no carry, and the bit says whether it is below 2 to this power.
    Ceiling(usize, Bit),
}

impl Word {
    pub(super) fn new(bounds: Bounds, bit: impl FnMut(usize) -> Bit) -> Self {
        Self::owing(bounds, bit, Bit::ZERO, bounds)
    }

    fn owing(base: Bounds, bit: impl FnMut(usize) -> Bit, carry: Bit, bounds: Bounds) -> Self {
        let bits = (0..base.bits() as usize).map(bit).collect();
        Self { bits, base, carry, bounds, shortcut: Shortcut::None }
    }

    /// Notes a power of two, and whether this word is below it.
    pub(super) fn with_ceiling(self, ceiling: Option<(usize, Bit)>) -> Self {
        let Some((bits, is_below)) = ceiling else { return self };
        Self { shortcut: Shortcut::Ceiling(bits, is_below), ..self }
    }

    fn ceiling(&self) -> Option<(usize, Bit)> {
        let Shortcut::Ceiling(bits, is_below) = self.shortcut else { return None };
        Some((bits, is_below))
    }

    fn is_signed_by_carry(&self) -> bool {
        matches!(self.shortcut, Shortcut::SignedByCarry(_))
    }

    /// Notes that the carry is this word's sign if it is the sign of `source`, of which this is a
    /// multiple.
    fn signed_like(self, source: &Self) -> Self {
        match source.is_signed_by_carry() {
            true => Self { shortcut: Shortcut::SignedByCarry(None), ..self },
            false => self,
        }
    }

    fn sign(&self) -> Bit {
        if self.base.is_signed() { self.bits[self.bits.len() - 1] } else { Bit::ZERO }
    }

    pub(super) fn bit(&self, index: usize) -> Bit {
        self.bits.get(index).copied().unwrap_or_else(|| self.sign())
    }

    pub(super) fn low_bits(&self, count: u32) -> Vec<Bit> {
        (0..count as usize).map(|index| self.bit(index)).collect()
    }

    /// −(b + c) = ¬b + ¬c.
    pub(super) fn negated(&self) -> Self {
        let base = Bounds::new(!self.base.max, !self.base.min);
        Self::owing(base, |index| !self.bit(index), !self.carry, self.bounds.negated())
            .signed_like(self)
    }

    pub(super) fn shifted_left(&self, by: usize, bounds: Bounds) -> Self {
        let fill = if self.carry == Bit::ZERO { 0 } else { (1 << by) - 1 };
        let base = Bounds::new(self.base.min << by, (self.base.max << by) + fill);
        let bit = |index: usize| index.checked_sub(by).map_or(self.carry, |index| self.bit(index));
        Self::owing(base, bit, self.carry, bounds).signed_like(self)
    }
}

/// A [`Builder`] that works on words.
pub(super) struct WordBuilder {
    pub(super) gates: Builder,
    pub(super) style: Style,
}

impl WordBuilder {
    /// The OR of `bits`.
    fn any(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut negated: Vec<Bit> = bits.into_iter().map(|bit| !bit).collect();
        negated.retain(|&bit| bit != Bit::ONE);
        negated.dedup();
        if self.style.chains(negated.len()) && !negated.contains(&Bit::ZERO) {
            return !self.gates.conjunctions(self.style, &negated)[negated.len() - 1];
        }
        self.gates.any(negated.into_iter().map(|bit| !bit))
    }

    /// The same integer with its carry added in, so that it owes none.
    pub(super) fn settle(&mut self, x: &Word) -> Word {
        let width = x.bounds.bits();
        let bits = match &x.shortcut {
            Shortcut::SignedByCarry(Some(bits)) => bits.clone(),
            _ if x.carry == Bit::ZERO => x.low_bits(width),
            _ => {
                let zeros = vec![Bit::ZERO; width as usize];
                self.gates.sum(self.style, &x.low_bits(width), &zeros, x.carry).bits
            }
        };
        Word::new(x.bounds, |index| bits[index]).with_ceiling(x.ceiling())
    }

    pub(super) fn shift_floor(&mut self, x: &Word, by: usize, bounds: Bounds) -> Word {
        let x = self.settle(x);
        let ceiling =
            x.ceiling().and_then(|(bits, is_below)| Some((bits.checked_sub(by)?, is_below)));
        Word::new(bounds, |index| x.bit(index + by)).with_ceiling(ceiling)
    }

    pub(super) fn add(&mut self, a: &Word, b: &Word) -> Word {
        let (paid, owed) =
            if a.carry == Bit::ZERO { (b.carry, a.carry) } else { (a.carry, b.carry) };
        let bounds = a.bounds.plus(b.bounds);
        let base = if owed == Bit::ZERO { bounds } else { a.bounds.plus(b.base) };
        let [a_bits, b_bits] = [a, b].map(|word| word.low_bits(base.bits()));
        let Sum { bits, rolled_over } = self.gates.sum(self.style, &a_bits, &b_bits, paid);
        let shortcut = match a.carry == Bit::ZERO && b.is_signed_by_carry() {
            true => Shortcut::Sum { floor: a.bounds.min, rolled_over },
            false => Shortcut::None,
        };
        Word { shortcut, ..Word::owing(base, |index| bits[index], owed, bounds) }
    }

    pub(super) fn abs(&mut self, x: &Word, bounds: Bounds) -> Word {
        let base = Bounds::new(0, x.base.max.max(!x.base.min));
        let carry = self.gates.xor(x.carry, x.sign());
        Word::owing(base, |index| self.gates.xor(x.bit(index), x.sign()), carry, bounds)
    }

    /// `x / 2^by`, rounded half up. The result owes a carry exactly if the dropped bits and the old
    /// carry come to at least a half.
    pub(super) fn shift_round(&mut self, x: &Word, by: usize, bounds: Bounds) -> Word {
        let lower = (0..by - 1).map(|index| !x.bit(index));
        let overflows =
            if x.carry == Bit::ZERO { Bit::ZERO } else { !self.any(lower.chain([!x.carry])) };
        let carry = self.gates.or(x.bit(by - 1), overflows);
        Word::owing(x.base.map(|x| x >> by), |index| x.bit(index + by), carry, bounds)
    }

    fn any_unlike_sign(&mut self, x: &Word, bits: core::ops::Range<usize>) -> Bit {
        let unlike: Vec<Bit> = bits.map(|index| self.gates.xor(x.bit(index), x.sign())).collect();
        self.any(unlike)
    }

    /// Clips a word of `bits` bits and a sign to ±(2^`bits` − 1). With its carry, only its least
    /// and its greatest value can be out of that range.
    fn clip_ends(&mut self, x: &Word, bits: usize, bounds: Bounds) -> Word {
        let sign = x.sign();
        let low = Vec::from_iter([x.carry].into_iter().chain(x.low_bits(bits as u32)));

        // The word is too large if the carry and all bits but the sign are 1. It is too small if
        // they are all 0 and the sign is 1.
        let ones = Vec::from_iter(low.iter().copied().chain([!sign]));
        let carries = self.gates.conjunctions(self.style, &ones);
        let zeros = Vec::from_iter(ones.iter().map(|&bit| !bit));
        let is_least = self.gates.conjunctions(self.style, &zeros)[bits + 1];
        let settled = (0..=bits).map(|index| {
            let paid = self.gates.xor(x.bit(index), carries[index]);
            let kept = self.gates.xor(paid, carries[bits + 1]);
            self.gates.xor(kept, if index == 0 { is_least } else { Bit::ZERO })
        });
        let shortcut = Shortcut::SignedByCarry(Some(settled.collect()));

        // The magnitude is the ones' complement plus a carry, and all ones if that overflows.
        let magnitude = Vec::from_iter(low.iter().map(|&bit| self.gates.xor(bit, sign)));
        let carries = self.gates.conjunctions(self.style, &magnitude);
        let bit = |index: usize| {
            let change = self.gates.xor(carries[index], carries[bits]);
            self.gates.xor(x.bit(index), change)
        };
        let base = Bounds::new(bounds.min - 1, bounds.max);
        Word { shortcut, ..Word::owing(base, bit, sign, bounds) }
    }

    pub(super) fn clip_signed(&mut self, x: &Word, bits: usize, bounds: Bounds) -> Word {
        if bounds.covers(x.bounds) {
            return x.clone();
        }
        if Bounds::new(bounds.min - 1, bounds.max).covers(x.base) {
            return self.clip_ends(x, bits, bounds);
        }
        let rolled_over = match &x.shortcut {
            Shortcut::Sum { floor, rolled_over } if *floor >= bounds.min => rolled_over.get(bits),
            _ => None,
        };
        let x = self.settle(x);
        let beyond = self.any_unlike_sign(&x, bits..x.bits.len());
        let is_least = match rolled_over {
            Some(&is_multiple) => self.gates.and(is_multiple, x.sign()),
            None => !self.any(x.low_bits(bits as u32).into_iter().chain([!x.sign()])),
        };
        let odd = self.gates.xor(x.bit(0), is_least);
        Word::new(bounds, |index| match index {
            0 => self.gates.or(beyond, odd),
            _ if index == bits => x.sign(),
            _ => self.gates.select(beyond, !x.sign(), x.bit(index)),
        })
    }

    pub(super) fn saturate(&mut self, x: &Word, bits: usize, bounds: Bounds) -> Word {
        let x = self.settle(x);
        let beyond = self.any_unlike_sign(&x, bits..x.bits.len());
        Word::new(bounds, |index| match index == bits {
            true => x.sign(),
            false => self.gates.select(beyond, !x.sign(), x.bit(index)),
        })
    }

    /// Whether a settled `x` is within 0..2^`bits`.
    pub(super) fn fits(&mut self, x: &Word, bits: usize) -> Bit {
        match x.ceiling() {
            Some((ceiling, is_below)) if ceiling == bits => self.gates.xor(is_below, x.sign()),
            _ => !self.any(x.bits.iter().copied().skip(bits).chain([x.sign()])),
        }
    }

    pub(super) fn clip_unsigned(&mut self, x: &Word, bits: usize, bounds: Bounds) -> Word {
        let x = self.settle(x);
        let fits = self.fits(&x, bits);
        let too_large = self.gates.xor(fits, !x.sign());
        Word::new(bounds, |index| {
            let kept = self.gates.and(fits, x.bit(index));
            self.gates.xor(kept, too_large)
        })
    }

    pub(super) fn unclipped(&mut self, x: &Word, bits: usize) -> Bit {
        let x = self.settle(x);
        let fits = self.fits(&x, bits);
        let not_zero = self.any(x.low_bits(bits as u32));
        self.gates.and(fits, not_zero)
    }

    /// The entry of `table` for `x`. The table is read at the low byte while the high bits are
    /// checked. If `x` is out of range, the first or last entry then replaces what was read.
    pub(super) fn look_up(&mut self, x: &Word, table: &Table, bounds: Bounds) -> Word {
        let x = self.settle(x);
        let mut index: [Bit; 8] = core::array::from_fn(|place| x.bit(place));
        index[7] = !index[7];
        let entry = self.gates.look_up(index, table, bounds.bits() as usize);
        let beyond = self.any_unlike_sign(&x, 7..x.bits.len());
        Word::new(bounds, |place| {
            let [least, most] =
                [0, 255].map(|end| Bit::ZERO.flipped_if(table[end] >> place & 1 == 1));
            let end = self.gates.select(x.sign(), least, most);
            self.gates.select(beyond, end, entry[place])
        })
    }

    pub(super) fn greater(&mut self, a: &Word, b: &Word) -> Bit {
        let difference = self.add(b, &a.negated());
        self.settle(&difference).sign()
    }

    pub(super) fn equal(&mut self, a: &Word, b: &Word) -> Bit {
        let a = self.settle(a);
        let b = self.settle(b);
        let width = a.bounds.union(b.bounds).bits() as usize;
        let unlike: Vec<Bit> =
            (0..width).map(|index| self.gates.xor(a.bit(index), b.bit(index))).collect();
        !self.any(unlike)
    }
}
