//! A graph that has been checked: the shape and the bounds of each of its values.

use super::operation::{Node, Operation, Window};
use super::rings::{self, Ring};
use crate::base::{Bounds, Shape};
use alloc::{vec, vec::Vec};
use core::fmt;
use core::ops::RangeInclusive;

const MOST_SHIFT: u32 = 40;
const MOST_CLIP_BITS: u32 = 30;
/// With the bits that rings have to spare, a product's sums stay within their limit.
const MOST_VALUE_BITS: u32 = 52;
/// The numbers that one node may hold for a row, and that all may.
const MOST_HELD: u64 = 1 << 24;
const MOST_HELD_IN_ALL: u64 = 1 << 27;

/// Each cell of a pool's window is a tensor, which takes about as much as so many numbers.
const HELD_BY_A_CELL: u64 = 256;
/// The additions that a row may take. ResNet-50 takes 2^32.
const MOST_WORK: u64 = 1 << 38;

const TOO_LARGE: &str = "it is too large";
const TOO_WIDE: &str = "its values could be too wide";
const NO_FIT: &str = "its window does not fit its input";

type Checked<T> = Result<T, &'static str>;

/// Why some nodes are no graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GraphError {
    pub(super) value: usize,
    pub(super) reason: &'static str,
}

impl fmt::Display for GraphError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value {
            0 => write!(f, "the graph's input: {}", self.reason),
            value => write!(f, "operation {value}: {}", self.reason),
        }
    }
}

impl core::error::Error for GraphError {}

/// What is public of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Outline {
    pub(super) shape: [usize; 3],
    pub(super) bounds: Bounds,
    /// The numbers that are held for a row while it is made.
    held: u64,
    weights: u64,
    /// The values that each of its own is made from.
    fan_in: u64,
}

impl Outline {
    fn new(shape: [usize; 3], bounds: Bounds) -> Self {
        Self { shape, bounds, held: count(&shape), weights: 0, fan_in: 1 }
    }

    pub(super) fn shape_of(&self, rows: usize) -> Shape {
        [rows, self.shape[0], self.shape[1], self.shape[2]]
    }

    fn under(&self, window: &Window, channels: usize) -> Checked<[usize; 3]> {
        let [height, width] = window.output([self.shape[0], self.shape[1]]).ok_or(NO_FIT)?;
        Ok([height, width, channels])
    }

    fn checked(self) -> Checked<Self> {
        require(!self.shape.contains(&0), "it has no values")?;
        require(self.held.max(count(&self.shape)) <= MOST_HELD, TOO_LARGE)?;
        require(self.bounds.signed_bits() <= MOST_VALUE_BITS, TOO_WIDE)?;
        Ok(self)
    }
}

fn count(sizes: &[usize]) -> u64 {
    sizes.iter().fold(1, |count: u64, &size| count.saturating_mul(size as u64))
}

fn require(holds: bool, reason: &'static str) -> Checked<()> {
    holds.then_some(()).ok_or(reason)
}

/// Nodes on one input. The last gives the scores, which are an image of one position.
///
/// It is read from its text, and displays as that: a line for the input, and one for each node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    bits: u32,
    pub(super) nodes: Vec<Node>,
    /// One for each value, as the rings are.
    pub(super) outlines: Vec<Outline>,
    pub(super) rings: Vec<Ring>,
}

impl Graph {
    /// The widths that inputs and weights can have.
    pub const BITS: RangeInclusive<u32> = 4..=14;
    /// The most nodes.
    pub const MOST_NODES: usize = 1 << 14;
    /// The most weights.
    pub const MOST_WEIGHTS: usize = 1 << 26;

    /// The graph of these `nodes`, on rows of this shape. Its inputs and weights have so many
    /// `bits`, with their signs.
    pub fn new(input: [usize; 3], bits: u32, nodes: Vec<Node>) -> Result<Self, GraphError> {
        let at = |value: usize| move |reason| GraphError { value, reason };
        require(Self::BITS.contains(&bits), "it has too few bits, or too many").map_err(at(0))?;
        require(nodes.len() <= Self::MOST_NODES, "it is one too many")
            .map_err(at(Self::MOST_NODES + 1))?;
        let mut graph = Self { bits, nodes: Vec::new(), outlines: Vec::new(), rings: Vec::new() };
        let first = Outline::new(input, graph.input_bounds()).checked().map_err(at(0))?;
        graph.outlines = vec![first];

        let (mut held, mut weights, mut work) = (first.held, 0, 0);
        for (value, node) in (1..).zip(&nodes) {
            let outline = graph.outline_of(node).and_then(Outline::checked).map_err(at(value))?;
            held += outline.held;
            weights += outline.weights;
            work += count(&outline.shape) * outline.fan_in;
            require(held <= MOST_HELD_IN_ALL, "with it, a row has too many values")
                .and(require(weights <= Self::MOST_WEIGHTS as u64, "it has too many weights"))
                .and(require(work <= MOST_WORK, "with it, a row takes too long"))
                .map_err(at(value))?;
            graph.outlines.push(outline);
        }
        let last = graph.outlines[nodes.len()];
        require(last.shape[..2] == [1, 1], "it gives an image, and no row of scores")
            .and(require(!last.bounds.is_wide(), TOO_WIDE))
            .map_err(at(nodes.len()))?;
        Ok(Self { rings: rings::of(&nodes, &graph.outlines), nodes, ..graph })
    }

    fn outline_of(&self, Node { operation, inputs }: &Node) -> Checked<Outline> {
        let inputs: Option<Vec<_>> = inputs.iter().map(|&it| self.outlines.get(it)).collect();
        match (operation, &inputs.ok_or("it takes a later value")?[..]) {
            (Operation::Add, [first, second]) => {
                require(first.shape == second.shape, "its inputs differ in shape")?;
                Ok(Outline::new(first.shape, first.bounds.plus(second.bounds)))
            }
            (Operation::Concatenate, all @ [first, ..]) => {
                let [height, width, _] = first.shape;
                let are_alike = all.iter().all(|it| it.shape[..2] == [height, width]);
                require(are_alike, "its inputs differ in size")?;
                let channels = all.iter().map(|it| it.shape[2]).fold(0, usize::saturating_add);
                let bounds = all.iter().map(|it| it.bounds).fold(first.bounds, Bounds::union);
                Ok(Outline::new([height, width, channels], bounds))
            }
            (_, [input]) => self.outline_from(operation, input),
            _ => Err("it has the wrong number of inputs"),
        }
    }

    fn outline_from(&self, operation: &Operation, input: &Outline) -> Checked<Outline> {
        let Outline { shape: shape @ [height, width, channels], bounds, .. } = *input;
        Ok(match *operation {
            Operation::Linear { ref window, outputs } => self.linear(input, window, outputs)?,
            Operation::Scale { ref factors, offset } => {
                require(
                    [1, channels].contains(&factors.len()),
                    "it lacks a factor for each channel",
                )?;
                let scaled =
                    factors.iter().map(|&it| bounds.times(it.into())).reduce(Bounds::union);
                Outline::new(shape, scaled.unwrap_or(bounds).plus(Bounds::exactly(offset.into())))
            }
            Operation::Divide { shift } => {
                require(shift <= MOST_SHIFT, TOO_WIDE)?;
                Outline::new(shape, bounds.map(|x| x >> shift))
            }
            Operation::Clip { shift, min, bits } => {
                require(shift <= MOST_SHIFT && (1..=MOST_CLIP_BITS).contains(&bits), TOO_WIDE)?;
                let range = Bounds::new(min.into(), i64::from(min) + (1 << bits) - 1);
                require(range.times(1 << shift).signed_bits() <= MOST_VALUE_BITS, TOO_WIDE)?;
                require(!range.is_wide(), TOO_WIDE)?;
                Outline::new(shape, range)
            }
            Operation::MaxPool(ref window @ Window { kernel, padding, .. }) => {
                let result @ [lines, columns, _] = input.under(window, channels)?;
                let pads_little = |axis: usize| padding[axis].iter().all(|&it| it < kernel[axis]);
                require(pads_little(0) && pads_little(1), NO_FIT)?;
                let cells = [[kernel[1], height, columns], [kernel[0], lines, columns]];
                let held = cells.map(|it| count(&it).saturating_mul(channels as u64));
                let overhead = HELD_BY_A_CELL * (kernel[0] + kernel[1]) as u64;
                Outline { held: held[0].max(held[1]).max(overhead), ..Outline::new(result, bounds) }
            }
            Operation::Average { window, precision, .. } => {
                require(precision <= MOST_CLIP_BITS, TOO_WIDE)?;
                let result =
                    window.map_or(Ok([1, 1, channels]), |it| input.under(&it, channels))?;
                let positions = count(&window.map_or([height, width], |it| it.kernel));
                require(count(&result).saturating_mul(positions) <= 64 * MOST_HELD, TOO_LARGE)?;
                // Each position's factor is at most ½ too large.
                let most = (1 << precision) + positions as i64 / 2;
                let bounds = bounds.union(Bounds::exactly(0)).times(most);
                Outline { fan_in: positions, ..Outline::new(result, bounds) }
            }
            Operation::Select(ref chosen) => {
                require(chosen.iter().all(|&it| it < channels), "its input lacks such a channel")?;
                Outline::new([height, width, chosen.len()], bounds)
            }
            Operation::Reshape(result) => {
                require(count(&result) == count(&shape), "it changes the number of values")?;
                Outline::new(result, bounds)
            }
            Operation::Transpose(axes) => {
                require((0..3).all(|axis| axes.contains(&axis)), "it must name each axis once")?;
                Outline::new(axes.map(|axis| shape[axis]), bounds)
            }
            Operation::Add | Operation::Concatenate => return Err("it has too few inputs"),
        })
    }

    fn linear(&self, input: &Outline, window: &Window, outputs: usize) -> Checked<Outline> {
        let shape = input.under(window, outputs)?;
        let weights = count(&[outputs, window.kernel[0], window.kernel[1], input.shape[2]]);
        require((1..=Self::MOST_WEIGHTS as u64).contains(&weights), TOO_LARGE)?;
        require(count(&shape) <= MOST_HELD, TOO_LARGE)?;
        require(!input.bounds.is_wide(), "its input could be too wide")?;
        let convolution = window.convolution(1, input.shape, outputs);
        let bias = Some(self.bias_bounds());
        let bounds = convolution.product_bounds(input.bounds, self.input_bounds(), bias, 0);
        let held = count(&shape).max(count(&convolution.phased().input));
        Ok(Outline { shape, bounds, held, weights, fan_in: weights / outputs as u64 })
    }

    /// The part of it that gives the input of its last linear, on rows of another shape.
    pub(super) fn without_head(&self, input: [usize; 3]) -> Result<Self, GraphError> {
        let head = self.nodes.iter().rfind(|it| matches!(it.operation, Operation::Linear { .. }));
        Self::new(input, self.bits, self.nodes[..head.map_or(0, |it| it.inputs[0])].to_vec())
    }

    /// The shape and the bounds of each linear's weights, and then of its bias.
    pub fn parameters(&self) -> impl Iterator<Item = (Shape, Bounds)> {
        let of_node = |node: &Node| {
            let Operation::Linear { window, outputs } = node.operation else { return None };
            let input = self.outlines[node.inputs[0]].shape;
            let weights = window.convolution(1, input, outputs).weight_shape();
            Some([(weights, self.input_bounds()), ([1, 1, 1, outputs], self.bias_bounds())])
        };
        self.nodes.iter().filter_map(of_node).flatten()
    }

    /// The height, width and channels of a row.
    pub fn input(&self) -> [usize; 3] {
        self.outlines[0].shape
    }

    /// The width of inputs and weights.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// The bounds of the inputs, and of the weights.
    pub fn input_bounds(&self) -> Bounds {
        Self::limits(self.bits)[0]
    }

    fn bias_bounds(&self) -> Bounds {
        Self::limits(self.bits)[1]
    }

    /// The bounds of inputs and weights, and those of biases, in a graph of so many `bits`.
    pub fn limits(bits: u32) -> [Bounds; 2] {
        let bits = bits.clamp(*Self::BITS.start(), *Self::BITS.end());
        [bits - 1, 2 * bits + 3].map(|bits| Bounds::around_zero((1 << bits) - 1))
    }

    /// The number of a row's scores.
    pub fn outputs(&self) -> usize {
        self.outlines[self.nodes.len()].shape[2]
    }

    /// The number of its weights, without biases.
    pub fn weights(&self) -> usize {
        self.outlines.iter().map(|it| it.weights).sum::<u64>() as usize
    }

    /// About the most numbers that are held at once for a row. It is at least a sixteenth of them
    /// all.
    pub fn widest(&self) -> usize {
        let all = || self.outlines.iter().map(|it| it.held);
        all().fold(all().sum::<u64>() / 16, u64::max) as usize
    }

    /// As [`Network::rough_ots`](crate::Network::rough_ots), for predicting so many `rows`.
    pub fn rough_ots(&self, rows: u64) -> u64 {
        let of_node = |(node, result): (&Node, &Outline)| {
            let bits = match node.operation {
                Operation::Divide { shift } => shift,
                Operation::Clip { .. } | Operation::MaxPool(_) => {
                    self.outlines[node.inputs[0]].bounds.bits()
                }
                _ => 0,
            };
            result.held * u64::from(bits)
        };
        rows.saturating_mul(self.nodes.iter().zip(&self.outlines[1..]).map(of_node).sum())
    }
}
