//! [`Engine`] for this crate's drivers: each call runs the driver's operation to its end.

use super::{Argument, Clear, Driver, Elementwise, Engine, Operand, Outputs, Party, Program};
use crate::base::{Bounds, Geometry, Plain, Result, Tensor};
use crate::compute::Compute;
use alloc::{vec, vec::Vec};

macro_rules! blocking_engine {
    ($driver:ident) => {
        impl<'a, 'd> From<Operand<'a, $driver<'d>>> for Argument<'a, $driver<'d>> {
            fn from(operand: Operand<'a, $driver<'d>>) -> Self {
                match operand {
                    Operand::Values(tensor) => Self::Values(tensor),
                    Operand::Sums(sums) => Self::Sums(sums),
                }
            }
        }

        impl Engine for $driver<'_> {
            type Kind = <Self as Driver>::Kind;
            type Factor = <Self as Driver>::Factor;
            type Sums = <Self as Driver>::Sums;
            type Gradient = <Self as Driver>::Gradient;
            type Exponent = <Self as Driver>::Exponent;

            fn compute(&self) -> Compute<'_> {
                self.own_compute()
            }

            fn enter(&mut self, linear: Option<usize>, phase: &'static str) {
                Driver::enter(self, linear, phase);
            }

            fn public(&self, tensor: Tensor<Plain>) -> Tensor<Self::Kind> {
                Driver::public(self, tensor)
            }

            fn sums_bounds(sums: &Self::Sums) -> Bounds {
                <Self as Driver>::sums_bounds(sums)
            }

            fn factors(
                &mut self,
                tensors: Vec<(Tensor<Self::Kind>, u32)>,
            ) -> Result<Vec<Self::Factor>> {
                self.run(Driver::factors(self, tensors))
            }

            fn expect_gradient(
                &self,
                factor: &mut Self::Factor,
                partner: Bounds,
                input: Option<&Self::Factor>,
            ) {
                Driver::expect_gradient(self, factor, partner, input);
            }

            fn product(
                &mut self,
                geometry: &Geometry,
                input: &Self::Factor,
                weights: &Tensor<Self::Kind>,
                bias: Option<&Self::Factor>,
                offset: i32,
            ) -> Result<Self::Sums> {
                self.run(async {
                    let weights = self.weights(vec![(weights, Vec::new())]).await?.remove(0);
                    Driver::product(self, &(*geometry).into(), input, &weights, bias, offset, 0)
                        .await
                })
            }

            fn weight_gradient(
                &mut self,
                geometry: &Geometry,
                input: &Self::Factor,
                errors: &Self::Factor,
            ) -> Result<Self::Gradient> {
                self.run(Driver::weight_gradient(self, &(*geometry).into(), input, errors))
            }

            fn bias_gradient(&mut self, errors: &Self::Factor) -> Self::Gradient {
                Driver::bias_gradient(self, errors)
            }

            fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
                let work = work.into_iter().map(|(formula, operands)| {
                    (formula, operands.into_iter().map(Argument::from).collect())
                });
                self.run(Driver::map_all(self, work.collect()))
            }

            fn leading_bits(
                &mut self,
                x: Operand<'_, Self>,
            ) -> Result<(Tensor<Self::Kind>, Self::Exponent)> {
                self.run(Driver::leading_bits(self, x.into()))
            }

            fn leading_gradient_bits(&mut self, all: Vec<Self::Gradient>) -> Result<Outputs<Self>> {
                self.run(Driver::leading_gradient_bits(self, all))
            }

            fn rescale(
                &mut self,
                x: &Self::Sums,
                exponent: &Self::Exponent,
                drop: u32,
            ) -> Result<Tensor<Self::Kind>> {
                self.run(Driver::rescale(self, x, exponent, drop))
            }

            fn execute<P: Program<Self>>(&mut self, program: P) -> Result<P::Output> {
                self.run(program.run(&*self))
            }
        }
    };
}

blocking_engine!(Clear);
blocking_engine!(Party);
