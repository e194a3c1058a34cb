//! A model's weights and biases, readied for the products of one batch.

use super::{Linear, Network, ONE};
use crate::base::{Bounds, Result, Tensor};
use crate::engine::{Driver, Engine, Upcoming};
use alloc::{vec, vec::Vec};

/// The most that an error can be when it enters a product.
pub(super) const ERRORS: Bounds = Bounds::around_zero(ONE as i64);

/// What is public of a batch's products, before any of their factors is there.
pub(super) struct Outline<'a> {
    pub(super) network: &'a Network,
    /// The bounds of each linear's weights.
    pub(super) weights: Vec<Bounds>,
    /// Empty without biases.
    pub(super) biases: Vec<Bounds>,
    pub(super) rows: usize,
    pub(super) is_training: bool,
}

impl Outline<'_> {
    /// A constant that is added to a linear's sums, so that dividing them by 2^α rounds half up.
    /// The scores of a prediction are not divided, and so have none.
    pub(super) fn rounding(&self, linear: &Linear) -> i32 {
        let is_divided = self.is_training || linear.index < self.network.output().index;
        if is_divided { (1 << linear.alpha) >> 1 } else { 0 }
    }

    pub(super) fn sums_bounds(&self, linear: &Linear) -> Bounds {
        let bias = self.biases.get(linear.index).copied();
        let weights = self.weights[linear.index];
        let input = self.network.bounds_into(linear);
        linear.geometry(self.rows).product_bounds(input, weights, bias, self.rounding(linear))
    }

    pub(super) fn forward(&self, linear: &Linear) -> Upcoming {
        Upcoming {
            geometry: linear.geometry(self.rows),
            input: self.network.bounds_into(linear),
            weights: self.weights[linear.index],
            ring: self.sums_bounds(linear).bits(),
        }
    }

    pub(super) fn backward(&self, linear: &Linear) -> Upcoming {
        let geometry = linear.geometry(self.rows).reversed();
        let weights = self.weights[linear.index];
        let rounding = self.network.backward_rounding(linear);
        let ring = geometry.product_bounds(ERRORS, weights, None, rounding).bits();
        Upcoming { geometry, input: ERRORS, weights, ring }
    }

    pub(super) fn gradient_ring(&self, linear: &Linear) -> u32 {
        linear.geometry(self.rows).gradient_bounds(self.network.bounds_into(linear), ERRORS).bits()
    }

    /// Readies each linear's `weights` for all their products at once.
    pub(super) async fn ready_weights<'w, E: Engine, D: Driver<E>>(
        &self,
        driver: &D,
        weights: &'w [Tensor<E::Kind>],
    ) -> Result<Vec<D::Weights<'w>>> {
        let uses = self.network.linears().iter().map(|linear| {
            let mut uses = vec![self.forward(linear)];
            uses.extend((self.is_training && linear.index > 0).then(|| self.backward(linear)));
            uses
        });
        driver.weights(weights.iter().zip(uses).collect()).await
    }
}

pub(super) async fn ready_biases<E: Engine>(
    driver: &impl Driver<E>,
    biases: Vec<Tensor<E::Kind>>,
) -> Result<Vec<E::Factor>> {
    driver.factors(biases.into_iter().map(|bias| (bias, i32::BITS)).collect()).await
}

/// The weights and the bias of each linear, ready for their products.
pub(super) struct WeightsAndBiases<'w, E: Engine, D: Driver<E>>
where
    E::Kind: 'w,
{
    pub(super) weights: Vec<D::Weights<'w>>,
    /// Empty without biases.
    pub(super) biases: Vec<E::Factor>,
}

impl Network {
    pub(super) fn check_rows<K>(&self, rows: &Tensor<K>) {
        let fit = rows.shape[1..] == self.input() && rows.bounds == self.input_bounds();
        assert!(fit, "rows must fit the network");
    }

    /// The bounds of a linear's input.
    pub(super) fn bounds_into(&self, linear: &Linear) -> Bounds {
        if linear.index == 0 { self.input_bounds() } else { Bounds::new(0, ONE.into()) }
    }
}
