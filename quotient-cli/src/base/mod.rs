//! What every layer needs: errors, events, cancellation, text, and this machine.

#[macro_use]
pub(crate) mod error;

pub(crate) mod control;
pub(crate) mod event;
pub(crate) mod machine;
pub(crate) mod names;
pub(crate) mod paths;
pub(crate) mod ranges;
pub(crate) mod stored;
pub(crate) mod text;
