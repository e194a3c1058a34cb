//! An engine's operations as `async` functions, so that a program can say which of them are
//! independent. A [`Party`](super::Party) runs those in the same rounds, and any other engine runs
//! them one after the other.

#![expect(async_fn_in_trait, reason = "no other crate can name these traits")]

use super::{Elementwise, Engine, Operand, Outputs, elementwise, elementwise_any};
use crate::base::{Bounds, Geometry, Result, Tensor};
use crate::formula::{Formula, Value};
use crate::session::Urgency;
use alloc::{borrow::Cow, vec, vec::Vec};
use core::cell::RefCell;

/// Operations that [`Engine::execute`] runs.
pub trait Program<E: Engine> {
    type Output;

    async fn run(self, driver: &impl Driver<E>) -> Result<Self::Output>;
}

/// What is public of a product that is to come.
#[derive(Clone, Copy)]
pub struct Upcoming {
    pub(crate) geometry: Geometry,
    pub(crate) input: Bounds,
    pub(crate) weights: Bounds,
    pub(crate) ring: u32,
}

/// The operations of a [`Program`]. One that has no description here is [`Engine`]'s of the same
/// name.
pub trait Driver<E: Engine> {
    /// Weights, with whatever has been done ahead for their products.
    type Weights<'w>
    where
        E::Kind: 'w;

    /// Whether independent operations gain from running side by side.
    const OVERLAPS: bool;

    /// Whether there are waits to ready the next batch in.
    fn works_ahead(&self) -> bool {
        false
    }

    /// Lends the engine to `work` that needs no peer.
    fn locally<T>(&self, work: impl FnOnce(&E) -> T) -> T;

    fn enter(&self, linear: Option<usize>, phase: &'static str);

    /// Runs a `part` of a program that is joined with others, in a section and at an urgency of its
    /// own.
    async fn apart<T>(&self, urgency: Urgency, part: impl Future<Output = T>) -> T;

    async fn factors(&self, tensors: Vec<(Tensor<E::Kind>, u32)>) -> Result<Vec<E::Factor>>;

    /// Readies weights for all their products at once.
    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<E::Kind>, Vec<Upcoming>)>,
    ) -> Result<Vec<Self::Weights<'w>>>;

    /// The weights of the reversed product, from those of `geometry`.
    fn flipped<'w>(&self, geometry: &Geometry, weights: &Self::Weights<'_>) -> Self::Weights<'w>;

    /// Does the part of a product that needs only its `input`, while the weights are not ready.
    async fn begin_product(&self, product: Upcoming, input: &E::Factor) -> Result<()>;

    async fn product(
        &self,
        geometry: &Geometry,
        input: &E::Factor,
        weights: &Self::Weights<'_>,
        bias: Option<&E::Factor>,
        offset: i32,
    ) -> Result<E::Sums>;

    async fn weight_gradient(
        &self,
        geometry: &Geometry,
        input: &E::Factor,
        errors: &E::Factor,
    ) -> Result<E::Gradient>;

    fn bias_gradient(&self, errors: &E::Factor) -> E::Gradient;

    async fn map_all(&self, work: Vec<Elementwise<'_, E>>) -> Result<Vec<Outputs<E>>>;

    async fn leading_bits(&self, x: Operand<'_, E>) -> Result<(Tensor<E::Kind>, E::Exponent)>;

    async fn leading_gradient_bits(&self, gradients: Vec<E::Gradient>) -> Result<Outputs<E>>;

    async fn rescale(
        &self,
        x: &E::Sums,
        exponent: &E::Exponent,
        drop: u32,
    ) -> Result<Tensor<E::Kind>>;

    /// [`Engine::map`] for any number of operands and outputs.
    async fn map_any(
        &self,
        operands: Vec<Operand<'_, E>>,
        build: impl FnOnce(&mut Formula, Vec<Value>) -> Vec<Value>,
    ) -> Result<Outputs<E>> {
        Ok(self.map_all(vec![elementwise_any(operands, build)]).await?.remove(0))
    }

    /// Applies the formula that `build` makes to each row of `sums`, with an input for each
    /// channel.
    async fn map_rows(
        &self,
        sums: &E::Sums,
        build: impl FnOnce(&mut Formula, Vec<Value>) -> Value,
    ) -> Result<Tensor<E::Kind>> {
        let values = self.map([Operand::Sums(sums)], |_, [sums]| sums).await?;
        let columns = self.locally(|engine| values.columns(engine.compute()));
        let operands = columns.iter().map(Operand::Values).collect();
        Ok(self.map_any(operands, |f, row| vec![build(f, row)]).await?.remove(0))
    }

    /// [`Engine::map`] for one output.
    async fn map<const INPUTS: usize>(
        &self,
        operands: [Operand<'_, E>; INPUTS],
        build: impl FnOnce(&mut Formula, [Value; INPUTS]) -> Value,
    ) -> Result<Tensor<E::Kind>> {
        let work = elementwise(operands, |f, inputs| [build(f, inputs)]);
        Ok(self.map_all(vec![work]).await?.remove(0).remove(0))
    }
}

/// Runs each operation to its end at once.
pub(super) struct InTurn<'a, E>(pub(super) RefCell<&'a mut E>);

impl<E: Engine> Driver<E> for InTurn<'_, E> {
    type Weights<'w>
        = Cow<'w, Tensor<E::Kind>>
    where
        E::Kind: 'w;

    const OVERLAPS: bool = false;

    fn locally<T>(&self, work: impl FnOnce(&E) -> T) -> T {
        work(&self.0.borrow())
    }

    fn enter(&self, linear: Option<usize>, phase: &'static str) {
        self.0.borrow_mut().enter(linear, phase);
    }

    async fn apart<T>(&self, _: Urgency, part: impl Future<Output = T>) -> T {
        part.await
    }

    async fn factors(&self, tensors: Vec<(Tensor<E::Kind>, u32)>) -> Result<Vec<E::Factor>> {
        self.0.borrow_mut().factors(tensors)
    }

    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<E::Kind>, Vec<Upcoming>)>,
    ) -> Result<Vec<Self::Weights<'w>>> {
        Ok(weights.into_iter().map(|(tensor, _)| Cow::Borrowed(tensor)).collect())
    }

    fn flipped<'w>(&self, geometry: &Geometry, weights: &Self::Weights<'_>) -> Self::Weights<'w> {
        Cow::Owned(weights.flipped(self.0.borrow().compute(), geometry))
    }

    async fn begin_product(&self, _: Upcoming, _: &E::Factor) -> Result<()> {
        Ok(())
    }

    async fn product(
        &self,
        geometry: &Geometry,
        input: &E::Factor,
        weights: &Self::Weights<'_>,
        bias: Option<&E::Factor>,
        offset: i32,
    ) -> Result<E::Sums> {
        self.0.borrow_mut().product(geometry, input, weights, bias, offset)
    }

    async fn weight_gradient(
        &self,
        geometry: &Geometry,
        input: &E::Factor,
        errors: &E::Factor,
    ) -> Result<E::Gradient> {
        self.0.borrow_mut().weight_gradient(geometry, input, errors)
    }

    fn bias_gradient(&self, errors: &E::Factor) -> E::Gradient {
        self.0.borrow_mut().bias_gradient(errors)
    }

    async fn map_all(&self, work: Vec<Elementwise<'_, E>>) -> Result<Vec<Outputs<E>>> {
        self.0.borrow_mut().map_all(work)
    }

    async fn leading_bits(&self, x: Operand<'_, E>) -> Result<(Tensor<E::Kind>, E::Exponent)> {
        self.0.borrow_mut().leading_bits(x)
    }

    async fn leading_gradient_bits(&self, gradients: Vec<E::Gradient>) -> Result<Outputs<E>> {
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
