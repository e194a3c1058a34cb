//! The layers of a network, from the paper's notation.

use super::Target;
use super::notation::Notation;
use crate::base::{Bounds, Geometry};
use alloc::string::String;
use alloc::{format, vec::Vec};
use core::fmt;

/// The most layers, classes and weights of a network. With a layer's limits, they keep every sum
/// of a ternary product within 32 bits.
const MAX_LAYERS: usize = 256;
const MAX_CLASSES: usize = 1000;
const MAX_WEIGHTS: usize = 1 << 28;
/// The most values that one row has at a layer's input or output.
const MAX_VALUES: usize = 1 << 22;

/// With 8-bit weights, sums stay within 32 bits up to this many terms, forwards and backwards.
const MAX_INT8_FAN_IN: usize = 1 << 16;
/// An 8-bit weight is on a scale 2 to this power finer than a ternary one, so its sums are divided
/// by that much more.
pub(super) const INT8_SHIFT: u32 = 6;

/// Keeps the error of a residual block's branch within 32 bits.
const MAX_RESIDUAL_FAN_IN: usize = 1 << 15;
const MAX_INT8_RESIDUAL_FAN_IN: usize = 1 << 13;
/// A residual block's second convolution is scaled down by 2 to this further power, so that a
/// new block starts near the identity.
const BRANCH_SHIFT: u32 = 2;

/// Why a network cannot be built, in a sentence for its author.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NetworkError(String);

impl fmt::Display for NetworkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for NetworkError {}

/// Weights, a bias and an activation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Linear {
    /// Its place among the network's [`linears`](Network::linears).
    pub index: usize,
    /// The height, width and channels of its input. A dense layer sees 1×1×n.
    pub input: [usize; 3],
    /// The kernel's height and width.
    pub kernel: [usize; 2],
    /// The channels of its output.
    pub outputs: usize,
    /// The sums are divided by 2^α.
    pub alpha: u32,
}

impl Linear {
    /// Its product for a batch of `rows`.
    pub fn geometry(&self, rows: usize) -> Geometry {
        let [height, width, channels] = self.input;
        Geometry {
            input: [rows, height, width, channels],
            kernel: self.kernel,
            outputs: self.outputs,
        }
    }

    /// The number of its weights, without biases.
    pub fn weights(&self) -> usize {
        self.geometry(1).fan_in() * self.outputs
    }
}

/// α = round(log₂(1.5 / √(6 / fan-in))), in integers.
fn alpha(fan_in: usize) -> u32 {
    (3 * fan_in / 4).max(1).ilog2() / 2
}

/// A hidden layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// `128FC` or `32C5`.
    Linear(Linear),
    /// `MP2`: the height and width of the window.
    Pool([usize; 2]),
    /// `16R3` or `32D3`. The input, with zeros for any new channels, joins the outer convolution
    /// before its activation.
    Residual {
        /// The window of a max-pool that comes first, in `32D3`.
        pool: Option<[usize; 2]>,
        /// The first convolution.
        inner: Linear,
        /// The second.
        outer: Linear,
    },
}

impl Layer {
    /// The number of its weights, without biases.
    pub fn weights(&self) -> usize {
        match self {
            Self::Linear(linear) => linear.weights(),
            Self::Pool(_) => 0,
            Self::Residual { inner, outer, .. } => inner.weights() + outer.weights(),
        }
    }
}

/// The public shape of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    input: [usize; 3],
    input_bounds: Bounds,
    target: Target,
    is_int8: bool,
    hidden: Vec<Hidden>,
    linears: Vec<Linear>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Hidden {
    /// In the paper's notation, such as `128FC`.
    name: String,
    layer: Layer,
    /// The height, width and channels of its output.
    shape: [usize; 3],
}

impl Network {
    /// The `spec` of a network with no hidden layer.
    pub const LINEAR: &str = "linear";

    /// The hidden layers `spec`, such as `128FC-128FC`, between rows of shape `input` (height,
    /// width, channels) whose values lie within `input_bounds`, and an output for each class. Its
    /// weights are ternary.
    pub fn new(
        spec: &str,
        input: [usize; 3],
        input_bounds: Bounds,
        classes: usize,
    ) -> Result<Self, NetworkError> {
        Self::build(spec, input, input_bounds, Target::Scores(classes), false)
    }

    /// Like [`new`](Self::new), for the int8 recipe: weights have 8 bits, the outputs are for any
    /// `target`, and `spec` may be [`LINEAR`](Self::LINEAR).
    pub fn int8(
        spec: &str,
        input: [usize; 3],
        input_bounds: Bounds,
        target: Target,
    ) -> Result<Self, NetworkError> {
        Self::build(spec, input, input_bounds, target, true)
    }

    fn build(
        spec: &str,
        input: [usize; 3],
        input_bounds: Bounds,
        target: Target,
        is_int8: bool,
    ) -> Result<Self, NetworkError> {
        if let Some(classes) = target.classes().filter(|it| !(2..=MAX_CLASSES).contains(it)) {
            return Err(NetworkError(format!(
                "a network has 2 to {MAX_CLASSES} classes, not {classes}"
            )));
        }
        if !Bounds::new(-128, 127).covers(input_bounds) || !input_bounds.covers(Bounds::BIT) {
            return Err(NetworkError("inputs are 8-bit numbers, with 0 and 1 among them".into()));
        }
        check_size(input).map_err(|why| NetworkError(format!("the input {why}")))?;
        let mut network =
            Self { input, input_bounds, target, is_int8, hidden: Vec::new(), linears: Vec::new() };
        let is_linear = spec.trim().eq_ignore_ascii_case(Self::LINEAR);
        if is_linear && !is_int8 {
            return Err(NetworkError("a linear model needs the int8 recipe".into()));
        }
        for (number, name) in (1..).zip(spec.split('-').filter(|_| !is_linear)) {
            let name = name.trim().to_ascii_uppercase();
            if number > MAX_LAYERS {
                return Err(NetworkError(format!("a network has at most {MAX_LAYERS} layers")));
            }
            let (layer, shape) = network
                .layer(&name)
                .map_err(|why| NetworkError(format!("layer {number} ({name:?}) {why}")))?;
            network.hidden.push(Hidden { name, layer, shape });
        }
        let output = network.dense(target.outputs());
        output.map_err(|why| NetworkError(format!("the output layer {why}")))?;
        if is_linear {
            network.linears[0].alpha = target.linear_alpha();
        }
        Ok(network)
    }

    fn shape(&self) -> [usize; 3] {
        self.hidden.last().map_or(self.input, |last| last.shape)
    }

    fn layer(&mut self, name: &str) -> Result<(Layer, [usize; 3]), String> {
        let notation = Notation::parse(name)?;
        let [height, width, inputs] = self.shape();
        let follows_dense = self.hidden.iter().any(|hidden| hidden.name.ends_with("FC"));
        // A kernel or window has length 1 on an axis where the image has.
        let square =
            |size: usize, image: [usize; 2]| image.map(|length| if length == 1 { 1 } else { size });
        let pooled = |size: usize| {
            let window = square(size, [height, width]);
            let fits = window[0] <= height && window[1] <= width;
            let why = || {
                format!(
                    "has a window of {size}, which is larger than its input of {height}x{width}x{inputs}"
                )
            };
            fits.then(|| (window, [height / window[0], width / window[1]])).ok_or_else(why)
        };
        match notation {
            Notation::Dense { outputs } => {
                Ok((Layer::Linear(self.dense(outputs)?), [1, 1, outputs]))
            }
            _ if follows_dense => Err(format!(
                "needs an image, but follows a dense layer, which gives {inputs} values with no shape"
            )),
            _ if self.input[..2] == [1, 1] => Err(format!(
                "needs an image, but the rows are {inputs} values with no shape (HxWxC)"
            )),
            Notation::Convolution { channels, size } => {
                let linear =
                    self.linear(self.shape(), square(size, [height, width]), channels, 0)?;
                Ok((Layer::Linear(linear), [height, width, channels]))
            }
            Notation::Pool { size } => pooled(size)
                .map(|(window, [height, width])| (Layer::Pool(window), [height, width, inputs])),
            Notation::Residual { channels, size, halves } => {
                if channels < inputs || channels > inputs && !halves {
                    let why = "R keeps the channels, and D halves the size and may add channels";
                    return Err(format!(
                        "has {channels} channels, but its input is {height}x{width}x{inputs}: {why}"
                    ));
                }
                let (window, [height, width]) = pooled(1 + usize::from(halves))?;
                let kernel = square(size, [height, width]);
                let most =
                    if self.is_int8 { MAX_INT8_RESIDUAL_FAN_IN } else { MAX_RESIDUAL_FAN_IN };
                if channels.saturating_mul(kernel[0] * kernel[1]) > most {
                    return Err(format!("has more than the limit of {most} inputs to a unit"));
                }
                let inner = self.linear([height, width, inputs], kernel, channels, 0)?;
                let outer =
                    self.linear([height, width, channels], kernel, channels, BRANCH_SHIFT)?;
                Ok((
                    Layer::Residual { pool: halves.then_some(window), inner, outer },
                    [height, width, channels],
                ))
            }
        }
    }

    fn dense(&mut self, outputs: usize) -> Result<Linear, String> {
        self.linear([1, 1, self.shape().iter().product()], [1, 1], outputs, 0)
    }

    fn linear(
        &mut self,
        input: [usize; 3],
        kernel: [usize; 2],
        outputs: usize,
        extra_shift: u32,
    ) -> Result<Linear, String> {
        check_size([input[0], input[1], outputs])?;
        let fan_in = (kernel[0] * kernel[1]).saturating_mul(input[2]);
        let most = if self.is_int8 { MAX_INT8_FAN_IN } else { MAX_VALUES };
        if fan_in > most {
            return Err(format!("has more than the limit of {most} inputs to a unit"));
        }
        if self.is_int8 && (kernel[0] * kernel[1]).saturating_mul(outputs) > most {
            return Err(format!("has more than the limit of {most} weights on one input"));
        }
        if fan_in.saturating_mul(outputs) > MAX_WEIGHTS - self.weights() {
            return Err(format!("takes the network beyond the limit of {MAX_WEIGHTS} weights"));
        }
        let linear = Linear {
            index: self.linears.len(),
            input,
            kernel,
            outputs,
            alpha: alpha(fan_in) + extra_shift + if self.is_int8 { INT8_SHIFT } else { 0 },
        };
        self.linears.push(linear);
        Ok(linear)
    }

    /// The height, width and channels of a row.
    pub fn input(&self) -> [usize; 3] {
        self.input
    }

    /// The bounds of a row's values.
    pub fn input_bounds(&self) -> Bounds {
        self.input_bounds
    }

    /// The number of classes, which is 0 if the target is a number.
    pub fn classes(&self) -> usize {
        self.target.classes().unwrap_or(0)
    }

    /// What the outputs stand for.
    pub fn target(&self) -> Target {
        self.target
    }

    /// Whether the weights have 8 bits. If not, they are ternary.
    pub fn is_int8(&self) -> bool {
        self.is_int8
    }

    /// Each hidden layer, with its name and the shape of its output.
    pub fn hidden(&self) -> impl DoubleEndedIterator<Item = (&str, Layer, [usize; 3])> {
        self.hidden.iter().map(|hidden| (hidden.name.as_str(), hidden.layer, hidden.shape))
    }

    /// The dense layer that gives the scores.
    pub fn output(&self) -> Linear {
        self.linears[self.linears.len() - 1]
    }

    /// Everything that has weights, in order, the output layer last.
    pub fn linears(&self) -> &[Linear] {
        &self.linears
    }

    /// The most values that one row has at any layer.
    pub fn widest(&self) -> usize {
        self.hidden
            .iter()
            .map(|hidden| hidden.shape.iter().product())
            .fold(self.input.iter().product(), usize::max)
    }

    /// The number of weights, without biases.
    pub fn weights(&self) -> usize {
        self.linears.iter().map(Linear::weights).sum()
    }
}

fn check_size(shape: [usize; 3]) -> Result<(), String> {
    match shape.into_iter().fold(1, usize::saturating_mul) {
        0 => Err("has no values".into()),
        1..=MAX_VALUES => Ok(()),
        _ => Err(format!("has more than the limit of {MAX_VALUES} values a row")),
    }
}

/// The hidden layers, as [`Network::new`] reads them.
impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.hidden.is_empty() {
            return f.write_str(Self::LINEAR);
        }
        f.write_str(&self.hidden().map(|(name, ..)| name).collect::<Vec<_>>().join("-"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alpha_is_the_papers_formula() {
        for fan_in in 1..20_000 {
            let exact = (1.5 / (6.0 / fan_in as f64).sqrt()).log2().round().max(0.0);
            assert_eq!(alpha(fan_in), exact as u32, "fan-in {fan_in}");
        }
    }
}
