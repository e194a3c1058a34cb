//! The operations that are products.

use super::Party;
use crate::base::{Boolean, Bounds, Geometry, Result, Tensor};
use crate::compute::Compute;
use crate::engine::Upcoming;
use crate::lattice::{Multiplicand, Tiling};
use crate::plan::{GradientMethod, Known, ProductMethod};
use crate::protocols::cot_products::gilboa;
use crate::protocols::lattice_product::{Encrypted, encrypt, multiply};
use crate::protocols::{Additive, Sums, conversion, cot_products};
use alloc::borrow::Cow;
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::cell::RefCell;

/// A tensor as Boolean shares, whose bits can choose in OTs, and as additive shares.
pub struct Factor {
    pub(super) bits: Tensor<Boolean>,
    pub(super) additive: Additive,
    /// The bounds of the other factor of a weight gradient that is to come.
    pub(super) partner: Option<Bounds>,
    /// What is kept for it is known by this, and dropped after it.
    name: Arc<()>,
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

/// Ciphertexts that wait for a product, or that a product has left for a gradient.
struct Leftover {
    owner: Weak<()>,
    geometry: Geometry,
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
pub(super) struct Kept(RefCell<Vec<Leftover>>);

impl Kept {
    pub(super) fn has(&self, factor: &Factor) -> bool {
        self.0.borrow().iter().any(|leftover| leftover.is_of(factor))
    }

    /// Wipes the keys and ciphertexts of factors that are gone.
    pub(super) fn tidy(&self) {
        self.0.borrow_mut().retain(|leftover| leftover.owner.strong_count() > 0);
    }

    fn keep(&self, factor: &Factor, geometry: Geometry, encrypted: Encrypted) {
        let owner = Arc::downgrade(&factor.name);
        self.0.borrow_mut().push(Leftover { owner, geometry, partner: factor.partner, encrypted });
    }

    fn take(&self, factor: &Factor) -> Option<Leftover> {
        let mut all = self.0.borrow_mut();
        let place = all.iter().position(|kept| kept.is_of(factor))?;
        Some(all.remove(place))
    }

    /// The ciphertexts of `image`, if they suit its gradient with `filter` in this geometry.
    fn take_for_gradient(
        &self,
        geometry: &Geometry,
        [image, filter]: [&Factor; 2],
    ) -> Option<Encrypted> {
        let suits = |kept: &Leftover| {
            let has_room = kept.partner.is_some_and(|most| most.covers(filter.bits.bounds));
            kept.is_of(image) && kept.geometry == *geometry && has_room
        };
        let mut all = self.0.borrow_mut();
        let place = all.iter().position(suits)?;
        Some(all.remove(place).encrypted)
    }
}

fn elements(factors: [&Factor; 2]) -> [&[u64]; 2] {
    factors.map(|factor| &factor.additive.elements[..])
}

impl Party<'_> {
    /// The ring that `weights` need additive shares in, if any of their `uses` is by lattice.
    pub(super) fn lattice_ring(&self, weights: &Tensor<Boolean>, uses: &[Upcoming]) -> Option<u32> {
        let is_by_lattice = |product: &Upcoming| {
            let known = [Known::shared(product.input), Known::of(weights)];
            let method = self.planner.product(&product.geometry, product.ring, known, None, false);
            method.tiling().is_some()
        };
        // A holder's shares are its weights, which take no round to make and much memory to keep.
        let is_worth_it = weights.kind.holder.is_none() && uses.iter().any(is_by_lattice);
        uses.iter().map(|product| product.ring).max().filter(|_| is_worth_it)
    }

    /// Encrypts `input` for a `product` with shared weights, if that is the factor to encrypt.
    pub(super) async fn encrypt_early(&self, product: Upcoming, input: &Factor) -> Result<()> {
        let Upcoming { geometry, weights, ring, .. } = product;
        let known = [Known::of(&input.bits), Known::shared(weights)];
        let method = self.planner.product(&geometry, ring, known, input.partner, false);
        if let Some(tiling) = method.tiling().filter(|it| it.encrypted == Multiplicand::Image) {
            let shares = [&input.additive.elements[..], &[]];
            let holders = [input.bits.kind.holder, None];
            let Self { session, schemes, .. } = self;
            let encrypted =
                encrypt(session, schemes, tiling, shares, holders, input.bits.split).await?;
            self.kept.keep(input, geometry, encrypted);
        }
        Ok(())
    }

    /// Adds the patches of `input` times `weights` to `result`.
    pub(super) async fn add_product(
        &self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Weights<'_>,
        result: &mut Sums,
    ) -> Result<()> {
        let Self { session, store, schemes, .. } = self;
        let ring = result.ring();
        let ready = weights.additive.as_ref().filter(|additive| additive.ring >= ring);
        let known = [&input.bits, &weights.bits].map(Known::of);
        let method = self.planner.product(geometry, ring, known, input.partner, ready.is_some());
        let early = self.kept.take(input).map(|kept| kept.encrypted);
        let Some(tiling) = method.tiling() else {
            return cot_products::add_product(
                session,
                store,
                geometry,
                &input.additive,
                &weights.bits,
                result,
            )
            .await;
        };
        let unready = [(&*weights.bits, ring)];
        let converted =
            conversion::to_additive(session, store, &unready[..usize::from(ready.is_none())])
                .await?;
        let additive = ready.or(converted.first()).expect("they were ready, or are now");
        let shares = [&input.additive.elements[..], &additive.elements[..]];
        let holders = [input.bits.kind.holder, weights.bits.kind.holder];
        let encrypted = match early.filter(|early| early.tiling == tiling && holders[1].is_none()) {
            Some(early) => early,
            None => encrypt(session, schemes, tiling, shares, holders, input.bits.split).await?,
        };
        multiply(session, schemes, &encrypted, &tiling, shares, result).await?;
        match method {
            ProductMethod::LatticeTwice(_) => self.kept.keep(input, *geometry, encrypted),
            _ => encrypted.wipe(session.compute),
        }
        Ok(())
    }

    /// The weight gradient of `geometry` by lattice, from a factor that is `encrypted`.
    async fn lattice_gradient(
        &self,
        geometry: &Geometry,
        encrypted: Encrypted,
        tiling: Tiling,
        factors: [&Factor; 2],
        bounds: Bounds,
    ) -> Result<Sums> {
        let mut result = Sums::zeros(self.session.compute, geometry.weight_shape(), bounds);
        multiply(&self.session, &self.schemes, &encrypted, &tiling, elements(factors), &mut result)
            .await?;
        encrypted.wipe(self.session.compute);
        Ok(result)
    }

    /// The weight gradient of `geometry`, if its product left the first factor's ciphertexts.
    async fn second_use(
        &self,
        geometry: &Geometry,
        factors: [&Factor; 2],
        bounds: Bounds,
    ) -> Result<Option<Sums>> {
        let Some(encrypted) = self.kept.take_for_gradient(geometry, factors) else {
            return Ok(None);
        };
        let tiling = encrypted.tiling.gradient(bounds.bits());
        self.lattice_gradient(geometry, encrypted, tiling, factors, bounds).await.map(Some)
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
                    encrypt(session, schemes, tiling, elements(factors), holders, input.bits.split)
                        .await?;
                self.lattice_gradient(geometry, encrypted, tiling, factors, bounds).await
            }
        }
    }
}
