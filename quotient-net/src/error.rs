use crate::text::seconds;
use std::io;
use std::time::Duration;

/// Why a connection ended or was never made, or why a key cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NetError {
    /// The peer went away without a word.
    #[error("the connection to the peer was lost: it died, or the link broke")]
    Closed,
    /// The peer stopped, for this reason.
    #[error("the peer stopped: {0}")]
    Stopped(String),
    /// Nothing came from the peer for this long.
    #[error("the peer has been silent for {} s", seconds(*.0))]
    Silent(Duration),
    /// The peer is alive, but has kept this side waiting for this long.
    #[error("the peer has been idle for {} s", seconds(*.0))]
    Idle(Duration),
    /// The peer sent something other than what the protocol has at this point.
    #[error("the peer sent a message that the protocol does not have here")]
    OutOfStep,
    /// The operating system or TLS reported this.
    #[error("the connection failed: {0}")]
    Io(String),
    /// The flag in [`Options::cancel`](crate::Options::cancel), or that of an
    /// [`Endpoint`](crate::Endpoint), was set.
    #[error("interrupted")]
    Interrupted,
    /// A key is unreadable, or one side does not accept the other's. The text says which.
    #[error("{0}")]
    Key(String),
    /// An address cannot be resolved or listened on, or something else answers there.
    #[error("{0}")]
    Address(String),
    /// The wait for a peer ran out. The text says what was last seen.
    #[error("{0}")]
    NoPeer(String),
}

/// Whether `error` says only that the other end is gone.
pub(crate) fn is_closed(error: &io::Error) -> bool {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
}

impl From<io::Error> for NetError {
    fn from(error: io::Error) -> Self {
        if is_closed(&error) { Self::Closed } else { Self::Io(error.to_string()) }
    }
}

impl From<NetError> for quotient_core::Error {
    fn from(error: NetError) -> Self {
        Self::Channel(Box::new(error))
    }
}
