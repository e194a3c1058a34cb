//! The channel as protocols share it: each takes its own messages, and rounds are counted once.

use super::turns::Turns;
use super::{Channel, Observer, Round, Section, Traffic, Work};
use crate::base::{Error, Result};
use crate::compute::Compute;
use alloc::{boxed::Box, collections::BTreeMap, vec, vec::Vec};
use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::pin::pin;

/// The right to collect the peer's message that matches one post.
pub(super) struct Receipt {
    number: u64,
    expected: usize,
}

/// Lets messages be collected in any order from a channel that has only one.
pub(super) struct Mailbox<'a> {
    pub(super) channel: &'a mut dyn Channel,
    posted: u64,
    collected: u64,
    /// Messages that were ahead of one that was needed.
    set_aside: BTreeMap<u64, Vec<u8>>,
}

impl Mailbox<'_> {
    pub(super) fn post(&mut self, message: Vec<u8>, expected: usize) -> Result<Receipt> {
        self.channel.post(message, expected)?;
        self.posted += 1;
        Ok(Receipt { number: self.posted, expected })
    }

    pub(super) fn collect(&mut self, receipt: &Receipt) -> Result<Vec<u8>> {
        while self.collected < receipt.number {
            let message = self.channel.collect()?;
            self.collected += 1;
            self.set_aside.insert(self.collected, message);
        }
        let message = self.set_aside.remove(&receipt.number);
        message
            .filter(|message| message.len() == receipt.expected)
            .ok_or(Error::Malformed("a message of the wrong length"))
    }
}

/// The peer's message that matches one that was [sent ahead](Wire::send_ahead).
pub(crate) struct Parcel {
    receipt: Option<Receipt>,
    turn: u64,
}

/// Whether others wait for a protocol's rounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// They do.
    #[default]
    Critical,
    /// It runs beside a longer one, so its rounds cost little.
    Slack,
}

/// What each of several joined protocols has of its own.
#[derive(Clone, Copy, Default)]
struct Standing {
    section: Option<Section>,
    urgency: Urgency,
}

pub(crate) struct Wire<'a> {
    /// `None` only counts.
    pub(super) mailbox: Option<RefCell<Mailbox<'a>>>,
    pub(super) compute: Compute<'a>,
    /// How many bytes a protocol may post beyond what it has collected.
    pub(super) window: usize,
    pub(super) turns: Turns,
    /// The last turn in which a round was counted.
    counted: Cell<u64>,
    traffic: Cell<Traffic>,
    /// That of the protocol whose turn it is.
    standing: Cell<Standing>,
    /// The last section that the observer heard of.
    entered: Cell<Option<Section>>,
    observer: Option<RefCell<Box<dyn Observer + 'a>>>,
}

impl<'a> Wire<'a> {
    pub(crate) fn new(
        channel: Option<&'a mut dyn Channel>,
        compute: Compute<'a>,
        window: usize,
    ) -> Self {
        let mailbox =
            |channel| Mailbox { channel, posted: 0, collected: 0, set_aside: BTreeMap::new() };
        Self {
            mailbox: channel.map(mailbox).map(RefCell::new),
            compute,
            window,
            turns: Turns::default(),
            counted: Cell::new(0),
            traffic: Cell::default(),
            standing: Cell::default(),
            entered: Cell::default(),
            observer: None,
        }
    }

    /// Runs a protocol to its end.
    pub(crate) fn run<T>(&self, protocol: impl Future<Output = Result<T>>) -> Result<T> {
        self.turns.run(protocol, || Ok(()))
    }

    /// The same, and calls `meanwhile` in each round, once all its messages are posted.
    pub(crate) fn run_and_meanwhile<T>(
        &self,
        protocol: impl Future<Output = Result<T>>,
        meanwhile: impl FnMut() -> Result<()>,
    ) -> Result<T> {
        self.turns.run(protocol, meanwhile)
    }

    /// Lets `protocol` have its own section and urgency, while it runs beside others.
    pub(crate) async fn apart<T>(&self, urgency: Urgency, protocol: impl Future<Output = T>) -> T {
        let mut own = Standing { urgency, ..self.standing.get() };
        let mut protocol = pin!(protocol);
        poll_fn(|context| {
            let outer = self.standing.replace(own);
            let progress = protocol.as_mut().poll(context);
            own = self.standing.replace(outer);
            progress
        })
        .await
    }

    pub(crate) fn urgency(&self) -> Urgency {
        self.standing.get().urgency
    }

    /// A round of one small message each way.
    pub(crate) async fn swap(&self, message: Vec<u8>, expected: usize) -> Result<Vec<u8>> {
        let bytes = [message.len() as u64, expected as u64];
        let mailbox = self.mailbox.as_ref();
        let receipt = mailbox.map(|mailbox| mailbox.borrow_mut().post(message, expected));
        let receipt = receipt.transpose()?;
        self.turns.after(self.turns.now()).await;
        let reply = match mailbox.zip(receipt) {
            Some((mailbox, receipt)) => mailbox.borrow_mut().collect(&receipt)?,
            None => vec![0; expected],
        };
        let amount = bytes[0] + bytes[1];
        self.count(Round { work: Work::Light, amount, bytes, chunks: 1, is_awaited: true });
        Ok(reply)
    }

    /// Whether there is a peer. If not, the party only counts.
    pub(crate) fn has_peer(&self) -> bool {
        self.mailbox.is_some()
    }

    /// Posts a message whose match is not needed yet. It travels during other rounds. `amount`
    /// is the `work` that it took.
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
    pub(crate) fn receive(&self, parcel: Parcel) -> Result<Vec<u8>> {
        match self.mailbox.as_ref().zip(parcel.receipt) {
            Some((mailbox, receipt)) => mailbox.borrow_mut().collect(&receipt),
            None => Ok(Vec::new()),
        }
    }

    /// Lets a round pass, for the sake of `work` that was sent ahead.
    pub(crate) async fn wait_a_round(&self, work: Work) {
        self.turns.after(self.turns.now()).await;
        self.count(Round { work, amount: 0, bytes: [0; 2], chunks: 0, is_awaited: true });
    }

    /// Tells of `work` that needed no message.
    pub(crate) fn count_local(&self, work: Work, amount: u64, chunks: u64) {
        self.count(Round { work, amount, bytes: [0; 2], chunks, is_awaited: false });
    }

    /// Of the exchanges that are awaited in one turn, only the first counts as a round.
    pub(super) fn count(&self, mut round: Round) {
        let turn = self.turns.now();
        round.is_awaited = round.is_awaited && self.counted.replace(turn) != turn;
        let mut traffic = self.traffic.get();
        traffic.rounds += u64::from(round.is_awaited);
        traffic.bytes += round.bytes[0] + round.bytes[1];
        self.traffic.set(traffic);
        let section = self.standing.get().section;
        section.into_iter().filter(|_| section != self.entered.get()).for_each(|it| self.enter(it));
        self.observer.iter().for_each(|observer| observer.borrow_mut().round(round));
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
        self.standing.set(Standing { section: Some(section), ..self.standing.get() });
        self.entered.set(Some(section));
        self.observer.iter().for_each(|observer| observer.borrow_mut().enter(section));
    }
}
