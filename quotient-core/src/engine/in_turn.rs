//! Programs on another crate's engine, which has only the blocking operations.

use super::driver::{Sealed, no_additive};
use super::{Argument, Driver, Engine, Mapping, Operand, Tensors, Upcoming};
use crate::base::{Bounds, Convolution, Geometry, Layout, Misuse, Plain, Result, Tensor};
use crate::compute::Compute;
use alloc::vec::Vec;
use core::cell::RefCell;

/// Runs each operation to its end at once.
pub(super) struct InTurn<'a, E>(RefCell<&'a mut E>);

impl<'a, E: Engine> InTurn<'a, E> {
    pub(super) fn new(engine: &'a mut E) -> Self {
        Self(RefCell::new(engine))
    }

    fn operand(argument: Argument<'_, Self>) -> Result<Operand<'_, E>> {
        match argument {
            Argument::Values(tensor) => Ok(Operand::Values(tensor)),
            Argument::Sums(sums) => Ok(Operand::Sums(sums)),
            Argument::Additive(_) => no_additive(),
        }
    }
}

fn geometry(convolution: &Convolution) -> Result<Geometry> {
    let Convolution { input, kernel, outputs, .. } = *convolution;
    let geometry = Geometry { input, kernel, outputs };
    let is_plain = *convolution == geometry.into();
    Ok(is_plain.then_some(geometry).ok_or(Misuse::Unsupported("stride or padding"))?)
}

impl<E> Sealed for InTurn<'_, E> {}

impl<E: Engine> Driver for InTurn<'_, E> {
    type Kind = E::Kind;
    type Factor = E::Factor;
    type Weights<'w>
        = &'w Tensor<E::Kind>
    where
        E::Kind: 'w;
    type Sums = E::Sums;
    type Gradient = E::Gradient;
    type Exponent = E::Exponent;

    fn locally<T>(&self, work: impl FnOnce(Compute<'_>) -> T) -> T {
        work(self.0.borrow().compute())
    }

    fn enter(&self, linear: Option<usize>, phase: &'static str) {
        self.0.borrow_mut().enter(linear, phase);
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<E::Kind> {
        self.0.borrow().public(tensor)
    }

    fn sums_bounds(sums: &E::Sums) -> Bounds {
        E::sums_bounds(sums)
    }

    async fn factors(&self, tensors: Vec<(Tensor<E::Kind>, u32)>) -> Result<Vec<E::Factor>> {
        self.0.borrow_mut().factors(tensors)
    }

    fn expect_gradient(&self, factor: &mut E::Factor, partner: Bounds, input: Option<&E::Factor>) {
        self.0.borrow().expect_gradient(factor, partner, input);
    }

    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<E::Kind>, Vec<Upcoming>)>,
    ) -> Result<Vec<Self::Weights<'w>>> {
        Ok(weights.into_iter().map(|(tensor, _)| tensor).collect())
    }

    async fn product(
        &self,
        convolution: &Convolution,
        input: &E::Factor,
        weights: &Self::Weights<'_>,
        bias: Option<&E::Factor>,
        offset: i32,
        _ring: u32,
    ) -> Result<E::Sums> {
        self.0.borrow_mut().product(&geometry(convolution)?, input, weights, bias, offset)
    }

    async fn backward_product(
        &self,
        convolution: &Convolution,
        errors: &E::Factor,
        weights: &Self::Weights<'_>,
        offset: i32,
        _ring: u32,
    ) -> Result<E::Sums> {
        let reversed = geometry(convolution).and(geometry(&convolution.reversed()))?;
        let flipped = self.locally(|it| weights.laid_out(it, convolution, Layout::Flipped));
        self.0.borrow_mut().product(&reversed, errors, &flipped, None, offset)
    }

    async fn weight_gradient(
        &self,
        convolution: &Convolution,
        input: &E::Factor,
        errors: &E::Factor,
    ) -> Result<E::Gradient> {
        self.0.borrow_mut().weight_gradient(&geometry(convolution)?, input, errors)
    }

    fn bias_gradient(&self, errors: &E::Factor) -> E::Gradient {
        self.0.borrow_mut().bias_gradient(errors)
    }

    async fn map_all(&self, work: Vec<Mapping<'_, Self>>) -> Result<Vec<Tensors<Self>>> {
        let work = work.into_iter().map(|(formula, arguments)| {
            Ok((formula, arguments.into_iter().map(Self::operand).collect::<Result<_>>()?))
        });
        self.0.borrow_mut().map_all(work.collect::<Result<_>>()?)
    }

    async fn leading_bits(&self, x: Argument<'_, Self>) -> Result<(Tensor<E::Kind>, E::Exponent)> {
        self.0.borrow_mut().leading_bits(Self::operand(x)?)
    }

    async fn leading_gradient_bits(&self, gradients: Vec<E::Gradient>) -> Result<Tensors<Self>> {
        self.0.borrow_mut().leading_gradient_bits(gradients)
    }

    async fn rescale(
        &self,
        x: &E::Sums,
        exponent: &E::Exponent,
        drop: u32,
    ) -> Result<Tensor<E::Kind>> {
        self.0.borrow_mut().rescale(x, exponent, drop)
    }
}
