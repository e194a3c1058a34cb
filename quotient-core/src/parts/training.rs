//! Training on additive shares.

use super::{Shares, part};
use crate::base::{Boolean, Misuse, Result};
use crate::learn::Trainer;
use crate::session::join_all;
use alloc::vec::Vec;

fn check_batch(trainer: &Trainer<Boolean>, rows: &Shares, labels: &Shares) -> Result<()> {
    trainer.model().network().admits(rows.shape(), rows.bounds())?;
    trainer.admits(rows.shape()[0], labels.words().len(), labels.bounds())
}

/// A step of training, with the result of [`Trainer::step`]. If it fails, the trainer is as it was.
///
/// # Cost
/// That step's, but a first layer that has weights takes the rows with no conversion.
///
/// # The caller must guarantee
/// Besides [what every part needs](super#what-every-caller-must-guarantee), that the two trainers have
/// shares of one state, and the same recipe.
///
/// ```
/// use quotient_core::parts::{Ring, Step, ToAdditive};
/// use quotient_core::{testing::on_shares, *};
///
/// let network = Network::new("4FC", [1, 1, 2], Bounds::around_zero(127), 2)?;
/// let rows = Tensor::new([2, 1, 1, 2], network.input_bounds(), vec![90, -20, -70, 60]);
/// let labels = Tensor::new([2, 1, 1, 1], network.label_bounds(), vec![0, 1]);
/// let (model, recipe) = (Model::initial(network, 12, true, 1), Recipe::new(Optimizer::Sgd));
///
/// let weights = on_shares(Ring::Bits64, [rows.clone(), labels.clone()], |party, [rows, labels]| {
///     let mut trainer = Trainer::new(model.map(|_, it| it.public_share(party.role())), recipe);
///     party.perform(Step::new(&mut trainer, rows, labels, 0)?)?;
///     Ok(party.perform(ToAdditive::new(trainer.model().tensors(), Ring::Bits64)?)?.remove(0))
/// });
///
/// let mut clear = Trainer::new(model, recipe);
/// clear.step(&mut Clear(Compute::PORTABLE), rows, &labels, 0)?;
/// assert!(clear.model().tensors()[0].values().eq(weights));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Step<'a> {
    trainer: &'a mut Trainer<Boolean>,
    batch: [&'a Shares; 2],
    halvings: u32,
}

impl<'a> Step<'a> {
    /// A step at the recipe's rate halved `halvings` times, which are at most 8. It fails unless the
    /// `rows` and `labels` fit the network.
    pub fn new(
        trainer: &'a mut Trainer<Boolean>,
        rows: &'a Shares,
        labels: &'a Shares,
        halvings: u32,
    ) -> Result<Self> {
        check_batch(trainer, rows, labels)?;
        Trainer::admits_halvings(halvings)?;
        Ok(Self { trainer, batch: [rows, labels], halvings })
    }
}

part!(#[inline] Step<'_> => (), |Self { trainer, batch, halvings }, party| {
    trainer.step_on(party, batch.map(|it| it.enter(party)), halvings).await
});

/// The first half of a [`Step`]: for each of the model's tensors its gradient, in the ring of the rows.
///
/// A gradient is the exact sum over the batch, before any normalizing, and points uphill. A centred
/// layer's mean gets the batch's mean in its place. It fails if a gradient's worst case does not fit the
/// ring, as a convolution's may not in 32 bits.
///
/// # Cost
/// Together with [`ApplyGradients`], a step's and some rounds more. SGD and AMSgrad also take an adder, and an
/// OT a bit, for each weight.
///
/// # The caller must guarantee
/// Besides what a [`Step`] needs, that it keeps the gradients shared. They can give away a batch's rows.
///
/// ```
/// use quotient_core::parts::{ApplyGradients, FindGradients, Ring};
/// use quotient_core::{testing::on_shares, *};
///
/// let network = Network::int8("linear", [1, 1, 2], Bounds::around_zero(127), Target::Number)?;
/// let rows = Tensor::new([1, 1, 1, 2], network.input_bounds(), vec![3, -2]);
/// let labels = Tensor::new([1, 1, 1, 1], network.label_bounds(), vec![10]);
/// let mut recipe = Recipe::new(Optimizer::Sgd);
/// recipe.loss = Loss::Huber;
///
/// let gradient = on_shares(Ring::Bits32, [rows, labels], |party, [rows, labels]| {
///     let mut trainer = Trainer::new(Model::zeros(network.clone(), 14, false), recipe);
///     let mut gradients = party.perform(FindGradients::new(&trainer, rows, labels)?)?;
///     // Here your stack might add other batches' gradients, or noise.
///     party.perform(ApplyGradients::new(&mut trainer, &gradients, 0)?)?;
///     Ok(gradients.remove(0))
/// });
/// assert_eq!(gradient, [-30, 20]);
/// # Ok::<(), NetworkError>(())
/// ```
pub struct FindGradients<'a>(&'a Trainer<Boolean>, [&'a Shares; 2]);

impl<'a> FindGradients<'a> {
    /// It fails unless the `rows` and `labels` fit the network.
    pub fn new(
        trainer: &'a Trainer<Boolean>,
        rows: &'a Shares,
        labels: &'a Shares,
    ) -> Result<Self> {
        check_batch(trainer, rows, labels)?;
        Ok(Self(trainer, [rows, labels]))
    }
}

part!(#[inline] FindGradients<'_> => Vec<Shares>, |Self(trainer, batch), party| {
    let ring = batch[0].ring();
    let gradients = trainer.gradients_on(party, batch.map(|it| it.enter(party)), ring.bits()).await?;
    join_all(gradients.into_iter().map(|it| Shares::leave(party, it, ring))).await
});

/// The second half of a [`Step`], on gradients that [were found](FindGradients) or that you have made.
/// If it fails, the trainer is as it was.
pub struct ApplyGradients<'a> {
    trainer: &'a mut Trainer<Boolean>,
    gradients: &'a [Shares],
    halvings: u32,
}

impl<'a> ApplyGradients<'a> {
    /// It fails unless each of the model's tensors has a gradient of its shape. SGD and AMSgrad take up to
    /// 56 bits. Momentum takes the bounds that it finds for the recipe's whole batch.
    pub fn new(
        trainer: &'a mut Trainer<Boolean>,
        gradients: &'a [Shares],
        halvings: u32,
    ) -> Result<Self> {
        let shapes = trainer.model().tensors().iter().map(|it| it.shape);
        Misuse::unless(
            shapes.eq(gradients.iter().map(Shares::shape)),
            "each of the model's tensors needs a gradient of its shape",
        )?;
        for (expected, found) in trainer.gradient_limits().zip(gradients.iter().map(Shares::bounds))
        {
            Misuse::unless(
                expected.covers(found),
                "a gradient's bounds are wider than the optimizer takes",
            )?;
        }
        Trainer::admits_halvings(halvings)?;
        Ok(Self { trainer, gradients, halvings })
    }
}

part!(#[inline] ApplyGradients<'_> => (), |Self { trainer, gradients, halvings }, party| {
    trainer.apply_all(party, gradients.iter().map(|it| it.enter(party)).collect(), halvings).await
});

/// [`Trainer::rest`] as a part, after which momentum's state can be stored.
pub struct Rest<'a>(&'a mut Trainer<Boolean>);

impl<'a> Rest<'a> {
    /// Brings `trainer` to rest.
    pub fn new(trainer: &'a mut Trainer<Boolean>) -> Self {
        Self(trainer)
    }
}

part!(#[inline] Rest<'_> => (), |Self(trainer), party| trainer.come_to_rest(party).await);
