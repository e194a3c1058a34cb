//! ONNX's tensors that depend on the row, as nodes that hold images with their channels last.
//!
//! Values are moved only when an operation needs them in another order, and a scaling waits until a
//! linear can take it in.

use super::budget::Budget;
use super::floats::{Floats, Linear, Step};
use crate::Result;
use quotient_core::graph::Window;

/// Groups are joined until a linear has this many inputs, since each costs a product of its own.
const FEWEST_INPUTS: usize = 16;

/// A factor, and what is then added.
pub(super) type Affine = [f64; 2];
const SAME: Affine = [1.0, 0.0];

#[derive(Clone)]
pub(super) struct Flow {
    pub(super) node: usize,
    /// Its sizes in ONNX, with a batch of one row first.
    pub(super) dims: Vec<usize>,
    /// Its axes in the order in which the node holds them.
    pub(super) order: Vec<usize>,
    /// What is still to be done to the node's values: to all alike, or to each channel.
    pub(super) pending: Vec<Affine>,
}

impl Flow {
    pub(super) fn new(node: usize, dims: Vec<usize>, order: Vec<usize>) -> Self {
        Self { node, dims, order, pending: vec![SAME] }
    }

    pub(super) fn len(&self) -> usize {
        self.dims.iter().product()
    }

    fn pending_at(&self, channel: usize) -> Affine {
        self.pending[channel % self.pending.len()]
    }

    /// Those of the `axes` that have more than one place.
    fn long(&self, axes: impl IntoIterator<Item = usize>) -> Vec<usize> {
        axes.into_iter().filter(|&axis| self.dims[axis] > 1).collect()
    }

    pub(super) fn long_axes(&self) -> Vec<usize> {
        self.long(0..self.dims.len())
    }

    fn size_of(&self, axes: &[usize]) -> usize {
        axes.iter().map(|&axis| self.dims[axis]).product()
    }

    pub(super) fn transposed(self, axes: &[usize]) -> Self {
        let new_axis = |old: &usize| axes.iter().position(|axis| axis == old).unwrap_or_default();
        let dims = axes.iter().map(|&axis| self.dims[axis]).collect();
        Self { dims, order: self.order.iter().map(new_axis).collect(), ..self }
    }
}

pub(super) struct Builder<'a> {
    pub(super) floats: Floats,
    pub(super) budget: &'a Budget,
}

impl Builder<'_> {
    pub(super) fn shape(&self, node: usize) -> [usize; 3] {
        self.floats.nodes[node].shape
    }

    pub(super) fn push(
        &mut self,
        step: Step,
        inputs: Vec<usize>,
        shape: [usize; 3],
    ) -> Result<usize> {
        self.budget.take(&[shape[2]])?;
        self.floats.push(step, inputs, shape)
    }

    /// A `step` that gives this `shape`, on a flow that is [laid out](Self::with_last) along one axis.
    pub(super) fn then(&mut self, flow: Flow, step: Step, shape: [usize; 3]) -> Result<Flow> {
        let flow = self.settled(flow)?;
        let node = self.push(step, vec![flow.node], shape)?;
        Ok(resized(flow, node, shape))
    }

    fn in_shape(&mut self, node: usize, shape: [usize; 3]) -> Result<usize> {
        if self.shape(node) == shape {
            Ok(node)
        } else {
            self.push(Step::Reshape, vec![node], shape)
        }
    }

    /// The same tensor, in a node of this `shape` that holds its axes in this `order`.
    pub(super) fn laid_out(
        &mut self,
        mut flow: Flow,
        order: Vec<usize>,
        shape: [usize; 3],
    ) -> Result<Flow> {
        let (mut now, wanted) = (flow.long(flow.order.clone()), flow.long(order.clone()));
        if flow.pending.len() > 1 && (now != wanted || flow.pending.len() != shape[2]) {
            flow = self.settled(flow)?;
        }
        // The first axes may be in order already. Each run of the others moves to the end in turn.
        let mut earlier = now.iter();
        let mut left =
            &wanted[wanted.iter().take_while(|&axis| earlier.any(|it| it == axis)).count()..];
        while let Some(start) = now.iter().position(|axis| Some(axis) == left.first()) {
            let run = now[start..].iter().zip(left).take_while(|(a, b)| a == b).count();
            let parts = [&now[..start], &left[..run], &now[start + run..]];
            let [before, moved, after] = parts.map(|axes| flow.size_of(axes));
            let node = self.in_shape(flow.node, [before, moved, after])?;
            flow.node = self.push(Step::Transpose, vec![node], [before, after, moved])?;
            now[start..].rotate_left(run);
            left = &left[run..];
        }
        Ok(Flow { node: self.in_shape(flow.node, shape)?, order, ..flow })
    }

    /// The same tensor, in a node whose channels are these axes. Its width is the last of the others.
    pub(super) fn with_last(&mut self, flow: Flow, last: &[usize]) -> Result<Flow> {
        let others = Vec::from_iter((0..flow.dims.len()).filter(|axis| !last.contains(axis)));
        let width = others.last().map_or(1, |&axis| flow.dims[axis]);
        let shape = [flow.size_of(&others) / width, width, flow.size_of(last)];
        self.laid_out(flow, [&others, last].concat(), shape)
    }

    /// The same tensor, as one position.
    pub(super) fn flat(&mut self, flow: Flow) -> Result<Flow> {
        let all = Vec::from_iter(0..flow.dims.len());
        self.with_last(flow, &all)
    }

    /// The same values in the same order, with other `dims`.
    pub(super) fn reshaped(&mut self, flow: Flow, dims: Vec<usize>) -> Result<Flow> {
        // PyTorch's exporter passes through a plain list of a row's values, to gather from it.
        ensure!(dims.len() < 2 || dims[0] == 1, Input, "it mixes the rows of a batch");
        let (old, new) =
            (flow.long_axes(), Vec::from_iter((0..dims.len()).filter(|&it| dims[it] > 1)));
        if !old.iter().map(|&it| flow.dims[it]).eq(new.iter().map(|&it| dims[it])) {
            let order = (0..dims.len()).collect();
            return Ok(Flow { dims, order, ..self.flat(flow)? });
        }
        let renamed = |axis: &usize| Some(new[old.iter().position(|it| it == axis)?]);
        let short = (0..dims.len()).filter(|axis| !new.contains(axis));
        Ok(Flow {
            order: short.chain(flow.order.iter().filter_map(renamed)).collect(),
            dims,
            ..flow
        })
    }

    /// The tensor after an affine map `by` channel, or one for all.
    pub(super) fn scaled(&mut self, flow: Flow, by: &[Affine]) -> Result<Flow> {
        ensure!(
            by.as_flattened().iter().all(|it| it.is_finite()),
            Input,
            "a constant is not finite"
        );
        let count = self.budget.take(&[by.len().max(flow.pending.len())])?;
        let pending =
            Vec::from_iter((0..count).map(|it| after(flow.pending_at(it), by[it % by.len()])));
        let node = &self.floats.nodes[flow.node];
        self.budget.take(&[node.inputs.len()])?;
        let is_linear = |&node: &usize| matches!(self.floats.nodes[node].step, Step::Linear(_));
        let is_grouped =
            matches!(node.step, Step::Concatenate) && node.inputs.iter().all(is_linear);
        if !is_grouped && !is_linear(&flow.node) {
            return Ok(Flow { pending, ..flow });
        }
        let (mut pending, mut parts) = (pending.into_iter().cycle(), Vec::new());
        for part in if is_grouped { node.inputs.clone() } else { vec![flow.node] } {
            let mut part = self.floats.nodes[part].clone();
            if let Step::Linear(linear) = &mut part.step {
                linear
                    .affine
                    .iter_mut()
                    .zip(&mut pending)
                    .for_each(|(own, by)| *own = after(*own, by));
            }
            parts.push(self.push(part.step, part.inputs, part.shape)?);
        }
        Ok(Flow::new(self.side_by_side(parts)?, flow.dims, flow.order))
    }

    /// The same tensor, with nothing pending.
    pub(super) fn settled(&mut self, flow: Flow) -> Result<Flow> {
        if flow.pending.iter().all(|&it| it == SAME) {
            return Ok(Flow::new(flow.node, flow.dims, flow.order));
        }
        let channels = self.shape(flow.node)[2];
        let node = self.linear_node(&flow, Window::POINT, [channels; 2], &|_, _, _| 1.0)?;
        Ok(Flow::new(node, flow.dims, flow.order))
    }

    /// A convolution to so many outputs in so many groups, of a flow that is laid out along one axis.
    /// `weight` takes an output, a tap and an input of the output's group.
    pub(super) fn linear(
        &mut self,
        mut flow: Flow,
        window: Window,
        outputs_and_groups: [usize; 2],
        weight: &dyn Fn(usize, usize, usize) -> f64,
    ) -> Result<Flow> {
        // Padding is zero after any offset, and not before it.
        if window.padding != [[0; 2]; 2] && flow.pending.iter().any(|it| it[1] != 0.0) {
            flow = self.settled(flow)?;
        }
        let node = self.linear_node(&flow, window, outputs_and_groups, weight)?;
        Ok(resized(flow, node, self.shape(node)))
    }

    fn linear_node(
        &mut self,
        flow: &Flow,
        window: Window,
        [outputs, groups]: [usize; 2],
        weight: &dyn Fn(usize, usize, usize) -> f64,
    ) -> Result<usize> {
        let [height, width] = self.under(flow, &window)?;
        let [each_input, each_output] = [self.shape(flow.node)[2], outputs].map(|it| it / groups);
        let (taps, bundle) =
            (window.kernel[0] * window.kernel[1], FEWEST_INPUTS.div_ceil(each_input));
        let mut parts = Vec::new();
        for first in (0..groups).step_by(bundle) {
            let [inputs, outputs] = [each_input, each_output]
                .map(|each| first * each..groups.min(first + bundle) * each);
            let mut weights = vec![0.0; self.budget.take(&[outputs.len(), taps, inputs.len()])?];
            let mut affine = vec![SAME; outputs.len()];
            for (at, to) in weights.chunks_mut(inputs.len()).enumerate() {
                let (output, start) = (at / taps, at / taps / each_output * each_input);
                for (input, to) in to[start..][..each_input].iter_mut().enumerate() {
                    let [gain, offset] = flow.pending_at(inputs.start + start + input);
                    let weight = weight(outputs.start + output, at % taps, input);
                    *to = (weight * gain) as f32;
                    affine[output][1] += weight * offset;
                }
            }
            ensure!(weights.iter().all(|it| it.is_finite()), Input, "a weight is not finite");
            let input = self.channels(flow.node, inputs.collect())?;
            let step = Step::Linear(Linear { window, weights: weights.into(), affine });
            parts.push(self.push(step, vec![input], [height, width, outputs.len()])?);
        }
        self.side_by_side(parts)
    }

    /// The height and width that a `window` gives on the `flow`.
    pub(super) fn under(&self, flow: &Flow, window: &Window) -> Result<[usize; 2]> {
        let [height, width, _] = self.shape(flow.node);
        window
            .output([height, width])
            .ok_or_else(|| error!(Input, "its window does not fit its input"))
    }

    /// The node and its channels that `node` gives unchanged.
    fn origin(&self, node: usize) -> Result<(usize, Vec<usize>)> {
        let count = self.budget.take(&[self.shape(node)[2]])?;
        let own = &self.floats.nodes[node];
        Ok(match &own.step {
            Step::Select(chosen) => (own.inputs[0], chosen.clone()),
            _ => (node, (0..count).collect()),
        })
    }

    fn channels(&mut self, mut node: usize, mut chosen: Vec<usize>) -> Result<usize> {
        if let Step::Select(earlier) = &self.floats.nodes[node].step {
            chosen.iter_mut().for_each(|channel| *channel = earlier[*channel]);
            node = self.floats.nodes[node].inputs[0];
        }
        let [height, width, channels] = self.shape(node);
        if chosen.iter().copied().eq(0..channels) {
            return Ok(node);
        }
        let shape = [height, width, chosen.len()];
        self.push(Step::Select(chosen), vec![node], shape)
    }

    /// The channels of all the `parts`, of which there is at least one.
    fn side_by_side(&mut self, parts: Vec<usize>) -> Result<usize> {
        let origins = parts.iter().map(|&part| self.origin(part)).collect::<Result<Vec<_>>>()?;
        let (source, [height, width, _]) = (origins[0].0, self.shape(parts[0]));
        let has_one_source = origins.iter().all(|origin| origin.0 == source);
        let chosen = Vec::from_iter(origins.into_iter().flat_map(|origin| origin.1));
        if has_one_source {
            return self.channels(source, chosen);
        }
        self.push(Step::Concatenate, parts, [height, width, chosen.len()])
    }

    pub(super) fn selected(&mut self, flow: Flow, axis: usize, chosen: Vec<usize>) -> Result<Flow> {
        if chosen.iter().copied().eq(0..flow.dims[axis]) {
            return Ok(flow);
        }
        ensure!(axis > 0 || flow.dims[0] > 1, Input, "it mixes the rows of a batch");
        let mut flow = self.with_last(flow, &[axis])?;
        flow.dims[axis] = chosen.len();
        if flow.pending.len() > 1 {
            flow.pending = chosen.iter().map(|&channel| flow.pending[channel]).collect();
        }
        Ok(Flow { node: self.channels(flow.node, chosen)?, ..flow })
    }

    /// The `parts` along an `axis`, which together have these `dims`.
    pub(super) fn joined(
        &mut self,
        parts: Vec<Flow>,
        axis: usize,
        dims: Vec<usize>,
    ) -> Result<Flow> {
        ensure!(axis > 0, Input, "it mixes the rows of a batch");
        self.budget.take(&[dims[axis]])?;
        let (mut nodes, mut pending, mut order) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            let part = self.with_last(part, &[axis])?;
            pending.extend((0..part.dims[axis]).map(|channel| part.pending_at(channel)));
            nodes.push(part.node);
            order = part.order;
        }
        Ok(Flow { node: self.side_by_side(nodes)?, dims, order, pending })
    }

    pub(super) fn added(&mut self, first: Flow, second: Flow) -> Result<Flow> {
        ensure!(first.dims == second.dims, Input, "it adds tensors of different shapes");
        let (first, second) = (self.settled(first)?, self.settled(second)?);
        let shape = self.shape(first.node);
        let second = self.laid_out(second, first.order.clone(), shape)?;
        Ok(Flow { node: self.push(Step::Add, vec![first.node, second.node], shape)?, ..first })
    }
}

/// The map that is `first`, and then the second.
fn after(first: Affine, [gain, offset]: Affine) -> Affine {
    [first[0] * gain, first[1] * gain + offset]
}

/// What a flow that is laid out along one axis becomes in a `node` of this shape.
fn resized(flow: Flow, node: usize, [height, width, channels]: [usize; 3]) -> Flow {
    let Flow { mut dims, order, .. } = flow;
    let sizes: &[usize] = if order.len() <= 4 { &[channels, width, height] } else { &[channels] };
    order.iter().rev().zip(sizes).for_each(|(&axis, &size)| dims[axis] = size);
    Flow::new(node, dims, order)
}
