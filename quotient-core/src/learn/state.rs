//! The state of training, and the two halves of a step: finding gradients, and applying them.

use super::layers::{Backward, Factors, Forward, Input};
use super::linear::Linear;
use super::loss::{ClassWeights, OutputError};
use super::model::Model;
use super::momentum::{Running, Scales};
use super::optimizer::Optimizer;
use super::outline::{Outline, WeightsAndBiases, ready_biases};
use super::recipe::Recipe;
use crate::base::{Kind, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Driver, Tensors};
use crate::formula::Formula;
use crate::session::{Branches, Urgency, join};
use alloc::{vec, vec::Vec};
use core::cell::OnceCell;

/// The whole state of training: a model and its optimizer's moments.
#[derive(Clone)]
pub struct Trainer<K> {
    pub(super) model: Model<K>,
    pub(super) recipe: Recipe,
    pub(super) class_weights: Vec<u32>,
    /// For each of the model's tensors.
    pub(super) moments: Vec<Moments<K>>,
    /// For each linear, if the optimizer is momentum.
    pub(super) scales: Option<Vec<Scales>>,
}

/// What the optimizer keeps for one of the model's tensors.
#[derive(Clone)]
pub(super) enum Moments<K> {
    /// In the form that can be stored.
    Resting(Vec<Tensor<K>>),
    Running(Running<K>),
}

impl<K> Moments<K> {
    pub(super) fn resting(&self) -> &[Tensor<K>] {
        match self {
            Self::Resting(tensors) => tensors,
            Self::Running(_) => &[],
        }
    }
}

pub(super) struct Batch<'a, K, F> {
    pub(super) input: Input<K, F>,
    pub(super) labels: &'a Tensor<K>,
}

/// The gradient of each of a linear's parameters.
pub(super) struct LinearGradients<K, G> {
    pub(super) linear: Linear,
    pub(super) found: Found<K, G>,
}

pub(super) enum Found<K, G> {
    /// Sums that are to be normalized.
    Sums(Vec<G>),
    /// For momentum: each parameter's 8-bit values and gradient, and any mean of the batch.
    Exact(Vec<[Additive<K>; 2]>, Option<Tensor<K>>),
}

/// The new moments and latent values of the model's tensor at this index.
pub(super) struct Update<K> {
    pub(super) index: usize,
    pub(super) moments: Moments<K>,
    pub(super) latent: Tensor<K>,
}

impl<K> Update<K> {
    /// From the outputs of a formula, of which the latent values are the last.
    pub(super) fn of_outputs(index: usize, mut outputs: Vec<Tensor<K>>) -> Self {
        let latent = outputs.pop().expect("the latent values are an output");
        Self { index, moments: Moments::Resting(outputs), latent }
    }
}

/// Only the first linear's gradient has nothing left to hide behind.
pub(super) fn urgency_of(linear: &Linear) -> Urgency {
    if linear.index == 0 { Urgency::Critical } else { Urgency::Slack }
}

pub(super) async fn quantized<D: Driver>(
    driver: &D,
    quantizers: Vec<(Formula, &Tensor<D::Kind>)>,
) -> Result<Tensors<D>> {
    driver.enter(None, "quantize");
    let work = quantizers.into_iter().map(|(formula, it)| (formula, vec![Argument::Values(it)]));
    Ok(driver.map_all(work.collect()).await?.into_iter().flatten().collect())
}

impl<K: Kind> Trainer<K> {
    pub(super) fn outline(&self, rows: usize) -> Outline<'_> {
        let bounds = |(formula, _): (Formula, _)| formula.bounds(formula.outputs[0]);
        let [weights, biases] =
            self.model.quantizers().map(|it| it.into_iter().map(bounds).collect());
        Outline {
            scales: self.scales.as_deref(),
            ..self.model.network().outline(weights, biases, rows, true)
        }
    }

    pub(super) fn class_weights(&self) -> ClassWeights<'_> {
        ClassWeights {
            weights: &self.class_weights,
            has_momentum: self.recipe.optimizer == Optimizer::Momentum,
        }
    }

    /// [`find_gradients`](Self::find_gradients) for the optimizers that normalize.
    pub(super) async fn find_sums<D: Driver<Kind = K>, T>(
        &self,
        driver: &D,
        Batch { input, labels }: Batch<'_, K, D::Factor>,
        then: impl AsyncFn(LinearGradients<K, D::Gradient>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let network = self.model.network();
        let outline = &self.outline(labels.len());

        // The weights are readied beside the first layer's input.
        let (quantized, parameters) = (OnceCell::new(), OnceCell::new());
        let ready = async {
            let ready = self.ready_parameters(driver, outline, &quantized).await?;
            Ok(&parameters.get_or_init(|| ready).weights)
        };
        let forward = network.forward(Forward::new(driver, outline, &parameters), input);
        let (weights, (sums, tape)) = join(ready, forward).await?;

        driver.enter(None, "loss");
        let OutputError { error, mask } =
            self.recipe.loss.error(driver, network, self.class_weights(), &sums, labels).await?;
        drop(sums);

        let then = &then;
        let branches = Branches::new();
        let hand_on = &|factors: Factors<D::Factor>| {
            branches.start(driver.apart(urgency_of(&factors.linear), async move {
                then(self.gradients_from(driver, factors, outline.rows).await?).await
            }));
        };
        let backward = Backward { driver, outline, weights, tape, hand_on };
        branches.run(network.backward(backward, error, mask)).await
    }

    /// Quantizes the weights into `kept`, and readies them and the biases for their products.
    async fn ready_parameters<'w, D: Driver<Kind = K>>(
        &self,
        driver: &D,
        outline: &Outline<'_>,
        kept: &'w OnceCell<Vec<Tensor<K>>>,
    ) -> Result<WeightsAndBiases<'w, D>> {
        let [of_weights, of_biases] = self.model.quantizers();
        let weights = driver.apart(Urgency::Critical, async {
            let weights = quantized(driver, of_weights).await?;
            driver.enter(None, "convert weights");
            outline.ready_weights(driver, kept.get_or_init(|| weights)).await
        });
        let biases = driver.apart(Urgency::Critical, async {
            ready_biases(driver, quantized(driver, of_biases).await?).await
        });
        let (weights, biases) = join(weights, biases).await?;
        Ok(WeightsAndBiases { weights, biases })
    }

    async fn gradients_from<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        Factors { linear, input, errors }: Factors<D::Factor>,
        rows: usize,
    ) -> Result<LinearGradients<K, D::Gradient>> {
        driver.enter(Some(linear.index), "gradient");
        let convolution = linear.convolution(rows);
        let mut sums = vec![driver.weight_gradient(&convolution, &input, &errors).await?];
        sums.extend(self.model.has_bias().then(|| driver.bias_gradient(&errors)));
        Ok(LinearGradients { linear, found: Found::Sums(sums) })
    }

    /// What one linear's gradients, once they are normalized, do to its parameters.
    pub(super) async fn normalized_updates<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        linear: Linear,
        sums: Vec<D::Gradient>,
        halvings: u32,
    ) -> Result<Vec<Update<K>>> {
        driver.enter(Some(linear.index), "normalize gradients");
        let leading = driver.leading_gradient_bits(sums).await?;
        driver.enter(Some(linear.index), "update");
        let own = self.model.parameters().enumerate().filter(|(_, (it, _))| it.linear() == linear);
        let work = own.zip(&leading).map(|((index, (parameter, latent)), leading)| {
            let inputs = [leading].into_iter().chain(self.moments[index].resting()).chain([latent]);
            let formula = self.recipe.update(&self.model, parameter, halvings);
            (index, (formula, inputs.map(Argument::Values).collect()))
        });
        let (indices, work): (Vec<_>, Vec<_>) = work.unzip();
        let results = indices.into_iter().zip(driver.map_all(work).await?);
        Ok(results.map(|(index, tensors)| Update::of_outputs(index, tensors)).collect())
    }

    pub(super) fn adopt(&mut self, updates: Vec<Vec<Update<K>>>) {
        for Update { index, moments, latent } in updates.into_iter().flatten() {
            (self.model.latent[index], self.moments[index]) = (latent, moments);
        }
    }
}
