//! The cost of a run before it starts. Bytes and rounds are counted by the protocol itself.

mod calibration;
mod estimate;
mod memory;
mod notice;
mod step_kinds;

pub(crate) use calibration::Speeds;
pub use estimate::Estimate;
pub(crate) use memory::{Here, available_memory, check_fits, most_for_batch, needed_for_batch};
pub(crate) use notice::tell_if_long;

use crate::run::Settings;
use crate::run::profile::{Observation, record};
use anyhow::Result;
use quotient_core::{
    Clear, Compute, Footprint, Kind, Link, Model, Network, Ots, Party, Plan, Role, Round, Tensor,
    Trainer, Work,
};
use step_kinds::kinds_of_step;

/// The rounds of a run, each with how often it comes.
pub(crate) struct Count {
    rounds: Vec<(Round, u64)>,
    steps: u64,
    /// The bytes that one party holds at most.
    memory: u64,
    ots: Ots,
}

fn blank_model<K: Kind>(compute: Compute<'_>, settings: &Settings) -> Model<K> {
    Model::blank(compute, settings.network.clone(), settings.weight_bits, settings.has_bias)
}

fn blank_trainer<K: Kind>(compute: Compute<'_>, settings: &Settings) -> Trainer<K> {
    settings.trainer(blank_model(compute, settings))
}

/// A batch and its labels.
fn blank_rows<K: Kind>(compute: Compute<'_>, network: &Network, rows: u64) -> [Tensor<K>; 2] {
    let [height, width, channels] = network.input();
    [
        Tensor::blank(compute, [rows as usize, height, width, channels], network.input_bounds()),
        Tensor::blank(compute, [rows as usize, 1, 1, 1], network.label_bounds()),
    ]
}

impl Count {
    /// Counts a training run, with one dry step for each kind of step.
    pub(crate) fn of_training(settings: &Settings) -> Result<Self> {
        let schedule = settings.schedule;
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let mut party = Party::dry(Role::First, settings.plan, &footprint);
        let mut trainer = blank_trainer(compute, settings);
        let events = record(&mut party);
        let mut rounds = Vec::new();
        let mut count = |times: u64| {
            rounds.extend(events.try_iter().filter_map(|(event, _)| match event {
                Observation::Round(round) if round.work == Work::SilentStart => Some((round, 1)),
                Observation::Round(round) => Some((round, times)),
                Observation::Enter(_) => None,
            }));
        };
        let blank = |rows: u64| blank_rows(compute, &settings.network, rows);
        let [first, _] = blank(schedule.batch);
        trainer.ready(&mut party, first)?;
        count(1);
        for (kind, times) in kinds_of_step(schedule, settings.plan.works_ahead()) {
            let [rows, labels] = blank(kind.rows);
            let rows = trainer.ready(&mut party, rows)?;
            count(0);
            let next = kind.next_rows.map(blank).map(|[rows, _]| rows);
            trainer.step_and_ready(&mut party, rows, &labels, kind.halvings, next)?;
            count(times);
        }
        Ok(Self {
            rounds,
            steps: schedule.steps,
            memory: memory::resident(&footprint),
            ots: settings.plan.chosen_ots(),
        })
    }

    /// Counts one batch of `query`.
    pub(crate) fn of_query(settings: &Settings) -> Result<Self> {
        let Settings { network, weight_bits, has_bias, plan, schedule, .. } = settings;
        Self::of_batch(network, *weight_bits, *has_bias, *plan, schedule.batch)
    }

    /// The same for a batch of so many `rows`, to a model of this shape.
    fn of_batch(
        network: &Network,
        weight_bits: u32,
        has_bias: bool,
        plan: Plan,
        rows: u64,
    ) -> Result<Self> {
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let mut party = Party::dry(Role::First, plan, &footprint);
        let events = record(&mut party);
        let [rows, _] = blank_rows(compute, network, rows);
        let model = Model::blank(compute, network.clone(), weight_bits, has_bias);
        let model = model.quantize(&mut Clear(compute))?;
        let model = model.held_by(Role::First);
        crate::service::Request::default().swap(&mut party)?;
        crate::service::answer(&mut party, &model, rows, false)?;
        let rounds = events.try_iter().filter_map(|(event, _)| {
            if let Observation::Round(round) = event { Some((round, 1)) } else { None }
        });
        Ok(Self {
            rounds: rounds.collect(),
            steps: 1,
            memory: memory::resident(&footprint),
            ots: plan.chosen_ots(),
        })
    }

    fn total(&self, of: impl Fn(&Round) -> u64) -> u64 {
        self.rounds
            .iter()
            .map(|(round, times)| of(round).saturating_mul(*times))
            .fold(0, u64::saturating_add)
    }

    /// Adds times to the counts, taking computing to overlap with sending. Without a `link`, both
    /// parties are on this machine.
    pub(crate) fn estimate(&self, speeds: &Speeds, link: Option<Link>) -> Estimate {
        let time = |round: &Round| {
            let Some(link) = link else { return speeds.seconds(round) };
            let sending = round.bytes[0].max(round.bytes[1]) as f64 / link.bytes_per_second as f64;
            let work = speeds.seconds(round).max(sending);
            let delay = link.round_trip_micros as f64 / 2e6;
            if round.is_awaited { work + delay } else { (work - delay).max(0.0) }
        };
        let seconds: f64 =
            self.rounds.iter().map(|(round, times)| time(round) * *times as f64).sum();
        let steps = self.steps;
        let bytes = self.total(|round| round.bytes[0] + round.bytes[1]);
        let rounds = self.total(|round| round.is_awaited.into());
        Estimate {
            steps,
            bytes_per_step: bytes as f64 / steps as f64,
            rounds_per_step: rounds as f64 / steps as f64,
            seconds_per_step: seconds / steps as f64,
            bytes,
            offline_bytes: self.total(|round| {
                if round.work.is_offline() { round.bytes[0] + round.bytes[1] } else { 0 }
            }),
            rounds,
            seconds,
            memory_bytes: self.memory,
            ots: self.ots,
        }
    }
}
