//! What each part of a batch does in a step: its own work, the jobs that it gives the pool, and what
//! it waits for.
//!
//! Both parties really run. Each part does its jobs on its own thread, but is handed them as a pool
//! of the imagined size would be, and the CPU time of each is taken.

use anyhow::{Result, anyhow};
use quotient_core::{
    Boolean, Bounds, Channel, Collectives, Compute, InProcess, Link, Model, Network, Optimizer,
    Party, Plan, Pool, Recipe, Role, Target, Tensor, Trainer,
};
use quotient_net::{Connection, Identity, Listener, Options};
use rustix::time::{ClockId, clock_gettime};
use std::sync::{Barrier, Mutex, MutexGuard};
use std::time::{Duration, Instant};

/// A step of momentum.
#[derive(Clone, Copy)]
pub(super) struct Workload {
    pub(super) net: &'static str,
    pub(super) image: [usize; 3],
    pub(super) rows: usize,
}

/// What each party has.
#[derive(Clone, Copy)]
pub(super) struct Hardware {
    /// Those that the plan is made for.
    pub(super) cores: usize,
    pub(super) threads: usize,
    pub(super) link: Link,
    pub(super) has_tls: bool,
}

pub(super) enum Event {
    /// Seconds of the part's own thread.
    Serial(f64),
    /// The seconds of each job of a parallel region.
    Jobs(Vec<f64>),
    /// The bytes of a message, and whether the peer's has any.
    Post(usize, bool),
    Collect,
    /// A collective, at which all parts of the party meet.
    Meet,
}

pub(super) struct Trace {
    pub(super) hardware: Hardware,
    /// For each party, the events of each part.
    pub(super) parties: [Vec<Vec<Event>>; 2],
    pub(super) sockets: usize,
    /// What a socket's thread takes to send a byte, or to receive one.
    pub(super) seconds_a_byte: f64,
    /// What a message takes from one sleeping thread to the peer's, besides the link.
    pub(super) hand_over: f64,
}

fn seconds_on(clock: ClockId) -> f64 {
    let time = clock_gettime(clock);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

#[derive(Default)]
struct Tape {
    events: Vec<Event>,
    last: f64,
}

impl Tape {
    fn lap(&mut self) -> f64 {
        let now = seconds_on(ClockId::ThreadCPUTime);
        now - std::mem::replace(&mut self.last, now)
    }

    /// Adds `event`, after the serial work that led to it.
    fn add(&mut self, event: impl FnOnce(&mut Self) -> Event) {
        let serial = self.lap();
        self.events.push(Event::Serial(serial));
        let event = event(self);
        self.events.push(event);
    }
}

/// The pool of one part, and the tape of all that the part does.
struct Recorder {
    threads: usize,
    tape: Mutex<Tape>,
}

impl Recorder {
    fn tape(&self) -> MutexGuard<'_, Tape> {
        self.tape.lock().expect("no job panics")
    }
}

impl Pool for Recorder {
    fn threads(&self) -> usize {
        self.threads
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        self.tape().add(|tape| {
            let timed = jobs.iter_mut().map(|job| {
                job();
                tape.lap()
            });
            Event::Jobs(timed.collect())
        });
    }
}

/// A channel or collectives, whose calls go on a tape.
struct Recorded<'a, T>(T, &'a Recorder);

impl Channel for Recorded<'_, &mut Connection> {
    fn post(&mut self, message: Vec<u8>, expected: usize) -> quotient_core::Result<()> {
        self.1.tape().add(|_| Event::Post(message.len(), expected > 0));
        self.0.post(message, expected)
    }

    fn collect(&mut self) -> quotient_core::Result<Vec<u8>> {
        self.1.tape().add(|_| Event::Collect);
        self.0.collect()
    }

    fn buffer(&mut self, len: usize) -> Vec<u8> {
        self.0.buffer(len)
    }

    fn recycle(&mut self, message: Vec<u8>) {
        self.0.recycle(message);
    }
}

impl<'a> Recorded<'_, InProcess<'a>> {
    fn meeting(&self) -> &InProcess<'a> {
        self.1.tape().add(|_| Event::Meet);
        &self.0
    }
}

impl Collectives for Recorded<'_, InProcess<'_>> {
    fn worker(&self) -> usize {
        self.0.worker()
    }

    fn workers(&self) -> usize {
        self.0.workers()
    }

    fn broadcast(&self, words: &mut [u64]) -> quotient_core::Result<()> {
        self.meeting().broadcast(words)
    }

    fn all_reduce(&self, words: &mut [u64]) -> quotient_core::Result<()> {
        self.meeting().all_reduce(words)
    }

    fn reduce_scatter(&self, blocks: &[u64], own: &mut [u64]) -> quotient_core::Result<()> {
        self.meeting().reduce_scatter(blocks, own)
    }

    fn all_gather(&self, own: &[u64], blocks: &mut [u64]) -> quotient_core::Result<()> {
        self.meeting().all_gather(own, blocks)
    }
}

/// Runs `work` on a thread for each of `items`.
fn on_threads<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(items.into_iter().map(|item| scope.spawn(|| work(item))));
        threads.into_iter().map(|it| it.join().map_err(|_| anyhow!("a thread crashed"))?).collect()
    })
}

fn connect(hardware: Hardware) -> Result<Vec<Connection>> {
    let mut options = Options::default();
    options.sockets = Options::sockets_for_threads(hardware.cores);
    if !hardware.has_tls {
        return Ok(Connection::loopback(options.sockets, options)?.into());
    }
    let (identity, wait) = (Identity::generate()?, Duration::from_secs(10));
    let mut listener = Listener::bind("127.0.0.1:0", &identity, &[identity.public()], options)?;
    let address = listener.local_addr().to_string();
    on_threads([Some(&mut listener), None], |listener| match listener {
        Some(listener) => Ok(listener.accept(Some(wait), |_, _| ())?.0),
        None => Ok(Connection::connect(&address, &identity, &identity.public(), options, wait)?),
    })
}

fn hand_over_seconds(connections: &mut [Connection]) -> Result<f64> {
    const SWAPS: u32 = 500;
    let started = Instant::now();
    on_threads(connections, |end| {
        (0..SWAPS)
            .try_for_each(|_| Ok(end.post(vec![0], 1).and_then(|()| end.collect()).map(drop)?))
    })?;
    Ok((started.elapsed() / SWAPS).as_secs_f64())
}

impl Workload {
    fn trainer(self) -> Result<Trainer<Boolean>> {
        let network =
            Network::int8(self.net, self.image, Bounds::around_zero(127), Target::Softmax(10))?;
        Ok(Trainer::new(Model::zeros(network.centred()?, 14, true), self.recipe()))
    }

    fn recipe(self) -> Recipe {
        let mut recipe = Recipe::new(Optimizer::Momentum);
        recipe.batch = self.rows as u64;
        recipe
    }

    /// Takes two steps, and keeps the second, since the first also plans and touches the memory. It
    /// also returns the CPU time of the whole process between `all` parts' starts and ends.
    fn record(
        self,
        (role, plan, threads): (Role, Plan, usize),
        (connection, workers): (&mut Connection, InProcess<'_>),
        all: &Barrier,
    ) -> Result<(Vec<Event>, f64)> {
        let recorder = &Recorder { threads, tape: Mutex::default() };
        let (channel, workers) = (&mut Recorded(connection, recorder), Recorded(workers, recorder));
        let compute = Compute::new(quotient_simd::Backend::fastest().kernels(), recorder);
        let seed = [2 * workers.worker() as u8 + role as u8; 32];
        let party = &mut Party::connect(role, plan, channel, compute, seed)?;
        let mut trainer = self.trainer()?;
        let (network, [height, width, channels]) = (trainer.model().network(), self.image);
        let rows = Tensor::zeros([self.rows, height, width, channels], network.input_bounds());
        let labels = Tensor::zeros([self.rows, 1, 1, 1], network.label_bounds());
        let mut step = || match workers.workers() {
            1 => trainer.step(party, rows.clone(), &labels, 0),
            _ => trainer.step_among(party, &workers, [&rows, &labels], 0),
        };
        step()?;
        all.wait();
        let started = seconds_on(ClockId::ProcessCPUTime);
        recorder.tape().lap();
        let first = recorder.tape().events.len();
        step()?;
        recorder.tape().add(|_| Event::Meet);
        all.wait();
        let mut events = std::mem::take(&mut recorder.tape().events);
        let second = events.split_off(first);
        Ok((without_early_collects(&events, second), seconds_on(ClockId::ProcessCPUTime) - started))
    }
}

/// Silent OT sends ahead, so a step can collect what was posted in the `earlier` one. That has long
/// arrived.
fn without_early_collects(earlier: &[Event], mut events: Vec<Event>) -> Vec<Event> {
    let posts = earlier.iter().filter(|it| matches!(it, Event::Post(..))).count();
    let mut left = posts - earlier.iter().filter(|it| matches!(it, Event::Collect)).count();
    events.retain(|event| {
        let is_early = matches!(event, Event::Collect) && left > 0;
        left -= usize::from(is_early);
        !is_early
    });
    events
}

fn serial_seconds(events: &[Event]) -> f64 {
    events.iter().map(|it| if let Event::Serial(seconds) = it { *seconds } else { 0.0 }).sum()
}

fn jobs_seconds(events: &[Event]) -> f64 {
    events.iter().flat_map(|it| if let Event::Jobs(jobs) = it { &jobs[..] } else { &[] }).sum()
}

impl Trace {
    pub(super) fn of(workload: Workload, hardware: Hardware) -> Result<Self> {
        let mut plan = Plan::default();
        (plan.link, plan.cores) = (hardware.link, hardware.cores);
        let mut connections = connect(hardware)?;
        let (sockets, hand_over) = (connections[0].sockets(), hand_over_seconds(&mut connections)?);
        let parts = workload.recipe().parts(workload.trainer()?.model().network(), &plan, 1);
        let parts = parts.min(sockets);
        let (plan, all) = (plan.of_one_part(parts, 1), &Barrier::new(2 * parts));
        let sides = [Role::First, Role::Second].into_iter().zip(&mut connections);
        let mut recorded = on_threads(sides, |(role, connection)| {
            connection.in_parts(parts, |ends| {
                on_threads(ends.iter_mut().zip(InProcess::group(parts, None)), |part| {
                    workload.record((role, plan, hardware.threads), part, all)
                })
            })
        })?;
        let of_process = recorded[0][0].1;
        let parties = [0, 1].map(|party| recorded[party].drain(..).map(|it| it.0).collect());
        let mut trace = Self { hardware, parties, sockets, seconds_a_byte: 0.0, hand_over };
        trace.seconds_a_byte =
            (of_process - trace.seconds_of_parts()).max(0.0) / (2.0 * trace.bytes());
        Ok(trace)
    }

    fn parts(&self) -> impl Iterator<Item = &Vec<Event>> {
        self.parties.iter().flatten()
    }

    /// The CPU time of both parties, without their sockets.
    fn seconds_of_parts(&self) -> f64 {
        self.parts().map(|it| serial_seconds(it) + jobs_seconds(it)).sum()
    }

    /// Both ways.
    pub(super) fn bytes(&self) -> f64 {
        let sent =
            |event: &Event| if let Event::Post(bytes, _) = event { *bytes as f64 } else { 0.0 };
        self.parts().flatten().map(sent).sum()
    }

    /// The CPU time of one party, with its sockets.
    pub(super) fn seconds(&self) -> f64 {
        self.seconds_of_parts() / 2.0 + self.bytes() * self.seconds_a_byte
    }

    /// The most work that any one thread must do by itself, as a share of its party's.
    pub(super) fn serial_share(&self) -> f64 {
        self.parts().map(|it| serial_seconds(it)).fold(0.0, f64::max) / self.seconds()
    }
}
