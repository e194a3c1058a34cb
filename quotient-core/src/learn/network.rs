//! A network: its layers in order, from the paper's notation.

use super::arithmetic::Arithmetic;
use super::layers::{AnyLayer, Backward, Forward, Input, LayerError, Tape};
use super::linear::{Layer, Linear, Parameter};
use super::momentum::{Descending, Descent};
use super::outline::Outline;
use super::precise;
use super::site::{Site, Wiring};
use super::target::Target;
use super::{BYTES, ERRORS, ONE};
use crate::base::{self, Bounds, Shape, Tensor};
use crate::engine::{Driver, PRECISION};
use alloc::string::{String, ToString};
use alloc::{format, vec::Vec};
use core::fmt;
use core::ops::RangeInclusive;

const MAX_LAYERS: usize = 256;
const MAX_CLASSES: usize = 1000;
const WIDE_BITS: u32 = 12;

/// Why a network cannot be built, in a sentence for its author.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NetworkError(pub(super) String);

impl fmt::Display for NetworkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for NetworkError {}

/// The public shape of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    input: [usize; 3],
    input_bounds: Bounds,
    target: Target,
    arithmetic: Arithmetic,
    is_wide: bool,
    hidden: Vec<Hidden>,
    linears: Vec<Linear>,
    pub(super) wirings: Vec<Wiring>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Hidden {
    /// In the paper's notation, such as `128FC`.
    name: String,
    layer: AnyLayer,
    /// The height, width and channels of its output.
    shape: [usize; 3],
}

impl Network {
    /// The `spec` of a network with no hidden layer.
    pub const LINEAR: &str = "linear";
    /// The same with weights of 12 bits, and losses that are precise enough to find a regression's
    /// coefficients. Its outputs cannot be [`Target::Scores`].
    pub const WIDE_LINEAR: &str = "linear12";
    /// The inputs that only it can take.
    pub const WIDE_INPUTS: Bounds = Bounds::around_zero(511);
    /// The most inputs that it can have, whose sums then still fit 32 bits.
    pub const MAX_WIDE_INPUTS: usize = 1024;

    /// The networks that have names, which may stand for them in any `spec`.
    pub const NAMED: &[(&str, &str)] = &[
        ("lenet", "16C5V-MP2-32C5V-MP2-128FC"),
        ("resnet8", "16C3S2-16R3-32R3S2-64R3S2-GAP"),
        ("resnet20", "16C3-16R3-16R3-16R3-32R3S2-32R3-32R3-64R3S2-64R3-64R3-GAP"),
    ];

    /// The widths that latent weights may have.
    pub const WEIGHT_BITS: RangeInclusive<u32> = 4..=16;

    /// The hidden layers `spec`, such as `128FC-128FC`, between rows of shape `input` (height,
    /// width, channels) whose values lie within `input_bounds`, and an output for each class. Its
    /// weights are ternary.
    pub fn new(
        spec: &str,
        input: [usize; 3],
        input_bounds: Bounds,
        classes: usize,
    ) -> Result<Self, NetworkError> {
        let target = Target::Scores(classes);
        Self::with_arithmetic(Arithmetic::Ternary, spec, input, input_bounds, target)
    }

    /// Like [`new`](Self::new), for the int8 recipe: weights have 8 bits, the outputs are for any
    /// `target`, and `spec` may be [`LINEAR`](Self::LINEAR).
    pub fn int8(
        spec: &str,
        input: [usize; 3],
        input_bounds: Bounds,
        target: Target,
    ) -> Result<Self, NetworkError> {
        Self::with_arithmetic(Arithmetic::Int8, spec, input, input_bounds, target)
    }

    /// [`new`](Self::new) or [`int8`](Self::int8), as `arithmetic` says.
    pub fn with_arithmetic(
        arithmetic: Arithmetic,
        spec: &str,
        input: [usize; 3],
        input_bounds: Bounds,
        target: Target,
    ) -> Result<Self, NetworkError> {
        Self::build(arithmetic, spec, (input, input_bounds), target, false)
    }

    /// The same network, in which every hidden linear is [centred](Linear::is_centred). It needs
    /// biases, and only [momentum](crate::Optimizer::Momentum) trains it.
    pub fn centred(&self) -> Result<Self, NetworkError> {
        if !self.arithmetic.is_fine() {
            return Err(NetworkError("centring needs the int8 recipe".into()));
        }
        Self::build(
            self.arithmetic,
            &self.to_string(),
            (self.input, self.input_bounds),
            self.target,
            true,
        )
    }

    /// The layers of `spec`, which may be a [name](Self::NAMED).
    pub fn spelt_out(spec: &str) -> &str {
        let named = Self::NAMED.iter().find(|(name, _)| spec.trim().eq_ignore_ascii_case(name));
        named.map_or(spec, |&(_, layers)| layers)
    }

    fn build(
        arithmetic: Arithmetic,
        spec: &str,
        (input, input_bounds): ([usize; 3], Bounds),
        target: Target,
        is_centred: bool,
    ) -> Result<Self, NetworkError> {
        let refuse = |why: String| Err(NetworkError(why));
        if let Some(classes) = target.classes().filter(|it| !(2..=MAX_CLASSES).contains(it)) {
            return refuse(format!("a network has 2 to {MAX_CLASSES} classes, not {classes}"));
        }
        if matches!(target, Target::Count(mean) if !(1..=Target::MAX_MEAN).contains(&mean)) {
            return refuse("a count's mean must be above zero, and at most 256 deviations".into());
        }
        let is_wide = spec.trim().eq_ignore_ascii_case(Self::WIDE_LINEAR);
        if !if is_wide { Self::WIDE_INPUTS } else { BYTES }.covers(input_bounds)
            || !input_bounds.covers(Bounds::BIT)
        {
            return refuse("inputs are 8-bit numbers, with 0 and 1 among them".into());
        }
        let mut site = Site::new(input, arithmetic, is_centred)
            .map_err(|why| NetworkError(format!("the input {why}")))?;
        let is_linear = is_wide || spec.trim().eq_ignore_ascii_case(Self::LINEAR);
        if is_linear && !arithmetic.is_fine() {
            return refuse("a linear model needs the int8 recipe".into());
        }
        if !matches!(target, Target::Scores(_)) && !arithmetic.is_fine() {
            return refuse("log-odds and numbers need the int8 recipe".into());
        }
        if is_wide && matches!(target, Target::Scores(_)) {
            return refuse(
                "a wide linear model gives log-odds, a softmax, a number or a count".into(),
            );
        }
        if is_wide && input.iter().product::<usize>() > Self::MAX_WIDE_INPUTS {
            return refuse(format!(
                "a wide linear model has at most {} inputs",
                Self::MAX_WIDE_INPUTS
            ));
        }
        let hidden =
            if is_linear { Vec::new() } else { place_layers(Self::spelt_out(spec), &mut site)? };
        site.centres = false;
        let output = site.add_dense(target.outputs());
        output.map_err(|why| NetworkError(format!("the output layer {why}")))?;
        if is_linear {
            site.linears[0].alpha = target.linear_alpha(is_wide);
        }
        let Site { linears, wirings, .. } = site;
        Ok(Self { input, input_bounds, target, arithmetic, is_wide, hidden, linears, wirings })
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

    /// The arithmetic of its weights and its training.
    pub fn arithmetic(&self) -> Arithmetic {
        self.arithmetic
    }

    /// Whether the weights have 8 bits.
    pub fn is_int8(&self) -> bool {
        self.arithmetic == Arithmetic::Int8
    }

    /// Whether it is the [wide linear model](Self::WIDE_LINEAR).
    pub fn is_wide(&self) -> bool {
        self.is_wide
    }

    /// The bits of a weight in the passes, unless it is ternary.
    pub fn weight_width(&self) -> u32 {
        if self.is_wide { WIDE_BITS } else { i8::BITS }
    }

    /// Whether its loss sees fractions of its outputs, and gives errors of more than 8 bits.
    pub(super) fn is_precise(&self) -> bool {
        self.is_wide || matches!(self.target, Target::Count(_))
    }

    /// The bits that its loss sees below an output's unit.
    pub(super) fn output_fraction(&self) -> u32 {
        if self.is_precise() { precise::FRACTION } else { 0 }
    }

    /// The bounds of the errors that its loss gives, before momentum scales any.
    pub(super) fn output_errors(&self) -> Bounds {
        match self.target {
            Target::Count(_) => precise::COUNT_ERRORS,
            _ if self.is_wide => precise::ERRORS,
            _ => ERRORS,
        }
    }

    /// A latent bias of 1 adds 2 to this power to the sums of `linear`. A wide one is as a weight on
    /// an input of 1.
    pub(super) fn bias_bits(&self, linear: &Linear) -> u32 {
        PRECISION + if self.is_wide { WIDE_BITS - 1 } else { linear.alpha }
    }

    /// Whether any linear is [centred](Linear::is_centred).
    pub fn is_centred(&self) -> bool {
        self.linears[0].is_centred
    }

    /// Whether every layer is dense.
    pub fn is_dense(&self) -> bool {
        self.hidden().all(|(_, layer, _)| matches!(layer, Layer::Linear(it) if it.is_dense))
    }

    /// Each hidden layer, with its name and the shape of its output.
    pub fn hidden(&self) -> impl DoubleEndedIterator<Item = (&str, Layer, [usize; 3])> {
        self.hidden.iter().map(|it| (it.name.as_str(), it.layer.description(), it.shape))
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
        let sizes = self.hidden.iter().map(|hidden| hidden.shape.iter().product());
        let phased = |it: &Linear| it.phased_input().iter().product();
        let sizes = sizes.chain(self.linears.iter().map(phased));
        sizes.fold(self.input.iter().product(), usize::max)
    }

    /// The number of weights, without biases.
    pub fn weights(&self) -> usize {
        self.linears.iter().map(Linear::weights).sum()
    }

    /// A model's tensors: for each linear its weights, then any bias, and then any mean.
    pub fn parameters(&self, has_bias: bool) -> impl Iterator<Item = Parameter> {
        self.linears.iter().flat_map(move |&linear| {
            [Parameter::Weights(linear)]
                .into_iter()
                .chain(has_bias.then_some(Parameter::Bias(linear)))
                .chain(linear.is_centred.then_some(Parameter::Mean(linear)))
        })
    }

    /// The shapes of its [`parameters`](Self::parameters).
    pub fn tensor_shapes(&self, has_bias: bool) -> impl Iterator<Item = Shape> {
        self.parameters(has_bias).map(Parameter::shape)
    }

    /// The bounds of a label: the index of its class, or a number.
    pub fn label_bounds(&self) -> Bounds {
        let of_classes = |classes: usize| Bounds::new(0, classes as i64 - 1);
        self.target().classes().map_or(Target::NUMBERS, of_classes)
    }

    /// The [score](crate::Quantized::scores) that stands for 1.0, one nat or one deviation.
    pub fn score_unit(&self) -> i64 {
        let output = match self.target() {
            Target::Scores(_) => ONE,
            Target::LogOdds(_) | Target::Softmax(_) | Target::Count(_) => Target::NAT,
            Target::Number => Target::DEVIATION,
        };
        i64::from(output) << self.output().alpha
    }

    /// For [`Plan::session_ots`](crate::Plan::session_ots): about how many OTs a session takes in
    /// each direction, if `rows` rows go through the network in all, and it trains for `steps`. A
    /// step of AMSgrad takes about twice as many as one of SGD, which is what is counted.
    pub fn rough_ots(&self, rows: u64, steps: u64) -> u64 {
        const FOR_A_SUM: u64 = 20;
        const FOR_A_WEIGHT: u64 = 40;
        const FOR_AN_EXPONENT: u64 = 150_000;
        let sums = self.sums();
        let passes = if steps == 0 { 1 } else { 2 };
        let exponents = 3 * self.linears().len() as u64;
        let a_step = FOR_A_WEIGHT * self.weights() as u64 + FOR_AN_EXPONENT * exponents;
        rows.saturating_mul(passes * FOR_A_SUM * sums).saturating_add(steps.saturating_mul(a_step))
    }

    /// The sums that all its products make of one row.
    pub(super) fn sums(&self) -> u64 {
        self.linears().iter().map(|it| it.output().iter().product::<usize>() as u64).sum()
    }

    pub(super) fn check_rows<K>(&self, rows: &Tensor<K>) {
        let fit = rows.shape[1..] == self.input && rows.bounds == self.input_bounds;
        assert!(fit, "rows must fit the network");
    }

    pub(super) fn starts_with_linear(&self) -> bool {
        self.hidden().next().is_none_or(|(_, layer, _)| matches!(layer, Layer::Linear(_)))
    }

    /// The products of a batch of `rows`, with `weights` and `biases` within these bounds.
    pub(super) fn outline(
        &self,
        weights: Vec<Bounds>,
        biases: Vec<Bounds>,
        rows: usize,
        is_training: bool,
    ) -> Outline<'_> {
        let Self { ref linears, arithmetic, input_bounds: input, .. } = *self;
        let is_dense = self.is_dense();
        Outline {
            linears,
            arithmetic,
            input,
            is_dense,
            errors: if self.hidden.is_empty() { self.output_errors() } else { ERRORS },
            output_fraction: self.output_fraction(),
            weights,
            biases,
            rows,
            is_training,
            scales: None,
            team: None,
        }
    }

    /// The output layer's sums, and what the layers have kept.
    pub(super) async fn forward<D: Driver>(
        &self,
        mut pass: Forward<'_, '_, D>,
        mut x: Input<D::Kind, D::Factor>,
    ) -> base::Result<(D::Sums, Tape<D>)> {
        for hidden in &self.hidden {
            x = Input::Values(hidden.layer.forward(&mut pass, x).await?);
        }
        Ok((pass.sums(&self.output(), x).await?, pass.tape))
    }

    /// Takes the output layer's `error`, which must pass any `mask`, down to the first linear.
    pub(super) async fn backward<D: Driver>(
        &self,
        mut pass: Backward<'_, '_, D>,
        error: Tensor<D::Kind>,
        mask: Option<Tensor<D::Kind>>,
    ) -> base::Result<()> {
        let error = match pass.outline.error_shift(&self.output()) {
            Some(_) if pass.outline.errors.covers(error.bounds) => LayerError::Normalized(error),
            _ => LayerError::Values(error),
        };
        let mut below = pass.error_below(&self.output(), error, mask).await?;
        for hidden in self.hidden.iter().rev() {
            let Some(error) = below else { break };
            below = hidden.layer.backward(&mut pass, error).await?;
        }
        Ok(())
    }

    /// The same for momentum, from the error `below` the output layer.
    pub(super) async fn descend<D: Driver>(
        &self,
        mut pass: Descent<'_, '_, D>,
        mut below: Option<Descending<D>>,
    ) -> base::Result<()> {
        for hidden in self.hidden.iter().rev() {
            let Some(error) = below else { break };
            below = hidden.layer.descend(&mut pass, error).await?;
        }
        Ok(())
    }
}

fn place_layers(spec: &str, site: &mut Site) -> Result<Vec<Hidden>, NetworkError> {
    let place = |(number, name): (usize, &str)| {
        if number > MAX_LAYERS {
            return Err(NetworkError(format!("a network has at most {MAX_LAYERS} layers")));
        }
        let name = name.trim().to_ascii_uppercase();
        let layer = AnyLayer::place(&name, site)
            .map_err(|why| NetworkError(format!("layer {number} ({name:?}) {why}")))?;
        Ok(Hidden { name, layer, shape: site.shape })
    };
    (1..).zip(spec.split('-')).map(place).collect()
}

/// The hidden layers, as [`Network::new`] reads them.
impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.hidden.is_empty() {
            return f.write_str(if self.is_wide { Self::WIDE_LINEAR } else { Self::LINEAR });
        }
        f.write_str(&self.hidden().map(|(name, ..)| name).collect::<Vec<_>>().join("-"))
    }
}
