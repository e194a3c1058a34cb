//! The backward pass (the paper's Algorithm 2).

use super::forward::Tape;
use super::network::INT8_SHIFT;
use super::{Layer, Linear, Network, ONE, Quantized, pool};
use crate::base::{Bounds, Geometry, Kind, Result, Tensor};
use crate::compute::Compute;
use crate::engine::{Engine, Operand, PRECISION, map_any};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};

/// `normalize`, from the [`leading_bits`](Engine::leading_bits): the paper's Q_e and Q_g.
pub(super) fn normalize(f: &mut Formula, leading: Value) -> Value {
    let rounded = f.shift(leading, 1);
    f.clip_signed(rounded, PRECISION)
}

impl Network {
    /// Whether errors go back on a public scale, and so are never normalized.
    fn has_public_scale(&self) -> bool {
        self.is_int8() && self.hidden().all(|(name, ..)| name.ends_with("FC"))
    }
}

/// The public scale of the error below a layer: 6 + round(log₂(outputs) / 2), with ties to even.
fn public_shift(outputs: usize) -> u32 {
    let nearest = (2 * outputs).ilog2() / 2;
    let is_tie = outputs.is_power_of_two() && outputs.ilog2() % 2 == 1;
    INT8_SHIFT + if is_tie { nearest & !1 } else { nearest }
}

/// The error at a layer's output.
enum Flow<E: Engine> {
    Sums(E::Sums),
    /// Sums with a rounding constant in them, which are to be divided by 2 to this public power.
    Scaled(E::Sums, u32),
    Values(Tensor<E::Kind>),
    /// Zeros do not change a tensor's scale, so the error is normalized before a pool spreads it
    /// out, where there is less of it.
    Normalized(Tensor<E::Kind>),
}

pub(super) struct Backward<'a, E: Engine> {
    engine: &'a mut E,
    model: &'a Quantized<E::Kind>,
    tape: Tape<E>,
    /// In the reverse order of the model's tensors.
    gradients: Vec<E::Gradient>,
}

impl<'a, E: Engine> Backward<'a, E> {
    pub(super) fn new(engine: &'a mut E, model: &'a Quantized<E::Kind>, tape: Tape<E>) -> Self {
        Self { engine, model, tape, gradients: Vec::new() }
    }

    /// The gradient of each of the model's tensors, from the output layer's error and its mask.
    pub(super) fn run(
        mut self,
        error: Tensor<E::Kind>,
        mask: Option<Tensor<E::Kind>>,
    ) -> Result<Vec<E::Gradient>> {
        let network = &self.model.network;
        let error =
            if network.has_public_scale() { Flow::Normalized(error) } else { Flow::Values(error) };
        let masked = self.masked(error, mask)?;
        let mut error = self.flow_through(&network.output(), masked)?;
        for (_, layer, _) in network.hidden().rev() {
            let Some(above) = error else { break };
            error = match layer {
                Layer::Linear(linear) => {
                    let mask = self.tape.masks.pop();
                    let masked = self.masked(above, mask)?;
                    self.flow_through(&linear, masked)?
                }
                Layer::Pool(_) => Some(self.pool(above)?),
                Layer::Residual { pool: None, inner, outer } => {
                    self.residual(&inner, &outer, above)?
                }
                Layer::Residual { inner, outer, .. } => self
                    .residual(&inner, &outer, above)?
                    .map(|error| self.pool(error))
                    .transpose()?,
            };
        }
        self.gradients.reverse();
        Ok(self.gradients)
    }

    /// u = normalize(e) ∘ d.
    fn masked(&mut self, error: Flow<E>, mask: Option<Tensor<E::Kind>>) -> Result<Tensor<E::Kind>> {
        self.engine.enter(self.tape.inputs.len().checked_sub(1), "normalize");
        match error {
            Flow::Sums(sums) => self
                .engine
                .leading_bits(Operand::Sums(&sums))
                .and_then(|(leading, _)| self.finish(Operand::Values(&leading), normalize, mask)),
            Flow::Values(values) => self
                .engine
                .leading_bits(Operand::Values(&values))
                .and_then(|(leading, _)| self.finish(Operand::Values(&leading), normalize, mask)),
            Flow::Scaled(sums, shift) => {
                let clip = |f: &mut Formula, sums| {
                    let scaled = f.shift_floor(sums, shift);
                    f.clip_signed(scaled, PRECISION)
                };
                self.finish(Operand::Sums(&sums), clip, mask)
            }
            Flow::Normalized(error) if mask.is_none() => Ok(error),
            Flow::Normalized(error) => self.finish(Operand::Values(&error), |_, error| error, mask),
        }
    }

    fn finish(
        &mut self,
        error: Operand<'_, E>,
        first: impl FnOnce(&mut Formula, Value) -> Value,
        mask: Option<Tensor<E::Kind>>,
    ) -> Result<Tensor<E::Kind>> {
        let operands = [error].into_iter().chain(mask.as_ref().map(Operand::Values)).collect();
        let mut outputs = map_any(self.engine, operands, |f, inputs| {
            let error = first(f, inputs[0]);
            vec![inputs.get(1).map_or(error, |&mask| f.mask(mask, error))]
        })?;
        Ok(outputs.remove(0))
    }

    fn pool(&mut self, error: Flow<E>) -> Result<Flow<E>> {
        let winners = self.tape.winners.pop().expect("the tape has every pool's winners");
        let error = self.masked(error, None)?.reshaped(winners.output_shape());
        self.engine.enter(None, "unpool");
        pool::backward(self.engine, error, winners).map(Flow::Normalized)
    }

    fn residual(
        &mut self,
        inner: &Linear,
        outer: &Linear,
        error: Flow<E>,
    ) -> Result<Option<Flow<E>>> {
        let outer_mask = self.tape.masks.pop();
        let inner_mask = self.tape.masks.pop();
        let masked = self.masked(error, outer_mask)?;
        let shape = outer.geometry(masked.shape[0]).output_shape();
        let masked = masked.reshaped(shape);
        let skip = masked.with_channels(self.engine.compute(), inner.input[2]);
        let middle = self.through(outer, masked, 0)?.expect("the inner convolution is below");
        self.engine.enter(Some(inner.index), "normalize");
        let (leading, exponent) = self.engine.leading_bits(Operand::Sums(&middle))?;
        let masked = self.finish(Operand::Values(&leading), normalize, inner_mask)?;
        let Some(branch) = self.through(inner, masked, 0)? else { return Ok(None) };
        self.engine.enter(Some(inner.index), "skip");
        // Normalizing dropped the branch's scale, which it needs again to meet the skip's error.
        // One more bit is kept, to round with.
        let branch =
            self.engine.rescale(&branch, &exponent, inner.alpha + outer.alpha + PRECISION - 1)?;
        let [error] =
            self.engine.map([&skip, &branch].map(Operand::Values), |f, [skip, branch]| {
                let branch = f.shift(branch, 1);
                [f.add(skip, branch)]
            })?;
        Ok(Some(Flow::Values(error)))
    }

    fn flow_through(
        &mut self,
        linear: &Linear,
        masked: Tensor<E::Kind>,
    ) -> Result<Option<Flow<E>>> {
        if !self.model.network.has_public_scale() {
            return Ok(self.through(linear, masked, 0)?.map(Flow::Sums));
        }
        let shift = public_shift(linear.outputs);
        Ok(self.through(linear, masked, 1 << (shift - 1))?.map(|sums| Flow::Scaled(sums, shift)))
    }

    /// Records G = aᵀ·u, and returns the error below, u·Wᵀ + `offset`, unless no weights are there.
    fn through(
        &mut self,
        linear: &Linear,
        masked: Tensor<E::Kind>,
        offset: i32,
    ) -> Result<Option<E::Sums>> {
        let geometry = linear.geometry(masked.shape[0]);
        let reversed = geometry.reversed();
        let (weights, bias) = self.model.parameters(linear);
        let input_bounds = if linear.index == 0 {
            self.model.network.input_bounds()
        } else {
            Bounds::new(0, ONE.into())
        };
        let ring = geometry.gradient_bounds(input_bounds, masked.bounds).bits();
        let ring =
            ring.max(reversed.product_bounds(masked.bounds, weights.bounds, None, offset).bits());
        self.engine.enter(Some(linear.index), "backward convert");
        let mut errors =
            self.engine.factors(vec![(masked.reshaped(reversed.input), ring)])?.remove(0);
        let input = self.tape.inputs.pop().expect("the tape has every linear's input");
        let mut below = None;
        if linear.index > 0 {
            self.engine.enter(Some(linear.index), "backward product");
            self.engine.expect_gradient(&mut errors, input_bounds, Some(&input));
            let flipped = flipped(self.engine.compute(), &geometry, weights);
            below = Some(self.engine.product(&reversed, &errors, &flipped, None, offset)?);
        }
        self.engine.enter(Some(linear.index), "gradient");
        if bias.is_some() {
            self.gradients.push(self.engine.bias_gradient(&errors));
        }
        self.gradients.push(self.engine.weight_gradient(&geometry, &input, &errors)?);
        Ok(below)
    }
}

/// The weights of the reversed product.
fn flipped<K: Kind>(compute: Compute<'_>, geometry: &Geometry, weights: &Tensor<K>) -> Tensor<K> {
    weights.arranged(compute, geometry.reversed().weight_shape(), |position, outputs| {
        let input = position / geometry.taps();
        let tap = position % geometry.taps();
        let column = weights.words[geometry.unreversed_index(input, tap, 0)..]
            .iter()
            .step_by(geometry.fan_in());
        outputs.iter_mut().zip(column).for_each(|(to, from)| *to = *from);
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_public_shift_is_its_formula() {
        for outputs in 1..5000 {
            let exact = ((outputs as f64).log2() / 2.0).round_ties_even();
            assert_eq!(super::public_shift(outputs), 6 + exact as u32, "{outputs}");
        }
    }
}
