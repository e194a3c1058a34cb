//! Hashed silent OTs for GMW, made ahead while rounds are awaited.
//!
//! They depend on no input and on no circuit: each has as many bits as any gate's OT can need. The
//! stock is bounded, lives in memory alone, and grows by amounts that the plan fixes, so both
//! parties have the same OTs in it whatever their timing.

use super::ferret::{Ferret, Trees};
use super::lot::{Lot, Material};
use super::random::{OtPlanes, PadsTask};
use super::{Counts, PadRequest, Pads, Store};
use crate::base::{Held, Result};
use crate::circuits::MAX_FAN_OUT;
use crate::session::{Session, Work};
use alloc::{collections::VecDeque, vec::Vec};
use core::cell::RefCell;

/// The OTs of a bundle. In every set of LPN parameters, that is a whole number of trees.
const BUNDLE_OTS: usize = 2048;
const BUNDLE_WORDS: usize = BUNDLE_OTS / 64;
const BUNDLE: PadRequest<'static> =
    PadRequest { owner: 0, widths: &[MAX_FAN_OUT], words: BUNDLE_WORDS };

struct Bundle {
    pads: Pads,
    _held: Held,
}

#[derive(Default)]
pub(super) struct Stock(RefCell<VecDeque<Bundle>>);

fn trees_of(ferret: &Ferret, bundles: usize) -> usize {
    bundles * BUNDLE_OTS / ferret.silent.lpn.leaves()
}

/// Fills `ot`, whose planes have `words` words, from word `first` of the `bundles` on.
fn copy(bundles: &[Bundle], first: usize, words: usize, ot: OtPlanes<'_>) {
    let mut done = 0;
    while done < words {
        let start = (first + done) % BUNDLE_WORDS;
        let len = (BUNDLE_WORDS - start).min(words - done);
        let planes = bundles[(first + done) / BUNDLE_WORDS].pads.words();
        let (choices, pads) = planes.split_at(BUNDLE_WORDS);
        let (differences, masks) = pads.split_at(MAX_FAN_OUT * BUNDLE_WORDS);
        let targets = [&mut *ot.choices, &mut *ot.differences, &mut *ot.masks];
        for (to, from) in targets.into_iter().zip([choices, differences, masks]) {
            for (to, from) in to.chunks_mut(words).zip(from.chunks(BUNDLE_WORDS)) {
                to[done..][..len].copy_from_slice(&from[start..][..len]);
            }
        }
        done += len;
    }
}

impl Store<'_> {
    fn make_bundles(
        &self,
        session: &Session<'_>,
        ferret: &Ferret,
        count: usize,
        mut trees: [Trees; 2],
        work: Work,
    ) -> Vec<Bundle> {
        let compute = session.compute;
        let mut series = session.series();
        let mut tasks = Vec::from_iter((0..count).map(|_| {
            let material =
                Material::Trees(trees.each_mut().map(|trees| trees.split_off(trees_of(ferret, 1))));
            let lot = Lot { kernels: compute.kernels, workshop: &self.workshop, material };
            PadsTask::new(lot, BUNDLE, &mut series)
        }));
        compute.for_each(&mut tasks, |task| {
            task.receive(&mut []);
            task.send(&[]);
        });
        if count > 0 {
            session.wire.count_local(work, (count * BUNDLE_OTS) as u64, count as u64);
        }
        let bytes = 8 * BUNDLE_WORDS * Pads::planes(MAX_FAN_OUT);
        let bundle = |task: PadsTask<'_>| Bundle { pads: task.pads, _held: compute.hold(bytes) };
        tasks.into_iter().map(bundle).collect()
    }

    /// Uses one wait: it orders trees, adds to the stock, and makes the keys that protocols will
    /// take next.
    pub(crate) async fn stock_up(&self, session: &Session<'_>) -> Result<()> {
        let Some(ferret) = &self.ferret else { return Ok(()) };
        ferret.replenish(session);
        let room = ferret.silent.stocked / BUNDLE_OTS - self.stock.0.borrow().len();
        let count = room.min(ferret.spare_in_this_wait() / BUNDLE_OTS);
        if count > 0
            && let Some(trees) = ferret.claim_for_stock(session, trees_of(ferret, count)).await?
        {
            let bundles = self.make_bundles(session, ferret, count, trees, Work::OtsAhead);
            self.stock.0.borrow_mut().extend(bundles);
        }
        ferret.ripen(session);
        Ok(())
    }

    /// The pads of each request, with its owner. What the stock lacks is made now.
    pub(super) async fn take_from_stock(
        &self,
        session: &Session<'_>,
        ferret: &Ferret,
        requests: &[PadRequest<'_>],
    ) -> Result<Vec<(usize, Pads)>> {
        let request_words = |request: &PadRequest<'_>| request.words * request.widths.len();
        let needed = requests.iter().map(request_words).sum::<usize>().div_ceil(BUNDLE_WORDS);
        let stocked = needed.min(self.stock.0.borrow().len());
        let mut bundles: Vec<Bundle> = self.stock.0.borrow_mut().drain(..stocked).collect();
        let missing = needed - stocked;
        let counts = Counts::both(trees_of(ferret, missing));

        let trees = ferret.claim(session, &self.origin, counts, trees_of(ferret, stocked)).await?;
        bundles.extend(self.make_bundles(session, ferret, missing, trees, Work::SilentRandomOts));

        let mut batches: Vec<_> = requests.iter().map(|it| (it.owner, Pads::default())).collect();
        let firsts = requests
            .iter()
            .scan(0, |sum, it| Some(core::mem::replace(sum, *sum + request_words(it))));
        let jobs = batches.iter_mut().zip(requests).zip(firsts);
        session.compute.for_each(jobs, |(((_, pads), &request), first)| {
            *pads = Pads::zeroed(request);
            pads.for_ots(request, |lane, ot| copy(&bundles, first + lane / 64, request.words, ot));
        });
        // Wiping so many pads takes a while, so it is spread over the pool.
        session.compute.for_each(bundles.chunks_mut(16), |some| {
            some.iter_mut().for_each(|bundle| bundle.pads = Pads::default());
        });
        Ok(batches)
    }
}
