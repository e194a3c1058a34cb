//! `16R3` and `32D3`: two convolutions, whose input joins the second before its activation. `D`
//! first halves the size by a max-pool, and may add channels, which start as zeros.

use super::kind::*;
use super::pool::PoolLayer;
use crate::engine::{Argument, PRECISION};
use crate::learn::site::at_most;
use alloc::format;

/// The second convolution is scaled down by 2 to this further power, so that a new block starts near
/// the identity.
const BRANCH_SHIFT: u32 = 2;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ResidualLayer {
    pool: Option<PoolLayer>,
    inner: Linear,
    outer: Linear,
}

impl LayerKind for ResidualLayer {
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self> {
        let size = word.kernel_size()?;
        let [height, width, inputs] = site.image()?;
        let channels = word.count;
        let halves = word.letters == "D";
        if channels < inputs || channels > inputs && !halves {
            let why = "R keeps the channels, and D halves the size and may add channels";
            return Err(format!(
                "has {channels} channels, but its input is {height}x{width}x{inputs}: {why}"
            ));
        }
        let pool = halves.then(|| PoolLayer::new(2, site)).transpose()?;
        let fan_in = channels.saturating_mul(site.square(size).iter().product());
        at_most(site.arithmetic.limits().residual_fan_in, fan_in, "inputs to a unit")?;
        let inner = site.add_convolution(size, channels, 0)?;
        let outer = site.add_convolution(size, channels, BRANCH_SHIFT)?;
        Ok(Self { pool, inner, outer })
    }

    fn description(&self) -> Layer {
        let Self { inner, outer, .. } = *self;
        Layer::Residual { pool: self.pool.as_ref().map(|pool| pool.window), inner, outer }
    }

    async fn forward<D: Driver>(
        &self,
        pass: &mut Forward<'_, '_, D>,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<Tensor<D::Kind>> {
        let x = match &self.pool {
            Some(pool) => pool.forward(pass, x).await?,
            None => x.into_values(),
        };
        let skip = pass.driver.locally(|compute| x.with_channels(compute, self.outer.outputs));
        let middle = pass.linear(&self.inner, Input::Values(x), None).await?;
        pass.linear(&self.outer, Input::Values(middle), Some(&skip)).await
    }

    async fn backward<D: Driver>(
        &self,
        pass: &mut Backward<'_, '_, D>,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>> {
        match (self.error_at_input(pass, error).await?, &self.pool) {
            (Some(error), Some(pool)) => pool.backward(pass, error).await,
            (error, _) => Ok(error),
        }
    }
}

impl ResidualLayer {
    /// The skip's error plus the branch's.
    async fn error_at_input<D: Driver>(
        &self,
        pass: &mut Backward<'_, '_, D>,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>> {
        let Self { inner, outer, .. } = self;
        let driver = pass.driver;
        let [outer_mask, inner_mask] = [pass.take().pop(), pass.take().pop()];
        let masked = pass.normalized(error, outer_mask).await?;
        let masked = masked.reshaped(outer.convolution(pass.rows()).output_shape());
        let skip = driver.locally(|compute| masked.with_channels(compute, inner.input[2]));
        let middle = pass.sums_below(outer, masked).await?.expect("the inner convolution is below");
        driver.enter(Some(inner.index), "normalize");
        let (leading, exponent) = driver.leading_bits(Argument::Sums(&middle)).await?;
        let masked = pass.normalized(LayerError::Leading(leading), inner_mask).await?;
        let Some(branch) = pass.sums_below(inner, masked).await? else { return Ok(None) };
        driver.enter(Some(inner.index), "skip");
        // Normalizing dropped the branch's scale, which it needs again to meet the skip's error.
        // One more bit is kept, to round with.
        let drop = inner.alpha + outer.alpha + PRECISION - 1;
        let branch = driver.rescale(&branch, &exponent, drop).await?;
        let error = driver.map([&skip, &branch].map(Argument::Values), |f, [skip, branch]| {
            let branch = f.shift(branch, 1);
            f.add(skip, branch)
        });
        Ok(Some(LayerError::Values(error.await?)))
    }
}
