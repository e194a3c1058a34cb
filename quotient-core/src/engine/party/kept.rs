//! Ciphertexts that outlive the operation that made them, so that a factor is encrypted only once.

use super::factors::Factor;
use crate::base::{Bounds, Convolution};
use crate::protocols::lattice_product::Encrypted;
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::cell::RefCell;

/// A factor's ciphertexts, made early for its product or left by that product for its gradient.
struct Leftover {
    owner: Weak<()>,
    convolution: Convolution,
    /// The bounds of the other factor of the gradient that they were made for.
    partner: Option<Bounds>,
    encrypted: Encrypted,
}

impl Leftover {
    fn is_of(&self, factor: &Factor) -> bool {
        Arc::as_ptr(&factor.name) == self.owner.as_ptr()
    }
}

#[derive(Default)]
pub(super) struct KeptCiphertexts(RefCell<Vec<Leftover>>);

impl KeptCiphertexts {
    pub(super) fn has(&self, factor: &Factor) -> bool {
        self.0.borrow().iter().any(|leftover| leftover.is_of(factor))
    }

    /// Wipes the keys and ciphertexts of factors that are gone.
    pub(super) fn tidy(&self) {
        self.0.borrow_mut().retain(|leftover| leftover.owner.strong_count() > 0);
    }

    /// `partner` is given only if the ciphertexts were planned for a gradient too.
    pub(super) fn keep(
        &self,
        factor: &Factor,
        convolution: Convolution,
        partner: Option<Bounds>,
        encrypted: Encrypted,
    ) {
        let owner = Arc::downgrade(&factor.name);
        self.0.borrow_mut().push(Leftover { owner, convolution, partner, encrypted });
    }

    pub(super) fn take(&self, factor: &Factor) -> Option<Encrypted> {
        self.take_if(|kept| kept.is_of(factor))
    }

    fn take_if(&self, suits: impl Fn(&Leftover) -> bool) -> Option<Encrypted> {
        let mut all = self.0.borrow_mut();
        let place = all.iter().position(suits)?;
        Some(all.remove(place).encrypted)
    }

    /// The ciphertexts of `image`, if they suit the gradient of `convolution` in this `ring`.
    pub(super) fn take_for_gradient(
        &self,
        convolution: &Convolution,
        [image, filter]: [&Factor; 2],
        ring: u32,
    ) -> Option<Encrypted> {
        self.take_if(|kept| {
            let has_room = kept.partner.is_some_and(|most| most.covers(filter.bits.bounds))
                && ring <= kept.encrypted.tiling.encoded_ring;
            kept.is_of(image) && kept.convolution == *convolution && has_room
        })
    }
}
