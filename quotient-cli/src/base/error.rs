//! Why a call failed.

use crate::text::printable;
use quotient_net::NetError;
use std::fmt::Display;
use std::io;

/// The result of a call to the library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

type Cause = dyn std::error::Error + Send + Sync;

/// An [`Error`] of this kind, with a formatted message.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::base::error::ErrorKind::$kind.because(format_args!($($message)+))
    };
}

/// Returns an [`error!`], or an error that knows its kind.
macro_rules! bail {
    ($kind:ident, $($message:tt)+) => { return Err(error!($kind, $($message)+)) };
    ($error:expr) => { return Err($error.into()) };
}

/// [`bail!`]s unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            bail!($($error)+);
        }
    }};
}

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
    /// What a layer further up may act on.
    detail: Option<Box<Cause>>,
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
            _ => self.context(name),
        }
    }

    /// The same error, whose line ends with one more `remark`.
    pub(crate) fn and(self, remark: impl Display) -> Self {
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

    /// Whether it came from a `T`.
    pub(crate) fn is<T: std::error::Error + 'static>(&self) -> bool {
        self.downcast_ref::<T>().is_some()
    }

    pub(crate) fn downcast_ref<T: std::error::Error + 'static>(&self) -> Option<&T> {
        self.source.as_ref().or(self.detail.as_ref())?.downcast_ref()
    }

    /// The same error, whose line starts with what was being done.
    pub(crate) fn context(self, what: impl Display) -> Self {
        let message = format!("{what}: {self}");
        self.reworded(&message)
    }

    /// The same error in other words.
    pub(crate) fn reworded(self, message: &str) -> Self {
        Self { message: printable(message), ..self }
    }
}

impl ErrorKind {
    pub(crate) fn because(self, why: impl ToString) -> Error {
        Error { kind: self, message: printable(&why.to_string()), source: None, detail: None }
    }

    /// An error that can be [told](Error::is) by its `detail`.
    pub(crate) fn detailed(self, detail: impl std::error::Error + Send + Sync + 'static) -> Error {
        let error = self.because(&detail);
        Error { detail: Some(detail.into()), ..error }
    }

    /// The kind of a failure of the system, the network or the core.
    fn of(cause: &Cause) -> Self {
        if let Some(error) = cause.downcast_ref::<Error>() {
            return error.kind;
        }
        if let Some(error) = cause.downcast_ref::<io::Error>() {
            return match error.get_ref() {
                Some(inner) if inner.is::<Error>() => Self::of(inner),
                _ if error.kind() == io::ErrorKind::InvalidData => Self::Input,
                _ => Self::Io,
            };
        }
        match (cause.downcast_ref::<NetError>(), cause.downcast_ref::<quotient_core::Error>()) {
            (Some(NetError::Interrupted), _) => Self::Cancelled,
            (_, Some(quotient_core::Error::Misuse(_))) => Self::Input,
            _ => Self::Peer,
        }
    }
}

/// An error in the options, as opposed to wrong data or a failure on the way.
pub(crate) fn misuse(why: impl ToString) -> Error {
    ErrorKind::Usage.because(why)
}

/// An error for two sides whose version, options or files differ.
pub(crate) fn disagreement(why: impl ToString) -> Error {
    ErrorKind::Disagreement.because(why)
}

/// An error for a peer that has broken the protocol.
pub(crate) fn bad_peer(why: impl ToString) -> Error {
    ErrorKind::Peer.because(why)
}

fn caused_by(source: Box<Cause>) -> Error {
    let error = ErrorKind::of(&*source).because(&source);
    Error { source: Some(source), ..error }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        caused_by(error.into())
    }
}

impl From<NetError> for Error {
    fn from(error: NetError) -> Self {
        caused_by(error.into())
    }
}

impl From<quotient_core::Error> for Error {
    fn from(error: quotient_core::Error) -> Self {
        match error {
            quotient_core::Error::Channel(cause) => caused_by(cause),
            other => caused_by(other.into()),
        }
    }
}

/// Says what was being done when something failed.
pub(crate) trait Context<T>: Sized {
    fn with_context<W: Display>(self, what: impl FnOnce() -> W) -> Result<T>;

    fn context(self, what: impl Display) -> Result<T> {
        self.with_context(|| what)
    }
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn with_context<W: Display>(self, what: impl FnOnce() -> W) -> Result<T> {
        self.map_err(|error| error.into().context(what()))
    }
}

/// Gives another crate's error a kind, which `?` cannot.
pub(crate) trait Classify<T> {
    fn or_kind(self, kind: ErrorKind) -> Result<T>;
}

impl<T, E: std::error::Error + Send + Sync + 'static> Classify<T> for Result<T, E> {
    fn or_kind(self, kind: ErrorKind) -> Result<T> {
        self.map_err(|error| kind.detailed(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::error::Error as _;

    #[test]
    fn an_error_keeps_its_kind_its_source_and_one_copy_of_each_cause() {
        let lost: Result<(), _> = Err(quotient_core::Error::from(NetError::OutOfStep));
        let outer = lost.context("inner").context("out\ner").unwrap_err();
        assert_eq!(outer.kind(), ErrorKind::Peer);
        assert_eq!(outer.to_string(), format!("out er: inner: {}", NetError::OutOfStep));
        assert_eq!(outer.source().unwrap().downcast_ref(), Some(&NetError::OutOfStep));
    }
}
