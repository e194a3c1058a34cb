//! The channel as protocols share it: each takes its own messages, and rounds are counted once.

use super::mailbox::{Carrier, Mailbox, Receipt};
use super::turns::Turns;
use super::{Observer, Round, Section, Traffic, Work};
use crate::base::Result;
use crate::compute::Compute;
use alloc::{boxed::Box, vec, vec::Vec};
use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::pin::pin;

/// The peer's message that matches one that was [sent ahead](Wire::send_ahead).
pub(crate) struct Parcel {
    receipt: Option<Receipt>,
    turn: u64,
}

/// Whether others wait for a protocol's rounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Urgency {
    /// Others wait for it, so each of its rounds delays the whole.
    #[default]
    Critical,
    /// It runs beside a longer one, so its rounds cost little.
    Slack,
}

/// The section and the urgency of one protocol, which may differ from those of the protocols beside
/// it.
#[derive(Clone, Copy, Default)]
struct Scope {
    section: Option<Section>,
    urgency: Urgency,
}

/// How fast messages are posted. Agreed with the peer.
#[derive(Clone, Copy)]
pub(crate) struct Flow {
    /// Tasks share a message until it has this many bytes.
    pub(crate) message: usize,
    /// How many bytes a protocol may post beyond what it has collected.
    pub(crate) window: usize,
    /// How many bytes a protocol that has slack posts in one turn. So few leave during that turn's
    /// wait, and hold up no other message.
    pub(crate) in_a_wait: usize,
    /// How many batches of hashed OTs a protocol holds at once. That bounds its memory, and each
    /// further slab takes its rounds again.
    pub(crate) slab: usize,
}

/// How many delays of the link this party, and its peer, have waited for one after the other. A
/// party that has nothing to read in a turn goes straight on to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Delays {
    own: u64,
    peer: u64,
}

impl Delays {
    fn longest(self) -> u64 {
        self.own.max(self.peer)
    }

    /// The delays once two messages have arrived, of `sent` and `received` bytes, which left when
    /// the delays were `posted`.
    fn after(self, posted: Self, [sent, received]: [u64; 2]) -> Self {
        let arrival = |bytes: u64, left: u64| if bytes > 0 { left + 1 } else { 0 };
        Self {
            own: self.own.max(arrival(received, posted.peer)),
            peer: self.peer.max(arrival(sent, posted.own)),
        }
    }
}

/// A party's end of the channel, with its count of bytes and rounds.
pub(crate) struct Wire<'a> {
    /// `None` for a party that has no peer and only counts.
    pub(super) mailbox: Option<RefCell<Mailbox<'a>>>,
    pub(super) compute: Compute<'a>,
    pub(crate) flow: Flow,
    pub(super) turns: Turns,
    pub(super) delays: Cell<Delays>,
    traffic: Cell<Traffic>,
    /// The scope of the protocol whose turn it is.
    scope: Cell<Scope>,
    /// The last section that the observer heard of.
    entered: Cell<Option<Section>>,
    observer: Option<RefCell<Box<dyn Observer + 'a>>>,
}

impl<'a> Wire<'a> {
    pub(crate) fn new(carrier: Option<Carrier<'a>>, compute: Compute<'a>, flow: Flow) -> Self {
        Self {
            mailbox: carrier.map(Mailbox::new).map(RefCell::new),
            compute,
            flow,
            turns: Turns::default(),
            delays: Cell::default(),
            traffic: Cell::default(),
            scope: Cell::default(),
            entered: Cell::default(),
            observer: None,
        }
    }

    /// Lets `protocol` have its own section and urgency, while it runs beside others.
    pub(crate) async fn apart<T>(&self, urgency: Urgency, protocol: impl Future<Output = T>) -> T {
        let mut own = Scope { urgency, ..self.scope.get() };
        let mut protocol = pin!(protocol);
        poll_fn(|context| {
            let outer = self.scope.replace(own);
            let progress = protocol.as_mut().poll(context);
            own = self.scope.replace(outer);
            progress
        })
        .await
    }

    pub(crate) fn urgency(&self) -> Urgency {
        self.scope.get().urgency
    }

    /// A round of one small message each way.
    pub(crate) async fn swap(&self, message: Vec<u8>, expected: usize) -> Result<Vec<u8>> {
        let bytes = [message.len() as u64, expected as u64];
        let mailbox = self.mailbox.as_ref();
        let receipt = mailbox.map(|mailbox| mailbox.borrow_mut().post(message, expected));
        let receipt = receipt.transpose()?;
        let posted = self.delays.get();
        self.turns.after(self.turns.now()).await;
        let reply = match &receipt {
            Some(receipt) => self.after_arrival(receipt, |it| it.collect(receipt)).await?,
            None => vec![0; expected],
        };
        let amount = bytes[0] + bytes[1];
        let is_awaited = self.arrive(posted, bytes);
        self.count(Round { work: Work::Light, amount, bytes, chunks: 1, is_awaited });
        Ok(reply)
    }

    /// Whether there is a peer. If not, the party only counts.
    pub(crate) fn has_peer(&self) -> bool {
        self.mailbox.is_some()
    }

    /// Posts a message whose match is not needed yet, so that both travel during other rounds. The
    /// observer hears that it took this `amount` of `work`.
    pub(crate) fn send_ahead(
        &self,
        message: Vec<u8>,
        expected: usize,
        work: Work,
        amount: u64,
    ) -> Result<Parcel> {
        let bytes = [message.len() as u64, expected as u64];
        let post = |mailbox: &RefCell<Mailbox<'_>>| mailbox.borrow_mut().post(message, expected);
        let receipt = self.mailbox.as_ref().map(post).transpose()?;
        self.count(Round { work, amount, bytes, chunks: 1, is_awaited: false });
        Ok(Parcel { receipt, turn: self.turns.now() })
    }

    /// Whether a round has passed since `parcel` was sent.
    pub(crate) fn is_due(&self, parcel: &Parcel) -> bool {
        parcel.turn < self.turns.now()
    }

    /// The peer's message, once it [is due](Self::is_due).
    pub(crate) async fn receive(&self, parcel: Parcel) -> Result<Vec<u8>> {
        match &parcel.receipt {
            Some(receipt) => self.after_arrival(receipt, |it| it.collect(receipt)).await,
            None => Ok(Vec::new()),
        }
    }

    /// Lets a round pass, because a message of this `work` was sent ahead and is not due yet.
    pub(crate) async fn wait_a_round(&self, work: Work) {
        let posted = self.delays.get();
        self.turns.after(self.turns.now()).await;
        let is_awaited = self.arrive(posted, [1; 2]);
        self.count(Round { work, amount: 0, bytes: [0; 2], chunks: 0, is_awaited });
    }

    /// Tells of `work` that needed no message.
    pub(crate) fn count_local(&self, work: Work, amount: u64, chunks: u64) {
        self.count(Round { work, amount, bytes: [0; 2], chunks, is_awaited: false });
    }

    /// Notes that messages have arrived, and returns whether they count as a round. They do if they
    /// lengthen the longest series of messages in which each had to wait for the one before.
    pub(super) fn arrive(&self, posted: Delays, bytes: [u64; 2]) -> bool {
        let before = self.delays.replace(self.delays.get().after(posted, bytes));
        self.delays.get().longest() > before.longest()
    }

    pub(super) fn count(&self, round: Round) {
        let mut traffic = self.traffic.get();
        traffic.rounds += u64::from(round.is_awaited);
        traffic.bytes += round.bytes[0] + round.bytes[1];
        self.traffic.set(traffic);
        // The observer may last have heard of the section of a protocol that runs beside this one.
        if let Some(section) = self.scope.get().section
            && self.entered.get() != Some(section)
        {
            self.enter(section);
        }
        if let Some(observer) = &self.observer {
            observer.borrow_mut().round(round);
        }
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    pub(crate) fn observe(&mut self, observer: Box<dyn Observer + 'a>) {
        self.observer = Some(observer.into());
    }

    pub(super) fn is_observed(&self) -> bool {
        self.observer.is_some()
    }

    pub(crate) fn enter(&self, section: Section) {
        self.scope.set(Scope { section: Some(section), ..self.scope.get() });
        self.entered.set(Some(section));
        if let Some(observer) = &self.observer {
            observer.borrow_mut().enter(section);
        }
    }
}
