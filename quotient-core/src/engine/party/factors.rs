//! The two factors of a product, as a party holds them.

use crate::base::{Boolean, Bounds, Buffer, Convolution, Layout, Tensor};
use crate::compute::{Additive, Compute};
use crate::plan::FactorInfo;
use alloc::borrow::Cow;
use alloc::sync::Arc;

/// A tensor as Boolean shares, whose bits can choose in OTs, and as additive shares.
#[derive(Clone)]
pub struct Factor {
    /// Hollow unless it `has_bits`: then only its shape, bounds and ring count.
    pub(super) bits: Tensor<Boolean>,
    pub(super) has_bits: bool,
    pub(super) additive: Additive<Boolean>,
    /// The bounds of the other factor of a weight gradient that is to come.
    pub(super) partner: Option<Bounds>,
    /// Its identity. Ciphertexts that are kept for it hold a weak reference to this, and are
    /// dropped once it is gone.
    pub(super) name: Arc<()>,
}

impl Factor {
    pub(super) fn new(bits: Tensor<Boolean>, additive: Additive<Boolean>) -> Self {
        Self { bits, has_bits: true, additive, partner: None, name: Arc::default() }
    }

    pub(super) fn without_bits(additive: Additive<Boolean>) -> Self {
        let words = Buffer::hollow(additive.elements.count());
        let bits = Tensor {
            ring: Some(additive.ring),
            ..Tensor::of_buffer(additive.shape, additive.bounds, words)
        };
        Self { has_bits: false, ..Self::new(bits, additive) }
    }

    pub(super) fn info(&self) -> FactorInfo {
        let mut info = FactorInfo::of(&self.bits);
        info.has_bits = self.has_bits;
        info
    }

    /// The input of the [phased](Convolution::phased) form of `convolution`. It has this factor's
    /// name, so that its ciphertexts can be kept.
    pub(super) fn phased(&self, compute: Compute<'_>, convolution: &Convolution) -> Cow<'_, Self> {
        if convolution.is_direct() {
            return Cow::Borrowed(self);
        }
        let additive = self.additive.laid_out(compute, convolution, Layout::PhasedInput);
        let phased = match self.has_bits {
            true => {
                Self::new(self.bits.laid_out(compute, convolution, Layout::PhasedInput), additive)
            }
            false => Self::without_bits(additive),
        };
        Cow::Owned(Self { name: self.name.clone(), partner: self.partner, ..phased })
    }
}

/// Weights as Boolean shares, and as additive ones if a lattice product is to need those.
#[derive(Clone)]
pub struct Weights<'w> {
    /// Zeros unless it `has_bits`.
    pub(super) bits: Cow<'w, Tensor<Boolean>>,
    pub(super) has_bits: bool,
    pub(super) additive: Option<Cow<'w, Additive<Boolean>>>,
}

impl<'w> Weights<'w> {
    pub(super) fn of(bits: &'w Tensor<Boolean>) -> Self {
        Self { bits: Cow::Borrowed(bits), has_bits: true, additive: None }
    }

    pub(super) fn without_bits(additive: Additive<Boolean>) -> Self {
        let bits = Cow::Owned(Tensor::zeros(additive.shape, additive.bounds));
        Self { bits, has_bits: false, additive: Some(Cow::Owned(additive)) }
    }

    /// Their additive shares, if they have any in a ring of at least so many bits.
    pub(super) fn additive_in(&self, ring: u32) -> Option<&Additive<Boolean>> {
        self.additive.as_deref().filter(|additive| additive.ring >= ring)
    }

    pub(super) fn laid_out(
        &self,
        compute: Compute<'_>,
        convolution: &Convolution,
        layout: Layout,
    ) -> Self {
        let additive = self.additive.as_ref().map(|it| it.laid_out(compute, convolution, layout));
        Self {
            bits: Cow::Owned(self.bits.laid_out(compute, convolution, layout)),
            has_bits: self.has_bits,
            additive: additive.map(Cow::Owned),
        }
    }

    /// The weights of the [phased](Convolution::phased) form of `convolution`.
    pub(super) fn phased(&self, compute: Compute<'_>, convolution: &Convolution) -> Cow<'_, Self> {
        match convolution.is_direct() {
            true => Cow::Borrowed(self),
            false => Cow::Owned(self.laid_out(compute, convolution, Layout::PhasedWeights)),
        }
    }
}
