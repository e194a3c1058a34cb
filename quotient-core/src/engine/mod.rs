//! The seam under layers, optimizers and the training loop: a few exact tensor operations.

mod blocking;
mod checks;
mod clear;
mod driver;
mod in_turn;
mod party;
mod saturation;
mod shell;

pub(crate) use blocking::elementwise;
pub use blocking::{DriverOf, Elementwise, Engine, Operand, Outputs, Program};
pub use clear::Clear;
pub use driver::{Argument, Divided, Division, Driver, Mapping, Tensors, Upcoming};
pub use party::Party;

use crate::base::Bounds;

/// The bits of a normalized value, without its sign: 127 stands for 1.0.
pub(crate) const PRECISION: u32 = 7;

/// The bounds of [`Driver::leading_bits`]: one bit more than is kept, to round with.
pub(crate) const LEADING: Bounds = Bounds::new(-(2 << PRECISION), (2 << PRECISION) - 1);
