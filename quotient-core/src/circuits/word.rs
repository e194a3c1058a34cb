//! Integer arithmetic in gates. A word is as wide as its bounds need, and may owe a carry, which
//! the next adder takes in for free: rounding and negation then cost no gates of their own.

use super::{Adders, Bit, Builder};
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
}

impl Word {
    pub(super) fn new(bounds: Bounds, bit: impl FnMut(usize) -> Bit) -> Self {
        Self::owing(bounds, bit, Bit::ZERO, bounds)
    }

    fn owing(base: Bounds, bit: impl FnMut(usize) -> Bit, carry: Bit, bounds: Bounds) -> Self {
        Self { bits: (0..base.bits() as usize).map(bit).collect(), base, carry, bounds }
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
    }

    pub(super) fn shifted_left(&self, by: usize, bounds: Bounds) -> Self {
        let fill = if self.carry == Bit::ZERO { 0 } else { (1 << by) - 1 };
        let base = Bounds::new(self.base.min << by, (self.base.max << by) + fill);
        let bit = |index: usize| index.checked_sub(by).map_or(self.carry, |index| self.bit(index));
        Self::owing(base, bit, self.carry, bounds)
    }
}

/// A [`Builder`] that works on words.
pub(super) struct Arithmetic {
    pub(super) gates: Builder,
    pub(super) adders: Adders,
}

impl Arithmetic {
    /// `a + b + carry`, modulo 2 to their common length.
    pub(super) fn sum(&mut self, a: &[Bit], b: &[Bit], carry: Bit) -> Vec<Bit> {
        self.gates.sum(self.adders, a, b, carry)
    }

    /// Pays the carry.
    pub(super) fn settle(&mut self, x: &Word) -> Word {
        let width = x.bounds.bits();
        let bits = self.sum(&x.low_bits(width), &vec![Bit::ZERO; width as usize], x.carry);
        Word::new(x.bounds, |index| bits[index])
    }

    pub(super) fn add(&mut self, a: &Word, b: &Word) -> Word {
        let (paid, owed) =
            if a.carry == Bit::ZERO { (b.carry, a.carry) } else { (a.carry, b.carry) };
        let bounds = a.bounds.plus(b.bounds);
        let base = if owed == Bit::ZERO { bounds } else { a.bounds.plus(b.base) };
        let bits = self.sum(&a.low_bits(base.bits()), &b.low_bits(base.bits()), paid);
        Word::owing(base, |index| bits[index], owed, bounds)
    }

    pub(super) fn abs(&mut self, x: &Word, bounds: Bounds) -> Word {
        let base = Bounds::new(0, x.base.max.max(!x.base.min));
        let carry = self.gates.xor(x.carry, x.sign());
        Word::owing(base, |index| self.gates.xor(x.bit(index), x.sign()), carry, bounds)
    }

    /// The dropped bits and the carry round up exactly if they come to a half.
    pub(super) fn shift_round(&mut self, x: &Word, by: usize, bounds: Bounds) -> Word {
        let lower = (0..by - 1).map(|index| !x.bit(index));
        let overflows =
            if x.carry == Bit::ZERO { Bit::ZERO } else { !self.gates.any(lower.chain([!x.carry])) };
        let carry = self.gates.or(x.bit(by - 1), overflows);
        Word::owing(x.base.map(|x| x >> by), |index| x.bit(index + by), carry, bounds)
    }

    fn any_unlike_sign(&mut self, x: &Word, bits: core::ops::Range<usize>) -> Bit {
        let unlike: Vec<Bit> = bits.map(|index| self.gates.xor(x.bit(index), x.sign())).collect();
        self.gates.any(unlike)
    }

    pub(super) fn clip_signed(&mut self, x: &Word, bits: usize, bounds: Bounds) -> Word {
        if bounds.covers(x.bounds) {
            return x.clone();
        }
        if Bounds::new(bounds.min - 1, bounds.max).covers(x.base) {
            // Only the two ends can be out of range, and the carry alone can mend either.
            let like: Vec<Bit> =
                (0..bits).map(|index| self.gates.xor(x.bit(index), !x.sign())).collect();
            let inside = self.gates.any(like);
            return Word {
                carry: self.gates.select(inside, x.carry, x.sign()),
                bounds,
                ..x.clone()
            };
        }
        let x = self.settle(x);
        let beyond = self.any_unlike_sign(&x, bits..x.bits.len());
        let not_least = self.gates.any(x.low_bits(bits as u32).into_iter().chain([!x.sign()]));
        let odd = self.gates.xor(x.bit(0), !not_least);
        Word::new(bounds, |index| match index {
            0 => self.gates.or(beyond, odd),
            _ if index == bits => x.sign(),
            _ => self.gates.select(beyond, !x.sign(), x.bit(index)),
        })
    }

    /// Whether a settled `x` is within 0..2^`bits`.
    fn fits(&mut self, x: &Word, bits: usize) -> Bit {
        !self.gates.any(x.bits.iter().copied().skip(bits).chain([x.sign()]))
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
        let not_zero = self.gates.any(x.low_bits(bits as u32));
        self.gates.and(fits, not_zero)
    }

    /// The table is read at the low byte while the high bits are checked, and then an end of it
    /// takes the place of that entry if `x` is beyond it.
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
        !self.gates.any(unlike)
    }
}
