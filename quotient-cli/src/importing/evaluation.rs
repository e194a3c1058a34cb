//! Runs a model in floats, and notes how large its values get.

use super::floats::{FloatNode, Floats, Linear, Step};
use crate::base::machine::in_parallel;
use crate::{CancelToken, Result};
use quotient_core::Pool;
use quotient_core::graph::Window;

/// About how many numbers a batch has at all nodes, and a block of patches.
const BATCH_VALUES: usize = 1 << 20;
const BLOCK_VALUES: usize = 1 << 19;

/// What a model did on some rows.
pub(super) struct Observed {
    /// For each node, the largest magnitude in each channel.
    pub(super) sizes: Vec<Vec<f32>>,
    /// For each node, the sum in each channel.
    sums: Vec<Vec<f64>>,
    /// Row after row.
    pub(super) scores: Vec<f32>,
}

/// Raises each channel's size to the magnitudes of its `values`. NaN is above all others.
fn raise(sizes: &mut [f32], values: &[f32]) {
    for position in values.chunks(sizes.len()) {
        for (size, value) in sizes.iter_mut().zip(position) {
            *size = f32::from_bits(size.to_bits().max(value.abs().to_bits()));
        }
    }
}

fn add(sums: &mut [f64], values: &[impl Copy + Into<f64>]) {
    for position in values.chunks(sums.len()) {
        sums.iter_mut().zip(position).for_each(|(sum, &value)| *sum += value.into());
    }
}

impl Observed {
    fn nothing(floats: &Floats) -> Self {
        let channels = || floats.nodes.iter().map(|node| node.shape[2]);
        Self {
            sizes: channels().map(|count| vec![0.0; count]).collect(),
            sums: channels().map(|count| vec![0.0; count]).collect(),
            scores: Vec::new(),
        }
    }

    fn note(&mut self, node: usize, values: &[f32]) {
        raise(&mut self.sizes[node], values);
        add(&mut self.sums[node], values);
    }

    /// The mean of each channel of a `node` of these `floats`.
    pub(super) fn means(&self, floats: &Floats, node: usize) -> impl Iterator<Item = f64> {
        let rows = self.scores.len() / floats.nodes[floats.nodes.len() - 1].len();
        let [height, width, _] = floats.nodes[node].shape;
        self.sums[node].iter().map(move |sum| sum / (rows * height * width) as f64)
    }
}

impl Floats {
    pub(super) fn observe(
        &self,
        rows: &[f32],
        pool: &dyn Pool,
        cancel: &CancelToken,
    ) -> Result<Observed> {
        let batch = (BATCH_VALUES / self.values()).max(1) * self.nodes[0].len();
        let mut all = Observed::nothing(self);
        for rows in rows.chunks(batch * pool.threads()) {
            cancel.check()?;
            for own in in_parallel(pool, rows.chunks(batch), |rows| self.observe_batch(rows)) {
                all.sizes.iter_mut().zip(&own.sizes).for_each(|(all, own)| raise(all, own));
                all.sums.iter_mut().zip(&own.sums).for_each(|(all, own)| add(all, own));
                all.scores.extend(own.scores);
            }
        }
        ensure!(
            all.sizes.iter().flatten().all(|size| size.is_finite()),
            Input,
            "its values overflow, or are no numbers, on the calibration rows"
        );
        Ok(all)
    }

    fn observe_batch(&self, rows: &[f32]) -> Observed {
        let (mut uses, mut observed, mut values) =
            (self.uses(), Observed::nothing(self), vec![rows.to_vec()]);
        observed.note(0, rows);
        for (index, node) in self.nodes.iter().enumerate().skip(1) {
            let image =
                |&input: &usize| Images { shape: self.nodes[input].shape, values: &values[input] };
            let result = apply(node, &Vec::from_iter(node.inputs.iter().map(image)));
            observed.note(index, &result);
            for &input in &node.inputs {
                uses[input] -= 1;
                if uses[input] == 0 {
                    values[input] = Vec::new();
                }
            }
            values.push(result);
        }
        Observed { scores: values.pop().unwrap_or_default(), ..observed }
    }
}

#[derive(Clone, Copy)]
struct Images<'a> {
    shape: [usize; 3],
    values: &'a [f32],
}

impl<'a> Images<'a> {
    fn at(self, position: usize) -> &'a [f32] {
        &self.values[position * self.shape[2]..][..self.shape[2]]
    }

    /// Each tap of a `window` that is not in the padding, with its channels. The window is at a
    /// `position` of results that have this shape.
    fn under(
        self,
        window: Window,
        [lines, columns, _]: [usize; 3],
        position: usize,
    ) -> impl Iterator<Item = (usize, &'a [f32])> {
        let [height, width, _] = self.shape;
        let (row, place) =
            (position / columns / lines, [position / columns % lines, position % columns]);
        let tap = move |axis: usize, at: usize| {
            at + window.padding[axis][0] - place[axis] * window.stride[axis]
        };
        window.covered(0, place[0], height).flat_map(move |y| {
            window.covered(1, place[1], width).map(move |x| {
                (tap(0, y) * window.kernel[1] + tap(1, x), self.at((row * height + y) * width + x))
            })
        })
    }
}

fn apply(node: &FloatNode, inputs: &[Images<'_>]) -> Vec<f32> {
    let (first, shape) = (inputs[0], node.shape);
    let [height, width, channels] = first.shape;
    let mut result = vec![0.0; first.values.len() / (height * width * channels) * node.len()];
    if let Step::Linear(linear) = &node.step {
        convolve(linear, first, shape, &mut result);
        return result;
    }
    for (position, to) in result.chunks_mut(shape[2]).enumerate() {
        let mut combine = |from: &[f32], with: fn(f32, f32) -> f32| {
            to.iter_mut().zip(from).for_each(|(to, &from)| *to = with(*to, from));
        };
        match node.step {
            Step::Add => inputs.iter().for_each(|input| combine(input.at(position), |a, b| a + b)),
            Step::Clip(range) => fill(
                to,
                first.at(position).iter().map(|it| it.clamp(range[0] as f32, range[1] as f32)),
            ),
            Step::MaxPool(window) => {
                for (index, (_, from)) in first.under(window, shape, position).enumerate() {
                    combine(from, if index == 0 { |_, from| from } else { f32::max });
                }
            }
            Step::Average { window, counts_padding } => {
                let window = window.unwrap_or(Window { kernel: [height, width], ..Window::POINT });
                let taps = first
                    .under(window, shape, position)
                    .map(|(_, from)| combine(from, |a, b| a + b))
                    .count();
                let count =
                    if counts_padding { window.kernel[0] * window.kernel[1] } else { taps.max(1) };
                to.iter_mut().for_each(|sum| *sum /= count as f32);
            }
            Step::Concatenate => fill(to, inputs.iter().flat_map(|it| it.at(position)).copied()),
            Step::Select(ref chosen) => fill(to, chosen.iter().map(|&it| first.at(position)[it])),
            Step::Transpose => {
                let start = position / channels * width * channels + position % channels;
                fill(to, first.values[start..].iter().step_by(channels).copied());
            }
            _ => to.copy_from_slice(Images { shape, ..first }.at(position)),
        }
    }
    result
}

fn fill(to: &mut [f32], values: impl Iterator<Item = f32>) {
    to.iter_mut().zip(values).for_each(|(to, value)| *to = value);
}

fn convolve(linear: &Linear, input: Images<'_>, shape: [usize; 3], result: &mut [f32]) {
    let (fan_in, outputs) = (linear.fan_in(), shape[2]);
    let block = (BLOCK_VALUES / fan_in).max(1);
    for (first, sums) in (0..).step_by(block).zip(result.chunks_mut(block * outputs)) {
        let mut patches = vec![0.0; sums.len() / outputs * fan_in];
        for (position, patch) in (first..).zip(patches.chunks_mut(fan_in)) {
            for (tap, from) in input.under(linear.window, shape, position) {
                patch[tap * from.len()..][..from.len()].copy_from_slice(from);
            }
        }
        multiply(&patches, &linear.weights, fan_in, sums);
        for (sum, [gain, bias]) in sums.iter_mut().zip(linear.affine.iter().cycle()) {
            *sum = (f64::from(*sum) * gain + bias) as f32;
        }
    }
}

/// Sets `sums` to the product of each row of `patches` with each of `weights`.
fn multiply(patches: &[f32], weights: &[f32], width: usize, sums: &mut [f32]) {
    let (rows, columns) = (patches.len() / width, weights.len() / width);
    assert_eq!(sums.len(), rows * columns, "a sum for each pair of rows");
    let (across, down) = (width as isize, columns as isize);
    let (left, right, to) = (patches.as_ptr(), weights.as_ptr(), sums.as_mut_ptr());
    // SAFETY: with these strides the three matrices are dense, and lie within their slices by the
    // sizes above. `sums` is borrowed exclusively, so it overlaps neither of the others.
    unsafe {
        matrixmultiply::sgemm(
            rows, width, columns, 1.0, left, across, 1, right, 1, across, 0.0, to, down, 1,
        )
    }
}
