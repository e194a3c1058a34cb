//! Training and prediction between two parties, with additive tensors going in and coming out.

use super::layers::Input;
use super::linear::{Linear, Parameter};
use super::model::Quantized;
use super::network::Network;
use super::outline::Outline;
use super::schedule::MAX_HALVINGS;
use super::state::{Batch, Found, LinearGradients, Trainer, Update, urgency_of};
use crate::base::{Boolean, Bounds, Misuse, Result, Shape, Tensor};
use crate::compute::Additive;
use crate::engine::{Driver, Party};
use crate::session::{join, join_all};
use alloc::vec::Vec;

type Shared = Additive<Boolean>;
type Factor<'a> = <Party<'a> as Driver>::Factor;
type Gradient<'a> = <Party<'a> as Driver>::Gradient;

/// What normalizing takes: at least the bits that it keeps, and at most those of a product's sums.
const LEAST_GRADIENT: Bounds = Bounds::around_zero(1 << 9);
const MOST_GRADIENT: Bounds = Bounds::around_zero((1 << 55) - 1);

impl Network {
    /// Whether it takes rows of this `shape`, within these `bounds`.
    pub(crate) fn admits(&self, shape: Shape, bounds: Bounds) -> Result<()> {
        let fits = shape[1..] == self.input() && self.input_bounds().covers(bounds);
        Misuse::unless(fits, "rows must have the network's input shape, and lie within its bounds")
    }

    /// A first linear takes the `rows` as they are, with no conversion either way.
    #[inline]
    async fn input_of<'a>(
        &self,
        party: &Party<'a>,
        outline: &Outline<'_>,
        rows: Shared,
    ) -> Result<Input<Boolean, Factor<'a>>> {
        let rows = rows.within(self.input_bounds());
        if !self.starts_with_linear() {
            return party.bits_of(&rows).await.map(Input::Values);
        }
        let first = &self.linears()[0];
        let (ring, partner) = outline.input_needs(first);
        let rows =
            party.in_ring(rows.reshaped(first.convolution(outline.rows).input), ring).await?;
        let mut factor = party.factor_of(rows)?;
        if outline.is_training {
            party.expect_gradient(&mut factor, partner, None);
        }
        Ok(Input::Factor(factor))
    }
}

impl Quantized<Boolean> {
    #[inline]
    pub(crate) async fn answers_to(
        &self,
        party: &Party<'_>,
        rows: Shared,
        wants_scores: bool,
    ) -> Result<Tensor<Boolean>> {
        let outline = self.outline(rows.shape[0]);
        let input = self.network.input_of(party, &outline, rows).await?;
        self.answers(party, &outline, input, wants_scores).await
    }
}

impl Trainer<Boolean> {
    /// Whether it can train on so many `rows`, with `count` labels within these `bounds`.
    pub(crate) fn admits(&self, rows: usize, count: usize, bounds: Bounds) -> Result<()> {
        let network = self.model.network();
        let fit = count == rows && network.label_bounds().covers(bounds);
        Misuse::unless(fit, "each row needs one label, within the network's bounds for labels")?;
        let is_within_batch = self.scales.is_none() || rows as u64 <= self.recipe.batch;
        Misuse::unless(is_within_batch, "momentum takes no more rows than the recipe's batch")?;
        Misuse::unless(self.recipe.loss.suits(network.target()), "the loss must suit the network")
    }

    pub(crate) fn admits_halvings(halvings: u32) -> Result<()> {
        Misuse::unless(halvings <= 2 * MAX_HALVINGS, "the rate is halved at most 8 times")
    }

    /// The widest gradient that each of the model's tensors takes.
    pub(crate) fn gradient_limits(&self) -> impl Iterator<Item = Bounds> {
        self.model.parameters().map(|(parameter, latent)| match self.scales {
            Some(_) => self.stepping(parameter).map_or(latent.bounds, |it| it.gradient),
            None => MOST_GRADIENT,
        })
    }

    #[inline]
    async fn each_gradient<'a, T>(
        &self,
        party: &Party<'a>,
        [rows, labels]: [Shared; 2],
        then: impl AsyncFn(LinearGradients<Boolean, Gradient<'a>>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (network, count) = (self.model.network(), rows.shape[0]);
        let labels = labels.reshaped([count, 1, 1, 1]).within(network.label_bounds());
        let outline = self.outline(count);
        let (input, labels) =
            join(network.input_of(party, &outline, rows), party.bits_of(&labels)).await?;
        self.find_gradients(party, Batch { input, labels: &labels }, then).await
    }

    /// A step on a `batch` of rows and labels.
    #[inline]
    pub(crate) async fn step_on(
        &mut self,
        party: &Party<'_>,
        batch: [Shared; 2],
        halvings: u32,
    ) -> Result<()> {
        let this = &*self;
        let updates = this
            .each_gradient(party, batch, async |it| this.updates(party, it, halvings).await)
            .await?;
        self.adopt(updates);
        Ok(())
    }

    /// For each of the model's tensors its gradient, or the batch's mean in place of a mean's. Those
    /// that must be converted come in this `ring`.
    #[inline]
    pub(crate) async fn gradients_on(
        &self,
        party: &Party<'_>,
        batch: [Shared; 2],
        ring: u32,
    ) -> Result<Vec<Shared>> {
        let additive = async |LinearGradients { linear, found }: LinearGradients<_, _>| {
            let (mut all, bits): (Vec<Shared>, Vec<Tensor<Boolean>>) = match found {
                Found::Sums(sums) => (
                    Vec::new(),
                    join_all(sums.into_iter().map(|it| party.gradient_bits(it))).await?,
                ),
                Found::Exact(exact, mean) => {
                    (exact.into_iter().map(|[_, it]| it).collect(), Vec::from_iter(mean))
                }
            };
            all.extend(party.to_additive(&Vec::from_iter(bits.iter().map(|it| (it, ring)))).await?);
            Ok((linear.index, all))
        };
        let mut found = self.each_gradient(party, batch, additive).await?;
        found.sort_by_key(|(index, _)| *index);
        let all = found.into_iter().flat_map(|(_, all)| all).zip(self.model.tensors());
        Ok(all.map(|(gradient, latent)| gradient.reshaped(latent.shape)).collect())
    }

    /// Applies such `gradients`.
    #[inline]
    pub(crate) async fn apply_all(
        &mut self,
        party: &Party<'_>,
        gradients: Vec<Shared>,
        halvings: u32,
    ) -> Result<()> {
        let mut rest =
            self.model.network().parameters(self.model.has_bias()).zip(gradients).peekable();
        let updates = self.model.network().linears().iter().map(|&linear| {
            let own =
                core::iter::from_fn(|| rest.next_if(|(it, _)| it.linear() == linear)).collect();
            party.apart(urgency_of(&linear), self.updates_by(party, linear, own, halvings))
        });
        let updates = join_all(updates).await?;
        drop(rest);
        self.adopt(updates);
        Ok(())
    }

    #[inline]
    async fn updates_by(
        &self,
        party: &Party<'_>,
        linear: Linear,
        mut own: Vec<(Parameter, Shared)>,
        halvings: u32,
    ) -> Result<Vec<Update<Boolean>>> {
        if self.scales.is_none() {
            let gradient = |(_, it): (Parameter, Shared)| {
                let bounds = it.bounds.union(LEAST_GRADIENT);
                party.gradient_of(&it.within(bounds))
            };
            return self
                .normalized_updates(
                    party,
                    linear,
                    own.into_iter().map(gradient).collect(),
                    halvings,
                )
                .await;
        }
        let mean = own.pop_if(|(it, _)| matches!(it, Parameter::Mean(_)));
        let mean = join_all(mean.iter().map(|(_, it)| party.bits_of(it)));
        let exact = join_all(own.into_iter().map(async |(parameter, gradient)| {
            let stepping = self.stepping(parameter).expect("only a mean has none");
            Ok(party.in_ring(gradient, stepping.ring).await?.within(stepping.gradient))
        }));
        let (floors, (exact, mut mean)) =
            join(self.floors(party, linear), join(exact, mean)).await?;
        let exact = floors.into_iter().zip(exact).map(|((_, floor), gradient)| [floor, gradient]);
        self.momentum_updates(party, linear, (exact.collect(), mean.pop()), halvings).await
    }

    /// As [`rest`](Self::rest).
    #[inline]
    pub(crate) async fn come_to_rest(&mut self, party: &Party<'_>) -> Result<()> {
        let rested = self.rested(party).await?;
        self.adopt_rested(rested);
        Ok(())
    }
}
