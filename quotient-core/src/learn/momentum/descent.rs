//! What a layer has to work with in momentum's backward pass.

use super::centring::{mean, over_the_batch};
use super::pooling::route;
use super::scales::{CLIP_BITS, Scales};
use crate::base::{Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Division, Driver, Tensors};
use crate::learn::layers::Tape;
use crate::learn::linear::Linear;
use crate::learn::windows::Windows;
use crate::session::{Urgency, give_way, join};
use crate::team::Team;

/// The error at a layer's output.
pub(in crate::learn) enum Descending<D: Driver> {
    /// Sums with a rounding constant in them, which are to be divided by 2 to this power.
    Sums(D::Sums, u32),
    /// Divided and clipped as the next linear down needs it, and in that one's ring.
    Shares(Additive<D::Kind>),
}

/// All that a linear's update takes from a batch.
pub(in crate::learn) struct Slopes<K, F> {
    pub(in crate::learn) linear: Linear,
    /// The factors of the weights' gradient.
    pub(in crate::learn) input: F,
    pub(in crate::learn) errors: F,
    /// The bias's gradient, which is taken before centring.
    pub(in crate::learn) error_sums: Additive<K>,
    pub(in crate::learn) mean: Option<Tensor<K>>,
}

pub(in crate::learn) struct Descent<'a, 'w, D: Driver<Kind: 'w>> {
    pub(in crate::learn) driver: &'a D,
    pub(in crate::learn) scales: &'a [Scales],
    pub(in crate::learn) rows: usize,
    /// Set if the `rows` are only this worker's part of the batch.
    pub(in crate::learn) team: Option<Team<'a>>,
    pub(in crate::learn) weights: &'a [D::Weights<'w>],
    pub(in crate::learn) tape: Tape<D>,
    /// Takes each linear's slopes as soon as the pass is done with them.
    pub(in crate::learn) hand_on: &'a dyn Fn(Slopes<D::Kind, D::Factor>),
}

impl<D: Driver> Descent<'_, '_, D> {
    /// The rows of the batch.
    pub(in crate::learn) fn rows(&self) -> usize {
        self.rows
    }

    /// The last that the forward pass kept.
    pub(in crate::learn) fn take(&mut self) -> Tensors<D> {
        self.tape.take()
    }

    /// The way back through a linear and its activation.
    pub(in crate::learn) async fn linear(
        &mut self,
        linear: &Linear,
        error: Descending<D>,
    ) -> Result<Option<Descending<D>>> {
        let masked = self.masked(linear, error).await?;
        self.below(linear, masked, None).await
    }

    /// `error` as [shares](Descending::Shares).
    pub(in crate::learn) async fn shares(&self, error: Descending<D>) -> Result<Additive<D::Kind>> {
        self.shares_where(error, None).await
    }

    /// The errors of `linear` where its activation was not clipped, in the shape of that activation.
    pub(in crate::learn) async fn masked(
        &mut self,
        linear: &Linear,
        error: Descending<D>,
    ) -> Result<Additive<D::Kind>> {
        let mask = self.take().remove(0);
        let [height, width, channels] =
            self.scales[linear.index].pool.map_or(linear.output(), |it| it.output());
        Ok(self
            .shares_where(error, Some(&mask))
            .await?
            .reshaped([self.rows, height, width, channels]))
    }

    async fn shares_where(
        &self,
        error: Descending<D>,
        mask: Option<&Tensor<D::Kind>>,
    ) -> Result<Additive<D::Kind>> {
        let (driver, index) = (self.driver, self.tape.inputs.len() - 1);
        let Scales { is_clipped, errors, rings, .. } = self.scales[index];
        driver.enter(Some(index), "errors");
        let shares = match error {
            Descending::Shares(shares) => shares,
            Descending::Sums(sums, shift) if is_clipped => {
                let how = Division::new(shift, rings.errors);
                let clipped = driver.saturate(Argument::Sums(&sums), how, CLIP_BITS, mask);
                return Ok(clipped.await?.within(errors));
            }
            Descending::Sums(sums, shift) => {
                driver
                    .divide(Argument::Sums(&sums), Division::new(shift, rings.errors))
                    .await?
                    .floor
            }
        };
        Ok(match mask {
            Some(mask) => driver.mask(mask, &shares).await?,
            None => shares,
        }
        .within(errors))
    }

    /// Each of the `errors` at the cell of its window that was the largest.
    pub(in crate::learn) async fn unpooled(
        &self,
        windows: Windows,
        errors: Additive<D::Kind>,
        wins: Tensors<D>,
    ) -> Result<Additive<D::Kind>> {
        self.driver.enter(None, "unpool");
        let [height, width, channels] = windows.output();
        let cells =
            route(self.driver, errors.reshaped([self.rows, height, width, channels]), &wins)
                .await?;
        Ok(self.driver.locally(|compute| windows.images(compute, self.rows, &cells)))
    }

    /// Hands on the slopes of `linear`, and returns the error below it, with any `skip`'s added. The
    /// first linear returns `None`, since no weights are below it.
    pub(in crate::learn) async fn below(
        &mut self,
        linear: &Linear,
        masked: Additive<D::Kind>,
        skip: Option<Additive<D::Kind>>,
    ) -> Result<Option<Descending<D>>> {
        let (driver, scales) = (self.driver, &self.scales[linear.index]);
        let error_sums = driver.locally(|compute| masked.channel_sums(compute))?;
        let mut errors =
            driver.factor_of(self.at_the_product(linear, masked, &error_sums).await?)?;
        let input = self.tape.inputs.pop().expect("the tape has every linear's input");
        let mut below = None;
        if linear.index > 0 {
            driver.enter(Some(linear.index), "backward product");
            driver.expect_gradient(&mut errors, scales.input.times(2), Some(&input));
            let (convolution, weights) =
                (linear.convolution(self.rows), &self.weights[linear.index]);
            let mut sums = driver
                .backward_product(
                    &convolution,
                    &errors,
                    weights,
                    scales.rounding(),
                    scales.rings.backward,
                )
                .await?;
            if let Some(skip) = skip {
                driver.add_to_sums(
                    &mut sums,
                    &driver.locally(|it| skip.shifted_left(it, scales.shift))?,
                )?;
            }
            below = Some(Descending::Sums(sums, scales.shift));
        }
        let mean = self.tape.means.pop_if(|_| linear.is_centred);
        (self.hand_on)(Slopes { linear: *linear, input, errors, error_sums, mean });
        if !D::OVERLAPS {
            // The sooner the gradient is taken, the less memory its factors hold.
            give_way().await;
        }
        Ok(below)
    }

    /// The `masked` errors, taken back through any max-pool and any centring.
    async fn at_the_product(
        &mut self,
        linear: &Linear,
        masked: Additive<D::Kind>,
        sums: &Additive<D::Kind>,
    ) -> Result<Additive<D::Kind>> {
        let (driver, scales) = (self.driver, &self.scales[linear.index]);
        let pool = scales.pool.map(|windows| (windows, self.take()));
        let unpooling = async {
            let Some((windows, wins)) = pool else { return Ok(masked) };
            self.unpooled(windows, masked, wins).await
        };
        if !linear.is_centred {
            return unpooling.await;
        }
        let centring = driver.apart(Urgency::Critical, async {
            driver.enter(Some(linear.index), "centre errors");
            let (sums, count) =
                over_the_batch(self.team, (linear, self.rows), sums.clone(), scales.errors)?;
            mean(driver, Argument::Additive(&sums), count, (scales.errors, scales.rings.errors))
                .await
        });
        let (errors, (_, mean)) = join(unpooling, centring).await?;
        driver.locally(|compute| errors.subtract(compute, &mean))
    }
}
