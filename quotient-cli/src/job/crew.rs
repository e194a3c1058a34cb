//! The workers that take a party's steps together: the parts of a batch that run as threads here,
//! and those of the party's other processes.
//!
//! Worker 0 leads. It alone has the rows, the tests and the checkpoints, and it hands the others the
//! state and each batch. They follow, and do nothing but steps.

use super::briefing::Briefing;
use crate::base::machine::secret_seed;
use crate::peer::cluster::Cluster;
use crate::{Context, Result};
use quotient_core::{
    Collectives, Compute, Deserted, Engine, InProcess, Kind, Party, Role, Tensor, Traffic, Trainer,
};
use quotient_net::Connection;
use std::cell::Cell;

/// In place of the halvings of a step, it says that there are no more steps.
const DISMISSED: u64 = u64::MAX;

/// What a process has for its part in a session.
pub(crate) struct Seat<'a> {
    pub(crate) role: Role,
    pub(crate) connection: &'a mut Connection,
    pub(crate) compute: Compute<'a>,
}

/// One worker's place among the others.
pub(crate) struct Crew<'a> {
    workers: InProcess<'a>,
    /// The traffic of the followers' steps.
    followers_bytes: Cell<u64>,
}

impl Seat<'_> {
    /// Starts a session for each part of a batch that runs here. The first runs `work` on this
    /// thread, and the others follow. A worker that is all that its party has gets no crew.
    pub(crate) fn run<T>(
        self,
        briefing: &Briefing,
        cluster: Option<&Cluster>,
        work: impl FnOnce(&mut Party<'_>, Option<&Crew<'_>>) -> Result<T>,
    ) -> Result<T> {
        let Self { role, connection, compute } = self;
        let Briefing { recipe, network, plan, .. } = briefing;
        let sockets = match cluster {
            Some(cluster) => cluster.begin_training(connection)?,
            None => connection.sockets(),
        };
        let machines = cluster.map(Cluster::machines);
        let processes = machines.map_or(1, |it| it.workers());
        let parts = recipe.parts(network, plan, processes).min(sockets);
        let plan = plan.of_one_part(parts, processes);
        if parts * processes == 1 {
            return work(
                &mut Party::connect(role, plan, connection, compute, secret_seed()?)?,
                None,
            );
        }
        let mut crews = InProcess::group(parts, machines).into_iter().map(Crew::new);
        let follow = |connection: &mut Connection, crew: Crew<'_>| {
            crew.follow(
                &mut Party::connect(role, plan, connection, compute, secret_seed()?)?,
                briefing,
            )
        };
        connection.in_parts(parts, |connections| {
            let (own, others) = connections.split_first_mut().expect("there is a part");
            std::thread::scope(|scope| {
                let crew = crews.next();
                let start = |(connection, crew)| {
                    let thread = std::thread::Builder::new().name("part".into());
                    thread.spawn_scoped(scope, || follow(connection, crew))
                };
                let followers = Vec::from_iter(others.iter_mut().zip(crews).map(start));
                let followers = followers.into_iter().collect::<Result<Vec<_>, _>>();
                let followers = followers.context("cannot start the threads")?;
                let party = Party::connect(role, plan, own, compute, secret_seed()?);
                let outcome =
                    party.map_err(Into::into).and_then(|mut it| work(&mut it, crew.as_ref()));
                drop(crew);
                let failures = followers.into_iter().filter_map(|thread| {
                    thread
                        .join()
                        .unwrap_or_else(|_| Err(error!(Io, "a part of the batch crashed")))
                        .err()
                });
                let mut causes = Vec::from_iter(failures.filter(|why| !why.is::<Deserted>()));
                outcome.map_err(|why| causes.pop().filter(|_| why.is::<Deserted>()).unwrap_or(why))
            })
        })
    }
}

impl<'a> Crew<'a> {
    fn new(workers: InProcess<'a>) -> Self {
        Self { workers, followers_bytes: Cell::new(0) }
    }

    /// The leader's `traffic`, with the bytes of any followers. Their rounds run beside its own.
    pub(super) fn with_followers(crew: Option<&Self>, mut traffic: Traffic) -> Traffic {
        traffic.bytes += crew.map_or(0, |crew| crew.followers_bytes.get());
        traffic
    }

    /// Gives every worker the leader's state.
    pub(super) fn share_state<E: Engine>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<E::Kind>,
    ) -> Result<()> {
        trainer.rest(engine)?;
        Ok(trainer.tensors_mut().try_for_each(|tensor| tensor.broadcast(&self.workers))?)
    }

    /// The leader's side of a step.
    pub(super) fn lead_step<E: Engine>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<E::Kind>,
        batch: [Tensor<E::Kind>; 2],
        halvings: u32,
    ) -> Result<()> {
        self.workers.broadcast(&mut [halvings.into()])?;
        self.step(engine, trainer, batch, halvings)?;
        self.add_up_traffic(0)
    }

    pub(super) fn dismiss(&self) -> Result<()> {
        Ok(self.workers.broadcast(&mut [DISMISSED])?)
    }

    /// Takes the leader's steps, until it has no more.
    pub(super) fn follow(&self, party: &mut Party<'_>, briefing: &Briefing) -> Result<()> {
        let trainer = &mut briefing.blank_trainer();
        self.share_state(party, trainer)?;
        let before = party.traffic();
        loop {
            let mut halvings = [0];
            self.workers.broadcast(&mut halvings)?;
            if halvings == [DISMISSED] {
                break;
            }
            self.step(party, trainer, no_rows(briefing), halvings[0] as u32)?;
            self.add_up_traffic(party.traffic().since(before).bytes)?;
        }
        // Neither worker may close the link while the other still waits to be dismissed. If the link
        // is lost now, that is for the leader to find.
        party.swap_public(&[1]).ok();
        Ok(())
    }

    fn step<E: Engine>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<E::Kind>,
        mut batch: [Tensor<E::Kind>; 2],
        halvings: u32,
    ) -> Result<()> {
        batch.iter_mut().try_for_each(|tensor| tensor.broadcast(&self.workers))?;
        Ok(trainer.step_among(engine, &self.workers, batch.each_ref(), halvings)?)
    }

    fn add_up_traffic(&self, own: u64) -> Result<()> {
        let mut bytes = [own];
        self.workers.all_reduce(&mut bytes)?;
        self.followers_bytes.set(bytes[0]);
        Ok(())
    }
}

/// An empty batch, for the leader's to be copied into.
fn no_rows<K: Kind>(Briefing { network, .. }: &Briefing) -> [Tensor<K>; 2] {
    let [height, width, channels] = network.input();
    [
        Tensor::zeros([0, height, width, channels], network.input_bounds()),
        Tensor::zeros([0, 1, 1, 1], network.label_bounds()),
    ]
}
