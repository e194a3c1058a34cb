//! Weights going in, and predictions coming out.

use super::conversion::bits;
use super::{Shares, part};
use crate::base::{Boolean, Misuse, Result, Shape};
use crate::learn::{Model, Quantized};
use crate::session::join_all;

/// A model from additive shares of its latent tensors. [`ToAdditive`](super::ToAdditive) is the way
/// back, and [`Predict`] has an example.
///
/// # Cost
/// For each weight, an adder of the model's weight bits.
pub struct LoadModel<'a>(&'a Model<Boolean>, &'a [Shares]);

impl<'a> LoadModel<'a> {
    /// A model `like` this one, whose values do not count: [`Model::zeros`] will do. It fails unless
    /// the `tensors` have the shapes of that model's, and lie within their bounds.
    pub fn new(like: &'a Model<Boolean>, tensors: &'a [Shares]) -> Result<Self> {
        let mut pairs = like.tensors().iter().zip(tensors);
        let fit = tensors.len() == like.tensors().len()
            && pairs.all(|(own, given)| {
                own.shape == given.shape() && own.bounds.covers(given.bounds())
            });
        Misuse::unless(
            fit,
            "the tensors must have the shapes of the model's, and lie within their bounds",
        )?;
        Ok(Self(like, tensors))
    }
}

part!(LoadModel<'_> => Model<Boolean>, |Self(like, tensors), party| {
    let all = like.tensors().iter().zip(tensors).map(|(own, given)| bits(party, given, own.bounds));
    Ok(like.with_latent(join_all(all).await?))
});

/// [`Model::quantize`] as a part. Its result serves any number of [predictions](Predict).
///
/// # Cost
/// A few gates for each ternary weight, and none for one of 8 bits.
pub struct Quantize<'a>(&'a Model<Boolean>);

impl<'a> Quantize<'a> {
    /// The weights that `model` predicts with.
    pub fn new(model: &'a Model<Boolean>) -> Self {
        Self(model)
    }
}

part!(Quantize<'_> => Quantized<Boolean>, |Self(model), party| model.quantized(party).await);

/// A network's scores or classes, as shares in the ring of its rows.
///
/// # Cost
/// That of [`Quantized::scores`], and an OT for each bit of each answer. A first layer that has weights
/// takes the rows as they are.
///
/// # The caller must guarantee
/// Besides [what every part needs](super#what-every-caller-must-guarantee), that it opens answers only to
/// those who may learn about the model. Scores tell more than classes.
///
/// ```
/// use quotient_core::parts::{LoadModel, Predict, Quantize, Ring};
/// use quotient_core::{Bounds, Model, Network, Target, Tensor, testing::on_shares};
///
/// let network = Network::int8("linear", [1, 1, 2], Bounds::around_zero(127), Target::Number)?;
/// let like = Model::zeros(network, 8, false);
/// let weights = Tensor::new([1, 1, 1, 2], Bounds::around_zero(50), vec![3, -2]);
/// let rows = Tensor::new([2, 1, 1, 2], Bounds::around_zero(127), vec![10, 1, 0, 100]);
/// let scores = on_shares(Ring::Bits32, [weights, rows], |party, [weights, rows]| {
///     let model = party.perform(LoadModel::new(&like, core::slice::from_ref(weights))?)?;
///     let quantized = party.perform(Quantize::new(&model))?;
///     party.perform(Predict::scores(&quantized, rows)?)
/// });
/// assert_eq!(scores, [28, -200]);
/// # Ok::<(), quotient_core::NetworkError>(())
/// ```
pub struct Predict<'a> {
    model: &'a Quantized<Boolean>,
    rows: &'a Shares,
    wants_scores: bool,
}

impl<'a> Predict<'a> {
    /// The last layer's sums. It fails unless the `rows` fit the network, and their ring holds the
    /// [scores' bounds](Quantized::score_bounds).
    pub fn scores(model: &'a Quantized<Boolean>, rows: &'a Shares) -> Result<Self> {
        model.network().admits(rows.shape(), rows.bounds())?;
        rows.ring().holds(model.score_bounds())?;
        Ok(Self { model, rows, wants_scores: true })
    }

    /// Each row's likeliest class, or the first of several. If the target is a number, its score.
    pub fn classes(model: &'a Quantized<Boolean>, rows: &'a Shares) -> Result<Self> {
        if model.network().classes() == 0 {
            return Self::scores(model, rows);
        }
        model.network().admits(rows.shape(), rows.bounds())?;
        Ok(Self { model, rows, wants_scores: false })
    }

    /// The shape of the result.
    pub fn shape(&self) -> Shape {
        let outputs = if self.wants_scores { self.model.network().output().outputs } else { 1 };
        [self.rows.shape()[0], 1, 1, outputs]
    }
}

part!(#[inline] Predict<'_> => Shares, |Self { model, rows, wants_scores }, party| {
    let answers = model.answers_to(party, rows.enter(party), wants_scores).await?;
    Shares::of_bits(party, &answers, rows.ring()).await
});
