//! How every call ends: with a code, and never with a panic.

use quotient_core::{Error, Misuse, NetworkError};
use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call ended. `quotient_last_error` says more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace")]
pub enum QuotientStatus {
    /// It has done its work.
    QuotientOk = 0,
    /// A pointer or a callback is null.
    QuotientNullPointer = 1,
    /// A length does not suit its shape or its count.
    QuotientWrongLength = 2,
    /// Another argument is out of range, or does not fit the rest.
    QuotientInvalidArgument = 3,
    /// The session or the model is not open, is in another call, or has ended by a failure.
    QuotientOutOfOrder = 4,
    /// The stream has failed or is closed.
    QuotientStreamFailed = 5,
    /// The peer has other options or another version, or is out of step.
    QuotientPeerDiffers = 6,
    /// The system gave no randomness or no threads, or this library has a fault.
    QuotientInternalError = 7,
}

use QuotientStatus::*;

pub(crate) struct Failure(pub(crate) QuotientStatus, pub(crate) String);

pub(crate) type Outcome<T> = Result<T, Failure>;

pub(crate) fn ensure(holds: bool, status: QuotientStatus, why: &str) -> Outcome<()> {
    if holds { Ok(()) } else { Err(Failure(status, why.into())) }
}

pub(crate) fn unknown(field: &str, number: u32) -> Failure {
    Failure(QuotientInvalidArgument, format!("{field} cannot be {number}"))
}

/// The entry of `choices` that C's `number` for this `field` stands for.
pub(crate) fn chosen<T: Copy>(field: &str, number: u32, choices: &[T]) -> Outcome<T> {
    choices.get(number as usize).copied().ok_or_else(|| unknown(field, number))
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Channel(_) => QuotientStreamFailed,
            Error::Misuse(Misuse::Ended) => QuotientOutOfOrder,
            Error::Misuse(Misuse::CountMismatch { .. } | Misuse::Empty) => QuotientWrongLength,
            Error::Misuse(_) => QuotientInvalidArgument,
            _ => QuotientPeerDiffers,
        };
        Self(status, error.to_string())
    }
}

impl From<NetworkError> for Failure {
    fn from(error: NetworkError) -> Self {
        Self(QuotientInvalidArgument, error.to_string())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The body of every function that C calls.
pub(crate) fn guarded(work: impl FnOnce() -> Outcome<()>) -> QuotientStatus {
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Failure(
            QuotientInternalError,
            format!("a fault in Quotient: {}", text.unwrap_or("it panicked")),
        ))
    });
    let Err(Failure(status, why)) = outcome else { return QuotientOk };
    // A thread that is ending may have lost its storage already.
    LAST_ERROR.try_with(|last| last.replace(CString::new(why).unwrap_or_default())).ok();
    status
}

/// Why this thread's last failed call failed. The text lasts until its next failure.
#[unsafe(no_mangle)]
pub extern "C" fn quotient_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code() {
        assert_eq!(guarded(|| panic!("{} is out of range", 7)), QuotientInternalError);
        let told = LAST_ERROR.with_borrow(|last| last.clone());
        assert_eq!(told.to_str(), Ok("a fault in Quotient: 7 is out of range"));
    }
}
