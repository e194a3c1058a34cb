//! The clear engine's kernels: matrix products, and formulas.

use super::groups::group;
use super::interpreter::{interpret, interpret_wide};
use super::vector::{InstructionSet, load, store, vectorized};
use crate::formula::Formula;
use bytemuck::Zeroable;

/// Sixteen columns of two consecutive rows of a matrix, the rows interleaved.
pub type PanelLine = [i16; 32];

group!(
    /// Arithmetic in the clear.
    pub trait IntegerKernels {
        /// Multiplies rows of `pairs` pairs, in a multiple of four, by panels of `pairs` lines.
        fn multiply(
            &self,
            left: &[[i16; 2]],
            right: &[PanelLine],
            pairs: usize,
            product: &mut [i32],
        ) {
            vectorized!(self, MultiplyPlain, multiply(*self, left, right, pairs, product));
        }

        /// Applies `formula` to each element of its inputs, of which there is at least one.
        fn interpret(&self, formula: &Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]) {
            vectorized!(self, Interpret, interpret(formula, inputs, outputs));
        }

        /// The same for a formula that needs more than 32 bits.
        fn interpret_wide(&self, formula: &Formula, inputs: &[&[i64]], outputs: &mut [&mut [i64]]) {
            vectorized!(self, InterpretWide, interpret_wide(formula, inputs, outputs));
        }
    }
);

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
