use std::time::Duration;
use std::{fmt, io};

/// Why a connection ended or was never made, or why a key cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetError {
    /// The peer went away without a word.
    Closed,
    /// The peer stopped, for this reason.
    Stopped(String),
    /// Nothing came from the peer for this long.
    Silent(Duration),
    /// The peer is alive, but has kept this side waiting for this long.
    Idle(Duration),
    /// The peer sent something other than what the protocol has at this point.
    OutOfStep,
    /// The operating system or TLS reported this.
    Io(String),
    /// The flag in [`Options::cancel`](crate::Options::cancel) was set.
    Interrupted,
    /// A key is unreadable, or one side does not accept the other's. The text says which.
    Key(String),
    /// An address cannot be resolved or listened on, or something else answers there.
    Address(String),
    /// The wait for a peer ran out. The text says what was last seen.
    NoPeer(String),
}

impl From<io::Error> for NetError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        match error.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof => Self::Closed,
            _ => Self::Io(error.to_string()),
        }
    }
}

impl From<NetError> for quotient_core::Error {
    fn from(error: NetError) -> Self {
        Self::Channel(Box::new(error))
    }
}

impl fmt::Display for NetError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Closed => {
                f.write_str("the connection to the peer was lost: it died, or the link broke")
            }
            Self::Stopped(why) => write!(f, "the peer stopped: {why}"),
            Self::Silent(time) => {
                write!(f, "the peer has been silent for {} s", time.as_secs_f32())
            }
            Self::Idle(time) => write!(f, "the peer has been idle for {} s", time.as_secs_f32()),
            Self::OutOfStep => {
                f.write_str("the peer sent a message that the protocol does not have here")
            }
            Self::Interrupted => f.write_str("interrupted"),
            Self::Key(text) | Self::Address(text) | Self::NoPeer(text) => f.write_str(text),
            Self::Io(cause) => write!(f, "the connection failed: {cause}"),
        }
    }
}

impl std::error::Error for NetError {}
