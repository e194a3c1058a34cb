//! Predictions and tests that two parties make together.

pub(crate) mod joint;
pub(crate) mod judging;
pub(crate) mod report;
pub(crate) mod shared;
