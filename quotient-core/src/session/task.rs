//! The pieces that a protocol cuts a round into.

use super::Work;
use crate::base::Result;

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

    pub(super) fn larger(self) -> usize {
        self.outgoing.max(self.incoming)
    }
}

impl core::ops::AddAssign for Sizes {
    fn add_assign(&mut self, other: Self) {
        self.outgoing += other.outgoing;
        self.incoming += other.incoming;
    }
}

/// An independent chunk of a round. Its methods run on the pool, so they must not do I/O or wait.
pub(crate) trait Task: Send {
    const WORK: Work = Work::Light;

    fn sizes(&self) -> Sizes;

    /// Its kind of work, where that depends on more than its type.
    fn work(&self) -> Work {
        Self::WORK
    }

    /// How much work it is, compared with other tasks of its kind.
    fn amount(&self) -> usize {
        self.sizes().outgoing + self.sizes().incoming
    }

    /// Writes every byte of the outgoing message.
    fn produce(&mut self, _outgoing: &mut [u8]) {}

    /// Reads the incoming message, whose length has been checked.
    fn consume(&mut self, _incoming: &[u8]) -> Result<()> {
        Ok(())
    }
}

/// A task of a protocol in which the parties take turns to send.
pub(crate) enum Either<S, R> {
    Sender(S),
    Receiver(R),
}

impl<S: Task, R: Task> Task for Either<S, R> {
    const WORK: Work = S::WORK;

    fn sizes(&self) -> Sizes {
        match self {
            Self::Sender(sender) => sender.sizes(),
            Self::Receiver(receiver) => receiver.sizes(),
        }
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        match self {
            Self::Sender(sender) => sender.produce(outgoing),
            Self::Receiver(receiver) => receiver.produce(outgoing),
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        match self {
            Self::Sender(sender) => sender.consume(incoming),
            Self::Receiver(receiver) => receiver.consume(incoming),
        }
    }
}
