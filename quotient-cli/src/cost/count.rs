//! The bytes, rounds and memory of a run, counted by the protocol itself in a dry run.

use super::dry_workers::DryWorker;
use super::profile::{Clock, Observation, record};
use super::step_kinds::{StepKind, kinds_of_step};
use crate::Result;
use crate::files::{Asked, Structure, stored_bytes};
use crate::peer::asking::{Request, answer};
use crate::settings::settled::Settings;
use quotient_core::{
    Collectives, Compute, Footprint, Kind, Model, Network, Optimizer, Ots, Party, Plain, Plan,
    Role, Round, Tensor, Trainer, Work,
};

/// What a dry run does not see: a party's code, stacks and tables, and the allocator's huge pages.
pub(super) const FIXED_BYTES: u64 = 40_000_000;

/// What the allocator holds for every 100 bytes in use.
pub(super) const HELD_PERCENT: u64 = 115;

/// The connection keeps up to this much in spare buffers, which a small run does not fill.
pub(super) const SPARE_BYTES: u64 = 16_000_000;

/// The resident memory of a process whose dry run held `peak` bytes.
pub(super) fn resident(peak: u64) -> u64 {
    FIXED_BYTES + peak * HELD_PERCENT / 100 + SPARE_BYTES.min(peak / 3)
}

/// Rounds, each with how often it comes.
pub(super) type Rounds = Vec<(Round, u64)>;

/// The rounds of a run.
pub(crate) struct Count {
    /// Those of the worker that has the most to do.
    pub(super) rounds: Rounds,
    /// Those of the others, which run beside them.
    pub(super) beside: Rounds,
    /// The workers that share a machine.
    pub(super) parts: usize,
    pub(super) steps: u64,
    /// The bytes that one process holds at most.
    pub(crate) memory: u64,
    pub(super) ots: Ots,
}

/// The rounds of one worker's run, with one dry step for each kind of step, and its peak of memory.
fn dry_training(
    settings: &Settings,
    plan: Plan,
    among: Option<DryWorker>,
) -> Result<(Rounds, u64)> {
    let schedule = settings.schedule;
    let footprint = Footprint::default();
    let compute = Compute::dry(&footprint);
    let mut party = Party::dry(Role::First, plan, &footprint);
    let mut trainer = blank_trainer(compute, settings);
    let events = record(&mut party, Clock::Wall);
    let mut rounds = Vec::new();
    let mut count = |times: u64| {
        rounds.extend(events.try_iter().filter_map(|(event, _)| match event {
            Observation::Round(round) if round.work == Work::SilentStart => Some((round, 1)),
            Observation::Round(round) => Some((round, times)),
            Observation::Enter(_) => None,
        }));
    };
    let blank = |rows: u64| blank_rows(compute, &settings.network, rows);
    let works_ahead = plan.works_ahead() && among.is_none();
    if works_ahead {
        let [first, _] = blank(schedule.batch);
        trainer.ready(&mut party, first)?;
        count(1);
    }
    let mut kinds = kinds_of_step(schedule, works_ahead);
    // Momentum's first step also converts its state to additive shares.
    let has_momentum = settings.recipe.optimizer == Optimizer::Momentum;
    let first = has_momentum.then(|| (StepKind::of(schedule, works_ahead, 0), 1));
    first.iter().for_each(|(kind, _)| *kinds.entry(*kind).or_insert(1) -= 1);
    for (kind, times) in first.into_iter().chain(kinds) {
        let [rows, labels] = blank(kind.rows);
        if let Some(workers) = &among {
            trainer.step_among(&mut party, workers, [&rows, &labels], kind.halvings)?;
        } else {
            let rows = trainer.ready(&mut party, rows)?;
            count(0);
            let next = kind.next_rows.map(blank).map(|[rows, _]| rows);
            trainer.step_and_ready(&mut party, rows, &labels, kind.halvings, next)?;
        }
        count(times);
    }
    Ok((rounds, footprint.peak()))
}

impl Count {
    /// The count of one worker, whose dry run held `peak` bytes.
    fn new(rounds: Rounds, steps: u64, peak: u64, plan: Plan) -> Self {
        let (memory, ots) = (resident(peak), plan.chosen_ots());
        Self { rounds, beside: Vec::new(), parts: 1, steps, memory, ots }
    }

    /// Counts a training run.
    pub(crate) fn of_training(settings: &Settings) -> Result<Self> {
        let (Settings { schedule, workers, .. }, (parts, plan)) = (settings, settings.parts());
        let mut count = Self::new(Vec::new(), schedule.steps, 0, plan);
        for (worker, mut alike) in DryWorker::kinds(parts * workers, *schedule) {
            let among = Some(worker).filter(|it| it.workers() > 1);
            let (rounds, peak) = dry_training(settings, plan, among)?;
            if worker.worker() == 0 {
                count.rounds.clone_from(&rounds);
                count.memory = resident(peak * parts as u64);
                alike -= 1;
            }
            count
                .beside
                .extend(rounds.iter().map(|&(it, times)| (it, times.saturating_mul(alike))));
        }
        Ok(Self { parts, ..count })
    }

    /// Counts one batch of `query` with so many `rows`, to a model of this shape.
    pub(crate) fn of_batch(model: &Structure, plan: Plan, rows: u64) -> Result<Self> {
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let mut party = Party::dry(Role::First, plan, &footprint);
        let events = record(&mut party, Clock::Wall);
        let rows = model.blank_rows(compute, rows as usize);
        let model = model.blank(compute)?.held_by(Role::First);
        Request::default().swap(&mut party)?;
        answer(&mut party, &model, rows, Asked::Top(1))?;
        let rounds = events.try_iter().filter_map(|(event, _)| {
            if let Observation::Round(round) = event { Some((round, 1)) } else { None }
        });
        Ok(Self::new(rounds.collect(), 1, footprint.peak(), plan))
    }
}

/// The size of the whole state of training in a checkpoint.
pub(crate) fn state_bytes(settings: &Settings) -> u64 {
    let footprint = Footprint::default();
    let mut trainer = blank_trainer::<Plain>(Compute::dry(&footprint), settings);
    trainer.tensors_mut().map(|it| stored_bytes((it.shape(), it.bounds()))).sum()
}

pub(super) fn blank_trainer<K: Kind>(compute: Compute<'_>, settings: &Settings) -> Trainer<K> {
    let Settings { network, weight_bits, has_bias, .. } = settings;
    settings.trainer(Model::blank(compute, network.clone(), *weight_bits, *has_bias))
}

/// A batch and its labels.
pub(super) fn blank_rows<K: Kind>(
    compute: Compute<'_>,
    network: &Network,
    rows: u64,
) -> [Tensor<K>; 2] {
    let [height, width, channels] = network.input();
    [
        Tensor::blank(compute, [rows as usize, height, width, channels], network.input_bounds()),
        Tensor::blank(compute, [rows as usize, 1, 1, 1], network.label_bounds()),
    ]
}
