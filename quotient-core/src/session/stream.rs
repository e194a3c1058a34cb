//! Messages over a stream of bytes that is polled.

use super::Channel;
use crate::base::{Error, Result};
use alloc::{boxed::Box, collections::VecDeque, vec, vec::Vec};
use core::task::{Context, Poll, Waker, ready};

/// Each message that is not empty follows its length, so parties that fall out of step are told.
const HEADER_BYTES: usize = 8;
/// A shorter message is copied behind its header, which saves a packet.
const COPIED_BELOW: usize = 1 << 12;
/// Longer messages' memory is used again, up to so many buffers.
const MOST_SPARES: usize = 32;

/// An ordered, reliable and confidential stream of bytes to the other party, which never blocks.
///
/// The methods are those of tokio's and `futures-io`'s traits: one that gives [`Poll::Pending`] must
/// have the context woken once it can go on. Report a failure, or a peer that has been silent for too
/// long, as [`Error::Channel`].
pub trait Stream {
    /// Writes some of `bytes`, and gives their count.
    fn poll_write(&mut self, context: &mut Context<'_>, bytes: &[u8]) -> Poll<Result<usize>>;

    /// Reads into the start of `bytes`, and gives their count. 0 means that the peer has closed it.
    fn poll_read(&mut self, context: &mut Context<'_>, bytes: &mut [u8]) -> Poll<Result<usize>>;

    /// Sends on whatever it has buffered.
    fn poll_flush(&mut self, _context: &mut Context<'_>) -> Poll<Result<()>> {
        Poll::Ready(Ok(()))
    }
}

fn progress(count: usize) -> Result<usize> {
    if count > 0 { Ok(count) } else { Err(Error::Channel("the peer has closed the stream".into())) }
}

/// The queues that let both parties write before either reads. As a [`Channel`], it has only the
/// messages that have [arrived](Self::poll_arrivals).
pub(crate) struct Duplex<'a> {
    stream: Box<dyn Stream + 'a>,
    /// That of the task which drives the session.
    pub(super) waker: Waker,
    outgoing: VecDeque<Vec<u8>>,
    /// How much of the first outgoing message has been written.
    written: usize,
    is_flushed: bool,
    /// The lengths of the messages that have yet to arrive.
    expected: VecDeque<usize>,
    header: [u8; HEADER_BYTES],
    body: Vec<u8>,
    /// How much of the header and the body has been read.
    read: usize,
    arrived: VecDeque<Vec<u8>>,
    spares: Vec<Vec<u8>>,
}

impl<'a> Duplex<'a> {
    pub(crate) fn new(stream: Box<dyn Stream + 'a>) -> Self {
        Self {
            stream,
            waker: Waker::noop().clone(),
            outgoing: VecDeque::new(),
            written: 0,
            is_flushed: true,
            expected: VecDeque::new(),
            header: [0; HEADER_BYTES],
            body: Vec::new(),
            read: 0,
            arrived: VecDeque::new(),
            spares: Vec::new(),
        }
    }

    /// Ready once all that was posted has left.
    pub(super) fn poll_sent(&mut self) -> Poll<Result<()>> {
        while let Some(message) = self.outgoing.front() {
            let context = &mut Context::from_waker(&self.waker);
            let count = ready!(self.stream.poll_write(context, &message[self.written..]))?;
            self.written += progress(count)?;
            self.is_flushed = false;
            if self.written >= message.len() {
                self.written = 0;
                let message = self.outgoing.pop_front().unwrap_or_default();
                self.recycle(message);
            }
        }
        if !self.is_flushed {
            ready!(self.stream.poll_flush(&mut Context::from_waker(&self.waker)))?;
            self.is_flushed = true;
        }
        Poll::Ready(Ok(()))
    }

    /// Writes as much as the stream takes now.
    pub(super) fn send_some(&mut self) -> Result<()> {
        match self.poll_sent() {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Ok(()),
        }
    }

    /// Ready once so many messages can be collected.
    pub(super) fn poll_arrivals(&mut self, count: usize) -> Poll<Result<()>> {
        self.send_some()?;
        while self.arrived.len() < count
            && let Some(&len) = self.expected.front()
        {
            if len > 0 {
                ready!(self.poll_message(len))?;
            }
            self.expected.pop_front();
            self.arrived.push_back(core::mem::take(&mut self.body));
        }
        Poll::Ready(Ok(()))
    }

    fn poll_message(&mut self, len: usize) -> Poll<Result<()>> {
        if self.body.is_empty() {
            self.body = self.buffer(len);
        }
        let context = &mut Context::from_waker(&self.waker);
        while self.read < HEADER_BYTES + len {
            let room = match self.read.checked_sub(HEADER_BYTES) {
                None => &mut self.header[self.read..],
                Some(done) if u64::from_le_bytes(self.header) == len as u64 => {
                    &mut self.body[done..]
                }
                Some(_) => {
                    return Poll::Ready(Err(Error::Malformed("a message of the wrong length")));
                }
            };
            self.read += progress(ready!(self.stream.poll_read(context, room))?)?;
        }
        self.read = 0;
        Poll::Ready(Ok(()))
    }
}

impl Channel for Duplex<'_> {
    fn post(&mut self, message: Vec<u8>, expected: usize) -> Result<()> {
        self.expected.push_back(expected);
        let header = (message.len() as u64).to_le_bytes();
        match message.len() {
            0 => {}
            1..COPIED_BELOW => self.outgoing.push_back([&header, &message[..]].concat()),
            _ => self.outgoing.extend([header.into(), message]),
        }
        self.send_some()
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        Ok(self.arrived.pop_front().expect("a message is collected once it has arrived"))
    }

    fn buffer(&mut self, len: usize) -> Vec<u8> {
        let place = self.spares.iter().rposition(|spare| spare.len() == len);
        place.map_or_else(|| vec![0; len], |place| self.spares.remove(place))
    }

    fn recycle(&mut self, message: Vec<u8>) {
        if message.len() >= COPIED_BELOW {
            self.spares.drain(..self.spares.len().saturating_sub(MOST_SPARES));
            self.spares.push(message);
        }
    }
}
