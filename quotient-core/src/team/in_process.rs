//! Collectives among the threads of one process.

use super::Collectives;
use crate::base::{Error, Result};
use crate::compute::add_into;
use alloc::{boxed::Box, sync::Arc, vec, vec::Vec};
use core::fmt;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Why a collective of [`InProcess`] fails if another thread has left. That thread knows the cause.
#[derive(Debug)]
pub struct Deserted;

impl fmt::Display for Deserted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("another part of the batch has stopped")
    }
}

impl core::error::Error for Deserted {}

#[derive(Default)]
struct Table {
    /// What each thread has brought to the meeting that is under way.
    brought: Vec<Option<Vec<u64>>>,
    meetings_held: u64,
    /// That of the last meeting.
    result: Arc<Vec<u64>>,
    is_deserted: bool,
}

/// One of several workers that are threads of this process. Dropping it makes the others' calls
/// fail with [`Deserted`], so that none waits for ever.
pub struct InProcess<'a> {
    thread: usize,
    threads: usize,
    processes: Option<&'a (dyn Collectives + Sync)>,
    shared: Arc<(Mutex<Table>, Condvar)>,
}

impl<'a> InProcess<'a> {
    /// One for each of so many `threads`. If this is one of several `processes`, which must all have
    /// as many, the workers are the threads of them all. One thread at a time calls `processes`.
    pub fn group(threads: usize, processes: Option<&'a (dyn Collectives + Sync)>) -> Vec<Self> {
        let table = Table { brought: vec![None; threads], ..Table::default() };
        let shared = Arc::new((Mutex::new(table), Condvar::new()));
        let member = |thread| Self { thread, threads, processes, shared: shared.clone() };
        (0..threads).map(member).collect()
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.shared.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for all threads. The last to come runs `combine` on what they have brought.
    fn meet(
        &self,
        words: &[u64],
        combine: impl FnOnce(Vec<Vec<u64>>) -> Result<Vec<u64>>,
    ) -> Result<Arc<Vec<u64>>> {
        let words = words.to_vec();
        let mut table = self.table();
        let meeting = table.meetings_held;
        table.brought[self.thread] = Some(words);
        if table.brought.iter().all(Option::is_some) {
            self.shared.1.notify_all();
            let combined = combine(table.brought.iter_mut().filter_map(Option::take).collect());
            table.result = Arc::new(combined.inspect_err(|_| table.is_deserted = true)?);
            table.meetings_held += 1;
        }
        let is_open = |table: &mut Table| table.meetings_held == meeting && !table.is_deserted;
        let table = self.shared.1.wait_while(table, is_open);
        let table = table.unwrap_or_else(PoisonError::into_inner);
        match table.meetings_held > meeting {
            true => Ok(table.result.clone()),
            false => Err(Error::Channel(Box::new(Deserted))),
        }
    }
}

fn sum(mut all: Vec<Vec<u64>>) -> Vec<u64> {
    let mut sum = all.swap_remove(0);
    all.iter().for_each(|words| add_into(&mut sum, words));
    sum
}

impl Collectives for InProcess<'_> {
    fn worker(&self) -> usize {
        self.processes.map_or(0, |it| it.worker()) * self.threads + self.thread
    }

    fn workers(&self) -> usize {
        self.processes.map_or(1, |it| it.workers()) * self.threads
    }

    fn broadcast(&self, words: &mut [u64]) -> Result<()> {
        let first = self.meet(if self.thread == 0 { words } else { &[] }, |mut all| {
            self.processes.iter().try_for_each(|it| it.broadcast(&mut all[0]))?;
            Ok(all.swap_remove(0))
        })?;
        words.copy_from_slice(&first);
        Ok(())
    }

    fn all_reduce(&self, words: &mut [u64]) -> Result<()> {
        let total = self.meet(words, |all| {
            let mut total = sum(all);
            self.processes.iter().try_for_each(|it| it.all_reduce(&mut total))?;
            Ok(total)
        })?;
        words.copy_from_slice(&total);
        Ok(())
    }

    fn reduce_scatter(&self, blocks: &[u64], own: &mut [u64]) -> Result<()> {
        let of_process = self.meet(blocks, |all| {
            let Some(processes) = self.processes else { return Ok(sum(all)) };
            let mut of_process = vec![0; self.threads * own.len()];
            processes.reduce_scatter(&sum(all), &mut of_process)?;
            Ok(of_process)
        })?;
        own.copy_from_slice(&of_process[self.thread * own.len()..][..own.len()]);
        Ok(())
    }

    fn all_gather(&self, own: &[u64], blocks: &mut [u64]) -> Result<()> {
        let gathered = self.meet(own, |all| {
            let Some(processes) = self.processes else { return Ok(all.concat()) };
            let mut gathered = vec![0; blocks.len()];
            processes.all_gather(&all.concat(), &mut gathered)?;
            Ok(gathered)
        })?;
        blocks.copy_from_slice(&gathered);
        Ok(())
    }
}

impl Drop for InProcess<'_> {
    fn drop(&mut self) {
        self.table().is_deserted = true;
        self.shared.1.notify_all();
    }
}
