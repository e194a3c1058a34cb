//! The operations that are products.

use super::Party;
use crate::base::{Boolean, Bounds, Geometry, Result, Tensor};
use crate::lattice::Tiling;
use crate::plan::{GradientMethod, Known, ProductMethod};
use crate::protocols::cot_products::gilboa;
use crate::protocols::lattice_product::{Encrypted, encrypt, multiply};
use crate::protocols::{Additive, Sums, conversion, cot_products};
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::cell::RefCell;

/// A tensor as Boolean shares, whose bits can choose in OTs, and as additive shares.
pub struct Factor {
    pub(super) bits: Tensor<Boolean>,
    pub(super) additive: Additive,
    /// The bounds of the other factor of a weight gradient that is to come.
    pub(super) partner: Option<Arc<Bounds>>,
}

/// Ciphertexts that a product has left for a gradient.
struct Leftover {
    /// The factor's own `partner`, by which it is known.
    owner: Weak<Bounds>,
    geometry: Geometry,
    encrypted: Encrypted,
}

impl Leftover {
    fn is_of(&self, factor: &Factor) -> bool {
        factor.partner.as_ref().is_some_and(|partner| Arc::as_ptr(partner) == self.owner.as_ptr())
    }
}

/// The ciphertexts that wait for their gradients.
#[derive(Default)]
pub(super) struct Kept(RefCell<Vec<Leftover>>);

impl Kept {
    pub(super) fn has(&self, factor: &Factor) -> bool {
        self.0.borrow().iter().any(|leftover| leftover.is_of(factor))
    }

    /// Drops what was kept for `factor`, and for any factor that is gone.
    fn forget(&self, factor: &Factor) {
        self.0
            .borrow_mut()
            .retain(|leftover| leftover.owner.strong_count() > 0 && !leftover.is_of(factor));
    }

    /// The ciphertexts of `image`, if they suit its gradient with `filter` in this geometry.
    fn take(&self, geometry: &Geometry, [image, filter]: [&Factor; 2]) -> Option<Encrypted> {
        image.partner.as_ref().filter(|most| most.covers(filter.bits.bounds))?;
        let mut all = self.0.borrow_mut();
        let place = all.iter().position(|kept| kept.is_of(image) && kept.geometry == *geometry)?;
        Some(all.remove(place).encrypted)
    }
}

fn elements(factors: [&Factor; 2]) -> [&[u64]; 2] {
    factors.map(|factor| &factor.additive.elements[..])
}

impl Party<'_> {
    /// Adds the patches of `input` times `weights` to `result`.
    pub(super) async fn add_product(
        &self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Tensor<Boolean>,
        result: &mut Sums,
    ) -> Result<()> {
        let Self { session, store, schemes, .. } = self;
        let known = [&input.bits, weights].map(Known::of);
        let method =
            self.planner.product(geometry, result.ring(), known, input.partner.as_deref().copied());
        let (ProductMethod::Lattice(tiling) | ProductMethod::LatticeTwice(tiling)) = method else {
            return cot_products::add_product(
                session,
                store,
                geometry,
                &input.additive,
                weights,
                result,
            )
            .await;
        };
        let holders = [input.bits.kind.holder, weights.kind.holder];
        let weights = conversion::to_additive(session, store, &[(weights, result.ring())]).await?;
        let shares = [&input.additive.elements[..], &weights[0].elements[..]];
        self.kept.forget(input);
        let encrypted = encrypt(session, schemes, tiling, shares, holders).await?;
        multiply(session, schemes, &encrypted, &tiling, shares, result).await?;
        if let (ProductMethod::LatticeTwice(_), Some(partner)) = (method, &input.partner) {
            let leftover =
                Leftover { owner: Arc::downgrade(partner), geometry: *geometry, encrypted };
            self.kept.0.borrow_mut().push(leftover);
        }
        Ok(())
    }

    /// The weight gradient of `geometry` by lattice, from a factor that is `encrypted`.
    async fn lattice_gradient(
        &self,
        geometry: &Geometry,
        encrypted: &Encrypted,
        tiling: Tiling,
        factors: [&Factor; 2],
        bounds: Bounds,
    ) -> Result<Sums> {
        let mut result = Sums::zeros(self.session.compute, geometry.weight_shape(), bounds);
        multiply(&self.session, &self.schemes, encrypted, &tiling, elements(factors), &mut result)
            .await?;
        Ok(result)
    }

    /// The weight gradient of `geometry`, if its product left the first factor's ciphertexts.
    async fn second_use(
        &self,
        geometry: &Geometry,
        factors: [&Factor; 2],
        bounds: Bounds,
    ) -> Result<Option<Sums>> {
        let Some(encrypted) = self.kept.take(geometry, factors) else { return Ok(None) };
        let tiling = encrypted.tiling.gradient(bounds.bits());
        self.lattice_gradient(geometry, &encrypted, tiling, factors, bounds).await.map(Some)
    }

    /// `errors`ᵀ times the patches of `input`, which lies within `bounds`.
    pub(super) async fn gradient(
        &self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
        bounds: Bounds,
    ) -> Result<Sums> {
        let Self { session, store, schemes, .. } = self;
        let reversed = geometry.reversed();
        if let Some(gradient) = self.second_use(geometry, [input, errors], bounds).await? {
            return Ok(gradient);
        }
        if let Some(gradient) = self.second_use(&reversed, [errors, input], bounds).await? {
            return Ok(gradient.unreversed(session.compute, geometry));
        }
        let known = [&input.bits, &errors.bits].map(Known::of);
        match self.planner.gradient(geometry, bounds.bits(), known) {
            GradientMethod::Gilboa { input_chooses: false } => {
                gilboa(session, store, geometry, &errors.bits, &input.additive, bounds).await
            }
            GradientMethod::Gilboa { input_chooses: true } => {
                let gradient =
                    gilboa(session, store, &reversed, &input.bits, &errors.additive, bounds);
                Ok(gradient.await?.unreversed(session.compute, geometry))
            }
            GradientMethod::Lattice(tiling) => {
                let factors = [input, errors];
                let holders = factors.map(|factor| factor.bits.kind.holder);
                let encrypted =
                    encrypt(session, schemes, tiling, elements(factors), holders).await?;
                self.lattice_gradient(geometry, &encrypted, tiling, factors, bounds).await
            }
        }
    }
}
