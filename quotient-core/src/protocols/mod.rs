//! The two-party protocols, each a function of a session and, if it needs OTs, of their store.
//!
//! Both parties call the same function, each on its own shares.

mod chain;
pub(crate) mod conversion;
pub(crate) mod cot_products;
pub(crate) mod division;
pub(crate) mod exponent;
pub(crate) mod gmw;
pub(crate) mod half_gates;
pub(crate) mod intersection;
pub(crate) mod lattice_product;
pub(crate) mod masking;
pub(crate) mod opening;
mod packed_cot;
pub(crate) mod shift;
mod sums;
mod tally;
pub(crate) mod window;

pub(crate) use sums::{CircuitInput, Sums};
pub use tally::Tally;

use crate::circuits::{Circuit, Planes};
use crate::compute::Compute;

/// A circuit and shares of its inputs, which all have the same number of lanes.
pub(crate) struct Job<'a> {
    pub(crate) circuit: &'a Circuit,
    pub(crate) inputs: &'a [Planes],
}

impl Job<'_> {
    fn lanes(&self) -> usize {
        self.inputs[0].lanes()
    }

    fn blank_outputs(&self, compute: Compute<'_>) -> Planes {
        Planes::blank(compute, self.lanes(), self.circuit.outputs())
    }
}
