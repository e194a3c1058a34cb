//! The pipeline of one round: tasks are computed on the pool while earlier ones are on the wire.
//!
//! Public sizes fix the tasks, and which of them share a message. The number of threads decides
//! only how many messages go to the pool as one group, so it never shows on the wire.

use super::mailbox::{Mailbox, Receipt};
use super::wire::{Delays, Wire};
use super::{Round, Sizes, Task, Urgency, give_way};
use crate::base::{Held, Result};
use crate::compute::Compute;
use alloc::{collections::VecDeque, vec::Vec};

/// The most tasks that share a message. Agreed with the peer.
const MESSAGE_TASKS: usize = 1 << 10;
/// A group has this many tasks for each thread, so that the threads end it at about the same time.
const TASKS_A_THREAD: usize = 4;

/// A task's part of a message.
struct Part<T> {
    task: T,
    sizes: Sizes,
    outcome: Result<()>,
}

struct Message<T> {
    parts: Vec<Part<T>>,
    sizes: Sizes,
}

impl<T: Task> Message<T> {
    fn next(tasks: &mut impl Iterator<Item = T>, bytes: usize) -> Option<Self> {
        let mut message = Self { parts: Vec::new(), sizes: Sizes::default() };
        while message.sizes.larger() < bytes && message.parts.len() < MESSAGE_TASKS {
            let Some(task) = tasks.next() else { break };
            let sizes = task.sizes();
            message.sizes += sizes;
            message.parts.push(Part { task, sizes, outcome: Ok(()) });
        }
        (!message.parts.is_empty()).then_some(message)
    }
}

/// Messages that the pool works on together.
struct Group<T> {
    messages: Vec<Message<T>>,
    receipts: Vec<Receipt>,
}

impl<T: Task> Group<T> {
    fn bytes(&self) -> usize {
        self.messages.iter().map(|message| message.sizes.larger()).sum()
    }

    fn post(&mut self, mailbox: &mut Mailbox<'_>, compute: Compute<'_>) -> Result<()> {
        let buffer = |message: &Message<T>| mailbox.channel().buffer(message.sizes.outgoing);
        let mut buffers: Vec<_> = self.messages.iter().map(buffer).collect();
        let jobs = self.messages.iter_mut().zip(&mut buffers).flat_map(|(message, buffer)| {
            let mut rest = &mut buffer[..];
            message.parts.iter_mut().map(move |part| {
                let bytes = rest.split_off_mut(..part.sizes.outgoing).expect("sized for all parts");
                (&mut part.task, bytes)
            })
        });
        compute.for_each(jobs, |(task, bytes)| task.produce(bytes));
        for (message, buffer) in self.messages.iter().zip(buffers) {
            self.receipts.push(mailbox.post(buffer, message.sizes.incoming)?);
        }
        Ok(())
    }

    fn collect(
        messages: &mut [Message<T>],
        receipts: &[Receipt],
        mailbox: &mut Mailbox<'_>,
        compute: Compute<'_>,
    ) -> Result<()> {
        let buffers = receipts.iter().map(|receipt| mailbox.collect(receipt));
        let buffers = buffers.collect::<Result<Vec<_>>>()?;
        let jobs = messages.iter_mut().zip(&buffers).flat_map(|(message, buffer)| {
            let mut rest = &buffer[..];
            message.parts.iter_mut().map(move |part| {
                let bytes = rest.split_off(..part.sizes.incoming).expect("the length is checked");
                (part, bytes)
            })
        });
        compute.for_each(jobs, |(part, bytes)| part.outcome = part.task.consume(bytes));
        buffers.into_iter().for_each(|buffer| mailbox.channel().recycle(buffer));
        Ok(())
    }
}

/// Tasks that have posted their messages, and have yet to collect the peer's.
pub(crate) struct Posted<T> {
    groups: VecDeque<Group<T>>,
    /// The bytes that those groups have posted and not yet collected.
    ahead: usize,
    /// The turn in which the last of them was posted, and the delays that had passed by then.
    turn: u64,
    delays: Delays,
    round: Round,
    held: Held,
}

/// The next `tasks`, until they have `bytes` in either direction.
fn up_to<T: Task>(bytes: usize, tasks: &mut impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    let mut taken = Sizes::default();
    core::iter::from_fn(move || {
        let task = (taken.larger() < bytes).then(|| tasks.next())??;
        taken += task.sizes();
        Some(task)
    })
}

impl Wire<'_> {
    /// Runs `tasks` as one round, and hands each to `finish`, in order, when it is done.
    pub(crate) async fn exchange<T: Task>(
        &self,
        tasks: impl Iterator<Item = T>,
        mut finish: impl FnMut(T),
    ) -> Result<()> {
        // A protocol with slack posts a little in each turn, so that it holds up no other.
        let in_a_turn =
            if self.urgency() == Urgency::Slack { self.flow.in_a_wait } else { usize::MAX };
        let mut tasks = tasks.peekable();
        let mut posted = self.nothing_posted();
        loop {
            let mut part = up_to(in_a_turn, &mut tasks);
            while self.post_group(&mut posted, &mut part)? {
                while posted.ahead > self.flow.window && posted.groups.len() > 1 {
                    self.collect_group(&mut posted, &mut finish).await?;
                }
            }
            drop(part);
            if tasks.peek().is_none() {
                break;
            }
            give_way().await;
            (posted.turn, posted.delays) = (self.turns.now(), self.delays.get());
        }
        let in_window = posted.round.bytes.map(|bytes| bytes.min(self.flow.window as u64) as usize);
        posted.held = self.compute.hold(in_window.iter().sum());
        self.collect(posted, finish).await
    }

    /// The first half of [`exchange`](Self::exchange), for tasks whose messages all fit in memory.
    pub(crate) fn post<T: Task>(&self, mut tasks: impl Iterator<Item = T>) -> Result<Posted<T>> {
        let mut posted = self.nothing_posted();
        while self.post_group(&mut posted, &mut tasks)? {}
        posted.held = self.compute.hold(posted.round.bytes.iter().sum::<u64>() as usize);
        Ok(posted)
    }

    /// Like [`post`](Self::post), for messages that are not needed in the next round. They travel
    /// while other rounds are awaited, and so do not count as one.
    pub(crate) fn post_ahead<T: Task>(&self, tasks: impl Iterator<Item = T>) -> Result<Posted<T>> {
        let mut posted = self.post(tasks)?;
        posted.round.is_awaited = false;
        Ok(posted)
    }

    /// The second half of [`exchange`](Self::exchange).
    pub(crate) async fn collect<T: Task>(
        &self,
        mut posted: Posted<T>,
        mut finish: impl FnMut(T),
    ) -> Result<()> {
        let has_bytes = posted.round.bytes != [0; 2];
        if has_bytes {
            self.turns.after(posted.turn).await;
        }
        while !posted.groups.is_empty() {
            self.collect_group(&mut posted, &mut finish).await?;
        }
        if has_bytes {
            let Round { bytes, is_awaited, .. } = posted.round;
            let is_awaited = is_awaited && self.arrive(posted.delays, bytes);
            self.count(Round { is_awaited, ..posted.round });
        }
        Ok(())
    }

    fn nothing_posted<T: Task>(&self) -> Posted<T> {
        let round = Round { work: T::WORK, amount: 0, bytes: [0; 2], chunks: 0, is_awaited: true };
        let turn = self.turns.now();
        let delays = self.delays.get();
        Posted { groups: VecDeque::new(), ahead: 0, turn, delays, round, held: Held::default() }
    }

    /// Computes and posts the next group of `tasks`. Returns `false` if none was left.
    fn post_group<T: Task>(
        &self,
        posted: &mut Posted<T>,
        tasks: &mut impl Iterator<Item = T>,
    ) -> Result<bool> {
        let threads = self.compute.pool.threads();
        let round = &mut posted.round;
        let enough = round.chunks + if threads == 1 { 1 } else { TASKS_A_THREAD * threads } as u64;
        let mut group = Group { messages: Vec::new(), receipts: Vec::new() };
        while round.chunks < enough
            && let Some(message) = Message::next(tasks, self.flow.message)
        {
            round.bytes[0] += message.sizes.outgoing as u64;
            round.bytes[1] += message.sizes.incoming as u64;
            round.chunks += message.parts.len() as u64;
            if self.is_observed() {
                let amounts = message.parts.iter().map(|part| part.task.amount() as u64);
                round.amount += amounts.sum::<u64>();
                round.work = message.parts[0].task.work();
            }
            group.messages.push(message);
        }
        if group.messages.is_empty() {
            return Ok(false);
        }
        if let Some(mailbox) = &self.mailbox {
            group.post(&mut mailbox.borrow_mut(), self.compute)?;
            posted.ahead += group.bytes();
            posted.groups.push_back(group);
        }
        Ok(true)
    }

    async fn collect_group<T: Task>(
        &self,
        posted: &mut Posted<T>,
        finish: &mut impl FnMut(T),
    ) -> Result<()> {
        let Some(mut group) = posted.groups.pop_front() else { return Ok(()) };
        posted.ahead -= group.bytes();
        let Group { messages, receipts } = &mut group;
        let last = receipts.last().expect("a group has a message");
        self.after_arrival(last, |mailbox| {
            Group::collect(messages, receipts, mailbox, self.compute)
        })
        .await?;
        let mut parts = group.messages.into_iter().flat_map(|message| message.parts);
        parts.try_for_each(|part| part.outcome.map(|()| finish(part.task)))
    }
}
