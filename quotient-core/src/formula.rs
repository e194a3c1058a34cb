//! Elementwise integer arithmetic, written once: the clear engine interprets a [`Formula`] and
//! the secure engine compiles it to a circuit.

use crate::base::Bounds;
use alloc::vec::Vec;

/// An integer within a [`Formula`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value(pub(crate) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Op {
    Input(usize),
    Constant(i64),
    Add(Value, Value),
    Subtract(Value, Value),
    Abs(Value),
    ShiftLeft(Value, u32),
    ShiftFloor(Value, u32),
    ShiftRound(Value, u32),
    ClipSigned(Value, u32),
    ClipUnsigned(Value, u32),
    Unclipped(Value, u32),
    Saturate(Value, u32),
    Fits(Value, u32),
    LowBits(Value, u32),
    /// The first value above so many bits, which hold the second.
    Concatenate(Value, Value, u32),
    Or(Value, Value),
    Bit(Value, u32),
    Greater(Value, Value),
    Equal(Value, Value),
    Select(Value, Value, Value),
    /// The same value, within the tighter bounds of this step.
    Narrow(Value),
    /// The number is the table's index among the formula's tables.
    LookUp(Value, usize),
}

const TOO_WIDE: &str = "a formula's values must fit 64 bits";

/// A function of the integers from −128 to 127.
pub(crate) type Table = [i32; 256];

/// A straight-line program on integers that tracks the bounds of each.
///
/// # Panics
/// Every method panics if its result could leave the 64-bit signed integers.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Formula {
    pub(crate) steps: Vec<(Op, Bounds)>,
    pub(crate) outputs: Vec<Value>,
    pub(crate) tables: Vec<Table>,
    inputs: usize,
}

impl Formula {
    fn push(&mut self, op: Op, bounds: Bounds) -> Value {
        assert!(bounds.is_exact(), "{TOO_WIDE}");
        self.steps.push((op, bounds));
        Value(self.steps.len() - 1)
    }

    /// The worst case of `x`.
    pub fn bounds(&self, x: Value) -> Bounds {
        self.steps[x.0].1
    }

    /// Whether 32-bit arithmetic cannot compute it.
    pub(crate) fn is_wide(&self) -> bool {
        self.steps.iter().any(|&(op, bounds)| match op {
            Op::ShiftLeft(_, 32..) | Op::ShiftFloor(_, 32..) | Op::ShiftRound(_, 32..) => true,
            Op::ClipSigned(_, 31..) | Op::ClipUnsigned(_, 31..) | Op::Unclipped(_, 31..) => true,
            Op::Bit(_, 32..) | Op::Fits(_, 32..) => true,
            Op::Saturate(_, 31..) | Op::LowBits(_, 31..) => true,
            _ => bounds.is_wide(),
        })
    }

    /// The bounds of each input.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = Bounds> {
        self.steps.iter().filter(|(op, _)| matches!(op, Op::Input(_))).map(|&(_, bounds)| bounds)
    }

    /// The same steps, on inputs that may also lie within these `bounds`, which take no more bits.
    pub(crate) fn admitting(&self, bounds: impl Iterator<Item = Bounds>) -> Self {
        let mut formula = self.clone();
        let inputs = formula.steps.iter_mut().filter(|(op, _)| matches!(op, Op::Input(_)));
        inputs.zip(bounds).for_each(|((_, own), more)| *own = own.union(more));
        formula
    }

    /// The next input.
    pub fn input(&mut self, bounds: Bounds) -> Value {
        self.inputs += 1;
        self.push(Op::Input(self.inputs - 1), bounds)
    }

    /// Makes `x` the next output.
    pub fn output(&mut self, x: Value) {
        self.outputs.push(x);
    }

    /// A public number.
    pub fn constant(&mut self, value: i32) -> Value {
        self.wide_constant(value.into())
    }

    /// A public number of any width.
    pub fn wide_constant(&mut self, value: i64) -> Value {
        self.push(Op::Constant(value), Bounds::exactly(value))
    }

    /// `a + b`.
    pub fn add(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Add(a, b), self.bounds(a).plus(self.bounds(b)))
    }

    /// `a − b`.
    pub fn subtract(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Subtract(a, b), self.bounds(a).plus(self.bounds(b).negated()))
    }

    /// `|x|`.
    pub fn abs(&mut self, x: Value) -> Value {
        self.push(Op::Abs(x), Bounds::new(0, self.bounds(x).magnitude()))
    }

    /// `x / 2^by`, rounded half up. `by` may be negative, and is below 63 either way.
    pub fn shift(&mut self, x: Value, by: i32) -> Value {
        let bounds = self.bounds(x);
        let count = by.unsigned_abs();
        match by {
            0 => x,
            ..0 => self.push(Op::ShiftLeft(x, count), bounds.times(1 << count)),
            _ => self.push(Op::ShiftRound(x, count), bounds.map(|x| ((x >> (count - 1)) + 1) >> 1)),
        }
    }

    /// `x / 2^by`, rounded down. `by` is below 64.
    pub fn shift_floor(&mut self, x: Value, by: u32) -> Value {
        self.push(Op::ShiftFloor(x, by), self.bounds(x).map(|x| x >> by))
    }

    /// `x` clipped to ±(2^`bits` − 1), for `bits` from 1 to 62.
    pub fn clip_signed(&mut self, x: Value, bits: u32) -> Value {
        self.push(Op::ClipSigned(x, bits), Bounds::around_zero((1 << bits) - 1))
    }

    /// `x` clipped to 0..2^`bits`, for `bits` from 1 to 62: a ReLU that saturates.
    pub fn clip_unsigned(&mut self, x: Value, bits: u32) -> Value {
        self.push(Op::ClipUnsigned(x, bits), Bounds::new(0, (1 << bits) - 1))
    }

    /// 1 if 0 < `x` < 2^`bits`, else 0: the derivative of [`clip_unsigned`](Self::clip_unsigned).
    pub fn unclipped(&mut self, x: Value, bits: u32) -> Value {
        self.push(Op::Unclipped(x, bits), Bounds::BIT)
    }

    /// `x` clipped to `bits` bits and a sign. It takes fewer gates than a clip that is even on both
    /// sides.
    pub(crate) fn saturate(&mut self, x: Value, bits: u32) -> Value {
        self.push(Op::Saturate(x, bits), Bounds::new(-1 << bits, (1 << bits) - 1))
    }

    /// 1 if 0 ≤ `x` < 2^`bits`, else 0. It takes no gates besides those of the clip.
    pub(crate) fn fits(&mut self, x: Value, bits: u32) -> Value {
        self.push(Op::Fits(x, bits), Bounds::BIT)
    }

    /// `x` modulo 2^`bits`.
    pub(crate) fn low_bits(&mut self, x: Value, bits: u32) -> Value {
        self.push(Op::LowBits(x, bits), Bounds::new(0, (1 << bits) - 1))
    }

    /// The bits of `high`, followed by those of `low`, which cannot be negative.
    pub(crate) fn concatenate(&mut self, high: Value, low: Value) -> Value {
        let bits = self.bounds(low).bits();
        let bounds = self.bounds(high).times(1 << bits).plus(self.bounds(low));
        self.push(Op::Concatenate(high, low, bits), bounds)
    }

    /// The bitwise OR of two values that cannot be negative.
    pub fn or(&mut self, a: Value, b: Value) -> Value {
        let both = self.bounds(a).union(self.bounds(b));
        assert!(!both.is_signed(), "OR takes values that cannot be negative");
        self.push(Op::Or(a, b), Bounds::new(0, i64::MAX >> (63 - both.bits())))
    }

    /// Bit `index` of `x`, in two's complement. `index` is below 64.
    pub fn bit(&mut self, x: Value, index: u32) -> Value {
        self.push(Op::Bit(x, index), Bounds::BIT)
    }

    /// 1 if `a > b`, else 0.
    pub fn greater(&mut self, a: Value, b: Value) -> Value {
        assert!(self.bounds(b).plus(self.bounds(a).negated()).is_exact(), "{TOO_WIDE}");
        self.push(Op::Greater(a, b), Bounds::BIT)
    }

    /// 1 if `a == b`, else 0.
    pub fn equal(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Equal(a, b), Bounds::BIT)
    }

    /// `yes` if the low bit of `condition` is 1, else `no`.
    pub fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        self.push(Op::Select(condition, yes, no), self.bounds(yes).union(self.bounds(no)))
    }

    /// `x` if the low bit of `condition` is 1, else 0.
    pub fn mask(&mut self, condition: Value, x: Value) -> Value {
        let zero = self.constant(0);
        self.select(condition, x, zero)
    }

    /// The entry of `table` for `x`, which is first clipped to its range.
    pub(crate) fn look_up(&mut self, x: Value, table: Table) -> Value {
        let entries = table.map(|entry| Bounds::exactly(entry.into()));
        let index = self.tables.iter().position(|known| *known == table).unwrap_or_else(|| {
            self.tables.push(table);
            self.tables.len() - 1
        });
        let bounds = entries.into_iter().fold(entries[0], Bounds::union);
        self.push(Op::LookUp(x, index), bounds)
    }

    /// `x` times a `factor` that cannot be negative.
    pub(crate) fn multiply(&mut self, x: Value, factor: Value) -> Value {
        let term = |f: &mut Self, index: u32| {
            let bit = f.bit(factor, index);
            let masked = f.mask(bit, x);
            f.shift(masked, -(index as i32))
        };
        let lowest = term(self, 0);
        (1..self.bounds(factor).bits()).fold(lowest, |sum, index| {
            let next = term(self, index);
            self.add(sum, next)
        })
    }

    /// `x`, which the caller knows to lie within `bounds`.
    pub(crate) fn narrow(&mut self, x: Value, bounds: Bounds) -> Value {
        self.push(Op::Narrow(x), bounds)
    }
}

impl Formula {
    /// The formula that `build` makes from inputs with these bounds.
    pub fn of<const INPUTS: usize, const OUTPUTS: usize>(
        inputs: [Bounds; INPUTS],
        build: impl FnOnce(&mut Self, [Value; INPUTS]) -> [Value; OUTPUTS],
    ) -> Self {
        let mut formula = Self::default();
        let inputs = inputs.map(|bounds| formula.input(bounds));
        formula.outputs = build(&mut formula, inputs).to_vec();
        formula
    }

    /// [`of`](Self::of) for any number of inputs and outputs.
    pub fn of_any(
        inputs: impl IntoIterator<Item = Bounds>,
        build: impl FnOnce(&mut Self, Vec<Value>) -> Vec<Value>,
    ) -> Self {
        let mut formula = Self::default();
        let inputs = inputs.into_iter().map(|bounds| formula.input(bounds)).collect();
        formula.outputs = build(&mut formula, inputs);
        formula
    }
}
