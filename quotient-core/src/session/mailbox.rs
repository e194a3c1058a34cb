//! Joined protocols collect their messages in any order, from a channel that delivers them in one.

use super::{Channel, Duplex};
use crate::base::{Error, Result};
use alloc::{collections::BTreeMap, vec::Vec};
use core::task::Poll;

/// The right to collect the peer's message that matches one post.
pub(super) struct Receipt {
    number: u64,
    expected: usize,
}

/// What carries a session's messages.
pub(crate) enum Carrier<'a> {
    Blocking(&'a mut dyn Channel),
    Polled(Duplex<'a>),
}

/// Lets messages be collected in any order from a channel that has only one.
pub(super) struct Mailbox<'a> {
    carrier: Carrier<'a>,
    posted: u64,
    collected: u64,
    /// Messages that were ahead of one that was needed.
    set_aside: BTreeMap<u64, Vec<u8>>,
}

impl<'a> Mailbox<'a> {
    pub(super) fn new(carrier: Carrier<'a>) -> Self {
        Self { carrier, posted: 0, collected: 0, set_aside: BTreeMap::new() }
    }

    pub(super) fn channel(&mut self) -> &mut dyn Channel {
        match &mut self.carrier {
            Carrier::Blocking(channel) => *channel,
            Carrier::Polled(duplex) => duplex,
        }
    }

    pub(super) fn duplex(&mut self) -> Option<&mut Duplex<'a>> {
        match &mut self.carrier {
            Carrier::Blocking(_) => None,
            Carrier::Polled(duplex) => Some(duplex),
        }
    }

    /// Ready once this message and all before it may be collected. A channel that blocks always is.
    pub(super) fn poll_arrival(&mut self, receipt: &Receipt) -> Poll<Result<()>> {
        let count = receipt.number.saturating_sub(self.collected) as usize;
        self.duplex().map_or(Poll::Ready(Ok(())), |duplex| duplex.poll_arrivals(count))
    }

    pub(super) fn post(&mut self, message: Vec<u8>, expected: usize) -> Result<Receipt> {
        self.channel().post(message, expected)?;
        self.posted += 1;
        Ok(Receipt { number: self.posted, expected })
    }

    pub(super) fn collect(&mut self, receipt: &Receipt) -> Result<Vec<u8>> {
        while self.collected < receipt.number {
            let message = self.channel().collect()?;
            self.collected += 1;
            self.set_aside.insert(self.collected, message);
        }
        let message = self.set_aside.remove(&receipt.number);
        message
            .filter(|message| message.len() == receipt.expected)
            .ok_or(Error::Malformed("a message of the wrong length"))
    }
}
