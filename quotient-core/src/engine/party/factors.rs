//! The two factors of a product, as a party holds them.

use crate::base::{Boolean, Bounds, Convolution, Geometry, Tensor};
use crate::compute::{Additive, Compute};
use alloc::borrow::Cow;
use alloc::sync::Arc;

/// A tensor as Boolean shares, whose bits can choose in OTs, and as additive shares.
pub struct Factor {
    pub(super) bits: Tensor<Boolean>,
    pub(super) additive: Additive<Boolean>,
    /// The bounds of the other factor of a weight gradient that is to come.
    pub(super) partner: Option<Bounds>,
    /// Its identity. Ciphertexts that are kept for it hold a weak reference to this, and are
    /// dropped once it is gone.
    pub(super) name: Arc<()>,
}

impl Factor {
    pub(super) fn new(bits: Tensor<Boolean>, additive: Additive<Boolean>) -> Self {
        Self { bits, additive, partner: None, name: Arc::default() }
    }

    /// The factor that takes this one's place, if `convolution` has to be run in its flat form.
    pub(super) fn patches(&self, compute: Compute<'_>, convolution: &Convolution) -> Option<Self> {
        (!convolution.keeps_size()).then(|| {
            let bits = self.bits.patches(compute, convolution);
            let elements = compute.patches(convolution, &self.additive.elements);
            let additive = self.additive.with_elements(bits.shape, elements);
            Self::new(bits, additive)
        })
    }
}

/// Weights as Boolean shares, and as additive ones if a lattice product is to need those.
pub struct Weights<'w> {
    pub(super) bits: Cow<'w, Tensor<Boolean>>,
    pub(super) additive: Option<Additive<Boolean>>,
}

impl<'w> Weights<'w> {
    pub(super) fn of(bits: &'w Tensor<Boolean>) -> Self {
        Self { bits: Cow::Borrowed(bits), additive: None }
    }

    /// Their additive shares, if they have any in a ring of at least so many bits.
    pub(super) fn additive_in(&self, ring: u32) -> Option<&Additive<Boolean>> {
        self.additive.as_ref().filter(|additive| additive.ring >= ring)
    }

    pub(super) fn flipped<'f>(&self, compute: Compute<'_>, geometry: &Geometry) -> Weights<'f> {
        let bits = self.bits.flipped(compute, geometry);
        let additive = self.additive.as_ref().map(|additive| {
            additive.with_elements(bits.shape, compute.flipped(geometry, &additive.elements))
        });
        Weights { bits: Cow::Owned(bits), additive }
    }
}
