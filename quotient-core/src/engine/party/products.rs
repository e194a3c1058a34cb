//! The operations that are products.

use super::Party;
use crate::base::{Boolean, Bounds, Geometry, Result, Tensor};
use crate::plan::{GradientMethod, Known, ProductMethod};
use crate::protocols::lattice_product::{Encrypted, encrypt, multiply};
use crate::protocols::{Additive, conversion, cot_products};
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
        result: &mut Additive,
    ) -> Result<()> {
        let Self { session, store, schemes, .. } = self;
        let known = [&input.bits, weights].map(Known::of);
        let method =
            self.planner.product(geometry, result.ring, known, input.partner.as_deref().copied());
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
        let weights = conversion::to_additive(session, store, &[(weights, result.ring)]).await?;
        let shares = [&input.additive.elements[..], &weights[0].elements[..]];
        self.kept.forget(input);
        let encrypted = encrypt(session, schemes, tiling, shares, holders).await?;
        multiply(session, schemes, &encrypted, &tiling, shares, &mut result.elements).await?;
        if let (ProductMethod::LatticeTwice(_), Some(partner)) = (method, &input.partner) {
            let leftover =
                Leftover { owner: Arc::downgrade(partner), geometry: *geometry, encrypted };
            self.kept.0.borrow_mut().push(leftover);
        }
        Ok(())
    }

    /// Adds the gradient of `factors`, the first of which is `encrypted` already, to `result`.
    async fn add_second_use(
        &self,
        encrypted: Encrypted,
        factors: [&Factor; 2],
        result: &mut Additive,
    ) -> Result<()> {
        let tiling = encrypted.tiling.gradient(result.ring);
        multiply(
            &self.session,
            &self.schemes,
            &encrypted,
            &tiling,
            elements(factors),
            &mut result.elements,
        )
        .await
    }

    /// Adds `errors`ᵀ times the patches of `input` to `result`.
    pub(super) async fn add_gradient(
        &self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
        result: &mut Additive,
    ) -> Result<()> {
        let Self { session, store, schemes, .. } = self;
        let compute = session.compute;
        let reversed = geometry.reversed();
        if let Some(encrypted) = self.kept.take(geometry, [input, errors]) {
            return self.add_second_use(encrypted, [input, errors], result).await;
        }
        if let Some(encrypted) = self.kept.take(&reversed, [errors, input]) {
            let mut turned = Additive::zeros(compute, reversed.weight_shape(), result.bounds);
            self.add_second_use(encrypted, [errors, input], &mut turned).await?;
            result.add_unreversed(compute, geometry, |row, term| {
                turned.elements[row * reversed.fan_in() + term]
            });
            return Ok(());
        }
        let ring = result.ring;
        match self.planner.gradient(geometry, ring, [&input.bits, &errors.bits].map(Known::of)) {
            GradientMethod::Gilboa { input_chooses: false } => {
                let sums = cot_products::gilboa(
                    session,
                    store,
                    geometry,
                    &errors.bits,
                    &input.additive,
                    ring,
                )
                .await?;
                result.add_rows(compute, geometry.fan_in(), |output, term| sums.get(output, term));
            }
            GradientMethod::Gilboa { input_chooses: true } => {
                let sums = cot_products::gilboa(
                    session,
                    store,
                    &reversed,
                    &input.bits,
                    &errors.additive,
                    ring,
                )
                .await?;
                result.add_unreversed(compute, geometry, |row, term| sums.get(row, term));
            }
            GradientMethod::Lattice(tiling) => {
                let shares = elements([input, errors]);
                let holders = [input, errors].map(|factor| factor.bits.kind.holder);
                let encrypted = encrypt(session, schemes, tiling, shares, holders).await?;
                multiply(session, schemes, &encrypted, &tiling, shares, &mut result.elements)
                    .await?;
            }
        }
        Ok(())
    }
}
