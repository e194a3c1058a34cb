//! A layer's input, which for the first layer can be readied during the step before.

use super::parameters::{ERRORS, Outline};
use super::{Layer, Linear};
use crate::base::{Result, Tensor};
use crate::engine::{Driver, Engine, Program};

/// The rows of a batch, with whatever has been done ahead for their step. They are for the engine
/// and the trainer that [readied](crate::Trainer::ready) them.
pub struct Rows<E: Engine> {
    pub(super) count: usize,
    pub(super) input: Input<E>,
}

pub(super) enum Input<E: Engine> {
    Values(Tensor<E::Kind>),
    /// For the first linear, whose product has begun.
    Factor(E::Factor),
}

impl<E: Engine> Input<E> {
    pub(super) fn into_values(self) -> Tensor<E::Kind> {
        match self {
            Self::Values(values) => values,
            Self::Factor(_) => unreachable!("only a linear's input is readied"),
        }
    }
}

impl Outline<'_> {
    /// `x` as the factor of `linear`'s products.
    pub(super) async fn factor<E: Engine>(
        &self,
        driver: &impl Driver<E>,
        linear: &Linear,
        x: Tensor<E::Kind>,
    ) -> Result<E::Factor> {
        let product = self.forward(linear);
        let ring = product.ring.max(if self.is_training { self.gradient_ring(linear) } else { 0 });
        driver.enter(Some(linear.index), "forward convert");
        let mut input =
            driver.factors([(x.reshaped(product.geometry.input), ring)].into()).await?.remove(0);
        if self.is_training {
            driver.locally(|engine| engine.expect_gradient(&mut input, ERRORS, None));
        }
        driver.enter(Some(linear.index), "forward product");
        Ok(input)
    }
}

/// Converts and encrypts a batch's rows, which needs no weights. It does so only if the engine has
/// waits to do that in.
pub(super) struct Readying<'a, K> {
    pub(super) outline: Outline<'a>,
    pub(super) rows: Tensor<K>,
}

impl<E: Engine> Program<E> for Readying<'_, E::Kind> {
    type Output = Rows<E>;

    async fn run(self, driver: &impl Driver<E>) -> Result<Rows<E>> {
        let Self { outline, rows } = self;
        let network = outline.network;
        network.check_rows(&rows);
        let starts_with_linear =
            network.hidden().next().is_none_or(|(_, layer, _)| matches!(layer, Layer::Linear(_)));
        if !(starts_with_linear && driver.works_ahead()) {
            return Ok(Rows { count: outline.rows, input: Input::Values(rows) });
        }
        let first = &network.linears()[0];
        let factor = outline.factor(driver, first, rows).await?;
        driver.begin_product(outline.forward(first), &factor).await?;
        Ok(Rows { count: outline.rows, input: Input::Factor(factor) })
    }
}
