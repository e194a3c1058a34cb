//! What a layer has to work with in the forward pass (the paper's Algorithm 1).

use crate::base::{Result, Tensor};
use crate::engine::{Argument, Driver, Tensors};
use crate::formula::{Formula, Value};
use crate::learn::linear::{Linear, activate};
use crate::learn::momentum::{self, Activated};
use crate::learn::outline::{Outline, Product, WeightsAndBiases};
use crate::learn::windows::Shortcut;
use crate::session::once_set;
use alloc::{vec, vec::Vec};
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
    pub(in crate::learn) inputs: Vec<D::Factor>,
    pub(in crate::learn) kept: Vec<Tensors<D>>,
    /// The batch's mean of each centred linear.
    pub(in crate::learn) means: Tensors<D>,
}

impl<D: Driver> Tape<D> {
    /// The last that was [kept](Forward::keep).
    pub(in crate::learn) fn take(&mut self) -> Tensors<D> {
        self.kept.pop().expect("a layer takes no more than it kept")
    }
}

/// The input of a residual block, on its way round the block.
pub(super) enum Skip<K> {
    Values(Tensor<K>),
    /// Momentum takes it from the inner convolution's factor, and adds it to the outer's sums.
    Additive(Shortcut),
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
        Self {
            driver,
            outline,
            parameters,
            tape: Tape { inputs: Vec::new(), kept: Vec::new(), means: Vec::new() },
        }
    }

    pub(super) fn is_training(&self) -> bool {
        self.outline.is_training
    }

    pub(super) fn has_momentum(&self) -> bool {
        self.outline.scales.is_some()
    }

    pub(super) fn skip(&self, shortcut: Shortcut, x: &Tensor<D::Kind>) -> Skip<D::Kind> {
        match self.has_momentum() {
            true => Skip::Additive(shortcut),
            false => Skip::Values(self.driver.locally(|it| shortcut.forward(it, x.shape[0], x))),
        }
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
        skip: Option<Skip<D::Kind>>,
    ) -> Result<Tensor<D::Kind>> {
        let (skip, shortcut) = match &skip {
            Some(Skip::Values(values)) => (Some(values), None),
            Some(Skip::Additive(shortcut)) => (None, Some(*shortcut)),
            None => (None, None),
        };
        if self.has_momentum() {
            return self.with_momentum(linear, x, shortcut).await;
        }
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

    async fn with_momentum(
        &mut self,
        linear: &Linear,
        x: Input<D::Kind, D::Factor>,
        shortcut: Option<Shortcut>,
    ) -> Result<Tensor<D::Kind>> {
        let input = self.factor(linear, x).await?;
        let product = Product {
            outline: self.outline,
            linear,
            input: &input,
            parameters: once_set(self.parameters).await,
        };
        let skip = shortcut.zip(self.tape.inputs.last());
        let Activated { values, mask, wins, mean } =
            momentum::activate(self.driver, product, skip).await?;
        self.tape.inputs.push(input);
        self.tape.kept.extend(wins.into_iter().chain([vec![mask]]));
        self.tape.means.extend(mean);
        Ok(values)
    }

    /// The product of `linear`, with its bias and its rounding constant.
    pub(in crate::learn) async fn sums(
        &mut self,
        linear: &Linear,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<D::Sums> {
        let input = self.factor(linear, x).await?;
        let product = Product {
            outline: self.outline,
            linear,
            input: &input,
            parameters: once_set(self.parameters).await,
        };
        let sums = product.sums(self.driver).await?;
        self.tape.inputs.extend(self.is_training().then_some(input));
        Ok(sums)
    }

    async fn factor(&self, linear: &Linear, x: Input<D::Kind, D::Factor>) -> Result<D::Factor> {
        let Self { driver, outline, parameters, .. } = *self;
        match x {
            Input::Values(values) => {
                let input = outline.factor(driver, linear, values).await?;
                if parameters.get().is_none() {
                    driver.begin_product(outline.forward(linear), &input).await?;
                }
                Ok(input)
            }
            Input::Factor(input) => {
                driver.enter(Some(linear.index), "forward product");
                Ok(input)
            }
        }
    }
}
