//! The two factors of a product, as a party holds them.

use crate::base::{Boolean, Bounds, Geometry, Tensor};
use crate::compute::Compute;
use crate::protocols::Additive;
use alloc::borrow::Cow;
use alloc::sync::Arc;

/// A tensor as Boolean shares, whose bits can choose in OTs, and as additive shares.
pub struct Factor {
    pub(super) bits: Tensor<Boolean>,
    pub(super) additive: Additive,
    /// The bounds of the other factor of a weight gradient that is to come.
    pub(super) partner: Option<Bounds>,
    /// Its identity. Ciphertexts that are kept for it hold a weak reference to this, and are
    /// dropped once it is gone.
    pub(super) name: Arc<()>,
}

impl Factor {
    pub(super) fn new(bits: Tensor<Boolean>, additive: Additive) -> Self {
        Self { bits, additive, partner: None, name: Arc::default() }
    }
}

/// Weights as Boolean shares, and as additive ones if a lattice product is to need those.
pub struct Weights<'w> {
    pub(super) bits: Cow<'w, Tensor<Boolean>>,
    pub(super) additive: Option<Additive>,
}

impl<'w> Weights<'w> {
    pub(super) fn of(bits: &'w Tensor<Boolean>) -> Self {
        Self { bits: Cow::Borrowed(bits), additive: None }
    }

    pub(super) fn flipped<'f>(&self, compute: Compute<'_>, geometry: &Geometry) -> Weights<'f> {
        let bits = self.bits.flipped(compute, geometry);
        let additive = self.additive.as_ref().map(|additive| Additive {
            shape: bits.shape,
            elements: compute.flipped(geometry, &additive.elements),
            ..*additive
        });
        Weights { bits: Cow::Owned(bits), additive }
    }
}
