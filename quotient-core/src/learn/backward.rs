//! The backward pass (the paper's Algorithm 2).

use super::forward::Tape;
use super::{Layer, Linear, Quantized};
use crate::engine::{PRECISION, product_bounds};
use crate::{Engine, Formula, Operand, Result, Tensor, Value};
use alloc::{vec, vec::Vec};

/// `normalize`, from the [`leading_bits`](Engine::leading_bits): the paper's Q_e and Q_g.
pub(super) fn normalize(f: &mut Formula, leading: Value) -> Value {
    let rounded = f.shift(leading, 1);
    f.clip_signed(rounded, PRECISION)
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
        error: &Tensor<E::Kind>,
        mask: Option<Tensor<E::Kind>>,
    ) -> Result<Vec<E::Gradient>> {
        let network = &self.model.network;
        let masked = self.masked(Operand::Values(error), mask)?;
        let mut error = self.through(&network.output(), masked)?;
        for (_, layer, _) in network.hidden().rev() {
            let Some(above) = error else { break };
            error = match layer {
                Layer::Linear(linear) => {
                    let mask = self.tape.masks.pop();
                    let masked = self.masked(Operand::Sums(&above), mask)?;
                    self.through(&linear, masked)?
                }
            };
        }
        self.gradients.reverse();
        Ok(self.gradients)
    }

    /// u = normalize(e) ∘ d.
    fn masked(
        &mut self,
        error: Operand<'_, E>,
        mask: Option<Tensor<E::Kind>>,
    ) -> Result<Tensor<E::Kind>> {
        let (leading, _) = self.engine.leading_bits(error)?;
        let [masked] = match &mask {
            None => self
                .engine
                .map([Operand::Values(&leading)], |f, [leading]| [normalize(f, leading)])?,
            Some(mask) => {
                self.engine.map([&leading, mask].map(Operand::Values), |f, [leading, mask]| {
                    let error = normalize(f, leading);
                    [f.mask(mask, error)]
                })?
            }
        };
        Ok(masked)
    }

    /// Records G = aᵀ·u, and returns the error below, u·Wᵀ, unless no weights are there.
    fn through(&mut self, linear: &Linear, masked: Tensor<E::Kind>) -> Result<Option<E::Sums>> {
        let geometry = linear.geometry(masked.shape[0]);
        let (reversed, (weights, bias)) = (geometry.reversed(), self.model.parameters(linear));
        let input_bounds =
            if linear.index == 0 { self.model.network.input_bounds() } else { masked.bounds };
        let ring = input_bounds.dot(masked.bounds, geometry.positions()).bits();
        let ring = ring.max(product_bounds(&reversed, masked.bounds, None, 0).bits());
        let errors = self.engine.factors(vec![(masked.reshaped(reversed.input), ring)])?.remove(0);
        if bias.is_some() {
            self.gradients.push(self.engine.bias_gradient(&errors));
        }
        let input = self.tape.inputs.pop().expect("the tape has every linear's input");
        self.gradients.push(self.engine.weight_gradient(&geometry, &input, &errors)?);
        if linear.index == 0 {
            return Ok(None);
        }
        let flipped = weights.arranged(
            self.engine.compute(),
            reversed.weight_shape(),
            |position, outputs| {
                let (input, tap) = (position / geometry.taps(), position % geometry.taps());
                let column = weights.words[geometry.unreversed_index(input, tap, 0)..]
                    .iter()
                    .step_by(geometry.fan_in());
                outputs.iter_mut().zip(column).for_each(|(to, from)| *to = *from);
            },
        );
        self.engine.product(&reversed, &errors, &flipped, None, 0).map(Some)
    }
}
