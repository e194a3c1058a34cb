//! What is public of one batch's products, and the readying of their factors.

use super::ONE;
use super::arithmetic::Arithmetic;
use super::linear::Linear;
use super::momentum::Scales;
use crate::base::{Bounds, Result, Tensor};
use crate::engine::{Driver, Tensors, Upcoming};
use crate::team::Team;
use alloc::{vec, vec::Vec};

/// What is public of a batch's products, before any of their factors is there.
pub(super) struct Outline<'a> {
    /// The output layer is the last.
    pub(super) linears: &'a [Linear],
    pub(super) arithmetic: Arithmetic,
    pub(super) input: Bounds,
    /// Whether every layer is dense.
    pub(super) is_dense: bool,
    /// The most that an error can be when it enters a product, unless momentum has scaled it.
    pub(super) errors: Bounds,
    /// The bits that the loss sees below an output's unit.
    pub(super) output_fraction: u32,
    /// The bounds of each linear's weights.
    pub(super) weights: Vec<Bounds>,
    /// Empty without biases.
    pub(super) biases: Vec<Bounds>,
    pub(super) rows: usize,
    pub(super) is_training: bool,
    /// For each linear, if momentum trains them.
    pub(super) scales: Option<&'a [Scales]>,
    /// Set if the `rows` are only this worker's part of the batch.
    pub(super) team: Option<Team<'a>>,
}

impl<'a> Outline<'a> {
    pub(super) fn scales(&self, linear: &Linear) -> Option<&'a Scales> {
        self.scales.map(|all| &all[linear.index])
    }

    /// A constant that is added to a linear's sums, so that dividing them by 2^α rounds half up.
    /// The scores of a prediction are not divided, and so have none.
    pub(super) fn rounding(&self, linear: &Linear) -> i32 {
        match linear.index + 1 < self.linears.len() {
            true => (1 << linear.alpha) >> 1,
            false if self.is_training => (1 << (linear.alpha - self.output_fraction)) >> 1,
            false => 0,
        }
    }

    /// The bounds of a linear's input.
    pub(super) fn bounds_into(&self, linear: &Linear) -> Bounds {
        if linear.index == 0 { self.input } else { Bounds::new(0, ONE.into()) }
    }

    /// The public power of two that the error below `linear` is divided by, unless it is normalized.
    pub(super) fn error_shift(&self, linear: &Linear) -> Option<u32> {
        self.arithmetic.public_error_shift(linear.outputs).filter(|_| self.is_dense)
    }

    /// Added to the error below `linear`, so that dividing it rounds half up.
    pub(super) fn backward_rounding(&self, linear: &Linear) -> i32 {
        self.error_shift(linear).map_or(0, |shift| 1 << (shift - 1))
    }

    pub(super) fn sums_bounds(&self, linear: &Linear) -> Bounds {
        let bias = self.biases.get(linear.index).copied();
        let weights = self.weights[linear.index];
        let input = self.bounds_into(linear);
        linear.convolution(self.rows).product_bounds(input, weights, bias, self.rounding(linear))
    }

    pub(super) fn forward(&self, linear: &Linear) -> Upcoming {
        Upcoming {
            convolution: linear.convolution(self.rows),
            input: self.bounds_into(linear),
            weights: self.weights[linear.index],
            ring: self
                .scales(linear)
                .map_or(self.sums_bounds(linear).bits(), |it| it.rings.forward),
        }
    }

    pub(super) fn backward(&self, linear: &Linear) -> Upcoming {
        let convolution = linear.convolution(self.rows).reversed();
        let weights = self.weights[linear.index];
        let rounding = self.backward_rounding(linear);
        let ring = convolution.product_bounds(self.errors, weights, None, rounding).bits();
        Upcoming { convolution, input: self.errors, weights, ring }
    }

    pub(super) fn gradient_ring(&self, linear: &Linear) -> u32 {
        linear.convolution(self.rows).gradient_bounds(self.bounds_into(linear), self.errors).bits()
    }

    /// Readies each linear's `weights` for all their products at once.
    pub(super) async fn ready_weights<'w, D: Driver>(
        &self,
        driver: &D,
        weights: &'w [Tensor<D::Kind>],
    ) -> Result<Vec<D::Weights<'w>>> {
        let uses = self.linears.iter().map(|linear| {
            let mut uses = vec![self.forward(linear)];
            uses.extend((self.is_training && linear.index > 0).then(|| self.backward(linear)));
            uses
        });
        driver.weights(weights.iter().zip(uses).collect()).await
    }

    /// The ring that `linear` needs its input in, and the bounds of its gradient's other factor.
    pub(super) fn input_needs(&self, linear: &Linear) -> (u32, Bounds) {
        let gradient_ring = if self.is_training { self.gradient_ring(linear) } else { 0 };
        let usual = (self.forward(linear).ring.max(gradient_ring), self.errors);
        // Twice the errors leave room for the spare bit of momentum's gradient.
        self.scales(linear).map_or(usual, |it| (it.rings.input, it.centred_errors.times(2)))
    }

    /// `x` as the factor of `linear`'s products.
    pub(super) async fn factor<D: Driver>(
        &self,
        driver: &D,
        linear: &Linear,
        x: Tensor<D::Kind>,
    ) -> Result<D::Factor> {
        let x = x.reshaped(linear.convolution(self.rows).input);
        let (ring, partner) = self.input_needs(linear);
        driver.enter(Some(linear.index), "forward convert");
        let mut input = driver.factors(vec![(x, ring)]).await?.remove(0);
        if self.is_training {
            driver.expect_gradient(&mut input, partner, None);
        }
        driver.enter(Some(linear.index), "forward product");
        Ok(input)
    }
}

pub(super) async fn ready_biases<D: Driver>(
    driver: &D,
    biases: Tensors<D>,
) -> Result<Vec<D::Factor>> {
    driver.factors(biases.into_iter().map(|bias| (bias, i32::BITS)).collect()).await
}

/// The weights and the bias of each linear, ready for their products.
pub(super) struct WeightsAndBiases<'w, D: Driver<Kind: 'w>> {
    pub(super) weights: Vec<D::Weights<'w>>,
    /// Empty without biases.
    pub(super) biases: Vec<D::Factor>,
}

/// A linear's forward product, once its factors are ready.
pub(super) struct Product<'a, 'w, D: Driver> {
    pub(super) outline: &'a Outline<'a>,
    pub(super) linear: &'a Linear,
    pub(super) input: &'a D::Factor,
    pub(super) parameters: &'a WeightsAndBiases<'w, D>,
}

impl<D: Driver> Product<'_, '_, D> {
    /// With the bias and the rounding constant.
    pub(super) async fn sums(&self, driver: &D) -> Result<D::Sums> {
        let Self { outline, linear, input, parameters: WeightsAndBiases { weights, biases } } =
            *self;
        let Upcoming { convolution, ring, .. } = outline.forward(linear);
        let (weights, bias) = (&weights[linear.index], biases.get(linear.index));
        driver.product(&convolution, input, weights, bias, outline.rounding(linear), ring).await
    }
}
