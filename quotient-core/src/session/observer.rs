//! Where a run's traffic and work go. Everything here is public.

/// A part of a training step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Section {
    /// The [`index`](crate::Linear::index) of the linear that it belongs to, or `None` for all.
    pub linear: Option<usize>,
    /// What is done, such as `gradient`.
    pub phase: &'static str,
}

/// The kind of work in a round. Work of one kind takes time in proportion to its amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Work {
    /// OTs on chosen bits.
    ChosenOts,
    /// Hashed random OTs for GMW.
    RandomOts,
    /// Garbling and evaluating.
    Garbling,
    /// Packed COT.
    Lanes,
    /// Lattice products.
    Lattice,
    /// Boolean to additive shares.
    Conversion,
    /// GMW's gates, shifts, and small messages.
    Light,
    /// The first seed and the first trees of silent OT, once in a session.
    SilentStart,
    /// The sender's trees of silent OT, whose messages go ahead.
    Trees,
    /// Silent OTs on chosen bits.
    SilentChosenOts,
    /// Hashed silent OTs for GMW, which need no message of their own.
    SilentRandomOts,
    /// Hashed silent OTs for GMW, made for the stock while a round is awaited.
    OtsAhead,
    /// Hashed OTs for conversions and chains of carries, and the sender's corrections.
    HashedOts,
    /// The receiver's side of chains of carries.
    Chains,
}

impl Work {
    /// Whether it depends on no input, and so belongs to the paper's offline phase. That is the
    /// making of OTs. One bit in each of SoftSpoken's chosen OTs does depend on an input.
    pub fn is_offline(self) -> bool {
        use Work::*;
        matches!(
            self,
            ChosenOts | RandomOts | HashedOts | SilentStart | Trees | SilentRandomOts | OtsAhead
        )
    }
}

/// A round that has ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Round {
    /// Its kind of work.
    pub work: Work,
    /// How much of it there was, in a unit of its own.
    pub amount: u64,
    /// Bytes sent and received.
    pub bytes: [u64; 2],
    /// The independent chunks that it was split into.
    pub chunks: u64,
    /// Whether the parties had to wait for it. If not, it travelled during another round, and is
    /// not counted as one.
    pub is_awaited: bool,
}

/// Hears of each section and round of a [`Party`](crate::Party), to profile or to count.
pub trait Observer: Send {
    /// What follows belongs to `section`.
    fn enter(&mut self, section: Section);

    /// A round has ended.
    fn round(&mut self, round: Round);
}

/// What has crossed a party's channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes, both directions together.
    pub bytes: u64,
    /// How many delays of the link were waited for, one after the other. Both parties may send in
    /// one round, and one party may send several times.
    pub rounds: u64,
}

impl Traffic {
    /// What came after `earlier`.
    pub fn since(self, earlier: Self) -> Self {
        Self { bytes: self.bytes - earlier.bytes, rounds: self.rounds - earlier.rounds }
    }
}
