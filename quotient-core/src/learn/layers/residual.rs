//! `16R3`, `32R3S2` and `32D3`: two convolutions, whose input joins the second before its activation.
//! A stride is the first one's, and `D` first halves the size by a max-pool. Either may add
//! channels, which start as zeros.

use super::kind::*;
use super::pool::PoolLayer;
use crate::engine::{Argument, PRECISION};
use crate::learn::site::{BlockPart, Kernel, at_most};
use crate::learn::windows::Shortcut;
use alloc::format;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ResidualLayer {
    pool: Option<PoolLayer>,
    inner: Linear,
    outer: Linear,
}

impl LayerKind for ResidualLayer {
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self> {
        let kernel = word.kernel()?;
        let [height, width, inputs] = site.image()?;
        let channels = word.count;
        let halves = word.letters == "D";
        if channels < inputs || channels > inputs && !halves && kernel.stride == 1 {
            let why = "R keeps the channels, and D halves the size and may add channels, as may R with a stride";
            return Err(format!(
                "has {channels} channels, but its input is {height}x{width}x{inputs}: {why}"
            ));
        }
        let pool = halves.then(|| PoolLayer::new(2, site)).transpose()?;
        let fan_in = channels.saturating_mul(site.square(kernel.size).iter().product());
        at_most(site.arithmetic.limits().residual_fan_in, fan_in, "inputs to a unit")?;
        let inner = site.add_convolution(kernel, channels, Some(BlockPart::Inner))?;
        let outer =
            site.add_convolution(Kernel { stride: 1, ..kernel }, channels, Some(BlockPart::Outer))?;
        Ok(Self { pool, inner, outer })
    }

    fn description(&self) -> Layer {
        let Self { inner, outer, .. } = *self;
        Layer::Residual { pool: self.pool.as_ref().map(|pool| pool.windows.size), inner, outer }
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
        let skip = pass.skip(self.shortcut(), &x);
        let middle = pass.linear(&self.inner, Input::Values(x), None).await?;
        pass.linear(&self.outer, Input::Values(middle), Some(skip)).await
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

    async fn descend<D: Driver>(
        &self,
        pass: &mut Descent<'_, '_, D>,
        error: Descending<D>,
    ) -> Result<Option<Descending<D>>> {
        let masked = pass.masked(&self.outer, error).await?;
        let skip =
            pass.driver.locally(|compute| self.shortcut().backward(compute, pass.rows(), &masked));
        let middle =
            pass.below(&self.outer, masked, None).await?.expect("the inner convolution is below");
        let masked = pass.masked(&self.inner, middle).await?;
        match (pass.below(&self.inner, masked, Some(skip)).await?, &self.pool) {
            (Some(error), Some(pool)) => pool.descend(pass, error).await,
            (error, _) => Ok(error),
        }
    }
}

impl ResidualLayer {
    fn shortcut(&self) -> Shortcut {
        Shortcut { input: self.inner.input, output: self.outer.input, stride: self.inner.stride }
    }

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
        let skip =
            driver.locally(|compute| self.shortcut().backward(compute, pass.rows(), &masked));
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
