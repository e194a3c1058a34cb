//! How fast this machine does each kind of work.

use super::count::blank_rows;
use super::profile::{Clock, Observation, record};
use crate::peer::loopback;
use crate::{Classify, Control, ErrorKind, Result};
use quotient_core::{
    Bounds, Compute, Model, Network, Optimizer, Plan, Products, Recipe, Round, Trainer, Work,
};
use std::collections::BTreeMap;

/// What a round costs besides its work, as an amount of light work.
const ROUND: u64 = 60_000;

pub(crate) struct Speeds(BTreeMap<Work, Timing>);

/// An amount of one kind of work, and the time that it took.
#[derive(Default)]
struct Timing {
    seconds: f64,
    amount: u64,
}

fn amount(round: &Round) -> u64 {
    round.amount + if round.work == Work::Light { ROUND } else { 0 }
}

/// Silent OT starts only in the first step.
fn is_of_start((event, _): &(Observation, f64)) -> bool {
    matches!(event, Observation::Round(round) if round.work == Work::SilentStart)
}

impl Speeds {
    /// Times real steps of a small network, with both parties here on a thread each. Only the time
    /// for which that thread runs is counted, so the machine's load hardly matters.
    pub(crate) fn measure(control: &Control, mut plan: Plan) -> Result<Self> {
        let control = &mut control.clone();
        (control.threads, control.cores) = (Some(1), None);
        let network =
            Network::new("96FC", [1, 1, 192], Bounds::new(0, 127), 10).or_kind(ErrorKind::Input)?;
        let mut events = Vec::new();
        for products in [Products::Ot, Products::Lattice] {
            plan.products = Some(products);
            let [recorded, _] = loopback::as_both_parties(control, plan, None, |party, _| {
                let model = Model::zeros(network.clone(), 12, true);
                let mut trainer = Trainer::new(model, Recipe::new(Optimizer::Sgd));
                let events = record(party, Clock::Thread);
                let [rows, labels] = blank_rows(Compute::PORTABLE, &network, 96);
                // The first step builds the circuits and touches the memory, so it is not counted.
                trainer.step(party, rows.clone(), &labels, 0)?;
                let mut counted: Vec<_> = events.try_iter().filter(is_of_start).collect();
                trainer.step(party, rows, &labels, 0)?;
                counted.extend(events.try_iter());
                Ok(counted)
            })?;
            events.extend(recorded);
        }
        let mut speeds = BTreeMap::<Work, Timing>::new();
        let mut pending = 0.0;
        for (event, seconds) in events {
            pending += seconds;
            if let Observation::Round(round) = event {
                let timing = speeds.entry(round.work).or_default();
                timing.seconds += std::mem::take(&mut pending);
                timing.amount += amount(&round);
            }
        }
        Ok(Self(speeds))
    }

    /// The time of one core. A kind of work that the small network did not have is taken to be like packed COT.
    pub(super) fn seconds(&self, round: &Round) -> f64 {
        let speed = self.0.get(&round.work).or(self.0.get(&Work::Lanes));
        speed.map_or(0.0, |timing| timing.seconds * amount(round) as f64 / timing.amount as f64)
    }
}
