//! The update of one tensor of weights or biases.
//!
//! A latent value is its floor W, of 8 or 12 bits, which the model has as Boolean shares, plus an additive
//! fraction. With the gradient G, a step is
//!
//! M = kept + G, kept = M − ⌊M / 8⌋, latent = latent − (M + G) / 2^f.
//!
//! The fraction is in units of the schedule's finest step, so every rate is a shift to the left.

use crate::base::{Bounds, Kind, Result, Tensor};
use crate::compute::{Additive, Compute};
use crate::engine::{Argument, Divided, Division, Driver, Tensors};
use crate::formula::{Formula, Value};

use crate::learn::schedule::MAX_HALVINGS;
use crate::session::{Urgency, join};
use alloc::{vec, vec::Vec};

/// The momentum, and a running mean, each lose 2 to the minus this power in a step.
const FORGETTING: u32 = 3;
/// The limits of f. No network that learns comes near them, and they keep the ring within 63 bits.
const POWERS: [i32; 2] = [4, 44];

/// What is public of one tensor's updates.
#[derive(Clone, Copy)]
pub(in crate::learn) struct Stepping {
    pub(in crate::learn) gradient: Bounds,
    /// f, at the full rate.
    power: u32,
    decay: Option<u32>,
    /// The bits of W.
    width: u32,
    /// The bits of the fraction.
    unit: u32,
    /// Those of them that the model's latent tensor has. Its last is always 1, which is half a step.
    shown: u32,
    /// The ring of the gradient and of the state.
    pub(in crate::learn) ring: u32,
    /// The ring that W is needed in.
    pub(in crate::learn) whole_ring: u32,
}

/// The state between two steps.
#[derive(Clone)]
pub(in crate::learn) struct Running<K> {
    fraction: Additive<K>,
    kept: Additive<K>,
}

impl<K> Running<K> {
    pub(in crate::learn) fn map(&self, change: impl Fn(&Additive<K>) -> Additive<K>) -> Self {
        Self { fraction: change(&self.fraction), kept: change(&self.kept) }
    }

    pub(in crate::learn) fn tensors_mut(&mut self) -> [&mut Additive<K>; 2] {
        [&mut self.fraction, &mut self.kept]
    }
}

impl Stepping {
    pub(super) fn new(
        gradient: Bounds,
        power: i32,
        decay: Option<u32>,
        [weight_bits, width]: [u32; 2],
    ) -> Self {
        let power = power.clamp(POWERS[0], POWERS[1]) as u32;
        let unit = power.max(decay.unwrap_or(0)) + MAX_HALVINGS;
        let shown = weight_bits - width;
        let mut stepping =
            Self { gradient, power, decay, width, unit, shown, ring: 0, whole_ring: 0 };
        // W and the clip's offset are added to the floor of what has moved.
        stepping.ring = stepping.reach().plus(Bounds::around_zero(1 << (width + unit))).bits();
        stepping.whole_ring = stepping.ring - unit + decay.map_or(0, |decay| decay + MAX_HALVINGS);
        stepping
    }

    fn half_range(&self) -> i64 {
        1 << (self.width - 1)
    }

    fn kept(&self) -> Bounds {
        Bounds::around_zero((self.gradient.magnitude() + 1) * ((1 << FORGETTING) - 1))
    }

    /// The fraction after a step at any rate. One worst case for all keeps the circuits the same.
    fn reach(&self) -> Bounds {
        let step = self.kept().plus(self.gradient.times(2)).times(1 << (self.unit - self.power));
        // The old fraction and any decay stay within this.
        step.plus(Bounds::around_zero(self.half_range() << self.unit))
    }

    /// The fraction's bits that the model does not have.
    fn hidden(&self) -> u32 {
        self.unit - self.shown
    }

    /// The state at rest: how far the latent value is from the model's, and what is kept of M.
    pub(in crate::learn) fn resting(&self) -> [Bounds; 2] {
        [Bounds::new(-1 << self.hidden(), (1 << self.hidden()) - 1), self.kept()]
    }

    /// The state that has these `resting` tensors, beside this `latent` one of the model.
    pub(in crate::learn) async fn wake<D: Driver>(
        &self,
        driver: &D,
        latent: &Tensor<D::Kind>,
        resting: &[Tensor<D::Kind>],
    ) -> Result<Running<D::Kind>> {
        let shown =
            driver.map([Argument::Values(latent)], |f, [it]| f.low_bits(it, self.shown)).await?;
        let work = [
            (&shown, self.ring - self.hidden()),
            (&resting[0], self.ring),
            (&resting[1], self.ring),
        ];
        let mut all = driver.to_additive(&work).await?;
        let fraction =
            driver.locally(|it| all[0].shifted_left(it, self.hidden())?.add(it, &all[1]))?;
        Ok(Running { fraction, kept: all.remove(2) })
    }

    /// The [`resting`](Self::resting) tensors of `state`.
    pub(in crate::learn) async fn rest<D: Driver>(
        &self,
        driver: &D,
        state: &Running<D::Kind>,
    ) -> Result<Tensors<D>> {
        let arguments = [&state.fraction, &state.kept].map(Argument::Additive);
        let resting = driver.map_any(arguments.into(), |f, inputs| {
            let (rest, half) =
                (f.low_bits(inputs[0], self.hidden() + 1), f.wide_constant(-1 << self.hidden()));
            vec![f.add(rest, half), inputs[1]]
        });
        resting.await
    }

    /// The next state and the model's next latent tensor, from W and the `gradient`.
    pub(in crate::learn) async fn step<D: Driver>(
        &self,
        driver: &D,
        state: &Running<D::Kind>,
        [whole, gradient]: [&Additive<D::Kind>; 2],
        halvings: u32,
    ) -> Result<(Running<D::Kind>, Tensor<D::Kind>)> {
        let momentum = driver.locally(|compute| state.kept.add(compute, gradient))?;
        let forgetting = driver.apart(Urgency::Slack, async {
            let lost = driver
                .divide(Argument::Additive(&momentum), Division::new(FORGETTING, self.ring))
                .await?
                .floor;
            driver.locally(|compute| momentum.subtract_within(compute, &lost, self.kept()))
        });
        let moving = async {
            let moved = driver
                .locally(|it| self.moved(it, state, [whole, gradient, &momentum], halvings))?;
            let division =
                Division::new(self.unit, self.ring - self.unit).with_fraction(self.shown - 1);
            let Divided { floor, fraction: shown } =
                driver.divide(Argument::Additive(&moved), division).await?;
            let (fraction, raised) = driver.locally(|it| -> Result<_> {
                let within = Bounds::new(0, (1 << self.unit) - 1);
                let fraction =
                    moved.subtract_within(it, &floor.shifted_left(it, self.unit)?, within)?;
                Ok((fraction, floor.add(it, whole)?.affine(it, 1, self.half_range())?))
            })?;
            drop((moved, floor));
            let arguments = [Argument::Additive(&raised)]
                .into_iter()
                .chain(shown.as_ref().map(Argument::Values));
            Ok((
                fraction,
                driver
                    .map_any(arguments.collect(), |f, inputs| self.latent(f, inputs))
                    .await?
                    .remove(0),
            ))
        };
        let ((fraction, latent), kept) = join(moving, forgetting).await?;
        Ok((Running { fraction, kept }, latent))
    }

    /// The model's latent value, from the floor plus half its range and then any bits of the fraction.
    /// The floor is clipped to that range, and the fraction is kept.
    fn latent(&self, f: &mut Formula, inputs: Vec<Value>) -> Vec<Value> {
        let (raised, least) =
            (f.clip_unsigned(inputs[0], self.width), f.wide_constant(-self.half_range()));
        let (whole, half) = (f.add(raised, least), f.constant(1));
        vec![inputs[1..].iter().chain([&half]).fold(whole, |high, &low| f.concatenate(high, low))]
    }

    /// The fraction, less the step and any decay.
    fn moved<K: Kind>(
        &self,
        compute: Compute<'_>,
        state: &Running<K>,
        [whole, gradient, momentum]: [&Additive<K>; 3],
        halvings: u32,
    ) -> Result<Additive<K>> {
        let finest = self.unit - halvings.min(MAX_HALVINGS);
        let step = momentum.add(compute, gradient)?.shifted_left(compute, finest - self.power)?;
        let moved = state.fraction.subtract(compute, &step)?;
        let moved = match self.decay {
            Some(decay) => {
                moved.subtract(compute, &whole.shifted_left(compute, finest - decay)?)?
            }
            None => moved,
        };
        Ok(moved.within(self.reach()))
    }
}

/// From a batch's mean, whether there has been a step, and the running mean, to the last two after
/// this step. A running mean starts at the first batch's.
pub(in crate::learn) fn moved_mean(f: &mut Formula, inputs: Vec<Value>) -> Vec<Value> {
    let (batch, has_begun, running) = (inputs[0], inputs[1], inputs[2]);
    let distance = f.subtract(batch, running);
    let change = f.shift(distance, FORGETTING as i32);
    let moved = f.add(running, change);
    let (next, yes) = (f.select(has_begun, moved, batch), f.constant(1));
    vec![f.narrow(yes, Bounds::BIT), f.narrow(next, f.bounds(running))]
}
