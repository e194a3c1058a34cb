//! The workers of one party, each a process of its own, and what they tell each other before they
//! train.
//!
//! Until then they meet only to [confer](Cluster::confer). So one that fails can tell the others why,
//! at whichever conference they are waiting in.

#![cfg_attr(not(feature = "mpi"), allow(dead_code, reason = "only MPI makes a cluster"))]

use crate::{Classify, Error, ErrorKind, NetError, Result};
use quotient_core::Collectives;
use quotient_net::Connection;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Mutex, PoisonError};

/// Enough for the longest network, and a weight for each of its classes.
const NOTE_BYTES: usize = 1 << 14;
/// A failure is cut to this many letters, so that it fits a note.
const FAILURE_LETTERS: usize = 2000;
const KINDS: [ErrorKind; 6] = [
    ErrorKind::Usage,
    ErrorKind::Input,
    ErrorKind::Io,
    ErrorKind::Peer,
    ErrorKind::Disagreement,
    ErrorKind::Cancelled,
];

/// Tells why a connection has ended, if it has.
pub(crate) type LinkWatch =
    Box<dyn Fn() -> Option<NetError> + Send + Sync + UnwindSafe + RefUnwindSafe>;

/// What carries the collectives between processes. A [`Peer`](crate::Peer) holds it, and is unwind safe.
pub(crate) trait Machines: Collectives + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// From now on, a wait for the other workers must not outlast this worker's link to its peer.
    fn watch(&self, link: LinkWatch);
}

#[derive(Serialize, Deserialize)]
enum Note<T> {
    Says(T),
    /// The place of its kind in [`KINDS`], and its message.
    Fails(usize, String),
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Conferring,
    /// Every worker knows of a failure.
    Failed,
    Training,
}

pub(crate) struct Cluster {
    machines: Box<dyn Machines>,
    stage: Mutex<Stage>,
}

impl Cluster {
    pub(crate) fn new(machines: impl Machines + 'static) -> Self {
        Self { machines: Box::new(machines), stage: Stage::Conferring.into() }
    }

    pub(crate) fn machines(&self) -> &(dyn Collectives + Sync) {
        &*self.machines
    }

    fn enter(&self, stage: Stage) -> Stage {
        std::mem::replace(&mut self.stage.lock().unwrap_or_else(PoisonError::into_inner), stage)
    }

    fn swap<T: Serialize + DeserializeOwned>(&self, note: &Note<T>) -> Result<Vec<Note<T>>> {
        let mut own = serde_json::to_vec(note).or_kind(ErrorKind::Io)?;
        ensure!(own.len() <= NOTE_BYTES, Usage, "the options are too long to send");
        own.resize(NOTE_BYTES, b' ');
        let own: Vec<u64> = bytemuck::pod_collect_to_vec(&own);
        let mut all = vec![0; own.len() * self.machines.workers()];
        self.machines.all_gather(&own, &mut all)?;
        let notes =
            all.chunks(own.len()).map(|it| serde_json::from_slice(bytemuck::cast_slice(it)));
        notes.collect::<Result<_, _>>().map_err(|_| {
            error!(Disagreement, "the workers of this party run different versions of Quotient")
        })
    }

    /// What each worker says, or else the failure of the first that has one.
    pub(crate) fn confer<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<Vec<T>> {
        let notes = self.swap(&Note::Says(own))?.into_iter().enumerate();
        let said = notes.map(|(worker, note)| match note {
            Note::Says(said) => Ok(said),
            Note::Fails(kind, why) => {
                self.enter(Stage::Failed);
                Err(KINDS[kind % KINDS.len()].because(format_args!("worker {worker}: {why}")))
            }
        });
        said.collect()
    }

    /// The least of the workers' numbers.
    pub(crate) fn least(&self, own: usize) -> Result<usize> {
        Ok(self.confer(own)?.into_iter().fold(own, usize::min))
    }

    /// The last conference, once this worker has its `connection`. It returns the fewest sockets that
    /// any has.
    pub(crate) fn begin_training(&self, connection: &Connection) -> Result<usize> {
        self.machines.watch(Box::new(connection.watch()));
        let sockets = self.least(connection.sockets())?;
        self.enter(Stage::Training);
        Ok(sockets)
    }

    /// Tells the others that this worker ends with `error`. It returns `false` if they are training,
    /// and so cannot be told.
    pub(crate) fn tell_failure(&self, error: &Error) -> bool {
        let stage = self.enter(Stage::Failed);
        if stage == Stage::Conferring {
            let kind = KINDS.iter().position(|&kind| kind == error.kind()).unwrap_or_default();
            let why = error.to_string().chars().take(FAILURE_LETTERS).collect();
            self.swap(&Note::<serde_json::Value>::Fails(kind, why)).ok();
        }
        stage != Stage::Training
    }

    /// This worker's address, from the one that all are given.
    pub(crate) fn own_address(&self, given: &str) -> Result<String> {
        address_of(given, self.machines.worker(), self.machines.workers())
    }
}

impl std::fmt::Debug for Cluster {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "worker {} of {}", self.machines.worker(), self.machines.workers())
    }
}

/// `given` has one host, or one for each worker. A host with no port has that of the last.
fn address_of(given: &str, worker: usize, workers: usize) -> Result<String> {
    let entries = Vec::from_iter(given.split(',').map(|entry| {
        let parts = entry.rsplit_once(':').filter(|_| !entry.ends_with(']'));
        parts.map_or((entry, None), |(host, port)| (host, Some(port)))
    }));
    ensure!(
        [1, workers].contains(&entries.len()),
        Usage,
        "the address {given} lists {} hosts for {workers} workers: give one host, or one for each",
        entries.len()
    );
    let (host, port) = entries[worker % entries.len()];
    let port = port.or(entries[entries.len() - 1].1).and_then(|port| port.parse::<usize>().ok());
    let most = (usize::from(u16::MAX) + 1).saturating_sub(workers);
    match port.filter(|port| (1..=most).contains(port)) {
        Some(port) => Ok(format!("{host}:{}", port + worker)),
        None => bail!(
            Usage,
            "the address {given} needs a port from 1 to {most}, since each worker adds its number to it"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_worker_has_its_host_and_adds_its_number_to_the_port() {
        let all = |given| [0, 1].map(|worker| address_of(given, worker, 2).unwrap());
        assert_eq!(all("a:7700"), ["a:7700", "a:7701"]);
        assert_eq!(all("a,b:7700"), ["a:7700", "b:7701"]);
        assert_eq!(all("a:80,b:7700"), ["a:80", "b:7701"]);
        assert_eq!(all("[::1],[::2]:1"), ["[::1]:1", "[::2]:2"]);
        for bad in ["a", "a:0", "a:65535", "a:x", "a,b,c:1", "a:1,b"] {
            assert!(address_of(bad, 1, 2).unwrap_err().to_string().contains(bad));
        }
    }
}
