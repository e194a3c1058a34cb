//! Why a Parquet file is refused.

use crate::text;
use parquet::errors::ParquetError;

pub(super) const DAMAGED: &str = "the Parquet file is damaged or cut off";

pub(super) fn damaged() -> crate::Error {
    error!(Input, "{DAMAGED}")
}

/// An error that is shown as it is.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Refusal(String);

pub(super) fn refusal(why: impl ToString) -> ParquetError {
    ParquetError::External(Box::new(Refusal(why.to_string())))
}

pub(super) fn over_limit(limit: u64) -> ParquetError {
    let limit = text::bytes(limit);
    refusal(format!("it unpacks to more than {limit}, the limit for a Parquet file of its size"))
}

impl From<ParquetError> for crate::Error {
    fn from(error: ParquetError) -> Self {
        crate::ErrorKind::Input.detailed(error)
    }
}
