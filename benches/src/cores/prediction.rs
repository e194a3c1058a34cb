//! Plays a trace on imagined machines.
//!
//! Every piece of work waits for what it depends on, then for a thread of its kind, and then for a
//! core. Cores are as fast as those of the trace: caches and the bandwidth of memory are left out.

use super::trace::{Event, Trace};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet, VecDeque};

/// What it is taken to cost to wake the pool and wait for its end, for each doubling of its threads.
const FORK_SECONDS: f64 = 4e-6;

#[derive(Clone, Copy)]
pub(super) enum Machines {
    /// Each party has its own, with the trace's cores.
    Two,
    /// Both share one, of so many cores.
    One(usize),
}

/// A party, and one of its parts.
type Part = [usize; 2];

#[derive(Clone, Copy)]
enum Outcome {
    /// One less of the things that the part waits for.
    Done(Part),
    /// The part's message of this number and length has been written to its socket.
    Sent(Part, usize, usize),
    /// It has crossed the link to this part.
    Arrived(Part, usize, usize),
    Received(Part, usize),
}

#[derive(Clone, Copy)]
struct Task {
    party: usize,
    /// The threads of which it needs one, unless it runs on its part's own.
    threads: Option<usize>,
    seconds: f64,
    outcome: Outcome,
}

/// Cores or threads, and the tasks that wait for one.
struct Queue {
    free: usize,
    waiting: VecDeque<Task>,
}

impl Queue {
    fn of(free: usize) -> Self {
        Self { free, waiting: VecDeque::new() }
    }

    /// Returns `task` if it need not wait.
    fn enter(&mut self, task: Task) -> Option<Task> {
        if self.free == 0 {
            self.waiting.push_back(task);
            return None;
        }
        self.free -= 1;
        Some(task)
    }

    /// Returns the task that takes the place.
    fn leave(&mut self) -> Option<Task> {
        let next = self.waiting.pop_front();
        self.free += usize::from(next.is_none());
        next
    }
}

#[derive(Default)]
struct Progress {
    next_event: usize,
    unfinished: usize,
    /// For each post so far, whether the peer's message has any bytes.
    posts: Vec<bool>,
    collected: usize,
    received: HashSet<usize>,
    awaits_message: bool,
}

struct Simulation<'a> {
    trace: &'a Trace,
    now: f64,
    /// When something ends, in picoseconds, and its place in `ending`.
    clock: BinaryHeap<Reverse<(u64, usize)>>,
    ending: Vec<(Option<Task>, Outcome)>,
    cores: Vec<Queue>,
    /// For each party, its pool and then each socket's thread.
    threads: [Vec<Queue>; 2],
    progress: [Vec<Progress>; 2],
    link_is_free_at: [f64; 2],
    at_meeting: [usize; 2],
}

impl Simulation<'_> {
    fn at(&mut self, time: f64, task: Option<Task>, outcome: Outcome) {
        self.clock.push(Reverse(((time * 1e12) as u64, self.ending.len())));
        self.ending.push((task, outcome));
    }

    fn machine(&mut self, party: usize) -> &mut Queue {
        let machines = self.cores.len();
        &mut self.cores[party % machines]
    }

    fn run(&mut self, task: Option<Task>) {
        task.into_iter().for_each(|it| self.at(self.now + it.seconds, task, it.outcome));
    }

    fn wait_for_core(&mut self, task: Option<Task>) {
        let ready = task.and_then(|task| self.machine(task.party).enter(task));
        self.run(ready);
    }

    fn begin(&mut self, task: Task) {
        let threads = task.threads.map(|threads| &mut self.threads[task.party][threads]);
        let ready = threads.map_or(Some(task), |threads| threads.enter(task));
        self.wait_for_core(ready);
    }

    fn end(&mut self, task: Task) {
        let next = self.machine(task.party).leave();
        self.run(next);
        let next = task.threads.and_then(|threads| self.threads[task.party][threads].leave());
        self.wait_for_core(next);
    }

    /// Sends or receives a message on its socket's thread.
    fn on_socket(&mut self, [party, part]: Part, [number, bytes]: [usize; 2], outcome: Outcome) {
        let each = self.trace.sockets / self.trace.parties[party].len();
        let threads = Some(1 + part * each + number % each);
        let seconds = bytes as f64 * self.trace.seconds_a_byte;
        self.begin(Task { party, threads, seconds, outcome });
    }

    /// Takes `part` on until it must wait.
    fn advance(&mut self, part @ [party, index]: Part) {
        let Trace { parties, hardware, .. } = self.trace;
        let task =
            |threads, seconds| Task { party, threads, seconds, outcome: Outcome::Done(part) };
        loop {
            let own = &mut self.progress[party][index];
            let Some(event) = parties[party][index].get(own.next_event) else { return };
            own.next_event += 1;
            match event {
                &Event::Serial(seconds) => {
                    own.unfinished = 1;
                    return self.begin(task(None, seconds));
                }
                Event::Jobs(jobs) if jobs.len() <= 1 || hardware.threads == 1 => {
                    own.unfinished = 1;
                    return self.begin(task(None, jobs.iter().sum()));
                }
                Event::Jobs(jobs) => {
                    own.unfinished = jobs.len();
                    let fork = FORK_SECONDS * (hardware.threads.min(jobs.len()) as f64).log2();
                    for (place, seconds) in jobs.iter().enumerate() {
                        let fork = if place < hardware.threads { fork } else { 0.0 };
                        self.begin(task(Some(0), seconds + fork));
                    }
                    return;
                }
                &Event::Post(bytes, is_answered) => {
                    let number = own.posts.len();
                    own.posts.push(is_answered);
                    if bytes > 0 {
                        self.on_socket(part, [number, bytes], Outcome::Sent(part, number, bytes));
                    }
                }
                Event::Collect => {
                    own.awaits_message =
                        own.posts[own.collected] && !own.received.remove(&own.collected);
                    if own.awaits_message {
                        return own.next_event -= 1;
                    }
                    own.collected += 1;
                }
                Event::Meet => {
                    own.unfinished = 1;
                    self.at_meeting[party] += 1;
                    if self.at_meeting[party] == parties[party].len() {
                        for index in 0..std::mem::take(&mut self.at_meeting[party]) {
                            self.at(self.now, None, Outcome::Done([party, index]));
                        }
                    }
                    return;
                }
            }
        }
    }

    fn follow_up(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Done(part @ [party, index]) => {
                self.progress[party][index].unfinished -= 1;
                if self.progress[party][index].unfinished == 0 {
                    self.advance(part);
                }
            }
            Outcome::Sent([party, index], number, bytes) => {
                let link = self.trace.hardware.link;
                let free = &mut self.link_is_free_at[party];
                *free = free.max(self.now) + bytes as f64 / link.bytes_per_second as f64;
                let arrival = *free + link.round_trip_micros as f64 / 2e6 + self.trace.hand_over;
                self.at(arrival, None, Outcome::Arrived([1 - party, index], number, bytes));
            }
            Outcome::Arrived(part, number, bytes) => {
                self.on_socket(part, [number, bytes], Outcome::Received(part, number));
            }
            Outcome::Received(part @ [party, index], number) => {
                let own = &mut self.progress[party][index];
                own.received.insert(number);
                if own.awaits_message && own.collected == number {
                    self.advance(part);
                }
            }
        }
    }
}

/// The seconds of the traced step.
pub(super) fn predict(trace: &Trace, machines: Machines) -> f64 {
    let parts = trace.parties[0].len();
    let threads =
        || [trace.hardware.threads].into_iter().chain(vec![1; trace.sockets]).map(Queue::of);
    let mut simulation = Simulation {
        trace,
        now: 0.0,
        clock: BinaryHeap::new(),
        ending: Vec::new(),
        cores: match machines {
            Machines::Two => [trace.hardware.cores; 2].map(Queue::of).into(),
            Machines::One(cores) => vec![Queue::of(cores)],
        },
        threads: [(); 2].map(|()| threads().collect()),
        progress: [(); 2].map(|()| (0..parts).map(|_| Progress::default()).collect()),
        link_is_free_at: [0.0; 2],
        at_meeting: [0; 2],
    };
    (0..2 * parts).for_each(|it| simulation.advance([it % 2, it / 2]));
    while let Some(Reverse((time, place))) = simulation.clock.pop() {
        simulation.now = time as f64 / 1e12;
        let (task, outcome) = simulation.ending[place];
        task.into_iter().for_each(|task| simulation.end(task));
        simulation.follow_up(outcome);
    }
    let mut all = simulation.progress.iter().flatten().zip(trace.parties.iter().flatten());
    assert!(all.all(|(own, events)| own.next_event == events.len()), "a part never ended");
    simulation.now
}

#[cfg(test)]
mod tests {
    use super::super::trace::Hardware;
    use super::*;
    use quotient_core::Link;

    /// Each part works for a second, gives the pool four more, and swaps a second's bytes.
    fn seconds(parts: usize, cores: usize, machines: Machines) -> f64 {
        let link = Link { round_trip_micros: 1_000_000, bytes_per_second: 1000 };
        let part = |_| {
            let work = [Event::Serial(1.0), Event::Jobs(vec![1.0; 4])];
            work.into_iter().chain([Event::Post(1000, true), Event::Collect, Event::Meet]).collect()
        };
        let trace = Trace {
            hardware: Hardware { cores, threads: cores, link, has_tls: false },
            parties: [(); 2].map(|()| (0..parts).map(part).collect()),
            sockets: parts,
            seconds_a_byte: 0.0,
            hand_over: 0.0,
        };
        (predict(&trace, machines) * 100.0).round() / 100.0
    }

    #[test]
    fn work_waits_for_cores_and_parts_fill_each_others_waits() {
        assert_eq!(seconds(1, 1, Machines::Two), 5.0 + 1.5);
        assert_eq!(seconds(1, 4, Machines::Two), 2.0 + 1.5);
        assert_eq!(seconds(1, 4, Machines::One(1)), 10.0 + 1.5);
        assert_eq!(seconds(2, 8, Machines::Two), 2.0 + 2.5);
    }
}
