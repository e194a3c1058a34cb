//! The clear engine's kernels: matrix products, and the interpreter that defines what each
//! operation of a [`Formula`] means.

use super::vector::{InstructionSet, load, store, vectorized};
use crate::base::pieces;
use crate::formula::{Formula, Op, Value};
use alloc::vec;
use bytemuck::Zeroable;

/// Sixteen columns of two consecutive rows of a matrix, the rows interleaved.
pub type PanelLine = [i16; 32];

/// Arithmetic in the clear.
pub trait IntegerKernels {
    /// Multiplies rows of `pairs` pairs, in a multiple of four, by panels of `pairs` lines.
    fn multiply(&self, left: &[[i16; 2]], right: &[PanelLine], pairs: usize, product: &mut [i32]);

    /// Applies `formula` to each element of its inputs, of which there is at least one.
    fn interpret(&self, formula: &Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]);
}

impl<I: InstructionSet> IntegerKernels for I {
    fn multiply(&self, left: &[[i16; 2]], right: &[PanelLine], pairs: usize, product: &mut [i32]) {
        vectorized!(self, multiply(*self, left, right, pairs, product));
    }

    fn interpret(&self, formula: &Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]) {
        vectorized!(self, interpret(formula, inputs, outputs));
    }
}

#[inline(always)]
fn multiply<I: InstructionSet>(
    isa: I,
    left: &[[i16; 2]],
    right: &[PanelLine],
    pairs: usize,
    product: &mut [i32],
) {
    let panels = right.len() / pairs;
    let mut done = 0;
    while done < panels {
        let right = &right[done * pairs..];
        let product = &mut product[16 * done..];
        done += match if I::MANY_REGISTERS { panels - done } else { 1 } {
            1 => multiply_panels::<I, 1>(isa, left, right, pairs, product, 16 * panels),
            2 | 3 => multiply_panels::<I, 2>(isa, left, right, pairs, product, 16 * panels),
            _ => multiply_panels::<I, 4>(isa, left, right, pairs, product, 16 * panels),
        };
    }
}

#[inline(always)]
fn multiply_panels<I: InstructionSet, const PANELS: usize>(
    isa: I,
    left: &[[i16; 2]],
    right: &[PanelLine],
    pairs: usize,
    product: &mut [i32],
    stride: usize,
) -> usize {
    let panels: [_; PANELS] = core::array::from_fn(|panel| &right[panel * pairs..][..pairs]);
    for (group, left) in left.chunks_exact(4 * pairs).enumerate() {
        let rows: [_; 4] = core::array::from_fn(|row| &left[row * pairs..][..pairs]);
        let mut sums = [[I::Vector::zeroed(); PANELS]; 4];
        for pair in 0..pairs {
            for (sums, row) in sums.iter_mut().zip(rows) {
                let factor = isa.splat32(bytemuck::cast(row[pair]));
                for (sum, panel) in sums.iter_mut().zip(panels) {
                    *sum = isa.add32(*sum, isa.dot16(factor, load(&panel[pair], 0)));
                }
            }
        }
        for (row, sums) in sums.into_iter().enumerate() {
            for (panel, sum) in sums.into_iter().enumerate() {
                store(product, (4 * group + row) * stride + 16 * panel, sum);
            }
        }
    }
    PANELS
}

/// Elements that go through each operation together, few enough for a formula to stay in cache.
const RUN: usize = 128;

type Run = [i32; RUN];

#[inline(always)]
fn apply(result: &mut Run, a: &Run, b: &Run, op: impl Fn(i32, i32) -> i32) {
    for lane in 0..RUN {
        result[lane] = op(a[lane], b[lane]);
    }
}

#[inline(always)]
fn interpret(formula: &Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]) {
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
                Op::Constant(value) => to.fill(value),
                Op::Add(a, b) => apply(to, of(a), of(b), i32::wrapping_add),
                Op::Subtract(a, b) => apply(to, of(a), of(b), i32::wrapping_sub),
                Op::Abs(x) => apply(to, of(x), of(x), |x, _| x.wrapping_abs()),
                Op::ShiftLeft(x, by) => apply(to, of(x), of(x), |x, _| x << by),
                Op::ShiftFloor(x, by) => apply(to, of(x), of(x), |x, _| x >> by),
                Op::ShiftRound(x, by) => {
                    apply(to, of(x), of(x), |x, _| (x >> by) + (x >> (by - 1) & 1))
                }
                Op::ClipSigned(x, bits) => {
                    apply(to, of(x), of(x), |x, _| x.min((1 << bits) - 1).max(1 - (1 << bits)))
                }
                Op::ClipUnsigned(x, bits) => {
                    apply(to, of(x), of(x), |x, _| x.min((1 << bits) - 1).max(0))
                }
                Op::Unclipped(x, bits) => {
                    apply(to, of(x), of(x), |x, _| i32::from((0 < x) & (x < 1 << bits)))
                }
                Op::Or(a, b) => apply(to, of(a), of(b), |a, b| a | b),
                Op::Bit(x, index) => apply(to, of(x), of(x), |x, _| x >> index & 1),
                Op::Greater(a, b) => apply(to, of(a), of(b), |a, b| i32::from(a > b)),
                Op::Equal(a, b) => apply(to, of(a), of(b), |a, b| i32::from(a == b)),
                Op::Select(condition, yes, no) => {
                    let condition = of(condition);
                    let yes = of(yes);
                    let no = of(no);
                    for lane in 0..RUN {
                        to[lane] = no[lane] ^ (-(condition[lane] & 1) & (yes[lane] ^ no[lane]));
                    }
                }
                Op::LookUp(x, table) => {
                    let table = &formula.tables[table];
                    apply(to, of(x), of(x), |x, _| table[(x.clamp(-128, 127) + 128) as usize])
                }
                Op::Narrow(x) => *to = *of(x),
            }
        }
        for (output, value) in outputs.iter_mut().zip(&formula.outputs) {
            output[elements.clone()].copy_from_slice(&values[value.0][..elements.len()]);
        }
    }
}
