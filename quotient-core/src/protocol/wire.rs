//! One round: tasks are computed on the pool while earlier ones are on the wire.

use super::{Channel, Observer, Round, Series, Work};
use crate::buffer::Held;
use crate::{Compute, Error, Result};
use alloc::{boxed::Box, collections::VecDeque, vec::Vec};
use core::mem::take;

/// Tasks share a message until it has this many bytes. Agreed with the peer.
const MESSAGE_BYTES: usize = 1 << 17;
/// Or this many tasks. Agreed with the peer.
const MESSAGE_TASKS: usize = 1 << 10;

/// What has crossed a party's channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes, both directions together.
    pub bytes: u64,
    /// Flights that the protocol had to wait for. Both parties may send in one.
    pub rounds: u64,
}

impl Traffic {
    /// What came after `earlier`.
    pub fn since(self, earlier: Self) -> Self {
        Self { bytes: self.bytes - earlier.bytes, rounds: self.rounds - earlier.rounds }
    }
}

/// The bytes of a task's two messages, which depend on public shapes alone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sizes {
    pub(crate) outgoing: usize,
    pub(crate) incoming: usize,
}

impl Sizes {
    pub(crate) fn both(bytes: usize) -> Self {
        Self { outgoing: bytes, incoming: bytes }
    }

    pub(crate) fn one_way(sending: bool, bytes: usize) -> Self {
        if sending {
            Self { outgoing: bytes, incoming: 0 }
        } else {
            Self { outgoing: 0, incoming: bytes }
        }
    }

    fn larger(self) -> usize {
        self.outgoing.max(self.incoming)
    }
}

/// An independent chunk of a round. Neither half does I/O or waits.
pub(crate) trait Task: Send {
    const WORK: Work = Work::Light;

    fn sizes(&self) -> Sizes;

    /// How much work it is, beside other tasks of its kind.
    fn amount(&self) -> usize {
        self.sizes().outgoing + self.sizes().incoming
    }

    /// Writes every byte of the outgoing message.
    fn produce(&mut self, outgoing: &mut [u8]);

    fn consume(&mut self, incoming: &[u8]) -> Result<()>;
}

struct Message<T> {
    tasks: Vec<(T, Sizes, Result<()>)>,
    sizes: Sizes,
}

/// Tasks that have sent their messages, and wait for the peer's.
pub(crate) struct Flight<T> {
    waves: VecDeque<Vec<Message<T>>>,
    /// The bytes of those messages.
    ahead: usize,
    held: Held,
    round: Round,
}

impl<T: Task> Flight<T> {
    fn new() -> Self {
        let round = Round { work: T::WORK, amount: 0, bytes: [0; 2], chunks: 0, is_awaited: true };
        Self { waves: VecDeque::new(), ahead: 0, held: Held::default(), round }
    }
}

pub(crate) struct Wire<'a> {
    /// `None` only counts.
    channel: Option<&'a mut dyn Channel>,
    compute: Compute<'a>,
    window: usize,
    series: u64,
    pub(super) traffic: Traffic,
    pub(crate) observer: Option<Box<dyn Observer + 'a>>,
}

impl<'a> Wire<'a> {
    pub(super) fn new(
        channel: Option<&'a mut dyn Channel>,
        compute: Compute<'a>,
        window: usize,
    ) -> Self {
        Self { channel, compute, window, series: 0, traffic: Traffic::default(), observer: None }
    }

    pub(crate) fn series(&mut self) -> Series {
        self.series += 1;
        Series::new(self.series)
    }

    /// A round of one small message each way.
    pub(crate) fn swap(&mut self, message: Vec<u8>, expected: usize) -> Result<Vec<u8>> {
        let bytes = [message.len() as u64, expected as u64];
        let reply = match &mut self.channel {
            Some(channel) => {
                channel.post(message, expected).and_then(|()| collect(&mut **channel, expected))?
            }
            None => alloc::vec![0; expected],
        };
        self.count(Round {
            work: Work::Light,
            amount: bytes[0] + bytes[1],
            bytes,
            chunks: 1,
            is_awaited: true,
        });
        Ok(reply)
    }

    fn count(&mut self, round: Round) {
        if round.bytes != [0; 2] {
            self.traffic.rounds += u64::from(round.is_awaited);
            self.traffic.bytes += round.bytes[0] + round.bytes[1];
            self.observer.iter_mut().for_each(|observer| observer.round(round));
        }
    }

    /// Runs `tasks` as one round, and hands each to `finish`, in order, when it is done.
    pub(crate) fn exchange<T: Task>(
        &mut self,
        mut tasks: impl Iterator<Item = T>,
        mut finish: impl FnMut(T),
    ) -> Result<()> {
        let mut flight = Flight::new();
        while self.send_wave(&mut flight, &mut tasks)? {
            while flight.ahead > self.window && flight.waves.len() > 1 {
                self.receive_wave(&mut flight, &mut finish)?;
            }
        }
        let in_flight = flight.round.bytes.map(|bytes| bytes.min(self.window as u64) as usize);
        flight.held = self.compute.hold(in_flight.iter().sum());
        self.land(flight, true, finish)
    }

    /// The first half of [`exchange`](Self::exchange), for tasks whose messages all fit in memory.
    /// Flights must land in the order of their launch.
    pub(crate) fn launch<T: Task>(
        &mut self,
        mut tasks: impl Iterator<Item = T>,
    ) -> Result<Flight<T>> {
        let mut flight = Flight::new();
        while self.send_wave(&mut flight, &mut tasks)? {}
        flight.held = self.compute.hold(flight.round.bytes.iter().sum::<u64>() as usize);
        Ok(flight)
    }

    /// The second half. A flight that was launched a round ahead of its need is not awaited.
    pub(crate) fn land<T: Task>(
        &mut self,
        mut flight: Flight<T>,
        is_awaited: bool,
        mut finish: impl FnMut(T),
    ) -> Result<()> {
        while !flight.waves.is_empty() {
            self.receive_wave(&mut flight, &mut finish)?;
        }
        self.count(Round { is_awaited, ..flight.round });
        Ok(())
    }

    /// Returns whether there were any tasks left.
    fn send_wave<T: Task>(
        &mut self,
        flight: &mut Flight<T>,
        tasks: &mut impl Iterator<Item = T>,
    ) -> Result<bool> {
        // Several tasks a thread, so that the threads end a wave at about the same time.
        let (threads, round) = (self.compute.pool.threads(), &mut flight.round);
        let (mut wave, enough) =
            (Vec::new(), round.chunks + if threads == 1 { 1 } else { 4 * threads as u64 });
        while round.chunks < enough
            && let Some(message) = next_message(tasks)
        {
            round.bytes[0] += message.sizes.outgoing as u64;
            round.bytes[1] += message.sizes.incoming as u64;
            round.chunks += message.tasks.len() as u64;
            if self.observer.is_some() {
                round.amount +=
                    message.tasks.iter().map(|task| task.0.amount() as u64).sum::<u64>();
            }
            wave.push(message);
        }
        let is_any = !wave.is_empty();
        if let Some(channel) = self.channel.as_mut().filter(|_| is_any) {
            produce(&mut **channel, self.compute, &mut wave)?;
            flight.ahead += larger(&wave);
            flight.waves.push_back(wave);
        }
        Ok(is_any)
    }

    fn receive_wave<T: Task>(
        &mut self,
        flight: &mut Flight<T>,
        finish: &mut impl FnMut(T),
    ) -> Result<()> {
        let (Some(mut wave), Some(channel)) = (flight.waves.pop_front(), &mut self.channel) else {
            return Ok(());
        };
        flight.ahead -= larger(&wave);
        consume(&mut **channel, self.compute, &mut wave)?;
        let mut tasks = wave.into_iter().flat_map(|message| message.tasks);
        tasks.try_for_each(|(task, _, outcome)| outcome.map(|()| finish(task)))
    }
}

fn larger<T>(wave: &[Message<T>]) -> usize {
    wave.iter().map(|message| message.sizes.larger()).sum()
}

fn next_message<T: Task>(tasks: &mut impl Iterator<Item = T>) -> Option<Message<T>> {
    let mut message = Message { tasks: Vec::new(), sizes: Sizes::default() };
    while message.sizes.larger() < MESSAGE_BYTES && message.tasks.len() < MESSAGE_TASKS {
        let Some(task) = tasks.next() else { break };
        let sizes = task.sizes();
        message.sizes.outgoing += sizes.outgoing;
        message.sizes.incoming += sizes.incoming;
        message.tasks.push((task, sizes, Ok(())));
    }
    (!message.tasks.is_empty()).then_some(message)
}

fn produce<T: Task>(
    channel: &mut dyn Channel,
    compute: Compute<'_>,
    wave: &mut [Message<T>],
) -> Result<()> {
    let mut buffers: Vec<_> =
        wave.iter().map(|message| channel.buffer(message.sizes.outgoing)).collect();
    let jobs = wave.iter_mut().zip(&mut buffers).flat_map(|(message, buffer)| {
        let mut rest = &mut buffer[..];
        message.tasks.iter_mut().map(move |(task, sizes, _)| {
            let part;
            (part, rest) = take(&mut rest).split_at_mut(sizes.outgoing);
            (task, part)
        })
    });
    compute.for_each(jobs, |(task, part)| task.produce(part));
    wave.iter()
        .zip(buffers)
        .try_for_each(|(message, buffer)| channel.post(buffer, message.sizes.incoming))
}

fn consume<T: Task>(
    channel: &mut dyn Channel,
    compute: Compute<'_>,
    wave: &mut [Message<T>],
) -> Result<()> {
    let buffers = wave.iter().map(|message| collect(channel, message.sizes.incoming));
    let buffers = buffers.collect::<Result<Vec<_>>>()?;
    let jobs = wave.iter_mut().zip(&buffers).flat_map(|(message, buffer)| {
        let mut rest = &buffer[..];
        message.tasks.iter_mut().map(move |(task, sizes, outcome)| {
            let part;
            (part, rest) = rest.split_at(sizes.incoming);
            (task, part, outcome)
        })
    });
    compute.for_each(jobs, |(task, part, outcome)| *outcome = task.consume(part));
    buffers.into_iter().for_each(|buffer| channel.recycle(buffer));
    Ok(())
}

fn collect(channel: &mut dyn Channel, expected: usize) -> Result<Vec<u8>> {
    let message = channel.collect()?;
    if message.len() == expected {
        Ok(message)
    } else {
        Err(Error::Malformed("a message of the wrong length"))
    }
}
