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

    /// `bytes` in each of the directions that is used.
    pub(crate) fn each_way(sending: bool, receiving: bool, bytes: usize) -> Self {
        Self { outgoing: bytes * usize::from(sending), incoming: bytes * usize::from(receiving) }
    }

    pub(crate) fn one_way(sending: bool, bytes: usize) -> Self {
        Self::each_way(sending, !sending, bytes)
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
