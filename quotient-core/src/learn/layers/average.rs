//! `GAP`: each channel's sum over its positions, divided by the next power of two.

use super::kind::*;
use crate::base::{Bounds, Shape};
use crate::compute::{Compute, Gather};
use crate::engine::Argument;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct AverageLayer {
    input: [usize; 3],
    shift: u32,
}

impl AverageLayer {
    fn shape(&self, rows: usize) -> Shape {
        [rows, self.input[0], self.input[1], self.input[2]]
    }

    /// Each row's `errors` at every one of its positions.
    fn spread<T: Gather>(&self, compute: Compute<'_>, rows: usize, errors: &T) -> T {
        errors.gathered(compute, self.shape(rows), |at| Some(at / (self.input[0] * self.input[1])))
    }
}

impl LayerKind for AverageLayer {
    fn place(_: Word<'_>, site: &mut Site) -> Placed<Self> {
        let input @ [height, width, channels] = site.image()?;
        let shift = (height * width).next_power_of_two().ilog2();
        site.shape = [1, 1, channels];
        site.averaged_bits += shift;
        site.follows_convolution = false;
        Ok(Self { input, shift })
    }

    fn description(&self) -> Layer {
        Layer::Average { shift: self.shift }
    }

    async fn forward<D: Driver>(
        &self,
        pass: &mut Forward<'_, '_, D>,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<Tensor<D::Kind>> {
        let (driver, x) = (pass.driver, x.into_values());
        driver.enter(None, "average");
        let half = (1 << self.shift) >> 1;
        let total = x.bounds.times(1 << self.shift).plus(Bounds::new(0, half));
        let shares = driver.to_additive(&[(&x, total.bits())]).await?.remove(0);
        let sums = driver.locally(|it| shares.position_sums(it).affine(it, 1, half))?;
        let average = driver.map([Argument::Additive(&sums)], |f, [sums]| {
            let average = f.shift_floor(sums, self.shift);
            f.narrow(average, x.bounds)
        });
        average.await
    }

    async fn backward<D: Driver>(
        &self,
        pass: &mut Backward<'_, '_, D>,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>> {
        let errors = pass.normalized(error, None).await?;
        let below = pass.driver.locally(|compute| self.spread(compute, pass.rows(), &errors));
        Ok(Some(LayerError::Normalized(below)))
    }

    async fn descend<D: Driver>(
        &self,
        pass: &mut Descent<'_, '_, D>,
        error: Descending<D>,
    ) -> Result<Option<Descending<D>>> {
        let errors = pass.shares(error).await?;
        let below = pass.driver.locally(|compute| self.spread(compute, pass.rows(), &errors));
        Ok(Some(Descending::Shares(below)))
    }
}
