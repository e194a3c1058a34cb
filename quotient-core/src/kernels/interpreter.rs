//! The interpreter that defines what each operation of a [`Formula`] means.

use crate::base::pieces;
use crate::formula::{Formula, Op, Value};
use alloc::vec;

/// Elements that go through each operation together, few enough for a formula to stay in cache.
const RUN: usize = 128;

#[inline(always)]
fn apply<T: Copy>(result: &mut [T; RUN], a: &[T; RUN], b: &[T; RUN], op: impl Fn(T, T) -> T) {
    for lane in 0..RUN {
        result[lane] = op(a[lane], b[lane]);
    }
}

macro_rules! interpreter {
    ($name:ident, $integer:ty) => {
        #[inline(always)]
        pub(super) fn $name(
            formula: &Formula,
            inputs: &[&[$integer]],
            outputs: &mut [&mut [$integer]],
        ) {
            let mut values = vec![[0; RUN]; formula.steps.len()];
            for elements in pieces(inputs[0].len(), RUN) {
                for (index, &(op, _)) in formula.steps.iter().enumerate() {
                    let (known, later) = values.split_at_mut(index);
                    let to = &mut later[0];
                    let of = |value: Value| &known[value.0];
                    match op {
                        Op::Input(input) => {
                            to[..elements.len()].copy_from_slice(&inputs[input][elements.clone()])
                        }
                        Op::Constant(value) => to.fill(value as $integer),
                        Op::Add(a, b) => apply(to, of(a), of(b), <$integer>::wrapping_add),
                        Op::Subtract(a, b) => apply(to, of(a), of(b), <$integer>::wrapping_sub),
                        Op::Abs(x) => apply(to, of(x), of(x), |x, _| x.wrapping_abs()),
                        Op::ShiftLeft(x, by) => apply(to, of(x), of(x), |x, _| x << by),
                        Op::ShiftFloor(x, by) => apply(to, of(x), of(x), |x, _| x >> by),
                        Op::ShiftRound(x, by) => {
                            apply(to, of(x), of(x), |x, _| (x >> by) + (x >> (by - 1) & 1))
                        }
                        Op::ClipSigned(x, bits) => apply(to, of(x), of(x), |x, _| {
                            x.min((1 << bits) - 1).max(1 - (1 << bits))
                        }),
                        Op::ClipUnsigned(x, bits) => {
                            apply(to, of(x), of(x), |x, _| x.min((1 << bits) - 1).max(0))
                        }
                        Op::Unclipped(x, bits) => apply(to, of(x), of(x), |x, _| {
                            <$integer>::from((0 < x) & (x < 1 << bits))
                        }),
                        Op::Saturate(x, bits) => {
                            apply(to, of(x), of(x), |x, _| x.min((1 << bits) - 1).max(-1 << bits))
                        }
                        Op::Fits(x, bits) => {
                            apply(to, of(x), of(x), |x, _| <$integer>::from(x >> bits == 0))
                        }
                        Op::LowBits(x, bits) => {
                            apply(to, of(x), of(x), |x, _| x & ((1 << bits) - 1))
                        }
                        Op::Concatenate(a, b, bits) => {
                            apply(to, of(a), of(b), |a, b| a << bits | b)
                        }
                        Op::Or(a, b) => apply(to, of(a), of(b), |a, b| a | b),
                        Op::Bit(x, index) => apply(to, of(x), of(x), |x, _| x >> index & 1),
                        Op::Greater(a, b) => {
                            apply(to, of(a), of(b), |a, b| <$integer>::from(a > b))
                        }
                        Op::Equal(a, b) => apply(to, of(a), of(b), |a, b| <$integer>::from(a == b)),
                        Op::Select(condition, yes, no) => {
                            let condition = of(condition);
                            let yes = of(yes);
                            let no = of(no);
                            for lane in 0..RUN {
                                to[lane] =
                                    no[lane] ^ (-(condition[lane] & 1) & (yes[lane] ^ no[lane]));
                            }
                        }
                        Op::LookUp(x, table) => {
                            let table = &formula.tables[table];
                            apply(to, of(x), of(x), |x, _| {
                                table[(x.clamp(-128, 127) + 128) as usize] as $integer
                            })
                        }
                        Op::Narrow(x) => *to = *of(x),
                    }
                }
                for (output, value) in outputs.iter_mut().zip(&formula.outputs) {
                    output[elements.clone()].copy_from_slice(&values[value.0][..elements.len()]);
                }
            }
        }
    };
}

interpreter!(interpret, i32);
interpreter!(interpret_wide, i64);
