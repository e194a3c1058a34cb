//! A model in floats, in the few operations that an integer graph has.

use crate::Result;
use quotient_core::graph::{Graph, Window};
use std::sync::Arc;

/// The most numbers that a row may have at one node, and at all.
const MOST_AT_A_NODE: usize = 1 << 24;
const MOST_IN_ALL: usize = 1 << 27;

#[derive(Clone)]
pub(super) struct Linear {
    pub(super) window: Window,
    /// By output, line, column and input.
    pub(super) weights: Arc<[f32]>,
    /// What each output's sum is multiplied by, and what is then added.
    pub(super) affine: Vec<[f64; 2]>,
}

impl Linear {
    pub(super) fn fan_in(&self) -> usize {
        self.weights.len() / self.affine.len()
    }
}

/// As [`quotient_core::graph::Operation`].
#[derive(Clone)]
pub(super) enum Step {
    Input,
    Linear(Linear),
    Add,
    Clip([f64; 2]),
    MaxPool(Window),
    Average {
        window: Option<Window>,
        counts_padding: bool,
    },
    Concatenate,
    Select(Vec<usize>),
    Reshape,
    /// Swaps the width and the channels.
    Transpose,
}

pub(super) const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone)]
pub(super) struct FloatNode {
    pub(super) step: Step,
    pub(super) inputs: Vec<usize>,
    pub(super) shape: [usize; 3],
}

/// Its first node is the input.
#[derive(Clone)]
pub(super) struct Floats {
    pub(super) nodes: Vec<FloatNode>,
}

impl FloatNode {
    pub(super) fn len(&self) -> usize {
        self.shape.iter().fold(1, |count: usize, &size| count.saturating_mul(size))
    }

    /// The additions that a row takes.
    fn work(&self) -> u64 {
        let each = match &self.step {
            Step::Linear(linear) => linear.fan_in(),
            Step::MaxPool(window) | Step::Average { window: Some(window), .. } => {
                window.kernel[0] * window.kernel[1]
            }
            _ => 1,
        };
        self.len() as u64 * each as u64
    }
}

impl Floats {
    pub(super) fn new(shape: [usize; 3]) -> Self {
        Self { nodes: vec![FloatNode { step: Step::Input, inputs: Vec::new(), shape }] }
    }

    pub(super) fn push(
        &mut self,
        step: Step,
        inputs: Vec<usize>,
        shape: [usize; 3],
    ) -> Result<usize> {
        let node = FloatNode { step, inputs, shape };
        ensure!(node.len() > 0, Input, "it gives no values");
        ensure!(node.len() <= MOST_AT_A_NODE, Input, "it gives a row over {MOST_AT_A_NODE} values");
        // Folding leaves nodes behind that nothing uses.
        ensure!(
            self.nodes.len() < 4 * Graph::MOST_NODES,
            Input,
            "the model has too many operations"
        );
        self.nodes.push(node);
        Ok(self.nodes.len() - 1)
    }

    /// The nodes that `output` needs, and after them one that gives it as the scores.
    pub(super) fn ending_in(mut self, output: usize) -> Result<Self> {
        let last = self.push(Step::Clip(UNBOUNDED), vec![output], self.nodes[output].shape)?;
        let mut is_needed = Vec::from_iter((0..=last).map(|index| index == 0 || index == last));
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if is_needed[index] {
                node.inputs.iter().for_each(|&input| is_needed[input] = true);
            }
        }
        let (mut nodes, mut places) = (Vec::new(), Vec::new());
        for (mut node, is_needed) in self.nodes.into_iter().zip(is_needed) {
            places.push(nodes.len());
            node.inputs.iter_mut().for_each(|input| *input = places[*input]);
            nodes.extend(is_needed.then_some(node));
        }
        let mut needed = Self { nodes };
        ensure!(
            needed.values() <= MOST_IN_ALL,
            Input,
            "the model is too large: a row has over {MOST_IN_ALL} values in it"
        );
        let weights =
            |node: &FloatNode| if let Step::Linear(it) = &node.step { it.weights.len() } else { 0 };
        ensure!(
            needed.nodes.iter().map(weights).sum::<usize>() <= Graph::MOST_WEIGHTS,
            Input,
            "the model is too large: one can have up to {} weights",
            Graph::MOST_WEIGHTS
        );
        needed.pool_before_clips();
        Ok(needed)
    }

    /// The result is the same, and fewer values are left to clip.
    fn pool_before_clips(&mut self) {
        let uses = self.uses();
        for index in 1..self.nodes.len() {
            let (earlier, later) = self.nodes.split_at_mut(index);
            let (before, pool) = (later[0].inputs[0], &mut later[0]);
            let clip = &mut earlier[before];
            if matches!((&clip.step, &pool.step), (Step::Clip(_), Step::MaxPool(_)))
                && uses[before] == 1
                && pool.len() < clip.len()
            {
                std::mem::swap(&mut clip.step, &mut pool.step);
                clip.shape = pool.shape;
            }
        }
    }

    /// For each node, how many inputs it is.
    pub(super) fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| &node.inputs).for_each(|&input| uses[input] += 1);
        uses
    }

    /// The numbers that a row has at all nodes.
    pub(super) fn values(&self) -> usize {
        self.nodes.iter().map(FloatNode::len).sum()
    }

    /// The additions that a row takes.
    pub(super) fn work(&self) -> u64 {
        self.nodes.iter().map(FloatNode::work).fold(0, u64::saturating_add)
    }
}
