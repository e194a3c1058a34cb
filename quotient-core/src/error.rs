use alloc::boxed::Box;
use core::fmt;

/// Why a protocol stopped. The party cannot be used afterwards.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The channel failed, for the reason that it gave.
    Channel(Box<dyn core::error::Error + Send + Sync>),
    /// The peer sent this, which no honest party does.
    Malformed(&'static str),
}

/// The result of a protocol.
pub type Result<T> = core::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Channel(cause) => cause.fmt(f),
            Self::Malformed(what) => write!(f, "the peer sent {what}"),
        }
    }
}

impl core::error::Error for Error {}
