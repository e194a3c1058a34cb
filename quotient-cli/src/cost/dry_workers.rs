//! The workers of a dry run, of which only one at a time is there.

use quotient_core::{Collectives, Result, Schedule};
use std::collections::BTreeMap;

/// A worker whose collectives move nothing, since a dry run has no values.
#[derive(Clone, Copy)]
pub(super) struct DryWorker {
    worker: usize,
    workers: usize,
}

impl DryWorker {
    /// One for each way in which so many `workers` differ in cost, and how many are like it. Worker
    /// 0, which has the most rows, comes first.
    pub(super) fn kinds(workers: usize, schedule: Schedule) -> Vec<(Self, u64)> {
        let mut kinds = BTreeMap::new();
        let last_batch = (schedule.rows - 1) % schedule.batch + 1;
        for worker in (0..workers).map(|worker| Self { worker, workers }) {
            let rows = [schedule.batch, last_batch].map(|it| worker.own_rows(it as usize).len());
            kinds.entry(rows).or_insert((worker, 0)).1 += 1;
        }
        kinds.into_values().rev().collect()
    }
}

impl Collectives for DryWorker {
    fn worker(&self) -> usize {
        self.worker
    }

    fn workers(&self) -> usize {
        self.workers
    }

    fn broadcast(&self, _: &mut [u64]) -> Result<()> {
        Ok(())
    }

    fn all_reduce(&self, _: &mut [u64]) -> Result<()> {
        Ok(())
    }

    fn reduce_scatter(&self, _: &[u64], _: &mut [u64]) -> Result<()> {
        Ok(())
    }

    fn all_gather(&self, _: &[u64], _: &mut [u64]) -> Result<()> {
        Ok(())
    }
}
