//! How a socket joins a connection: the TLS handshake, a [`Hello`] from the connecting side, and
//! [`WELCOME`] in answer. TLS 1.3 alone would not tell that side whether its key was accepted.

use crate::error::is_closed;
use crate::stream::Tls;
use crate::tls::UnknownKey;
use rustls::{AlertDescription, CertificateError, Error};
use std::io::{self, ErrorKind};

/// The version of the hello and the frames. In every version, it is the first of a hello's
/// [`HELLO_BYTES`] and the whole of the answer, so that two versions can name each other.
pub(crate) const VERSION: u8 = 1;
pub(crate) const WELCOME: [u8; 1] = [VERSION];
pub(crate) const HELLO_BYTES: usize = 19;

/// A socket's place among those of one connection.
pub(crate) struct Hello {
    pub(crate) version: u8,
    pub(crate) group: [u8; 16],
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl Hello {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        [&[self.version, self.index as u8, self.count as u8][..], &self.group].concat()
    }

    pub(crate) fn from_bytes(bytes: [u8; HELLO_BYTES]) -> Self {
        let [version, index, count, group @ ..] = bytes;
        Self { version, group, index: index.into(), count: count.into() }
    }
}

/// A socket in its handshake, and the first `N` bytes from its peer.
pub(crate) struct Handshake<const N: usize> {
    pub(crate) tls: Box<Tls>,
    bytes: [u8; N],
    filled: usize,
}

impl<const N: usize> Handshake<N> {
    pub(crate) fn new(tls: Box<Tls>) -> Self {
        Self { tls, bytes: [0; N], filled: 0 }
    }

    /// Goes as far as it can without waiting, and returns the bytes once they are all there.
    pub(crate) fn advance(&mut self) -> Result<Option<[u8; N]>, Failure> {
        while self.filled < N {
            match self.tls.read(&mut self.bytes[self.filled..]) {
                Ok(0) => return Err(Failure::Closed),
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return match self.tls.flush() {
                        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error.into()),
                        _ => Ok(None),
                    };
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Some(self.bytes))
    }
}

/// Why a handshake failed. It displays in plain words, with the peer as "it".
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// The peer's key, by its fingerprint, is not pinned here.
    #[error("it has an unknown key, with fingerprint {0}")]
    UnknownKey(String),
    /// Our key is not pinned there.
    #[error("it does not accept our key")]
    Refused,
    /// The peer speaks something else.
    #[error("{0}")]
    Foreign(String),
    /// The proxy has opened no tunnel, and `why` says what it does.
    #[error("the proxy {why}")]
    Proxy { why: String, may_pass: bool },
    #[error("it closed the connection before the handshake was done")]
    Closed,
    #[error("its handshake stalled")]
    Stalled,
    #[error("{0}")]
    Io(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
            Some(Error::InvalidCertificate(cause)) => {
                if let CertificateError::Other(other) = cause
                    && let Some(UnknownKey(fingerprint)) = other.0.downcast_ref()
                {
                    return Self::UnknownKey(fingerprint.clone());
                }
                Self::Foreign("it did not prove that it holds a Quotient key".into())
            }
            Some(Error::AlertReceived(AlertDescription::CertificateUnknown)) => Self::Refused,
            Some(Error::InvalidMessage(_)) => Self::Foreign("what it sent is not TLS".into()),
            Some(other) => Self::Foreign(format!("its TLS is not Quotient's ({other})")),
            None if is_closed(&error) => Self::Closed,
            None => Self::Io(error),
        }
    }
}

impl Failure {
    pub(crate) fn other_version(own: u8, peer: u8) -> Self {
        Self::Foreign(format!(
            "it runs another version of Quotient: its transport has version {peer}, and ours {own}"
        ))
    }
}
