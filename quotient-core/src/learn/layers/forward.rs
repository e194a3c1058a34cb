//! What a layer has to work with in the forward pass (the paper's Algorithm 1).

use crate::base::{Result, Tensor};
use crate::engine::{Argument, Driver, Tensors};
use crate::formula::{Formula, Value};
use crate::learn::linear::{Linear, activate};
use crate::learn::outline::{Outline, WeightsAndBiases};
use crate::session::once_set;
use alloc::vec::Vec;
use core::cell::OnceCell;

/// A layer's input.
pub(in crate::learn) enum Input<K, F> {
    Values(Tensor<K>),
    /// For a first layer that is a linear, whose product began during the step before.
    Factor(F),
}

impl<K, F> Input<K, F> {
    pub(super) fn into_values(self) -> Tensor<K> {
        match self {
            Self::Values(values) => values,
            Self::Factor(_) => unreachable!("only a linear's input is readied"),
        }
    }
}

/// What the forward pass keeps for the way back. It stays empty when predicting.
pub(in crate::learn) struct Tape<D: Driver> {
    /// Each linear's input.
    pub(super) inputs: Vec<D::Factor>,
    pub(super) kept: Vec<Tensors<D>>,
}

pub(in crate::learn) struct Forward<'a, 'w, D: Driver> {
    pub(super) driver: &'a D,
    outline: &'a Outline<'a>,
    /// They are readied beside the first rounds of the pass.
    parameters: &'a OnceCell<WeightsAndBiases<'w, D>>,
    pub(in crate::learn) tape: Tape<D>,
}

impl<'a, 'w, D: Driver> Forward<'a, 'w, D> {
    pub(in crate::learn) fn new(
        driver: &'a D,
        outline: &'a Outline<'a>,
        parameters: &'a OnceCell<WeightsAndBiases<'w, D>>,
    ) -> Self {
        Self { driver, outline, parameters, tape: Tape { inputs: Vec::new(), kept: Vec::new() } }
    }

    pub(super) fn is_training(&self) -> bool {
        self.outline.is_training
    }

    /// Keeps `tensors` for the backward pass to [`take`](super::Backward::take), if there is one.
    pub(super) fn keep(&mut self, tensors: Tensors<D>) {
        self.tape.kept.extend(self.is_training().then_some(tensors));
    }

    /// The activations of `linear`, with any `skip` added before them. It keeps their mask: where
    /// they were neither zero nor clipped.
    pub(super) async fn linear(
        &mut self,
        linear: &Linear,
        x: Input<D::Kind, D::Factor>,
        skip: Option<&Tensor<D::Kind>>,
    ) -> Result<Tensor<D::Kind>> {
        let sums = self.sums(linear, x).await?;
        self.driver.enter(Some(linear.index), "activation");
        let arguments =
            [Argument::Sums(&sums)].into_iter().chain(skip.map(Argument::Values)).collect();
        let wanted = 1 + usize::from(self.is_training());
        let build = |f: &mut Formula, inputs: Vec<Value>| {
            activate(f, linear.alpha, inputs[0], inputs.get(1).copied())[..wanted].into()
        };
        let mut outputs = self.driver.map_any(arguments, build).await?;
        self.keep(outputs.split_off(1));
        Ok(outputs.remove(0))
    }

    /// The product of `linear`, with its bias and its rounding constant.
    pub(in crate::learn) async fn sums(
        &mut self,
        linear: &Linear,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<D::Sums> {
        let Self { driver, outline, parameters, .. } = *self;
        let product = outline.forward(linear);
        let input = match x {
            Input::Values(values) => {
                let input = outline.factor(driver, linear, values).await?;
                if parameters.get().is_none() {
                    driver.begin_product(product, &input).await?;
                }
                input
            }
            Input::Factor(input) => {
                driver.enter(Some(linear.index), "forward product");
                input
            }
        };
        let WeightsAndBiases { weights, biases } = once_set(parameters).await;
        let bias = biases.get(linear.index);
        let weights = &weights[linear.index];
        let sums = driver
            .product(&product.convolution, &input, weights, bias, outline.rounding(linear))
            .await?;
        self.tape.inputs.extend(outline.is_training.then_some(input));
        Ok(sums)
    }
}
