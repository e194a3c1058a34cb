//! A formula on plain tensors, a run of elements at a time.

use crate::base::{Plain, Tensor, pieces};
use crate::compute::{Compute, LIGHT_CHUNK};
use crate::formula::Formula;
use alloc::{borrow::Cow, vec::Vec};
use core::ops::{DerefMut, Range};

pub(super) fn apply(
    compute: Compute<'_>,
    formula: &Formula,
    inputs: &[Cow<'_, Tensor<Plain>>],
) -> Vec<Tensor<Plain>> {
    let (shape, len) = (inputs[0].shape, inputs[0].len());
    let kernels = compute.kernels;
    let bounds = formula.outputs.iter().map(|&output| formula.bounds(output));
    if formula.is_wide() {
        let mut outputs = Vec::from_iter(bounds.clone().map(|_| compute.zeros::<i64>(len)));
        for_runs(compute, len, &mut outputs, |run, outputs| {
            let widened = |input: &Tensor<Plain>| run.clone().map(|at| input.value(at)).collect();
            let inputs: Vec<Vec<i64>> = inputs.iter().map(|input| widened(input)).collect();
            let inputs = Vec::from_iter(inputs.iter().map(Vec::as_slice));
            kernels.integers().interpret_wide(formula, &inputs, outputs);
        });
        let outputs = bounds.zip(outputs);
        return outputs.map(|(bounds, it)| compute.tensor_of(shape, bounds, |at| it[at])).collect();
    }
    let mut outputs = Vec::from_iter(bounds.clone().map(|_| compute.zeros::<i32>(len)));
    for_runs(compute, len, &mut outputs, |run, outputs| {
        let inputs = Vec::from_iter(inputs.iter().map(|input| &input.words[run.clone()]));
        kernels.integers().interpret(formula, &inputs, outputs);
    });
    bounds.zip(outputs).map(|(bounds, words)| Tensor::of_buffer(shape, bounds, words)).collect()
}

/// Hands `work` each run of `0..len`, and that run of each of the `outputs`.
fn for_runs<T: Send>(
    compute: Compute<'_>,
    len: usize,
    outputs: &mut [impl DerefMut<Target = [T]>],
    work: impl Fn(Range<usize>, &mut [&mut [T]]) + Sync,
) {
    let mut runs = Vec::from_iter(outputs.iter_mut().map(|output| output.chunks_mut(LIGHT_CHUNK)));
    let jobs = pieces(len, LIGHT_CHUNK)
        .map(|run| (run, Vec::from_iter(runs.iter_mut().filter_map(Iterator::next))));
    compute.for_each(jobs, |(run, mut outputs)| work(run, &mut outputs));
}
