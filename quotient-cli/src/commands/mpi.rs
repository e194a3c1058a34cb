//! A party's workers as the ranks of an MPI job.

use crate::Result;
use crate::peer::cluster::{Cluster, LinkWatch, Machines};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::request::{LocalScope, Request, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use quotient_core::Collectives;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// A worker that ends the job first gives worker 0 this long to say why, if it knows better.
const LAST_WORDS: Duration = Duration::from_secs(1);
/// A wait is made longer by at most one part in this many, by sleeping between its looks.
const PROMPTNESS: u32 = 16;
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

/// Runs `command` as this process's rank, and ends the job if it fails. `exit_code` also prints any
/// error, which must be done while the launcher still lets every worker run.
pub(super) fn as_worker(
    command: impl FnOnce(Option<&Arc<Cluster>>) -> Result<()>,
    exit_code: impl Fn(&Result<()>) -> u8,
) -> u8 {
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let Some((universe, _)) = started.filter(|(_, allowed)| *allowed >= Threading::Serialized)
    else {
        return exit_code(&Err(error!(Io, "MPI cannot be started for a program with threads")));
    };
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let world = World { rank, ranks, turn: Mutex::default(), link: OnceLock::new() };
    let cluster = (ranks > 1).then(|| Arc::new(Cluster::new(world)));
    // A rank that unwound into MPI's own ending would wait there for the others, and they for it.
    let outcome = catch_unwind(AssertUnwindSafe(|| command(cluster.as_ref())));
    let outcome = outcome.unwrap_or_else(|_| end_job(1));
    let code = exit_code(&outcome);
    let failure = cluster.zip(outcome.err().filter(|_| code != 0));
    if failure.is_some_and(|(cluster, error)| !cluster.tell_failure(&error)) {
        end_job(code);
    }
    code
}

/// Ends every worker, whatever it is waiting for.
fn end_job(code: u8) -> ! {
    std::thread::sleep(LAST_WORDS);
    SimpleCommunicator::world().abort(code.into())
}

/// All ranks of the job.
struct World {
    rank: usize,
    ranks: usize,
    /// MPI is told that only one thread at a time calls it.
    turn: Mutex<()>,
    link: OnceLock<LinkWatch>,
}

impl World {
    /// Runs a collective on so many `words`.
    fn call(
        &self,
        words: usize,
        work: impl FnOnce(SimpleCommunicator),
    ) -> quotient_core::Result<()> {
        if mpi::Count::try_from(words).is_err() {
            let why = error!(Usage, "the network or the batch is too large for one message of MPI");
            return Err(quotient_core::Error::Channel(why.into()));
        }
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        work(SimpleCommunicator::world());
        Ok(())
    }

    /// MPI's own wait would spin on a core that the other parts of the batch need. It would also never
    /// end if a worker were gone, and the launcher had not noticed.
    fn wait<'a>(&self, mut request: Request<'a, [u64], &LocalScope<'a>>) {
        let started = Instant::now();
        while let Err(unfinished) = request.test() {
            request = unfinished;
            // A collective cannot be called off, so there is no way back from here.
            if let Some(why) = self.link.get().and_then(|link| link()) {
                super::log::error(&format!("worker {}: {why}", self.rank), None);
                end_job(1);
            }
            std::thread::sleep((started.elapsed() / PROMPTNESS).min(LONGEST_SLEEP));
        }
    }
}

impl Collectives for World {
    fn worker(&self) -> usize {
        self.rank
    }

    fn workers(&self) -> usize {
        self.ranks
    }

    fn broadcast(&self, words: &mut [u64]) -> quotient_core::Result<()> {
        self.call(words.len(), |world| {
            scope(|it| self.wait(world.process_at_rank(0).immediate_broadcast_into(it, words)));
        })
    }

    fn all_reduce(&self, words: &mut [u64]) -> quotient_core::Result<()> {
        let own = words.to_vec();
        self.call(words.len(), |world| {
            let sum = SystemOperation::sum();
            scope(|it| self.wait(world.immediate_all_reduce_into(it, &own[..], words, sum)));
        })
    }

    fn reduce_scatter(&self, blocks: &[u64], own: &mut [u64]) -> quotient_core::Result<()> {
        self.call(blocks.len(), |world| {
            let sum = SystemOperation::sum();
            scope(|it| self.wait(world.immediate_reduce_scatter_block_into(it, blocks, own, sum)));
        })
    }

    fn all_gather(&self, own: &[u64], blocks: &mut [u64]) -> quotient_core::Result<()> {
        self.call(blocks.len(), |world| {
            scope(|it| self.wait(world.immediate_all_gather_into(it, own, blocks)));
        })
    }
}

impl Machines for World {
    fn watch(&self, link: LinkWatch) {
        self.link.get_or_init(|| link);
    }
}
