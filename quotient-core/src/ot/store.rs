//! The one place that protocols take OTs from.
//!
//! They come as [keys](Store::next_slab), [hashed in one direction](Store::choose), or [random and
//! hashed in both](Store::make_pads). The last can be [ordered ahead](Store::order_pads) of their
//! need. Taking OTs may take a round, and so may fail. Each OT is handed out once, and none is ever
//! saved.

use super::ferret::{Ferret, SilentPlan, Trees};
use super::lot::{Lot, Material, Workshop};
use super::spares::Spares;
use super::stock::Stock;
use super::{BATCH, OtSource, STRIP, Supplier};
use crate::base::{Block, Held, Result};
use crate::session::{Session, Task, Work};
use alloc::{boxed::Box, vec, vec::Vec};

/// How many OTs are needed in each direction.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) received: usize,
    pub(crate) sent: usize,
}

impl Counts {
    pub(crate) fn both(count: usize) -> Self {
        Self { received: count, sent: count }
    }

    pub(crate) fn one_way(sending: bool, count: usize) -> Self {
        if sending { Self { received: 0, sent: count } } else { Self { received: count, sent: 0 } }
    }
}

/// Where a session's OTs, or the first seed of its silent ones, come from.
pub(crate) enum Origin<'a> {
    Source(Box<dyn OtSource + 'a>),
    Supply(Supplier<'a>),
}

impl Origin<'_> {
    pub(super) fn delta(&self) -> Block {
        match self {
            Self::Source(source) => source.delta(),
            Self::Supply(supplier) => supplier.delta[0],
        }
    }
}

pub(crate) struct Store<'a> {
    pub(super) origin: Origin<'a>,
    pub(super) workshop: Workshop,
    /// Silent OT, if the session uses it. The origin then makes only its first seed.
    pub(super) ferret: Option<Ferret>,
    pub(super) stock: Stock,
}

/// This party's secret Δ as the sender.
#[derive(Clone, Copy)]
pub(crate) struct Delta<'a>(&'a Block);

impl Delta<'_> {
    pub(crate) fn get(self) -> Block {
        *self.0
    }
}

impl<'a> Store<'a> {
    pub(crate) fn new(origin: Origin<'a>, silent: Option<SilentPlan>) -> Self {
        let workshop = Workshop {
            delta: vec![origin.delta()].into(),
            scratch: Spares::default(),
            tree_buffers: Spares::default(),
        };
        Self { origin, workshop, ferret: silent.map(Ferret::new), stock: Stock::default() }
    }

    #[cfg(any(test, feature = "testing"))]
    pub(crate) fn use_toy_epochs(&mut self, in_a_wait: usize) {
        self.ferret = Some(Ferret::new(SilentPlan {
            lpn: super::Lpn::TOY,
            ahead: 2 * in_a_wait,
            stocked: 4 * in_a_wait,
            in_a_wait,
        }));
    }

    /// Changes how OTs are made, unless silent OT has begun. Returns whether it did.
    pub(crate) fn try_switch(&mut self, silent: Option<SilentPlan>) -> bool {
        let is_free = self.ferret.as_ref().is_none_or(Ferret::is_unseeded);
        if is_free {
            self.ferret = silent.map(Ferret::new);
        }
        is_free
    }

    pub(crate) fn delta(&self) -> Delta<'_> {
        Delta(&self.workshop.delta[0])
    }

    /// Whether random OTs need no message of their own.
    pub(crate) fn is_silent(&self) -> bool {
        self.ferret.is_some()
    }

    /// Runs `tasks` as a round. Silent OTs without flips have no messages, so those run at once.
    pub(super) async fn run_now_or_exchange<T: Task>(
        &self,
        session: &Session<'_>,
        has_flips: bool,
        tasks: impl Iterator<Item = T>,
    ) -> Result<()> {
        if has_flips || !self.is_silent() {
            return session.wire.exchange(tasks, drop).await;
        }
        let mut tasks = Vec::from_iter(tasks.map(|task| (task, Ok(()))));
        session.compute.for_each(&mut tasks, |(task, outcome)| {
            task.produce(&mut []);
            *outcome = task.consume(&[]);
        });
        let amount = tasks.iter().map(|(task, _)| task.amount() as u64).sum();
        session.wire.count_local(Work::SilentChosenOts, amount, tasks.len() as u64);
        tasks.into_iter().try_for_each(|(_, outcome)| outcome)
    }

    /// One lot for each task, given the `counts` of its OTs. It waits for any trees or
    /// supplied keys.
    pub(super) async fn lots<'s>(
        &'s self,
        session: &'s Session<'_>,
        counts: Vec<Counts>,
    ) -> Result<impl Iterator<Item = Lot<'s>> + use<'s>> {
        let leaves = self.ferret.as_ref().map_or(BATCH, |ferret| ferret.silent.lpn.leaves());
        let trees_for = move |count: usize| count.next_multiple_of(STRIP).div_ceil(leaves);
        let mut claimed = None;
        let mut supplied = Vec::new().into_iter();
        let mut held = Held::default();
        if let Some(ferret) = &self.ferret {
            let sent: usize = counts.iter().map(|counts| trees_for(counts.sent)).sum();
            let received: usize = counts.iter().map(|counts| trees_for(counts.received)).sum();
            held = session.compute.hold(Trees::memory(ferret.silent.lpn, sent + received));
            claimed =
                Some(ferret.claim(session, &self.origin, Counts { sent, received }, 0).await?);
        } else if let Origin::Supply(supplier) = &self.origin {
            supplied = supplier.take(session, &counts).await?.into_iter();
        }
        let kernels = session.compute.kernels;
        let workshop = &self.workshop;
        let source: Option<&'s dyn OtSource> = match &self.origin {
            Origin::Source(source) => Some(&**source),
            Origin::Supply(_) => None,
        };
        Ok(counts.into_iter().map(move |counts| {
            let _while_there_are_trees = &held;
            let [sent, received] = [counts.sent, counts.received].map(trees_for);
            let material = match (&mut claimed, source) {
                (Some([own, peer]), _) => {
                    Material::Trees([own.split_off(sent), peer.split_off(received)])
                }
                (None, Some(source)) => Material::Source(source),
                (None, None) => {
                    Material::Supplied(supplied.next().expect("each task has its keys"))
                }
            };
            Lot { kernels, workshop, material }
        }))
    }
}
