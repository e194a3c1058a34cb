//! The programs of training: a whole step, each of its halves, and the readying of a batch.

use super::layers::Input;

use super::state::{Batch, Found, LinearGradients, Moments, Trainer, Update, urgency_of};
use crate::base::{Kind, Result, Tensor};
use crate::engine::{Driver, DriverOf, Engine, Program};
use crate::session::{Urgency, join, join_all};
use alloc::{boxed::Box, vec::Vec};

/// The rows of a batch, with whatever has been done ahead for their step. They are for the engine
/// and the trainer that [readied](Trainer::ready) them.
pub struct Rows<E: Engine> {
    pub(super) count: usize,
    pub(super) input: Input<E::Kind, E::Factor>,
}

/// The [gradients](Trainer::gradients) of one batch, for the engine and the trainer that found them.
pub struct Gradients<E: Engine>(Vec<LinearGradients<E::Kind, E::Gradient>>);

impl<K: Kind> Trainer<K> {
    /// Runs both passes on `batch`, and returns what `then` makes of each linear's gradients. A
    /// linear's gradients and their `then` run beside the backward pass below it.
    pub(super) async fn find_gradients<D: Driver<Kind = K>, T>(
        &self,
        driver: &D,
        batch: Batch<'_, K, D::Factor>,
        then: impl AsyncFn(LinearGradients<K, D::Gradient>) -> Result<T>,
    ) -> Result<Vec<T>> {
        match self.scales {
            Some(_) => Box::pin(self.find_exact(driver, batch, None, then)).await,
            None => self.find_sums(driver, batch, then).await,
        }
    }

    /// What one linear's gradients do to its parameters.
    pub(super) async fn updates<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        LinearGradients { linear, found }: LinearGradients<K, D::Gradient>,
        halvings: u32,
    ) -> Result<Vec<Update<K>>> {
        match found {
            Found::Sums(sums) => self.normalized_updates(driver, linear, sums, halvings).await,
            Found::Exact(all, mean) => {
                Box::pin(self.momentum_updates(driver, linear, (all, mean), halvings)).await
            }
        }
    }
}

/// Brings momentum's state to rest.
pub(super) struct Resting<'a, K>(pub(super) &'a Trainer<K>);

impl<E: Engine> Program<E> for Resting<'_, E::Kind> {
    type Output = Vec<Option<Moments<E::Kind>>>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        self.0.rested(driver).await
    }
}

/// Converts and encrypts a batch's rows, which needs no weights. It does so only if the engine has
/// waits to do that in.
pub(super) struct Readying<'a, K>(pub(super) &'a Trainer<K>, pub(super) Tensor<K>);

impl<E: Engine> Program<E> for Readying<'_, E::Kind> {
    type Output = Rows<E>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Rows<E>> {
        let Self(trainer, rows) = self;
        let network = trainer.model.network();
        network.check_rows(&rows);
        let count = rows.shape[0];
        if !(network.starts_with_linear() && driver.works_ahead()) {
            return Ok(Rows { count, input: Input::Values(rows) });
        }
        let outline = trainer.outline(count);
        let first = &network.linears()[0];
        let factor = outline.factor(driver, first, rows).await?;
        driver.begin_product(outline.forward(first), &factor).await?;
        Ok(Rows { count, input: Input::Factor(factor) })
    }
}

pub(super) struct Finding<'a, E: Engine> {
    pub(super) trainer: &'a Trainer<E::Kind>,
    pub(super) batch: Batch<'a, E::Kind, E::Factor>,
}

impl<E: Engine> Program<E> for Finding<'_, E> {
    type Output = Gradients<E>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        self.trainer.find_gradients(driver, self.batch, async |it| Ok(it)).await.map(Gradients)
    }
}

pub(super) struct Applying<'a, E: Engine> {
    pub(super) trainer: &'a Trainer<E::Kind>,
    pub(super) gradients: Gradients<E>,
    pub(super) halvings: u32,
}

impl<E: Engine> Program<E> for Applying<'_, E> {
    type Output = Vec<Vec<Update<E::Kind>>>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        let Self { trainer, gradients: Gradients(all), halvings } = self;
        let update = |it: LinearGradients<E::Kind, E::Gradient>| {
            driver.apart(urgency_of(&it.linear), trainer.updates(driver, it, halvings))
        };
        join_all(all.into_iter().map(update)).await
    }
}

/// Both halves of a step in the same rounds, with the `next` batch readied beside them.
pub(super) struct Step<'a, E: Engine> {
    pub(super) finding: Finding<'a, E>,
    pub(super) halvings: u32,
    pub(super) next: Option<Tensor<E::Kind>>,
}

impl<E: Engine> Program<E> for Step<'_, E> {
    type Output = (Vec<Vec<Update<E::Kind>>>, Option<Rows<E>>);

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        let Self { finding: Finding { trainer, batch }, halvings, next } = self;
        let apply = async |gradients| trainer.updates(driver, gradients, halvings).await;
        let next = driver.apart(Urgency::Slack, async {
            let Some(rows) = next else { return Ok(None) };
            Readying(trainer, rows).run(driver).await.map(Some)
        });
        join(trainer.find_gradients(driver, batch, apply), next).await
    }
}
