//! Why a call failed.
//!
//! The layers below the API pass `anyhow` errors, which take on context as they rise. They are
//! sorted into kinds here, by what is at their root.

use crate::text::printable;
use quotient_net::NetError;
use std::io;

/// The result of a call to the library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

type Cause = dyn std::error::Error + Send + Sync;

/// Why a call failed.
///
/// It displays as one whole line, the one that the command prints. Its `source` is the
/// [`io::Error`] or the [`NetError`] behind it, if there is one.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Box<Cause>>,
}

/// What a caller can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option is out of range, or does not suit the other options or the data.
    Usage,
    /// Rows, a schema, a model, a share or a key cannot be used as they are.
    Input,
    /// This machine cannot read or write a file, or lacks memory, threads or randomness.
    Io,
    /// The peer cannot be reached, has stopped, or has broken the protocol.
    Peer,
    /// The two sides differ in version, options or files, so trying again cannot help.
    Disagreement,
    /// The call's [`CancelToken`](crate::CancelToken) was cancelled.
    Cancelled,
}

impl Error {
    /// What sort of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same error, whose line starts with the `name` of the file at fault.
    pub(crate) fn in_file(self, name: &str) -> Self {
        match self.kind {
            ErrorKind::Cancelled => self,
            _ => Self { message: printable(&format!("{name}: {self}")), ..self },
        }
    }

    /// The same error, whose line ends with one more `remark`.
    pub(crate) fn and(self, remark: impl std::fmt::Display) -> Self {
        let message = format!("{self}; {remark}");
        self.reworded(&message)
    }

    /// The same error, which also says where `what` was saved before it, if it was.
    pub(crate) fn after_saving(self, what: &str, path: Option<&std::path::Path>) -> Self {
        match path {
            Some(path) => self.and(format!("{what} has been saved as {}", path.display())),
            None => self,
        }
    }

    /// The line to send to the peer, which is called `peer` in it. The peer would take the words
    /// "the peer" for this side.
    pub(crate) fn as_told_to(&self, peer: &str) -> String {
        match self.kind {
            ErrorKind::Peer => self.message.replace("the peer", peer),
            _ => self.message.clone(),
        }
    }

    /// The same error in other words.
    pub(crate) fn reworded(self, message: &str) -> Self {
        Self { message: printable(message), ..self }
    }
}

impl ErrorKind {
    pub(crate) fn because(self, why: impl ToString) -> Error {
        Error { kind: self, message: printable(&why.to_string()), source: None }
    }

    fn of(root: &(dyn std::error::Error + 'static)) -> Self {
        if let Some(error) = root.downcast_ref::<Error>() {
            return error.kind;
        }
        if let Some(error) = root.downcast_ref::<io::Error>() {
            return match error.get_ref() {
                Some(inner) if inner.is::<Error>() => Self::of(inner),
                _ if error.kind() == io::ErrorKind::InvalidData => Self::Input,
                _ => Self::Io,
            };
        }
        match (root.downcast_ref::<NetError>(), root.downcast_ref::<quotient_core::Error>()) {
            (Some(NetError::Interrupted), _) => Self::Cancelled,
            (Some(_), _) | (_, Some(quotient_core::Error::Malformed(_))) => Self::Peer,
            (_, Some(quotient_core::Error::Channel(cause))) => Self::of(&**cause),
            _ if root.is::<crate::run::version::OtherVersion>() => Self::Disagreement,
            _ => Self::Input,
        }
    }
}

/// An error in the options, as opposed to wrong data or a failure on the way.
pub(crate) fn misuse(why: impl ToString) -> anyhow::Error {
    ErrorKind::Usage.because(why).into()
}

/// An error for two sides whose version, options or files differ.
pub(crate) fn disagreement(why: impl ToString) -> anyhow::Error {
    ErrorKind::Disagreement.because(why).into()
}

/// An error for a peer that has broken the protocol.
pub(crate) fn bad_peer(why: impl ToString) -> anyhow::Error {
    ErrorKind::Peer.because(why).into()
}

fn source_of(error: anyhow::Error) -> Option<Box<Cause>> {
    let error = match error.downcast::<Error>() {
        Ok(own) => return own.source,
        Err(other) => other,
    };
    let error = match error.downcast::<quotient_core::Error>() {
        Ok(quotient_core::Error::Channel(cause)) => return Some(cause),
        Ok(other) => return Some(other.into()),
        Err(other) => other,
    };
    let system = error.downcast::<io::Error>().map(Box::from);
    system.or_else(|other| other.downcast::<NetError>().map(Box::from)).ok()
}

#[doc(hidden)]
impl From<anyhow::Error> for Error {
    fn from(error: anyhow::Error) -> Self {
        let mut causes = Vec::new();
        let mut kind = ErrorKind::Input;
        for cause in error.chain() {
            causes.push(cause.to_string());
            kind = ErrorKind::of(cause);
            // The message of an `Error` already includes those of its sources.
            if cause.is::<Self>() {
                break;
            }
        }
        let kind = error.downcast_ref::<Self>().map_or(kind, Self::kind);
        Self { source: source_of(error), ..kind.because(causes.join(": ")) }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        anyhow::Error::from(error).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::error::Error as _;

    #[test]
    fn an_error_keeps_its_kind_its_source_and_one_copy_of_each_cause() {
        let lost = anyhow::Error::from(quotient_core::Error::from(NetError::OutOfStep));
        let inner = Error::from(lost.context("inner"));
        let outer = Error::from(anyhow::Error::from(inner).context("out\ner"));
        assert_eq!(outer.kind(), ErrorKind::Peer);
        assert_eq!(outer.to_string(), format!("out er: inner: {}", NetError::OutOfStep));
        assert_eq!(outer.source().unwrap().downcast_ref(), Some(&NetError::OutOfStep));
    }
}
