//! Sorts a run's steps into the few kinds that differ in cost, without going through them all.

use quotient_core::Schedule;
use std::collections::BTreeMap;

/// All that a step's cost depends on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StepKind {
    pub(super) halvings: u32,
    pub(super) rows: u64,
    /// The rows of the next batch, if this step readies it.
    pub(super) next_rows: Option<u64>,
}

impl StepKind {
    pub(super) fn of(schedule: Schedule, works_ahead: bool, step: u64) -> Self {
        let per_epoch = schedule.steps_per_epoch();
        let last_rows = schedule.rows - (per_epoch - 1) * schedule.batch;
        let rows_of = |step: u64| {
            if (step + 1).is_multiple_of(per_epoch) { last_rows } else { schedule.batch }
        };
        let next_rows = (works_ahead && step + 1 < schedule.steps).then(|| rows_of(step + 1));
        Self { halvings: schedule.halvings(step), rows: rows_of(step), next_rows }
    }
}

/// How many steps there are of each kind.
pub(super) fn kinds_of_step(schedule: Schedule, works_ahead: bool) -> BTreeMap<StepKind, u64> {
    let per_epoch = schedule.steps_per_epoch();
    let mut kinds = BTreeMap::new();
    let mut add = |step: u64, count: u64| {
        *kinds.entry(StepKind::of(schedule, works_ahead, step)).or_default() += count;
    };
    let last = schedule.steps - 1;
    add(last, 1);
    let mut start = 0;
    while start < last {
        // The rate holds until half of the steps that it could have are left.
        let halvings = schedule.halvings(start);
        let is_final = halvings == schedule.halvings(last);
        let end = if is_final { last } else { schedule.steps - (schedule.steps >> (halvings + 1)) };
        // An epoch's last two steps differ from its others.
        let is_special = |step: u64| step % per_epoch + 2 >= per_epoch;
        let mut others = end - start;
        for place in per_epoch.saturating_sub(2)..per_epoch {
            let first = start + (place + per_epoch - start % per_epoch) % per_epoch;
            if first < end {
                let count = (end - first).div_ceil(per_epoch);
                add(first, count);
                others -= count;
            }
        }
        if let Some(step) = (start..end).take(3).find(|&step| !is_special(step)) {
            add(step, others);
        }
        start = end;
    }
    kinds
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kinds_of_step_are_those_of_going_through_every_step() {
        let shapes = [(10, 10), (10, 6), (10, 4), (10, 3), (12, 3), (100, 7)];
        for ((rows, batch), steps) in
            shapes.into_iter().flat_map(|it| (1..70).map(move |steps| (it, steps)))
        {
            let schedule = Schedule { rows, batch, steps, seed: 0 };
            let rows_of = |step: u64| schedule.rows_of(step).len() as u64;
            let mut expected = BTreeMap::new();
            for step in 0..steps {
                let next_rows = (step + 1 < steps).then(|| rows_of(step + 1));
                let kind =
                    StepKind { halvings: schedule.halvings(step), rows: rows_of(step), next_rows };
                *expected.entry(kind).or_default() += 1;
            }
            assert!(
                kinds_of_step(schedule, true) == expected,
                "{rows} rows, {batch}, {steps} steps"
            );
        }
    }
}
