//! Exact additive shares, which products take.

use crate::base::{Bounds, Buffer, Shape};

/// One party's additive share of a tensor, modulo 2^`ring`.
pub(crate) struct Additive {
    pub(crate) shape: Shape,
    pub(crate) bounds: Bounds,
    pub(crate) ring: u32,
    pub(crate) elements: Buffer<u64>,
}
