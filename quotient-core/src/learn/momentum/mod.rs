//! Fixed-point SGD with Nesterov momentum. Errors have public scales and are never normalized, so
//! most of a step is linear, and free on additive shares. The manual's page on arithmetic has every
//! rounding.
//!
//! Between two parties, a step is made of the operations on additive shares:
//!
//! - **A channel's mean** comes from a small product of its own, of W with the sum of all patches, which runs
//!   beside the large one. A circuit then divides once for each channel.
//! - **A skip** is added to the sums, before their adder.
//! - **A max-pool** denoises first, since noise would decide its ties. Each match is the sign of a difference,
//!   and a mask. Only the winner is activated.
//! - **An error** is divided and masked. Where it must be clipped, the clip does both.
//! - **An update** divides the moved latent value at its point, and clips only what is above it in a circuit.
//!
//! A checkpoint holds the state as Boolean shares, so saving one costs two adders a weight, and the next step
//! converts them back.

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
