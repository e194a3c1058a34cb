//! From floats to integers. Each channel's integers count some *unit*, which is a power of two unless
//! a clip's own limits decide it.
//!
//! Linears, and the adds and concatenations of them, give wide sums in a finer unit. One clip then
//! divides those, so a value is rounded once between two layers.

use super::evaluation::Observed;
use super::floats::{FloatNode, Floats, Linear, Step, UNBOUNDED};
use crate::Result;
use quotient_core::graph::{Graph, Node, Operation, Weighted, Window};
use quotient_core::{Bounds, Plain, Tensor};

/// How far a range reaches beyond the largest value that calibration gave. A few rows tell less
/// of one channel, or of a mean whose picture may have another size, than of a whole image.
const HEADROOM: f64 = 1.25;
const HEADROOM_OF_FEW: f64 = 4.0;
const HEADROOM_OF_SCORES: f64 = 16.0;
const SCORE_BITS: u32 = 24;
/// A global average's factor must suit pictures of any size.
const GLOBAL_PRECISION: u32 = 24;
/// Sums are finer than their result by at most so many bits, beyond the model's width.
const MOST_EXTRA_SHIFT: u32 = 6;
/// Deeper trees of sums are rounded on the way, which bounds their width.
const MOST_DEPTH: usize = 8;

/// A value of the integer graph that a linear can take.
#[derive(Clone)]
struct Narrow {
    value: usize,
    units: Vec<f64>,
    bounds: Bounds,
}

/// The integers of a clip's result.
struct Grid {
    units: Vec<f64>,
    min: i64,
    bits: u32,
}

struct Rounding<'a> {
    floats: &'a Floats,
    observed: &'a Observed,
    bits: u32,
    /// For each float node so far. It is `None` for one that is part of a later node's sums.
    narrow: Vec<Option<Narrow>>,
    nodes: Vec<Node>,
    tensors: Vec<Vec<i32>>,
}

/// The least power of two that is not below `size`.
pub(super) fn power_above(size: f64) -> f64 {
    libm::exp2(libm::log2(size).ceil())
}

fn largest(values: impl IntoIterator<Item: Into<f64>>) -> f64 {
    values.into_iter().map(Into::into).fold(0.0, f64::max)
}

/// The integer model and the unit of its scores, from what was `observed` and the `units` of the
/// input's channels.
pub(super) fn round(
    floats: &Floats,
    observed: &Observed,
    units: Vec<f64>,
    bits: u32,
) -> Result<(Weighted<Plain>, f64)> {
    let input = Narrow { value: 0, units, bounds: Graph::limits(bits)[0] };
    let (nodes, tensors) = Default::default();
    let mut rounding =
        Rounding { floats, observed, bits, narrow: vec![Some(input)], nodes, tensors };
    for (index, is_part) in parts_of_sums(floats).into_iter().enumerate().skip(1) {
        rounding.narrow.push(None);
        rounding.narrow[index] = (!is_part).then(|| rounding.narrowed(index));
    }
    let unit = rounding.of(floats.nodes.len() - 1).units[0];
    let graph = Graph::new(floats.nodes[0].shape, bits, rounding.nodes);
    let graph = graph
        .map_err(|why| error!(Input, "it does not fit the limits of an integer model: {why}"))?;
    let mut tensors = rounding.tensors.into_iter();
    let next = |shape, bounds| Tensor::new(shape, bounds, tensors.next().unwrap_or_default());
    Ok((Weighted::new(graph, next), unit))
}

/// For each node, whether it is only a part of the sums that a later one clips.
fn parts_of_sums(floats: &Floats) -> Vec<bool> {
    let (uses, mut depths) = (floats.uses(), vec![0; floats.nodes.len()]);
    for (index, node) in floats.nodes.iter().enumerate().rev() {
        let is_clip = matches!(node.step, Step::Clip(_));
        let takes_sums = match node.step {
            Step::Clip(_) | Step::Add => true,
            Step::Concatenate | Step::MaxPool(_) => depths[index] > 0,
            _ => false,
        };
        for &input in node.inputs.iter().filter(|&&input| takes_sums && uses[input] == 1) {
            let gives_sums = match floats.nodes[input].step {
                Step::Linear(_) => true,
                Step::Add | Step::Concatenate => depths[index] < MOST_DEPTH,
                Step::MaxPool(_) => is_clip,
                _ => false,
            };
            depths[input] = if gives_sums { depths[index] + 1 } else { 0 };
        }
    }
    depths.into_iter().map(|depth| depth > 0).collect()
}

impl Rounding<'_> {
    fn of(&self, node: usize) -> &Narrow {
        self.narrow[node].as_ref().expect("it is no part of sums")
    }

    fn push(&mut self, operation: Operation, inputs: impl Into<Vec<usize>>) -> usize {
        self.nodes.push(Node::new(operation, inputs));
        self.nodes.len()
    }

    fn narrowed(&mut self, index: usize) -> Narrow {
        let node = &self.floats.nodes[index];
        let (first, shape) = (node.inputs[0], node.shape);
        let (operation, input) = match node.step {
            Step::Clip(range) => return self.clipped(index, first, range),
            Step::Linear(_) | Step::Add | Step::Input => {
                return self.clipped(index, index, UNBOUNDED);
            }
            Step::Average { window, counts_padding } => {
                return self.averaged(index, window, counts_padding);
            }
            Step::Concatenate => {
                let parts = Vec::from_iter(node.inputs.iter().map(|&input| self.of(input).clone()));
                let bounds = parts.iter().map(|it| it.bounds).fold(parts[0].bounds, Bounds::union);
                let value = self
                    .push(Operation::Concatenate, Vec::from_iter(parts.iter().map(|it| it.value)));
                return Narrow {
                    value,
                    units: parts.into_iter().flat_map(|it| it.units).collect(),
                    bounds,
                };
            }
            Step::MaxPool(window) => (Operation::MaxPool(window), self.of(first).clone()),
            Step::Select(ref chosen) => {
                let Narrow { value, ref units, bounds } = *self.of(first);
                let units = chosen.iter().map(|&channel| units[channel]).collect();
                (Operation::Select(chosen.clone()), Narrow { value, units, bounds })
            }
            Step::Reshape if shape[2] % self.of(first).units.len() == 0 => {
                (Operation::Reshape(shape), self.of(first).clone())
            }
            Step::Reshape => (Operation::Reshape(shape), self.in_one_unit(first)),
            Step::Transpose => (Operation::Transpose([0, 2, 1]), self.in_one_unit(first)),
        };
        let units = input.units.into_iter().cycle().take(shape[2]).collect();
        Narrow { value: self.push(operation, [input.value]), units, bounds: input.bounds }
    }

    fn in_one_unit(&mut self, node: usize) -> Narrow {
        let own = self.of(node);
        if own.units.iter().all(|&unit| unit == own.units[0]) {
            own.clone()
        } else {
            self.clipped(node, node, UNBOUNDED)
        }
    }

    /// The grid of so many `bits` for the values of a `node`, which are those of `source` within `range`.
    fn grid(&self, node: usize, source: usize, range: [f64; 2], bits: u32) -> Grid {
        let is_last = node + 1 == self.floats.nodes.len();
        let reach = match largest(self.observed.sizes[node].iter().copied()) {
            // A score of one is then a whole number of units, which fits 32 bits.
            size if is_last => {
                power_above(HEADROOM_OF_SCORES * size).clamp(2f64.powi(-7), 2f64.powi(23))
            }
            0.0 => 1.0,
            size => power_above(HEADROOM * size),
        };
        let [low, high] = [range[0].max(-reach), range[1].min(reach)];
        let is_bound = high < reach || (low != 0.0 && low > -reach);
        let unit = (high - low) / f64::from((1 << bits) - u32::from(is_bound));
        // A dense layer's outputs may differ in size by orders, as a table's columns do.
        let FloatNode { step, shape, .. } = &self.floats.nodes[source];
        let is_dense = matches!(step, Step::Linear(_))
            && shape[..2] == [1, 1]
            && self.narrow[source].is_none();
        let own_unit = |&size: &f32| match is_dense && !is_bound && !is_last && size > 0.0 {
            true => {
                unit * (power_above(HEADROOM_OF_FEW * f64::from(size)) / reach)
                    .clamp(2f64.powi(-20), 1.0)
            }
            false => unit,
        };
        Grid {
            units: self.observed.sizes[source].iter().map(own_unit).collect(),
            min: (low / unit).round() as i64,
            bits,
        }
    }

    /// The values of `node`, which are the sums of `source` clipped to `range`.
    fn clipped(&mut self, node: usize, mut source: usize, range: [f64; 2]) -> Narrow {
        let pool = match self.floats.nodes[source].step {
            Step::MaxPool(window) if self.narrow[source].is_none() => Some(window),
            _ => None,
        };
        pool.inspect(|_| source = self.floats.nodes[source].inputs[0]);
        // Sums cannot be coarser than their result, so large weights leave it fewer bits.
        let mut bits = if node + 1 == self.floats.nodes.len() { SCORE_BITS } else { self.bits };
        let (grid, shift) = loop {
            let grid = self.grid(node, source, range, bits);
            let [most, enough] = self.fineness(source, &grid.units).map(libm::log2);
            if most >= 0.0 || bits == 1 {
                break (
                    grid,
                    (most.floor().min(enough.ceil()) as u32).min(self.bits + MOST_EXTRA_SHIFT),
                );
            }
            bits = bits.saturating_sub((-most.floor()) as u32).max(1);
        };
        let fine = Vec::from_iter(grid.units.iter().map(|unit| unit / f64::from(1 << shift)));
        let sums = self.sums(source, &fine, (1 << shift) / 2);
        let Some(window) = pool else { return self.clip(sums, shift, grid) };
        let divided = if shift > 0 { self.push(Operation::Divide { shift }, [sums]) } else { sums };
        let pooled = self.push(Operation::MaxPool(window), [divided]);
        self.clip(pooled, 0, grid)
    }

    fn clip(&mut self, sums: usize, shift: u32, Grid { units, min, bits }: Grid) -> Narrow {
        let min = min.clamp(i32::MIN.into(), i32::MAX.into());
        let value = self.push(Operation::Clip { shift, min: min as i32, bits }, [sums]);
        Narrow { value, units, bounds: Bounds::new(min, min + (1 << bits) - 1) }
    }

    /// Each input of an add or a concatenation, with the part of `units` that is its own.
    fn terms<'u>(&self, node: usize, mut units: &'u [f64]) -> Vec<(usize, &'u [f64])> {
        let own = |&input: &usize| match self.floats.nodes[node].step {
            Step::Add => (input, units),
            _ => (input, units.split_off(..self.floats.nodes[input].shape[2]).unwrap_or_default()),
        };
        self.floats.nodes[node].inputs.iter().map(own).collect()
    }

    /// How many times finer than `units` the sums of `node` can be, and how many are enough.
    fn fineness(&self, node: usize, units: &[f64]) -> [f64; 2] {
        if let Some(narrow) = &self.narrow[node] {
            let enough = |(unit, own): (&f64, &f64)| match unit / own {
                ratio if ratio == power_above(ratio) => ratio,
                ratio => ratio * f64::from(1 << self.bits),
            };
            return [f64::INFINITY, largest(units.iter().zip(&narrow.units).map(enough))];
        }
        let Step::Linear(linear) = &self.floats.nodes[node].step else {
            let each = self
                .terms(node, units)
                .into_iter()
                .map(|(input, units)| self.fineness(input, units));
            return each
                .fold([f64::INFINITY, 0.0], |all, own| [all[0].min(own[0]), all[1].max(own[1])]);
        };
        // Half of a bias's range is left for rounding.
        let [weights, biases] = Graph::limits(self.bits).map(|bounds| bounds.max as f64);
        let used = self.outputs_of(node, linear, units).map(|(own, bias)| {
            (largest(own.map(f64::abs)) / weights).max(2.0 * bias.abs() / biases)
        });
        [1.0 / largest(used), f64::INFINITY]
    }

    /// For each output of the `linear` in `node`, its weights and its bias for sums in these `units`.
    fn outputs_of<'s>(
        &'s self,
        node: usize,
        linear: &'s Linear,
        units: &'s [f64],
    ) -> impl Iterator<Item = (impl Iterator<Item = f64>, f64)> {
        let inputs = &self.of(self.floats.nodes[node].inputs[0]).units;
        let outputs = linear.weights.chunks(linear.fan_in()).zip(&linear.affine).zip(units);
        outputs.map(move |((weights, [gain, bias]), unit)| {
            let (gain, weights) = (gain / unit, weights.iter().zip(inputs.iter().cycle()));
            (weights.map(move |(&weight, input)| f64::from(weight) * input * gain), bias / unit)
        })
    }

    /// Adds the nodes that give the values of `node` in these `units`, plus `offset`.
    fn sums(&mut self, node: usize, units: &[f64], offset: i32) -> usize {
        if let Some(narrow) = &self.narrow[node] {
            let factors =
                narrow.units.iter().zip(units).map(|(own, unit)| (own / unit).round() as i32);
            let (mut factors, value) = (Vec::from_iter(factors), narrow.value);
            if factors.iter().all(|&factor| factor == factors[0]) {
                factors.truncate(1);
            }
            return if factors == [1] && offset == 0 {
                value
            } else {
                self.push(Operation::Scale { factors, offset }, [value])
            };
        }
        let own = &self.floats.nodes[node];
        let Step::Linear(linear) = &own.step else {
            let (mut terms, is_add) = (self.terms(node, units), matches!(own.step, Step::Add));
            // An add is cheapest with a linear first.
            terms.sort_by_key(|&(input, _)| is_add && self.narrow[input].is_some());
            let offsets =
                [offset].into_iter().chain(std::iter::repeat(if is_add { 0 } else { offset }));
            let parts = Vec::from_iter(
                terms
                    .into_iter()
                    .zip(offsets)
                    .map(|((input, units), offset)| self.sums(input, units, offset)),
            );
            return self.push(if is_add { Operation::Add } else { Operation::Concatenate }, parts);
        };
        self.linear(node, linear, units, offset)
    }

    /// Neighbouring pixels are alike, so a weight's rounding error goes on to its channel's next tap.
    /// The bias makes up for the last error, at that channel's mean.
    fn linear(&mut self, node: usize, linear: &Linear, units: &[f64], offset: i32) -> usize {
        let input = self.floats.nodes[node].inputs[0];
        let means = self.observed.means(self.floats, input).zip(&self.of(input).units);
        let means = Vec::from_iter(means.map(|(mean, unit)| mean / unit));
        let whole = |number: f64, bounds: Bounds| {
            (number.round() as i64).clamp(bounds.min, bounds.max) as i32
        };
        let (limits, mut weights, mut biases) = (Graph::limits(self.bits), Vec::new(), Vec::new());
        for (own, bias) in self.outputs_of(node, linear, units) {
            let mut errors = vec![0.0; means.len()];
            weights.extend(own.zip((0..means.len()).cycle()).map(|(weight, channel)| {
                let rounded = whole(weight + errors[channel], limits[0]);
                errors[channel] += weight - f64::from(rounded);
                rounded
            }));
            let lost: f64 = errors.iter().zip(&means).map(|(error, mean)| error * mean).sum();
            biases.push(whole(bias + lost + f64::from(offset), limits[1]));
        }
        self.tensors.extend([weights, biases]);
        let operation = Operation::Linear { window: linear.window, outputs: units.len() };
        self.push(operation, [self.of(input).value])
    }

    fn averaged(&mut self, node: usize, window: Option<Window>, counts_padding: bool) -> Narrow {
        let Narrow { value, units, bounds } = self.of(self.floats.nodes[node].inputs[0]).clone();
        let bounds = bounds.union(Bounds::new(0, 0));
        let precision = match window
            .map(|it| (it.kernel[0] * it.kernel[1], counts_padding || it.padding == [[0; 2]; 2]))
        {
            Some((count, true)) if count.is_power_of_two() => count.ilog2(),
            Some((count, _)) => (self.bits + count.ilog2() + 1).min(GLOBAL_PRECISION),
            None => GLOBAL_PRECISION,
        };
        let sums = self.push(Operation::Average { window, counts_padding, precision }, [value]);
        if precision == 0 {
            return Narrow { value: sums, units, bounds };
        }
        // The mean of a whole image is far below its peaks, so it can have a finer unit.
        let used = self.observed.sizes[node]
            .iter()
            .zip(&units)
            .map(|(&size, unit)| f64::from(size) / unit);
        let spare =
            (bounds.max as f64).min(if bounds.min < 0 { -bounds.min as f64 } else { f64::MAX })
                / largest(used);
        let finer = if window.is_none() {
            (libm::log2(spare / HEADROOM_OF_FEW) as u32).min(MOST_EXTRA_SHIFT)
        } else {
            0
        };
        let shift = precision - finer;
        let raised =
            self.push(Operation::Scale { factors: vec![1], offset: 1 << (shift - 1) }, [sums]);
        let units = units.iter().map(|unit| unit / f64::from(1 << finer)).collect();
        let bits = u64::BITS - bounds.max.abs_diff(bounds.min).leading_zeros();
        self.clip(raised, shift, Grid { units, min: bounds.min, bits })
    }
}
