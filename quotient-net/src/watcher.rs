//! What a socket's thread sleeps on.
//!
//! mio lets a socket be registered with only one `Poll` in its life. So each socket gets its own,
//! and the two go to the event loop together.

use crate::stream::Stream;
use mio::net::TcpStream;
use mio::{Events, Interest, Poll, Token, Waker};
use std::io;
use std::time::Duration;

pub(crate) struct Watcher {
    pub(crate) poll: Poll,
    pub(crate) waker: Waker,
}

impl Watcher {
    /// Watches `socket` from now on. If file descriptors are short, it fails before it touches the
    /// socket, and so can be tried again.
    pub(crate) fn of(socket: &mut TcpStream) -> io::Result<Self> {
        let poll = Poll::new()?;
        let waker = Waker::new(poll.registry(), Token(1))?;
        poll.registry().register(socket, Token(0), Interest::READABLE | Interest::WRITABLE)?;
        Ok(Self { poll, waker })
    }
}

/// A socket that is ready for its event loop.
pub(crate) struct Watched {
    pub(crate) stream: Stream,
    pub(crate) watcher: Watcher,
}

/// Waits until any socket of `poll` may be ready, a signal comes, or `time` has passed.
pub(crate) fn wait_for_events(
    poll: &mut Poll,
    events: &mut Events,
    time: Duration,
) -> io::Result<()> {
    match poll.poll(events, Some(time)) {
        Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
        outcome => outcome,
    }
}

/// Like [`wait_for_events`], for a caller that keeps no buffer of events.
pub(crate) fn pause(poll: &mut Poll, time: Duration) -> io::Result<()> {
    wait_for_events(poll, &mut Events::with_capacity(64), time)
}
