//! The library's errors, as the exceptions in `quotient/errors.py`.

use pyo3::prelude::*;
use quotient_cli::{Error, ErrorKind};
use std::any::Any;

pub(crate) fn exception(py: Python<'_>, kind: Option<ErrorKind>, message: &str) -> PyErr {
    let class = match kind {
        Some(ErrorKind::Usage) => "UsageError",
        Some(ErrorKind::Input) => "InputError",
        Some(ErrorKind::Io) => "ResourceError",
        Some(ErrorKind::Peer) => "PeerError",
        Some(ErrorKind::Disagreement) => "DisagreementError",
        Some(ErrorKind::Cancelled) => "CancelledError",
        _ => "QuotientError",
    };
    let make = || {
        let errors = py.import("quotient.errors")?;
        errors.getattr(class)?.call1((errors.call_method1("_with_python_names", (message,))?,))
    };
    make().map_or_else(|failure| failure, PyErr::from_value)
}

pub(crate) fn misuse(py: Python<'_>, message: &str) -> PyErr {
    exception(py, Some(ErrorKind::Usage), message)
}

/// Turns an error or a panic into a Python exception.
pub(crate) fn to_python_result<T>(
    py: Python<'_>,
    outcome: Result<Result<T, Error>, Box<dyn Any + Send>>,
) -> PyResult<T> {
    match outcome {
        Ok(result) => result.map_err(|error| exception(py, Some(error.kind()), &error.to_string())),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref().copied()).unwrap_or("no message");
            let message = format!("this is a fault in Quotient, so please report it: {text}");
            Err(exception(py, None, &message))
        }
    }
}
