//! From the options of a run to all that it trains with.

pub(crate) mod conflict;
pub(crate) mod defaults;
pub(crate) mod init;
pub(crate) mod learning;
mod optimizer;
pub(crate) mod problem;
pub(crate) mod protocol;
pub(crate) mod settled;
mod widening;
