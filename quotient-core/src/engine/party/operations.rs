//! [`Engine`] for a party: each operation checks its arguments, and runs its protocols to their end.

use super::Party;
use super::circuits::shape_of;
use super::products::Factor;
use crate::base::{Boolean, Bounds, Geometry, Misuse, Plain, Result, Role, Shape, Tensor};
use crate::compute::Compute;
use crate::engine::{Elementwise, Engine, Operand, Outputs, checks};
use crate::protocols::exponent::Exponent;
use crate::protocols::shift::Shift;
use crate::protocols::{Sums, conversion, shift};
use crate::session::Section;
use alloc::{sync::Arc, vec, vec::Vec};

/// Additive shares of a gradient.
pub struct Gradient(core::result::Result<Sums, Misuse>);

impl Engine for Party<'_> {
    type Kind = Boolean;
    type Factor = Factor;
    type Sums = Sums;
    type Gradient = Gradient;
    type Exponent = Exponent;

    fn compute(&self) -> Compute<'_> {
        self.session.compute
    }

    fn enter(&mut self, linear: Option<usize>, phase: &'static str) {
        self.session.wire.enter(Section { linear, phase });
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Boolean> {
        tensor.public_share(self.role())
    }

    fn sums_bounds(sums: &Sums) -> Bounds {
        sums.bounds
    }

    fn factors(&mut self, tensors: Vec<(Tensor<Boolean>, u32)>) -> Result<Vec<Factor>> {
        let rings: Vec<u32> = tensors.iter().map(|(_, ring)| *ring).collect();
        let tensors = tensors.into_iter().map(|factor| Ok(checks::factor(factor)?));
        let tensors = tensors.collect::<Result<Vec<_>>>()?;
        let work: Vec<_> = tensors.iter().zip(rings).collect();
        let additive = self.run(conversion::to_additive(&self.session, &self.store, &work))?;
        let factor = |(bits, additive)| Factor { bits, additive, partner: None };
        Ok(tensors.into_iter().zip(additive).map(factor).collect())
    }

    fn expect_gradient(&self, factor: &mut Factor, partner: Bounds, input: Option<&Factor>) {
        let is_served = input.is_some_and(|input| self.kept.has(input));
        factor.partner = (!is_served).then(|| Arc::new(partner));
    }

    fn product(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Tensor<Boolean>,
        bias: Option<&Factor>,
        offset: i32,
    ) -> Result<Sums> {
        let bounds =
            checks::product(geometry, &input.bits, weights, bias.map(|bias| &bias.bits), offset)?;
        let mut result = Sums::zeros(self.compute(), geometry.output_shape(), bounds);
        let offset = if self.role() == Role::First { i64::from(offset) as u64 } else { 0 };
        result.add_rows(self.compute(), geometry.outputs, |_, output| {
            offset.wrapping_add(bias.map_or(0, |bias| bias.additive.elements[output]))
        });
        self.run(self.add_product(geometry, input, weights, &mut result))?;
        Ok(result)
    }

    fn weight_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
    ) -> Result<Gradient> {
        let bounds = checks::weight_gradient(geometry, &input.bits, &errors.bits)?;
        Ok(Gradient(Ok(self.run(self.gradient(geometry, input, errors, bounds))?)))
    }

    fn bias_gradient(&mut self, errors: &Factor) -> Gradient {
        let bounds = checks::bias_gradient(&errors.bits);
        Gradient(bounds.map(|bounds| Sums::of_channels(self.compute(), &errors.additive, bounds)))
    }

    fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
        work.iter().try_for_each(|work| checks::elementwise(work, shape_of))?;
        self.run(self.apply(&work))
    }

    fn leading_bits(&mut self, x: Operand<'_, Self>) -> Result<(Tensor<Boolean>, Exponent)> {
        checks::leading_bits(shape_of(x), x.bounds())?;
        let planes = match x {
            Operand::Values(values) => vec![self.planes(values)],
            Operand::Sums(sums) => self.run(self.add_up(&[sums]))?,
        };
        let (mut leading, mut exponents) = self.run(self.leading(planes, &[shape_of(x)]))?;
        Ok((leading.remove(0), exponents.remove(0)))
    }

    fn leading_gradient_bits(&mut self, gradients: Vec<Gradient>) -> Result<Outputs<Self>> {
        let gradients = gradients.into_iter().map(|Gradient(checked)| Ok(checked?));
        let gradients = gradients.collect::<Result<Vec<_>>>()?;
        let planes = self.run(self.add_up(&gradients.iter().collect::<Vec<_>>()))?;
        let shapes: Vec<Shape> = gradients.into_iter().map(|gradient| gradient.shape).collect();
        Ok(self.run(self.leading(planes, &shapes))?.0)
    }

    fn rescale(&mut self, x: &Sums, exponent: &Exponent, drop: u32) -> Result<Tensor<Boolean>> {
        let bounds = checks::rescale(x.bounds, exponent.0.len() as u32, drop)?;
        let tensor = self.run(self.add_up(&[x]))?.remove(0);
        let width = bounds.bits() as usize;
        let shift = Shift { tensor, exponent, offset: drop as isize, direction: -1, width };
        let shifted = self.run(shift::run(&self.session, &self.store, &[shift]))?;
        Ok(self.tensor(&shifted[0], 0, x.shape, bounds))
    }
}
