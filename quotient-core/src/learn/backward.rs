//! The backward pass (the paper's Algorithm 2).

use super::forward::Tape;
use super::loss::OutputError;
use super::network::INT8_SHIFT;
use super::parameters::Outline;
use super::{Layer, Linear, Network, pool};
use crate::base::{Result, Tensor};
use crate::engine::{Driver, Engine, Operand, PRECISION};
use crate::formula::{Formula, Value};
use crate::session::give_way;
use alloc::{vec, vec::Vec};

/// `normalize`, from the [`leading_bits`](Engine::leading_bits): the paper's Q_e and Q_g.
pub(super) fn normalize(f: &mut Formula, leading: Value) -> Value {
    let rounded = f.shift(leading, 1);
    f.clip_signed(rounded, PRECISION)
}

impl Network {
    /// Whether errors go back on a public scale, and so are never normalized.
    fn has_public_scale(&self) -> bool {
        self.is_int8() && self.hidden().all(|(name, ..)| name.ends_with("FC"))
    }

    /// Added to the error below `linear`, so that bringing it to a public scale rounds half up.
    pub(super) fn backward_rounding(&self, linear: &Linear) -> i32 {
        if self.has_public_scale() { 1 << (public_shift(linear.outputs) - 1) } else { 0 }
    }
}

/// The public scale of the error below a layer: 6 + round(log₂(outputs) / 2), with ties to even.
fn public_shift(outputs: usize) -> u32 {
    let nearest = (2 * outputs).ilog2() / 2;
    let is_tie = outputs.is_power_of_two() && outputs.ilog2() % 2 == 1;
    INT8_SHIFT + if is_tie { nearest & !1 } else { nearest }
}

/// The error at a layer's output.
enum LayerError<E: Engine> {
    Sums(E::Sums),
    /// Sums with a rounding constant in them, which are to be divided by 2 to this public power.
    Scaled(E::Sums, u32),
    Values(Tensor<E::Kind>),
    /// Zeros do not change a tensor's scale, so the error is normalized before a pool spreads it
    /// out, where there is less of it.
    Normalized(Tensor<E::Kind>),
}

/// The factors of a linear's gradient, G = aᵀ·u.
pub(super) struct Factors<E: Engine> {
    pub(super) linear: Linear,
    pub(super) input: E::Factor,
    pub(super) errors: E::Factor,
}

pub(super) struct Backward<'a, 'w, E: Engine, D: Driver<E>>
where
    E::Kind: 'w,
{
    pub(super) driver: &'a D,
    pub(super) outline: &'a Outline<'a>,
    pub(super) weights: &'a [D::Weights<'w>],
    pub(super) tape: Tape<E>,
    /// Takes each linear's factors as soon as the pass is done with them.
    pub(super) hand_on: &'a dyn Fn(Factors<E>),
}

impl<E: Engine, D: Driver<E>> Backward<'_, '_, E, D> {
    pub(super) async fn run(
        mut self,
        OutputError { error, mask }: OutputError<E::Kind>,
    ) -> Result<()> {
        let network = self.outline.network;
        let error = if network.has_public_scale() {
            LayerError::Normalized(error)
        } else {
            LayerError::Values(error)
        };
        let masked = self.masked(error, mask).await?;
        let mut error = self.error_below(&network.output(), masked).await?;
        for (_, layer, _) in network.hidden().rev() {
            let Some(above) = error else { break };
            error = match layer {
                Layer::Linear(linear) => {
                    let mask = self.tape.masks.pop();
                    let masked = self.masked(above, mask).await?;
                    self.error_below(&linear, masked).await?
                }
                Layer::Pool(_) => Some(self.pool(above).await?),
                Layer::Residual { pool, inner, outer } => {
                    match self.residual(&inner, &outer, above).await? {
                        Some(error) if pool.is_some() => Some(self.pool(error).await?),
                        error => error,
                    }
                }
            };
        }
        Ok(())
    }

    /// u = normalize(e) ∘ d.
    async fn masked(
        &self,
        error: LayerError<E>,
        mask: Option<Tensor<E::Kind>>,
    ) -> Result<Tensor<E::Kind>> {
        self.driver.enter(self.tape.inputs.len().checked_sub(1), "normalize");
        let (leading, _) = match error {
            LayerError::Sums(sums) => self.driver.leading_bits(Operand::Sums(&sums)).await?,
            LayerError::Values(values) => {
                self.driver.leading_bits(Operand::Values(&values)).await?
            }
            LayerError::Scaled(sums, shift) => {
                let clip = |f: &mut Formula, sums| {
                    let scaled = f.shift_floor(sums, shift);
                    f.clip_signed(scaled, PRECISION)
                };
                return self.finish(Operand::Sums(&sums), &clip, mask).await;
            }
            LayerError::Normalized(error) if mask.is_none() => return Ok(error),
            LayerError::Normalized(error) => {
                return self.finish(Operand::Values(&error), &|_, error| error, mask).await;
            }
        };
        self.finish(Operand::Values(&leading), &normalize, mask).await
    }

    /// Applies `first` to each `error`, and then the `mask` if there is one, in one circuit.
    async fn finish(
        &self,
        error: Operand<'_, E>,
        first: &dyn Fn(&mut Formula, Value) -> Value,
        mask: Option<Tensor<E::Kind>>,
    ) -> Result<Tensor<E::Kind>> {
        let operands = [error].into_iter().chain(mask.as_ref().map(Operand::Values)).collect();
        let masked = |f: &mut Formula, inputs: Vec<Value>| {
            let error = first(f, inputs[0]);
            vec![inputs.get(1).map_or(error, |&mask| f.mask(mask, error))]
        };
        Ok(self.driver.map_any(operands, masked).await?.remove(0))
    }

    async fn pool(&mut self, error: LayerError<E>) -> Result<LayerError<E>> {
        let winners = self.tape.winners.pop().expect("the tape has every pool's winners");
        let error = self.masked(error, None).await?.reshaped(winners.output_shape());
        self.driver.enter(None, "unpool");
        pool::backward(self.driver, error, winners).await.map(LayerError::Normalized)
    }

    async fn residual(
        &mut self,
        inner: &Linear,
        outer: &Linear,
        error: LayerError<E>,
    ) -> Result<Option<LayerError<E>>> {
        let driver = self.driver;
        let outer_mask = self.tape.masks.pop();
        let inner_mask = self.tape.masks.pop();
        let masked = self.masked(error, outer_mask).await?;
        let shape = outer.geometry(masked.shape[0]).output_shape();
        let masked = masked.reshaped(shape);
        let skip = driver.locally(|engine| masked.with_channels(engine.compute(), inner.input[2]));
        let middle = self.sums_below(outer, masked).await?.expect("the inner convolution is below");
        driver.enter(Some(inner.index), "normalize");
        let (leading, exponent) = driver.leading_bits(Operand::Sums(&middle)).await?;
        let masked = self.finish(Operand::Values(&leading), &normalize, inner_mask).await?;
        let Some(branch) = self.sums_below(inner, masked).await? else { return Ok(None) };
        driver.enter(Some(inner.index), "skip");
        // Normalizing dropped the branch's scale, which it needs again to meet the skip's error.
        // One more bit is kept, to round with.
        let drop = inner.alpha + outer.alpha + PRECISION - 1;
        let branch = driver.rescale(&branch, &exponent, drop).await?;
        let error = driver.map([&skip, &branch].map(Operand::Values), |f, [skip, branch]| {
            let branch = f.shift(branch, 1);
            f.add(skip, branch)
        });
        Ok(Some(LayerError::Values(error.await?)))
    }

    /// [`sums_below`](Self::sums_below), marked with the way that they are to be scaled.
    async fn error_below(
        &mut self,
        linear: &Linear,
        masked: Tensor<E::Kind>,
    ) -> Result<Option<LayerError<E>>> {
        let network = self.outline.network;
        let as_error = |sums| match network.has_public_scale() {
            true => LayerError::Scaled(sums, public_shift(linear.outputs)),
            false => LayerError::Sums(sums),
        };
        Ok(self.sums_below(linear, masked).await?.map(as_error))
    }

    /// Hands on the factors of `linear`'s gradient, and returns the error below it, u·Wᵀ. The first
    /// linear returns `None`, since no weights are below it.
    async fn sums_below(
        &mut self,
        linear: &Linear,
        masked: Tensor<E::Kind>,
    ) -> Result<Option<E::Sums>> {
        let Self { driver, outline, .. } = *self;
        let product = outline.backward(linear);
        let ring =
            outline.gradient_ring(linear).max(if linear.index > 0 { product.ring } else { 0 });
        driver.enter(Some(linear.index), "backward convert");
        let mut errors =
            driver.factors(vec![(masked.reshaped(product.geometry.input), ring)]).await?.remove(0);
        let input = self.tape.inputs.pop().expect("the tape has every linear's input");
        let mut below = None;
        if linear.index > 0 {
            driver.enter(Some(linear.index), "backward product");
            let partner = outline.network.bounds_into(linear);
            driver.locally(|engine| engine.expect_gradient(&mut errors, partner, Some(&input)));
            let flipped =
                driver.flipped(&linear.geometry(outline.rows), &self.weights[linear.index]);
            let rounding = outline.network.backward_rounding(linear);
            below =
                Some(driver.product(&product.geometry, &errors, &flipped, None, rounding).await?);
        }
        (self.hand_on)(Factors { linear: *linear, input, errors });
        if !D::OVERLAPS {
            // The sooner the gradient is taken, the less memory its factors hold.
            give_way().await;
        }
        Ok(below)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_public_shift_is_its_formula() {
        for outputs in 1..5000 {
            let exact = ((outputs as f64).log2() / 2.0).round_ties_even();
            assert_eq!(super::public_shift(outputs), 6 + exact as u32, "{outputs}");
        }
    }
}
