//! What a layer has to work with in the backward pass (the paper's Algorithm 2).

use super::forward::Tape;
use crate::base::{Result, Tensor};
use crate::engine::{Argument, Driver, PRECISION, Tensors};
use crate::formula::{Formula, Value};
use crate::learn::linear::Linear;
use crate::learn::optimizer::normalize;
use crate::learn::outline::Outline;
use crate::session::give_way;
use alloc::{vec, vec::Vec};

/// The error at a layer's output, at some stage on its way to ±127.
pub(in crate::learn) enum LayerError<D: Driver> {
    Sums(D::Sums),
    Values(Tensor<D::Kind>),
    /// Sums with a rounding constant in them, which are to be divided by 2 to this public power.
    Scaled(D::Sums, u32),
    /// Its [leading bits](Driver::leading_bits).
    Leading(Tensor<D::Kind>),
    Normalized(Tensor<D::Kind>),
}

/// The factors of a linear's gradient, G = aᵀ·u.
pub(in crate::learn) struct Factors<F> {
    pub(in crate::learn) linear: Linear,
    pub(in crate::learn) input: F,
    pub(in crate::learn) errors: F,
}

pub(in crate::learn) struct Backward<'a, 'w, D: Driver<Kind: 'w>> {
    pub(in crate::learn) driver: &'a D,
    pub(in crate::learn) outline: &'a Outline<'a>,
    pub(in crate::learn) weights: &'a [D::Weights<'w>],
    pub(in crate::learn) tape: Tape<D>,
    /// Takes each linear's factors as soon as the pass is done with them.
    pub(in crate::learn) hand_on: &'a dyn Fn(Factors<D::Factor>),
}

impl<D: Driver> Backward<'_, '_, D> {
    /// The rows of the batch.
    pub(super) fn rows(&self) -> usize {
        self.outline.rows
    }

    /// The last that the forward pass [kept](super::Forward::keep).
    pub(super) fn take(&mut self) -> Tensors<D> {
        self.tape.take()
    }

    /// The way back through [`Forward::linear`](super::Forward::linear).
    pub(super) async fn linear(
        &mut self,
        linear: &Linear,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>> {
        let mask = self.take().pop();
        self.error_below(linear, error, mask).await
    }

    /// The error below `linear`, from the `error` above it, which must pass any `mask`.
    pub(in crate::learn) async fn error_below(
        &mut self,
        linear: &Linear,
        error: LayerError<D>,
        mask: Option<Tensor<D::Kind>>,
    ) -> Result<Option<LayerError<D>>> {
        let masked = self.normalized(error, mask).await?;
        let sums = self.sums_below(linear, masked).await?;
        Ok(sums.map(|sums| match self.outline.error_shift(linear) {
            Some(shift) => LayerError::Scaled(sums, shift),
            None => LayerError::Sums(sums),
        }))
    }

    /// u = normalize(e) ∘ d, where d is the `mask` if there is one.
    pub(super) async fn normalized(
        &self,
        error: LayerError<D>,
        mask: Option<Tensor<D::Kind>>,
    ) -> Result<Tensor<D::Kind>> {
        let driver = self.driver;
        driver.enter(self.tape.inputs.len().checked_sub(1), "normalize");
        let leading = match error {
            LayerError::Sums(sums) => driver.leading_bits(Argument::Sums(&sums)).await?.0,
            LayerError::Values(values) => driver.leading_bits(Argument::Values(&values)).await?.0,
            LayerError::Leading(leading) => leading,
            LayerError::Scaled(sums, shift) => {
                let clip = |f: &mut Formula, sums| {
                    let scaled = f.shift_floor(sums, shift);
                    f.clip_signed(scaled, PRECISION)
                };
                return self.finish(Argument::Sums(&sums), &clip, mask).await;
            }
            LayerError::Normalized(error) if mask.is_none() => return Ok(error),
            LayerError::Normalized(error) => {
                return self.finish(Argument::Values(&error), &|_, error| error, mask).await;
            }
        };
        self.finish(Argument::Values(&leading), &normalize, mask).await
    }

    /// Applies `first` to each `error`, and then the `mask` if there is one, in one circuit.
    async fn finish(
        &self,
        error: Argument<'_, D>,
        first: &dyn Fn(&mut Formula, Value) -> Value,
        mask: Option<Tensor<D::Kind>>,
    ) -> Result<Tensor<D::Kind>> {
        let arguments = [error].into_iter().chain(mask.as_ref().map(Argument::Values)).collect();
        let masked = |f: &mut Formula, inputs: Vec<Value>| {
            let error = first(f, inputs[0]);
            vec![inputs.get(1).map_or(error, |&mask| f.mask(mask, error))]
        };
        Ok(self.driver.map_any(arguments, masked).await?.remove(0))
    }

    /// Hands on the factors of `linear`'s gradient, and returns the error below it, u·Wᵀ. The first
    /// linear returns `None`, since no weights are below it.
    pub(super) async fn sums_below(
        &mut self,
        linear: &Linear,
        masked: Tensor<D::Kind>,
    ) -> Result<Option<D::Sums>> {
        let Self { driver, outline, .. } = *self;
        let product = outline.backward(linear);
        let ring =
            outline.gradient_ring(linear).max(if linear.index > 0 { product.ring } else { 0 });
        driver.enter(Some(linear.index), "backward convert");
        let mut errors = driver
            .factors(vec![(masked.reshaped(product.convolution.input), ring)])
            .await?
            .remove(0);
        let input = self.tape.inputs.pop().expect("the tape has every linear's input");
        let mut below = None;
        if linear.index > 0 {
            driver.enter(Some(linear.index), "backward product");
            let partner = outline.bounds_into(linear);
            driver.expect_gradient(&mut errors, partner, Some(&input));
            let (convolution, weights) =
                (linear.convolution(outline.rows), &self.weights[linear.index]);
            let rounding = outline.backward_rounding(linear);
            below =
                Some(driver.backward_product(&convolution, &errors, weights, rounding, 0).await?);
        }
        (self.hand_on)(Factors { linear: *linear, input, errors });
        if !D::OVERLAPS {
            // The sooner the gradient is taken, the less memory its factors hold.
            give_way().await;
        }
        Ok(below)
    }
}
