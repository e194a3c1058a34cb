//! What a socket's thread sleeps on.
//!
//! mio lets a socket be registered with only one `Poll` in its life. So each socket gets its own,
//! and the two go to the event loop together.

use crate::stream::Stream;
use mio::net::TcpStream;
use mio::{Interest, Poll, Token, Waker};
use std::io;

pub(crate) struct Watcher {
    pub(crate) poll: Poll,
    pub(crate) waker: Waker,
}

impl Watcher {
    /// Watches `socket` from now on. It can be tried again if file descriptors are short, because
    /// it takes its two before it touches the socket.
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
