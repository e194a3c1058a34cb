//! The forward pass (the paper's Algorithm 1), and prediction.

use super::pool::{self, Winners};
use super::{Layer, Linear, ONE, Quantized};
use crate::base::{Bounds, Kind, Result, Tensor};
use crate::engine::{Engine, Operand, PRECISION, map_any};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};

/// What the forward pass keeps for the way back.
pub(super) struct Tape<E: Engine> {
    /// Each linear's input.
    pub(super) inputs: Vec<E::Factor>,
    /// Each hidden linear's mask: where its activation was neither zero nor clipped.
    pub(super) masks: Vec<Tensor<E::Kind>>,
    pub(super) winners: Vec<Winners<E::Kind>>,
}

pub(super) struct Forward<'a, E: Engine> {
    engine: &'a mut E,
    model: &'a Quantized<E::Kind>,
    biases: Vec<E::Factor>,
    /// `None` when predicting.
    tape: Option<&'a mut Tape<E>>,
}

impl Linear {
    /// Added to the sums for free, so that dividing them rounds half up.
    fn rounding(&self) -> i32 {
        (1 << self.alpha) >> 1
    }

    /// The activation and its mask, from sums with the rounding constant in them.
    pub(super) fn activate(&self, f: &mut Formula, sums: Value, skip: Option<Value>) -> [Value; 2] {
        let z = f.shift_floor(sums, self.alpha);
        let z = skip.map_or(z, |skip| f.add(z, skip));
        [f.clip_unsigned(z, PRECISION), f.unclipped(z, PRECISION)]
    }
}

impl<'a, E: Engine> Forward<'a, E> {
    pub(super) fn new(
        engine: &'a mut E,
        model: &'a Quantized<E::Kind>,
        tape: Option<&'a mut Tape<E>>,
    ) -> Self {
        Self { engine, model, biases: Vec::new(), tape }
    }

    /// The last layer's sums. In training they have the rounding constant in them.
    pub(super) fn run(mut self, mut x: Tensor<E::Kind>) -> Result<E::Sums> {
        let network = &self.model.network;
        assert!(
            x.shape[1..] == network.input() && x.bounds == network.input_bounds(),
            "rows must fit the network"
        );
        for (_, layer, _) in network.hidden() {
            x = match layer {
                Layer::Linear(linear) => self.linear(&linear, x, None)?,
                Layer::Pool(window) => self.pool(&x, window)?,
                Layer::Residual { pool, inner, outer } => {
                    let x = if let Some(window) = pool { self.pool(&x, window)? } else { x };
                    let skip = x.with_channels(self.engine.compute(), outer.outputs);
                    let middle = self.linear(&inner, x, None)?;
                    self.linear(&outer, middle, Some(&skip))?
                }
            };
        }
        let offset = if self.tape.is_some() { network.output().rounding() } else { 0 };
        self.sums(&network.output(), x, offset)
    }

    fn pool(&mut self, x: &Tensor<E::Kind>, window: [usize; 2]) -> Result<Tensor<E::Kind>> {
        self.engine.enter(None, "pool");
        pool::forward(self.engine, x, window, self.tape.as_mut().map(|tape| &mut tape.winners))
    }

    fn linear(
        &mut self,
        linear: &Linear,
        x: Tensor<E::Kind>,
        skip: Option<&Tensor<E::Kind>>,
    ) -> Result<Tensor<E::Kind>> {
        let sums = self.sums(linear, x, linear.rounding())?;
        self.engine.enter(Some(linear.index), "activation");
        let operands =
            [Operand::Sums(&sums)].into_iter().chain(skip.map(Operand::Values)).collect();
        let mut outputs = map_any(self.engine, operands, |f, inputs| {
            linear.activate(f, inputs[0], inputs.get(1).copied())
                [..1 + usize::from(self.tape.is_some())]
                .into()
        })?;
        if let Some(tape) = &mut self.tape {
            tape.masks.extend(outputs.pop());
        }
        Ok(outputs.remove(0))
    }

    fn sums(&mut self, linear: &Linear, x: Tensor<E::Kind>, offset: i32) -> Result<E::Sums> {
        let geometry = linear.geometry(x.shape[0]);
        let (weights, bias) = self.model.parameters(linear);
        let bias_bounds = bias.map(|bias| bias.bounds);
        let mut ring =
            geometry.product_bounds(x.bounds, weights.bounds, bias_bounds, offset).bits();
        let errors = Bounds::around_zero(ONE.into());
        if self.tape.is_some() {
            ring = ring.max(geometry.gradient_bounds(x.bounds, errors).bits());
        }
        let mut tensors = vec![(x.reshaped(geometry.input), ring)];
        // Every bias is readied with the first input, to save their rounds.
        if linear.index == 0 {
            tensors.extend(self.model.biases.iter().map(|bias| (bias.clone(), i32::BITS)));
        }
        self.engine.enter(Some(linear.index), "forward convert");
        let mut factors = self.engine.factors(tensors)?;
        let mut input = factors.remove(0);
        if self.tape.is_some() {
            self.engine.expect_gradient(&mut input, errors, None);
        }
        self.biases.append(&mut factors);
        self.engine.enter(Some(linear.index), "forward product");
        let sums = self.engine.product(
            &geometry,
            &input,
            weights,
            self.biases.get(linear.index),
            offset,
        )?;
        if let Some(tape) = &mut self.tape {
            tape.inputs.push(input);
        }
        Ok(sums)
    }
}

impl<K: Kind> Quantized<K> {
    /// The bounds of the [`scores`](Self::scores).
    pub fn score_bounds(&self) -> Bounds {
        let output = self.network.output();
        let is_first = self.network.output().index == 0;
        let input = if is_first { self.network.input_bounds() } else { Bounds::new(0, ONE.into()) };
        let (weights, bias) = self.parameters(&output);
        output.geometry(1).product_bounds(input, weights.bounds, bias.map(|bias| bias.bounds), 0)
    }

    /// The last layer's sums, a row of them for each of `rows`.
    ///
    /// # Panics
    /// If `rows` has not the network's input shape and bounds.
    pub fn scores<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        rows: Tensor<K>,
    ) -> Result<Tensor<K>> {
        let sums = Forward::new(engine, self, None).run(rows)?;
        engine.enter(None, "scores");
        let [scores] = engine.map([Operand::Sums(&sums)], |_, sums| sums)?;
        Ok(scores)
    }
}
