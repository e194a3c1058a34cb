//! Fixed-point SGD with Nesterov momentum. Errors have public scales and are never normalized, so
//! most of a step is linear, and free on additive shares. The manual's page on arithmetic has every
//! rounding.

mod activation;
mod centring;
mod descent;
pub(super) mod pooling;
mod scales;
mod update;

pub(super) use activation::{Activated, activate};
pub(super) use descent::{Descending, Descent, Slopes};
pub(super) use scales::{Scales, most_rows};
pub(super) use update::{Running, Stepping, moved_mean};
