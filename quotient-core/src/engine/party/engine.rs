//! [`Engine`] for a party: each operation is its driver's, run to its end.

use super::Party;
use super::factors::{Factor, Weights};
use super::operations::Gradient;
use crate::base::{Boolean, Bounds, Geometry, Plain, Result, Tensor};
use crate::compute::Compute;
use crate::engine::{Driver, Elementwise, Engine, Operand, Outputs, Program};
use crate::protocols::Sums;
use crate::protocols::exponent::Exponent;
use alloc::vec::Vec;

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
        Driver::enter(self, linear, phase);
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Boolean> {
        tensor.public_share(self.role())
    }

    fn sums_bounds(sums: &Sums) -> Bounds {
        sums.bounds
    }

    fn factors(&mut self, tensors: Vec<(Tensor<Boolean>, u32)>) -> Result<Vec<Factor>> {
        self.run(Driver::factors(self, tensors))
    }

    fn expect_gradient(&self, factor: &mut Factor, partner: Bounds, input: Option<&Factor>) {
        let is_served = input.is_some_and(|input| self.kept.has(input));
        factor.partner = (!is_served).then_some(partner);
    }

    fn product(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Tensor<Boolean>,
        bias: Option<&Factor>,
        offset: i32,
    ) -> Result<Sums> {
        self.run(Driver::product(self, geometry, input, &Weights::of(weights), bias, offset))
    }

    fn weight_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
    ) -> Result<Gradient> {
        self.run(Driver::weight_gradient(self, geometry, input, errors))
    }

    fn bias_gradient(&mut self, errors: &Factor) -> Gradient {
        Driver::bias_gradient(self, errors)
    }

    fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
        self.run(Driver::map_all(self, work))
    }

    fn leading_bits(&mut self, x: Operand<'_, Self>) -> Result<(Tensor<Boolean>, Exponent)> {
        self.run(Driver::leading_bits(self, x))
    }

    fn leading_gradient_bits(&mut self, gradients: Vec<Gradient>) -> Result<Outputs<Self>> {
        self.run(Driver::leading_gradient_bits(self, gradients))
    }

    fn rescale(&mut self, x: &Sums, exponent: &Exponent, drop: u32) -> Result<Tensor<Boolean>> {
        self.run(Driver::rescale(self, x, exponent, drop))
    }

    fn execute<P: Program<Self>>(&mut self, program: P) -> Result<P::Output> {
        self.run(program.run(&*self))
    }
}
