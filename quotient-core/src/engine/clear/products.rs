//! Plain matrix products on 16-bit pairs, a block of the patch matrix at a time.

use crate::base::{Buffer, Geometry, Plain, Tensor, pieces};
use crate::compute::Compute;
use crate::kernels::internal::PanelLine;
use alloc::{vec, vec::Vec};

// The sizes of blocks, which change no result.
const FORWARD_ROWS: usize = 32;
const GRADIENT_ROWS: usize = 128;
const GRADIENT_COLUMNS: usize = 128;

/// Whether the factors fit 16 bits, and a sum of `terms` of their products fits 32.
fn fit_pairs([a, b]: [&Tensor<Plain>; 2], terms: usize) -> bool {
    a.bounds.union(b.bounds).signed_bits() <= 16 && a.bounds.dot(b.bounds, terms).bits() <= 32
}

/// Calls `each` with every position and its patch: the slow way, for factors of any width.
fn for_patches(geometry: &Geometry, input: &[i32], mut each: impl FnMut(usize, &[i64])) {
    let mut patch = vec![0; geometry.fan_in()];
    for position in 0..input.len() / geometry.input[3] {
        geometry.copy_patch(input, position, 0..patch.len(), &mut patch, i64::from);
        each(position, &patch);
    }
}

/// The patches of `input` times the transposed `weights`, each row added to `start`.
pub(super) fn forward(
    compute: Compute<'_>,
    geometry: &Geometry,
    input: &Tensor<Plain>,
    weights: &Tensor<Plain>,
    start: &[i32],
) -> Buffer<i32> {
    let fan_in = geometry.fan_in();
    let outputs = geometry.outputs;
    let mut result = compute.zeros(geometry.positions() * outputs);
    if !fit_pairs([input, weights], fan_in) {
        for_patches(geometry, &input.words, |position, patch| {
            for (output, weights) in weights.words.chunks(fan_in).enumerate() {
                let sum: i64 = patch.iter().zip(weights).map(|(x, &w)| x * i64::from(w)).sum();
                result[position * outputs + output] = sum as i32 + start[output];
            }
        });
        return result;
    }
    let input = input.words();
    let weights = weights.words();
    let pairs = fan_in.div_ceil(2);
    let columns = outputs.next_multiple_of(16);
    let mut panels = compute.zeros::<PanelLine>(columns / 16 * pairs);
    compute.for_each(
        panels.chunks_mut(pairs).zip(weights.chunks(16 * fan_in)),
        |(panel, weights)| {
            for (column, weights) in weights.chunks(fan_in).enumerate() {
                let (whole, odd) = weights.as_chunks::<2>();
                let last = odd.first().map(|&weight| [weight, 0]);
                for (line, pair) in panel.iter_mut().zip(whole.iter().copied().chain(last)) {
                    line.as_chunks_mut().0[column] = pair.map(|weight| weight as i16);
                }
            }
        },
    );
    // Short rows need more of them for a job to be worth handing out.
    let rows_per_job = FORWARD_ROWS * (65536 / (fan_in * columns)).clamp(1, 16);
    compute.for_chunks(&mut result, rows_per_job * outputs, |first, result| {
        let rows = (result.len() / outputs).next_multiple_of(4);
        let mut patches = vec![[0; 2]; rows * pairs];
        let mut sums = vec![0; rows * columns];
        let positions = first / outputs..(first + result.len()) / outputs;
        for (position, patch) in positions.zip(patches.chunks_mut(pairs)) {
            geometry.copy_patch(input, position, 0..fan_in, patch.as_flattened_mut(), |x| x as i16);
        }
        compute.kernels.integers().multiply(&patches, &panels, pairs, &mut sums);
        for (result, sums) in result.chunks_mut(outputs).zip(sums.chunks(columns)) {
            result.iter_mut().zip(sums).zip(start).for_each(|((to, sum), start)| *to = sum + start);
        }
    });
    result
}

/// `errors`ᵀ times the patches of `input`.
pub(super) fn gradient(
    compute: Compute<'_>,
    geometry: &Geometry,
    input: &Tensor<Plain>,
    errors: &Tensor<Plain>,
) -> Buffer<i64> {
    const PAIRS: usize = GRADIENT_ROWS / 2;
    let fan_in = geometry.fan_in();
    let outputs = geometry.outputs;
    let positions = geometry.positions();
    let mut result = compute.zeros(outputs * fan_in);
    if !fit_pairs([input, errors], GRADIENT_ROWS) {
        for_patches(geometry, &input.words, |position, patch| {
            for (sums, &error) in result.chunks_mut(fan_in).zip(&errors.words[position * outputs..])
            {
                sums.iter_mut().zip(patch).for_each(|(sum, x)| *sum += x * i64::from(error));
            }
        });
        return result;
    }
    let input = input.words();
    let errors = errors.words();
    let block = outputs.next_multiple_of(4) * PAIRS;
    let mut transposed = compute.zeros::<[i16; 2]>(positions.div_ceil(GRADIENT_ROWS) * block);
    compute.for_each(
        transposed.chunks_mut(block).zip(errors.chunks(GRADIENT_ROWS * outputs)),
        |(block, errors)| {
            for (output, line) in block.chunks_mut(PAIRS).take(outputs).enumerate() {
                let column = errors[output..].iter().step_by(outputs);
                line.as_flattened_mut()
                    .iter_mut()
                    .zip(column)
                    .for_each(|(to, &error)| *to = error as i16);
            }
        },
    );

    // A narrow patch matrix is split by its rows too, so that every thread has work.
    let groups = pieces(fan_in, GRADIENT_COLUMNS);
    let segments = (4 * compute.pool.threads()).div_ceil(groups.clone().count());
    let segments = pieces(positions, positions.div_ceil(segments).next_multiple_of(GRADIENT_ROWS));
    let mut parts: Vec<_> = groups
        .flat_map(|columns| segments.clone().map(move |rows| (columns.clone(), rows, Vec::new())))
        .collect();
    let _totals = compute.hold(8 * segments.count() * outputs * fan_in);
    compute.for_each(&mut parts, |(columns, rows, totals)| {
        let width = columns.len().next_multiple_of(16);
        let mut panels = vec![[0; 32]; width / 16 * PAIRS];
        let mut sums = vec![0; block / PAIRS * width];
        let mut two = [vec![0; width], vec![0; width]];
        *totals = vec![0i64; outputs * width];
        for first in rows.clone().step_by(GRADIENT_ROWS) {
            // Lines beyond the last position meet only the zeros that pad `transposed`.
            for (pair, position) in (first..rows.end).step_by(2).take(PAIRS).enumerate() {
                for (position, patch) in (position..rows.end).zip(&mut two) {
                    geometry.copy_patch(input, position, columns.clone(), patch, |x| x as i16);
                }
                let sixteens = two[0].as_chunks::<16>().0.iter().zip(two[1].as_chunks::<16>().0);
                for (panel, (even, odd)) in sixteens.enumerate() {
                    let line: [[i16; 2]; 16] =
                        core::array::from_fn(|column| [even[column], odd[column]]);
                    panels[panel * PAIRS + pair] = bytemuck::cast(line);
                }
            }
            compute.kernels.integers().multiply(
                &transposed[first / GRADIENT_ROWS * block..][..block],
                &panels,
                PAIRS,
                &mut sums,
            );
            totals.iter_mut().zip(&sums).for_each(|(total, &sum)| *total += i64::from(sum));
        }
    });

    compute.for_chunks(&mut result, 8 * fan_in, |first, rows| {
        for (output, row) in (first / fan_in..).zip(rows.chunks_mut(fan_in)) {
            for (columns, _, totals) in &parts {
                let totals = &totals[output * columns.len().next_multiple_of(16)..];
                row[columns.clone()].iter_mut().zip(totals).for_each(|(sum, total)| *sum += total);
            }
        }
    });
    result
}
