//! A hidden linear's forward pass: its product, any centring, skip or max-pool, and its activation.

use super::centring::{mean, over_the_batch};
use super::pooling::largest;
use super::scales::Scales;
use crate::base::{Bounds, Convolution, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Division, Driver, PRECISION, Tensors};
use crate::learn::outline::Product;
use crate::learn::windows::Shortcut;
use crate::session::{Urgency, join};
use alloc::vec;

pub(in crate::learn) struct Activated<D: Driver> {
    pub(in crate::learn) values: Tensor<D::Kind>,
    /// Where they were not clipped.
    pub(in crate::learn) mask: Tensor<D::Kind>,
    /// The outcomes of any max-pool's matches.
    pub(in crate::learn) wins: Option<Tensors<D>>,
    /// The batch's mean of each channel, if the linear is centred.
    pub(in crate::learn) mean: Option<Tensor<D::Kind>>,
}

/// `skip` has the factor of the block's inner convolution.
pub(in crate::learn) async fn activate<D: Driver>(
    driver: &D,
    product: Product<'_, '_, D>,
    skip: Option<(Shortcut, &D::Factor)>,
) -> Result<Activated<D>> {
    let Product { outline, linear, .. } = product;
    let scales = outline.scales(linear).expect("momentum has scales");
    let centring = driver.apart(Urgency::Critical, negated_mean(driver, &product, scales));
    let activated = async |sums: Argument<'_, D>, wins, mean| {
        driver.enter(Some(linear.index), "activation");
        let outputs = driver.map_any(vec![sums], |f, sums| {
            let z = f.shift_floor(sums[0], linear.alpha);
            vec![f.clip_unsigned(z, PRECISION), f.fits(z, PRECISION)]
        });
        let mut outputs = outputs.await?;
        Ok(Activated { values: outputs.remove(0), mask: outputs.remove(0), wins, mean })
    };
    let Some(windows) = scales.pool else {
        let (mut sums, (mean, offset)) = join(product.sums(driver), centring).await?;
        offset.iter().try_for_each(|offset| driver.add_to_sums(&mut sums, offset))?;
        if let Some((shortcut, input)) = skip {
            let input = driver.additive_of(input)?;
            let skip = driver.locally(|it| {
                shortcut.forward(it, outline.rows, &*input).shifted_left(it, linear.alpha)
            })?;
            driver.add_to_sums(&mut sums, &skip)?;
        }
        return activated(Argument::Sums(&sums), None, mean).await;
    };
    // A channel's mean changes no match, so the pool need not wait for it.
    let pooling = async {
        let sums = product.sums(driver).await?;
        driver.enter(Some(linear.index), "pool");
        // With its noise, a tie would go to either cell.
        let exact = driver
            .divide(Argument::Sums(&sums), Division::new(0, scales.rings.forward))
            .await?
            .floor;
        let cells = driver.locally(|compute| windows.cells(compute, outline.rows, &exact));
        drop((sums, exact));
        largest(driver, cells, scales.products.plus(scales.other_product)).await
    };
    let ((mut sums, wins), (mean, offset)) = join(pooling, centring).await?;
    if let Some(offset) = offset {
        sums = driver.locally(|compute| sums.add(compute, &offset))?;
    }
    activated(Argument::Additive(&sums), Some(wins), mean).await
}

/// If the linear is centred, the mean of each channel's products, and what takes it from the sums.
///
/// A channel's total is the weights times the sum of all patches. That small product runs beside
/// the large one, whose sums are too narrow to add up, and have noise.
async fn negated_mean<D: Driver>(
    driver: &D,
    product: &Product<'_, '_, D>,
    scales: &Scales,
) -> Result<(Option<Tensor<D::Kind>>, Option<Additive<D::Kind>>)> {
    let Product { outline, linear, input, parameters } = *product;
    if !linear.is_centred {
        return Ok((None, None));
    }
    driver.enter(Some(linear.index), "centre");
    let convolution = linear.convolution(outline.rows);
    let (patches, count) = {
        let input = driver.additive_of(input)?;
        let sums = driver.locally(|compute| input.patch_sums(compute, &convolution))?;
        let term = input.bounds.union(Bounds::exactly(0));
        over_the_batch(outline.team, (linear, outline.rows), sums, term)?
    };
    let patches = driver.factor_of(patches)?;
    let one_row = Convolution::new([1, 1, 1, convolution.fan_in()], [1, 1], linear.outputs);
    let totals =
        driver.product(&one_row, &patches, &parameters.weights[linear.index], None, 0, 0).await?;
    let wanted = (scales.products, scales.rings.forward);
    let (mean, additive) = mean(driver, Argument::Sums(&totals), count, wanted).await?;
    let negated = driver.locally(|compute| additive.affine(compute, -1, 0))?;
    Ok((Some(mean), Some(negated.within(scales.other_product))))
}
