//! The calls that train a model.

use super::layers::Input;
use super::model::Model;
use super::optimizer::{Epsilon, Optimizer};
use super::recipe::Recipe;
use super::state::{Batch, Moments, Trainer};
use super::step::{Applying, Finding, Gradients, Readying, Resting, Rows, Step};
use crate::base::{Kind, Result, Tensor};
use crate::engine::Engine;
use alloc::vec::Vec;

impl<K: Kind> Trainer<K> {
    /// Starts from `model`, with moments of zero.
    ///
    /// # Panics
    /// If the recipe's [`check`](Recipe::check) of the model fails.
    pub fn new(model: Model<K>, recipe: Recipe) -> Self {
        if let Err(why) = recipe.check(model.network(), model.weight_bits(), model.has_bias()) {
            panic!("{why}");
        }
        Self { model, recipe, class_weights: Vec::new(), moments: Vec::new(), scales: None }
            .afresh()
    }

    fn afresh(mut self) -> Self {
        self.scales = (self.recipe.optimizer == Optimizer::Momentum).then(|| self.find_scales());
        let zeros = |(parameter, latent): (_, &Tensor<K>)| {
            let all = match self.scales {
                Some(_) => self.resting_bounds(parameter),
                None => self.recipe.optimizer.moments(Epsilon::of(self.model.network())),
            };
            Moments::Resting(all.into_iter().map(|bounds| latent.zeros_like(bounds)).collect())
        };
        Self { moments: self.model.parameters().map(zeros).collect(), ..self }
    }

    /// Makes each class's errors weigh as much as its entry of `weights`. That changes the bounds of
    /// momentum's state, which starts again from zero.
    ///
    /// # Panics
    /// Unless there is one for each class, from 1 to [`Recipe::MAX_CLASS_WEIGHT`].
    pub fn with_class_weights(self, weights: Vec<u32>) -> Self {
        let is_in_range = |weight| (1..=Recipe::MAX_CLASS_WEIGHT).contains(weight);
        let fits =
            weights.len() == self.model.network().classes() && weights.iter().all(is_in_range);
        assert!(fits, "each class needs a weight within the range");
        let weighted = Self { class_weights: weights, ..self };
        if weighted.scales.is_some() { weighted.afresh() } else { weighted }
    }

    /// The model as it stands.
    pub fn model(&self) -> &Model<K> {
        &self.model
    }

    /// Turns momentum's additive state into tensors that can be stored, which costs about as much as
    /// an update. Later steps give the same results either way. The other optimizers are always at
    /// rest, and send nothing.
    pub fn rest<E: Engine<Kind = K>>(&mut self, engine: &mut E) -> Result<()> {
        let rested = engine.execute(Resting(self))?;
        self.adopt_rested(rested);
        Ok(())
    }

    pub(super) fn adopt_rested(&mut self, rested: Vec<Option<Moments<K>>>) {
        for (moments, rested) in self.moments.iter_mut().zip(rested) {
            rested.into_iter().for_each(|rested| *moments = rested);
        }
    }

    /// Every tensor of the state, to save or restore it. Shapes and bounds must stay as they are.
    ///
    /// # Panics
    /// If momentum has not come to [`rest`](Self::rest) since its last step.
    pub fn tensors_mut(&mut self) -> impl Iterator<Item = &mut Tensor<K>> {
        let moments = self.moments.iter_mut().flat_map(|moments| match moments {
            Moments::Resting(tensors) => tensors,
            Moments::Running(_) => panic!("momentum must come to rest before its state is read"),
        });
        self.model.latent.iter_mut().chain(moments)
    }

    /// Trains on one batch, at the recipe's learning rate halved `halvings` times, of which
    /// momentum counts four at most. If it fails,
    /// the state is as it was.
    ///
    /// # Panics
    /// If `rows` has not the network's input shape and bounds, or `labels` has not one value a
    /// row, with its [`label_bounds`](crate::Network::label_bounds), or `halvings` is above 8, or the
    /// loss does not [suit](crate::Loss::suits) it, or momentum gets more rows than the recipe's batch.
    pub fn step<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        rows: Tensor<K>,
        labels: &Tensor<K>,
        halvings: u32,
    ) -> Result<()> {
        self.model.network().check_rows(&rows);
        let rows = Rows { count: rows.shape[0], input: Input::Values(rows) };
        self.step_and_ready(engine, rows, labels, halvings, None).map(drop)
    }

    /// The first batch's rows, for [`step_and_ready`](Self::step_and_ready).
    ///
    /// # Panics
    /// If `rows` has not the network's input shape and bounds.
    pub fn ready<E: Engine<Kind = K>>(&self, engine: &mut E, rows: Tensor<K>) -> Result<Rows<E>> {
        engine.execute(Readying(self, rows))
    }

    /// Like [`step`](Self::step), with the same result. On a slow link, it converts and encrypts the
    /// `next` batch's rows while it waits.
    ///
    /// # Panics
    /// As [`step`](Self::step).
    pub fn step_and_ready<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        rows: Rows<E>,
        labels: &Tensor<K>,
        halvings: u32,
        next: Option<Tensor<K>>,
    ) -> Result<Option<Rows<E>>> {
        let (updates, next) =
            engine.execute(Step { finding: self.finding(rows, labels), halvings, next })?;
        self.adopt(updates);
        Ok(next)
    }

    /// The first half of a [`step`](Self::step), which changes nothing. A step shares rounds between
    /// its halves, and so takes fewer than the two do in turn.
    ///
    /// # Panics
    /// As [`step`](Self::step).
    pub fn gradients<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        rows: Rows<E>,
        labels: &Tensor<K>,
    ) -> Result<Gradients<E>> {
        engine.execute(self.finding(rows, labels))
    }

    /// The second half of a [`step`](Self::step). If it fails, the state is as it was.
    pub fn apply<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        gradients: Gradients<E>,
        halvings: u32,
    ) -> Result<()> {
        let updates = engine.execute(Applying { trainer: self, gradients, halvings })?;
        self.adopt(updates);
        Ok(())
    }

    fn finding<'a, E: Engine<Kind = K>>(
        &'a self,
        rows: Rows<E>,
        labels: &'a Tensor<K>,
    ) -> Finding<'a, E> {
        self.check_batch(rows.count, labels);
        Finding { trainer: self, batch: Batch { input: rows.input, labels } }
    }

    pub(super) fn check_batch(&self, rows: usize, labels: &Tensor<K>) {
        let network = self.model.network();
        let fit = labels.len() == rows && labels.bounds == network.label_bounds();
        assert!(fit, "labels must fit the rows");
        let is_within_batch = self.scales.is_none() || rows as u64 <= self.recipe.batch;
        assert!(is_within_batch, "momentum takes no more rows than the recipe's batch");
        assert!(self.recipe.loss.suits(network.target()), "the loss must suit the network");
    }
}
