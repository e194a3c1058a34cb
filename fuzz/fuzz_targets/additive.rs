//! Dividing, clipping and masking additive shares, exact or from a product, against plain integers.

#![no_main]

use quotient_core::program::*;
use quotient_core::testing::Dice;
use quotient_core::*;
use quotient_fuzz::{Choices, assert_secure_gives, fastest};

#[derive(Clone, Copy)]
struct Case {
    /// The ring of the dividend, and that of the result.
    rings: [u32; 2],
    shift: u32,
    fraction_bits: u32,
    /// The bits that the floor is clipped to, besides its sign, if it is.
    clip: Option<u32>,
    /// Whether the values are multiplied by the weight first.
    multiplies: bool,
}

/// The values, a bit for each, and one weight.
struct Run<K>(Case, [Tensor<K>; 3]);

impl<E: Engine> Program<E> for Run<E::Kind> {
    type Output = Outputs<E>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        let Self(case @ Case { rings: [own, ring], shift, fraction_bits, .. }, [x, bits, weight]) =
            self;
        let how = Division::new(shift, ring).with_fraction(fraction_bits);
        let values = driver.to_additive(&[(&x, own)]).await?.remove(0);
        let sums;
        let dividend = if case.multiplies {
            let weights = driver.weights(vec![(&weight, Vec::new())]).await?.remove(0);
            let (dense, input) =
                (Convolution::new(x.shape(), [1, 1], 1), driver.factor_of(values)?);
            sums = driver.product(&dense, &input, &weights, None, 0, own).await?;
            Argument::Sums(&sums)
        } else {
            Argument::Additive(&values)
        };
        let (masked, fraction) = if let Some(clip) = case.clip {
            (driver.saturate(dividend, how, clip, Some(&bits)).await?, None)
        } else {
            let Divided { floor, fraction, .. } = driver.divide(dividend, how).await?;
            (driver.mask(&bits, &floor).await?, fraction)
        };
        // Lifted into the top of the ring, a value shows whether all of its bits are right.
        let lifted = driver.locally(|it| masked.affine(it, 1, 1 << (ring - 2)))?;
        let lifted = driver.map([Argument::Additive(&lifted)], |_, [it]| it).await?;
        Ok([lifted].into_iter().chain(fraction).collect())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let (plan, shape, bounds) = (choose.plan(), [choose.size(200), 1, 1, 1], choose.bounds(30));
    let own =
        choose.bits(bounds.bits().max(2)..=if bytes.len().is_multiple_of(2) { 44 } else { 64 });
    let shift = choose.bits(0..=own - 2);
    let clip = choose.flag().then(|| choose.bits(0..=14));
    let fraction_bits = if clip.is_some() { 0 } else { choose.bits(0..=shift.min(9)) };
    let rings = [own, choose.bits(2..=63)];
    let case = Case { rings, shift, fraction_bits, clip, multiplies: choose.flag() };
    let inputs = [(shape, bounds), (shape, Bounds::BIT), ([1; 4], Bounds::new(-128, 127))]
        .map(|(shape, bounds)| choose.tensor(shape, bounds));

    // A ring that is too narrow is refused.
    let Ok(clear) = Clear(fastest()).execute(Run(case, inputs.clone())) else { return };
    let weight = if case.multiplies { inputs[2].words()[0].into() } else { 1 };
    let products = || inputs[0].values().map(|x| x * weight);
    let clipped = |x: i64| clip.map_or(x, |bits| x.clamp(-1 << bits, (1 << bits) - 1));
    let masked = products().zip(inputs[1].values()).map(|(x, bit)| clipped(x >> shift) * bit);
    assert!(masked.map(|x| x + (1 << (case.rings[1] - 2))).eq(clear[0].values()));
    let fractions = || products().map(|x| x.rem_euclid(1 << shift) >> (shift - fraction_bits));
    assert!(clear.get(1).is_none_or(|found| found.values().eq(fractions())));
    assert_secure_gives(&clear, plan, |party| {
        let mut dice = Dice(choose.dice.0);
        let shares = inputs.each_ref().map(|it| dice.share(it, party.role()));
        party.execute(Run(case, shares))
    });
});
