//! A step of momentum that several workers of a party take together.
//!
//! Each runs both passes on its rows of the batch, and updates its slice of every tensor. Sums of
//! integers do not depend on their order, so the result is that of one worker.

use super::layers::Input;
use super::linear::Parameter;
use super::network::Network;
use super::optimizer::Optimizer;
use super::recipe::Recipe;
use super::state::{Batch, Found, LinearGradients, Moments, Trainer, Update};
use crate::base::{Kind, Result, Tensor};
use crate::compute::Compute;
use crate::engine::{DriverOf, Engine, Program};
use crate::plan::Plan;
use crate::session::join_all;
use crate::team::{Collectives, Team};
use alloc::{boxed::Box, vec::Vec};

/// What every part does again for each weight takes as long as this many sums of a row.
const SUMS_A_WEIGHT: u64 = 2;
/// However many cores a part has, it runs no faster than on this many.
const MOST_CORES_USED: u64 = 8;

impl Recipe {
    /// How many workers to run as threads on each of a party's `machines`, so that one part of the
    /// batch computes while another waits. More parts keep more cores busy, but each repeats the work
    /// that depends on the weights alone. `plan` is that of a whole machine.
    pub fn parts(&self, network: &Network, plan: &Plan, machines: usize) -> usize {
        if self.optimizer != Optimizer::Momentum {
            return 1;
        }
        let (rows, cores) = (self.batch.div_ceil(machines.max(1) as u64), plan.cores.max(1) as u64);
        let (sums, repeated) = (network.sums(), SUMS_A_WEIGHT * network.weights() as u64);
        let time = |&parts: &u64| {
            let of_a_part = u128::from(rows.div_ceil(parts) * sums + repeated);
            of_a_part * u128::from(parts * MOST_CORES_USED + cores)
        };
        (1..=rows.min(plan.most_parts() as u64)).min_by_key(time).unwrap_or(1) as usize
    }
}

impl<K: Kind> Trainer<K> {
    /// A [`step`](Self::step) that this worker takes together with its party's other `workers`, with
    /// the same result. Each has the whole batch and the whole state, before and after, and an
    /// `engine` of its own, whose peer is the other party's worker of the same number.
    ///
    /// # Panics
    /// As [`step`](Self::step), or if the optimizer is not momentum.
    pub fn step_among<E: Engine<Kind = K>>(
        &mut self,
        engine: &mut E,
        workers: &dyn Collectives,
        [rows, labels]: [&Tensor<K>; 2],
        halvings: u32,
    ) -> Result<()> {
        assert!(self.scales.is_some(), "only momentum can be split among workers");
        self.model.network().check_rows(rows);
        self.check_batch(rows.shape[0], labels);
        let team = Team { workers, rows: rows.shape[0] };
        let [rows, labels] = [rows, labels].map(|it| team.own_rows(engine.compute(), it));
        let updates = engine.execute(TeamStep { trainer: self, team, rows, labels, halvings })?;
        self.adopt(updates);
        Ok(())
    }

    /// This worker's slice of the state. Means are too small to be worth cutting, so each worker
    /// keeps them whole.
    fn slices(&self, compute: Compute<'_>, team: Team<'_>) -> Self {
        let all = self.model.parameters().zip(&self.moments);
        let slice = |((parameter, latent), moments): ((_, &Tensor<K>), &Moments<K>)| {
            let moments = match moments {
                _ if matches!(parameter, Parameter::Mean(_)) => {
                    return (latent.clone(), moments.clone());
                }
                Moments::Resting(all) => {
                    Moments::Resting(all.iter().map(|it| team.slice(compute, it)).collect())
                }
                Moments::Running(state) => {
                    Moments::Running(state.map(|it| team.additive_slice(compute, it)))
                }
            };
            (team.slice(compute, latent), moments)
        };
        let (latent, moments) = all.map(slice).unzip();
        Self {
            model: self.model.with_latent(latent),
            recipe: self.recipe,
            class_weights: self.class_weights.clone(),
            moments,
            scales: self.scales.clone(),
        }
    }

    /// Adds up the workers' gradients, and leaves each its slice.
    fn scatter_gradients<G>(
        &self,
        compute: Compute<'_>,
        team: Team<'_>,
        all: &mut [LinearGradients<K, G>],
    ) -> Result<()> {
        let mut terms = Vec::new();
        for LinearGradients { linear, found } in all {
            let Found::Exact(exact, _) = found else { continue };
            let scales = self.scales_of(linear);
            for ([_, gradient], stepping) in exact.iter_mut().zip([scales.weights, scales.bias]) {
                gradient.bounds = stepping.gradient;
                terms.push(gradient);
            }
        }
        team.scatter_sums(compute, &mut terms)
    }

    /// Makes the `updates` of this worker's slices those of the whole tensors.
    fn gather_updates(
        &self,
        compute: Compute<'_>,
        team: Team<'_>,
        updates: &mut [Vec<Update<K>>],
    ) -> Result<()> {
        let (mut tensors, mut additives) = (Vec::new(), Vec::new());
        for Update { index, moments, latent } in updates.iter_mut().flatten() {
            let Moments::Running(state) = moments else { continue };
            let shape = self.model.latent[*index].shape;
            tensors.push((latent, shape));
            additives.extend(state.tensors_mut().map(|it| (it, shape)));
        }
        team.gather(compute, tensors, additives)
    }
}

/// A worker's share of a step.
struct TeamStep<'a, K> {
    trainer: &'a Trainer<K>,
    team: Team<'a>,
    rows: Tensor<K>,
    labels: Tensor<K>,
    halvings: u32,
}

impl<E: Engine> Program<E> for TeamStep<'_, E::Kind> {
    type Output = Vec<Vec<Update<E::Kind>>>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        let Self { trainer, team, rows, labels, halvings } = self;
        let slices = driver.locally(|compute| trainer.slices(compute, team));
        let batch = Batch { input: Input::Values(rows), labels: &labels };
        // Workers with different rows end their gradients in different orders. So those are added up
        // once, after the pass.
        let passes = trainer.find_exact(driver, batch, Some((team, &slices)), async |it| Ok(it));
        let mut gradients = Box::pin(passes).await?;
        driver.locally(|compute| trainer.scatter_gradients(compute, team, &mut gradients))?;
        let updates = gradients.into_iter().map(|it| slices.updates(driver, it, halvings));
        let mut updates = join_all(updates).await?;
        driver.locally(|compute| trainer.gather_updates(compute, team, &mut updates))?;
        Ok(updates)
    }
}
