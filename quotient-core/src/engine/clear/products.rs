//! Plain matrix products on 16-bit pairs, a block of the patch matrix at a time.

use crate::base::{Bounds, Buffer, Convolution, Plain, Tensor, pieces};
use crate::compute::Compute;
use crate::kernels::internal::PanelLine;
use alloc::{vec, vec::Vec};
use core::ops::{AddAssign, Range};

// The sizes of blocks, which change no result.
const FORWARD_ROWS: usize = 32;
/// Sums of 32 bits that hold fewer products than this are not worth making.
const FEWEST_TERMS: usize = 8;
const GRADIENT_ROWS: usize = 128;
const GRADIENT_PAIRS: usize = GRADIENT_ROWS / 2;
const GRADIENT_COLUMNS: usize = 128;

/// Whether the factors fit 16 bits, and a sum of `terms` of their products fits 32. Errors that are
/// not clipped have wide bounds but small values, so the values decide where the bounds say no.
fn fit_pairs(factors: [&Tensor<Plain>; 2], terms: usize) -> bool {
    let fit = |[a, b]: [Bounds; 2]| a.union(b).signed_bits() <= 16 && a.dot(b, terms).bits() <= 32;
    let reached = |factor: &Tensor<Plain>| {
        let any = factor.words.iter().fold(0, |any, &word| any | word ^ word >> 31);
        Bounds::new((!any).into(), any.into())
    };
    fit(factors.map(Tensor::bounds)) || fit(factors.map(reached))
}

/// One row of the patch matrix, for the slow way that takes factors of any width.
fn wide_patch(convolution: &Convolution, input: &Tensor<Plain>, position: usize) -> Vec<i64> {
    let mut patch = vec![0; convolution.fan_in()];
    convolution.copy_patch(&input.words, position, 0..patch.len(), &mut patch, i64::from);
    patch
}

/// The patches of `input` times the transposed `weights`, each row added to `start`.
pub(super) fn forward(
    compute: Compute<'_>,
    convolution: &Convolution,
    [input, weights]: [&Tensor<Plain>; 2],
    start: &[i64],
    bounds: Bounds,
) -> Tensor<Plain> {
    let shape = convolution.output_shape();
    let fan_in = convolution.fan_in();
    if !bounds.is_wide() && fit_pairs([input, weights], fan_in) {
        let start = Vec::from_iter(start.iter().map(|&start| start as i32));
        let sums = forward_in_pairs(compute, convolution, [input, weights], &start, fan_in);
        return Tensor::of_buffer(shape, bounds, sums);
    }
    if fit_pairs([input, weights], FEWEST_TERMS) {
        let largest = input.bounds.dot(weights.bounds, 1).max.max(1);
        let terms = ((i64::from(i32::MAX) / largest) as usize / 2 * 2).max(FEWEST_TERMS);
        let sums = forward_in_pairs(compute, convolution, [input, weights], start, terms);
        return compute.tensor_of(shape, bounds, |index| sums[index]);
    }
    let sums = compute.filled(shape, |position, sums: &mut [i64]| {
        let patch = wide_patch(convolution, input, position);
        for ((sum, weights), start) in
            sums.iter_mut().zip(weights.words.chunks(patch.len())).zip(start)
        {
            *sum = start + patch.iter().zip(weights).map(|(x, &w)| x * i64::from(w)).sum::<i64>();
        }
    });
    compute.tensor_of(shape, bounds, |index| sums[index])
}

/// Adds so many `terms` at a time in 32 bits, and those sums in a `T`.
fn forward_in_pairs<T: Copy + Default + Send + Sync + From<i32> + AddAssign>(
    compute: Compute<'_>,
    convolution: &Convolution,
    [input, weights]: [&Tensor<Plain>; 2],
    start: &[T],
    terms: usize,
) -> Buffer<T> {
    let (fan_in, outputs) = (convolution.fan_in(), convolution.outputs);
    let mut result = compute.zeros(convolution.positions() * outputs);
    let input = input.words();
    let columns = outputs.next_multiple_of(16);
    let panels = panels_of(compute, weights.words(), [fan_in, columns], terms);

    // Short rows need more of them for a job to be worth handing out.
    let rows_per_job = FORWARD_ROWS * (65536 / (fan_in * columns)).clamp(1, 16);
    compute.for_chunks(&mut result, rows_per_job * outputs, |first, result| {
        let rows = (result.len() / outputs).next_multiple_of(4);
        let mut patches = vec![[0; 2]; rows * terms.min(fan_in).div_ceil(2)];
        let mut sums = vec![0; rows * columns];
        let positions = first / outputs..(first + result.len()) / outputs;
        result.chunks_mut(outputs).for_each(|row| row.copy_from_slice(start));
        for piece in pieces(fan_in, terms) {
            let pairs = piece.len().div_ceil(2);
            let patches = &mut patches[..rows * pairs];
            for (position, patch) in positions.clone().zip(patches.chunks_mut(pairs)) {
                let patch = patch.as_flattened_mut();
                convolution.copy_patch(input, position, piece.clone(), patch, |x| x as i16);
            }
            let panels = &panels[piece.start / 2 * (columns / 16)..][..pairs * (columns / 16)];
            compute.kernels.integers().multiply(patches, panels, pairs, &mut sums);
            for (result, sums) in result.chunks_mut(outputs).zip(sums.chunks(columns)) {
                result.iter_mut().zip(sums).for_each(|(to, &sum)| *to += sum.into());
            }
        }
    });
    result
}

/// For each run of so many `terms`, a panel of the `weights` for every sixteen outputs.
fn panels_of(
    compute: Compute<'_>,
    weights: &[i32],
    [fan_in, columns]: [usize; 2],
    terms: usize,
) -> Buffer<PanelLine> {
    let mut panels = compute.zeros::<PanelLine>(columns / 16 * fan_in.div_ceil(2));
    let runs = panels.chunks_mut(columns / 16 * terms.min(fan_in).div_ceil(2));
    let jobs = runs.zip(pieces(fan_in, terms)).flat_map(|(panels, piece)| {
        let panels = panels.chunks_mut(piece.len().div_ceil(2));
        panels.zip(weights.chunks(16 * fan_in)).map(move |job| (job, piece.clone()))
    });
    compute.for_each(jobs, |((panel, weights), piece)| {
        for (column, weights) in weights.chunks(fan_in).enumerate() {
            let (whole, odd) = weights[piece.clone()].as_chunks::<2>();
            let last = odd.first().map(|&weight| [weight, 0]);
            for (line, pair) in panel.iter_mut().zip(whole.iter().copied().chain(last)) {
                line.as_chunks_mut().0[column] = pair.map(|weight| weight as i16);
            }
        }
    });
    panels
}

/// `errors`ᵀ times the patches of `input`.
pub(super) fn gradient(
    compute: Compute<'_>,
    convolution: &Convolution,
    input: &Tensor<Plain>,
    errors: &Tensor<Plain>,
) -> Buffer<i64> {
    let fan_in = convolution.fan_in();
    let outputs = convolution.outputs;
    let mut result = compute.zeros(outputs * fan_in);
    if !fit_pairs([input, errors], GRADIENT_ROWS) {
        for (position, errors) in errors.words.chunks(outputs).enumerate() {
            let patch = wide_patch(convolution, input, position);
            for (sums, &error) in result.chunks_mut(fan_in).zip(errors) {
                sums.iter_mut().zip(&patch).for_each(|(sum, x)| *sum += x * i64::from(error));
            }
        }
        return result;
    }
    let errors = transposed_blocks(compute, errors.words(), convolution);
    let mut parts = Part::all(convolution, compute.pool.threads());
    let _totals = compute.hold(parts.iter().map(|part| 8 * outputs * part.columns.len()).sum());
    compute
        .for_each(&mut parts, |part| part.multiply(compute, convolution, input.words(), &errors));
    compute.for_chunks(&mut result, 8 * fan_in, |first, rows| {
        for (output, row) in (first / fan_in..).zip(rows.chunks_mut(fan_in)) {
            parts.iter().for_each(|part| part.add_to(row, output));
        }
    });
    result
}

/// The pairs in a block of errors: [`GRADIENT_ROWS`] positions for each output, padded with zeros.
fn block_len(convolution: &Convolution) -> usize {
    convolution.outputs.next_multiple_of(4) * GRADIENT_PAIRS
}

/// The `errors` in blocks, each with a line for each output.
fn transposed_blocks(
    compute: Compute<'_>,
    errors: &[i32],
    convolution: &Convolution,
) -> Buffer<[i16; 2]> {
    let outputs = convolution.outputs;
    let len = block_len(convolution);
    let mut blocks =
        compute.zeros::<[i16; 2]>(convolution.positions().div_ceil(GRADIENT_ROWS) * len);
    let jobs = blocks.chunks_mut(len).zip(errors.chunks(GRADIENT_ROWS * outputs));
    compute.for_each(jobs, |(block, errors)| {
        for (output, line) in block.chunks_mut(GRADIENT_PAIRS).take(outputs).enumerate() {
            let column = errors[output..].iter().step_by(outputs);
            let pairs = line.as_flattened_mut().iter_mut().zip(column);
            pairs.for_each(|(to, &error)| *to = error as i16);
        }
    });
    blocks
}

/// One job's rectangle of the patch matrix, and what it adds to the gradient.
struct Part {
    rows: Range<usize>,
    columns: Range<usize>,
    /// For each output, a line of [`width`](Self::width) sums.
    totals: Vec<i64>,
}

impl Part {
    /// A narrow patch matrix is split by its rows too, so that every thread has work.
    fn all(convolution: &Convolution, threads: usize) -> Vec<Self> {
        let columns = pieces(convolution.fan_in(), GRADIENT_COLUMNS);
        let cuts = (4 * threads).div_ceil(columns.clone().count());
        let height = convolution.positions().div_ceil(cuts).next_multiple_of(GRADIENT_ROWS);
        let parts_of = |columns: Range<usize>| {
            let part = move |rows| Self { rows, columns: columns.clone(), totals: Vec::new() };
            pieces(convolution.positions(), height).map(part)
        };
        columns.flat_map(parts_of).collect()
    }

    /// Its columns, padded to whole panels.
    fn width(&self) -> usize {
        self.columns.len().next_multiple_of(16)
    }

    /// Multiplies a block of rows at a time in 32 bits, and adds the blocks up in 64.
    fn multiply(
        &mut self,
        compute: Compute<'_>,
        convolution: &Convolution,
        input: &[i32],
        errors: &[[i16; 2]],
    ) {
        let len = block_len(convolution);
        let mut panels = vec![[0; 32]; self.width() / 16 * GRADIENT_PAIRS];
        let mut sums = vec![0; len / GRADIENT_PAIRS * self.width()];
        self.totals = vec![0; convolution.outputs * self.width()];
        for first in self.rows.clone().step_by(GRADIENT_ROWS) {
            self.fill_panels(convolution, input, first, &mut panels);
            let errors = &errors[first / GRADIENT_ROWS * len..][..len];
            compute.kernels.integers().multiply(errors, &panels, GRADIENT_PAIRS, &mut sums);
            self.totals.iter_mut().zip(&sums).for_each(|(total, &sum)| *total += i64::from(sum));
        }
    }

    /// Interleaves the patches of the block that starts at row `first`, two by two. What is left in
    /// lines beyond the last row meets only the zeros that pad the errors.
    fn fill_panels(
        &self,
        convolution: &Convolution,
        input: &[i32],
        first: usize,
        panels: &mut [PanelLine],
    ) {
        let mut two = [[0i16; GRADIENT_COLUMNS]; 2];
        for (pair, row) in (first..self.rows.end).step_by(2).take(GRADIENT_PAIRS).enumerate() {
            for (row, patch) in (row..self.rows.end).zip(&mut two) {
                convolution.copy_patch(input, row, self.columns.clone(), patch, |x| x as i16);
            }
            let [even, odd] = two.each_ref().map(|patch| patch.as_chunks::<16>().0);
            for (panel, (even, odd)) in panels.chunks_mut(GRADIENT_PAIRS).zip(even.iter().zip(odd))
            {
                let line: [[i16; 2]; 16] = core::array::from_fn(|at| [even[at], odd[at]]);
                panel[pair] = bytemuck::cast(line);
            }
        }
    }

    /// Adds its totals for one `output` to that `row` of the gradient.
    fn add_to(&self, row: &mut [i64], output: usize) {
        let totals = &self.totals[output * self.width()..];
        row[self.columns.clone()].iter_mut().zip(totals).for_each(|(sum, total)| *sum += total);
    }
}
