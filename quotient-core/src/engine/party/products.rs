//! The operations that are products.

use super::Party;
use super::factors::{Factor, Weights};
use crate::base::{Boolean, Bounds, Convolution, Layout, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Driver, Upcoming};
use crate::lattice::{Multiplicand, Tiling};
use crate::plan::{FactorInfo, GradientMethod, ProductMethod};
use crate::protocols::cot_products::gilboa;
use crate::protocols::lattice_product::{Encrypted, encrypt, multiply};
use crate::protocols::{Sums, cot_products};
use crate::session::Boxed;
use alloc::{borrow::Cow, boxed::Box};

fn elements(factors: [&Factor; 2]) -> [&[u64]; 2] {
    factors.map(|factor| &factor.additive.elements[..])
}

impl Party<'_> {
    /// The ring that `weights` need additive shares in, if any of their `uses` is by lattice.
    pub(super) fn lattice_ring(&self, weights: &Tensor<Boolean>, uses: &[Upcoming]) -> Option<u32> {
        let is_by_lattice = |product: &Upcoming| {
            let known = [FactorInfo::shared(product.input), FactorInfo::of(weights)];
            let phased = product.convolution.phased();
            self.planner.product(&phased, product.ring, known, None, false).tiling().is_some()
        };
        // If one party holds the weights, converting them takes no round. So that is left to each
        // product, which saves the memory of keeping the result.
        let is_worth_it = weights.kind.holder.is_none() && uses.iter().any(is_by_lattice);
        uses.iter().map(|product| product.ring).max().filter(|_| is_worth_it)
    }

    /// Encrypts `input` before the shared weights of its `product` are ready, if the plan would
    /// encrypt it then.
    pub(super) fn encrypt_early<'s>(
        &'s self,
        product: Upcoming,
        input: &'s Factor,
    ) -> Boxed<'s, ()> {
        Box::pin(async move {
            let Upcoming { convolution, weights, ring, .. } = product;
            let input = &*input.phased(self.session.compute, &convolution);
            let convolution = convolution.phased();
            let known = [FactorInfo::of(&input.bits), FactorInfo::shared(weights)];
            let method = self.planner.product(&convolution, ring, known, input.partner, false);
            if let Some(tiling) = method.tiling().filter(|it| it.encrypted == Multiplicand::Image) {
                let shares = [&input.additive.elements[..], &[]];
                let holders = [input.bits.kind.holder, None];
                let Self { session, schemes, .. } = self;
                let encrypted =
                    encrypt(session, schemes, tiling, shares, holders, input.bits.split).await?;
                self.kept.keep(input, convolution, None, encrypted);
            }
            Ok(())
        })
    }

    /// Adds the patches of `input` times `weights` to `result`.
    pub(super) fn add_product<'s>(
        &'s self,
        convolution: &'s Convolution,
        input: &'s Factor,
        weights: &'s Weights<'_>,
        result: &'s mut Sums,
    ) -> Boxed<'s, ()> {
        Box::pin(async move {
            let Self { session, store, .. } = self;
            let ring = result.ring();
            let known = [&input.bits, &weights.bits].map(FactorInfo::of);
            let is_converted = weights.additive_in(ring).is_some();
            match self.planner.product(convolution, ring, known, input.partner, is_converted) {
                ProductMethod::Cot => {
                    drop(self.kept.take(input));
                    let bits = match weights.additive.as_deref().filter(|_| !weights.has_bits) {
                        Some(additive) => Cow::Owned(self.bits_of(additive).await?),
                        None => Cow::Borrowed(&*weights.bits),
                    };
                    cot_products::add_product(
                        session,
                        store,
                        convolution,
                        &input.additive,
                        &bits,
                        result,
                    )
                    .await?;
                }
                ProductMethod::Lattice(tiling) => {
                    let encrypted = self.add_by_lattice(tiling, input, weights, result).await?;
                    encrypted.wipe(session.compute);
                }
                ProductMethod::LatticeTwice(tiling) => {
                    let encrypted = self.add_by_lattice(tiling, input, weights, result).await?;
                    self.kept.keep(input, *convolution, input.partner, encrypted);
                }
            }
            Ok(())
        })
    }

    /// The product of two additive tensors, whose rings hold the sums' `ring`.
    pub(crate) async fn product_of(
        &self,
        convolution: &Convolution,
        [input, weights]: [Additive<Boolean>; 2],
        ring: u32,
    ) -> Result<Sums> {
        let (input, weights) = (self.factor_of(input)?, Weights::without_bits(weights));
        self.product(convolution, &input, &weights, None, 0, ring).await
    }

    /// Adds a lattice product to `result`, and returns the ciphertexts that it was made from.
    async fn add_by_lattice(
        &self,
        tiling: Tiling,
        input: &Factor,
        weights: &Weights<'_>,
        result: &mut Sums,
    ) -> Result<Encrypted> {
        let Self { session, schemes, .. } = self;
        let holders = [input.bits.kind.holder, weights.bits.kind.holder];
        // Ciphertexts that were made ahead took the weights to be shared.
        let ahead = self.kept.take(input).filter(|it| it.tiling == tiling && holders[1].is_none());
        let additive = self.additive_weights(weights, result.ring()).await?;
        let shares = [&input.additive.elements[..], &additive.elements[..]];
        let encrypted = match ahead {
            Some(encrypted) => encrypted,
            None => encrypt(session, schemes, tiling, shares, holders, input.bits.split).await?,
        };
        multiply(session, schemes, &encrypted, &tiling, shares, result).await?;
        Ok(encrypted)
    }

    /// Additive shares of `weights`, which are converted now unless that was done ahead.
    async fn additive_weights<'w>(
        &self,
        weights: &'w Weights<'_>,
        ring: u32,
    ) -> Result<Cow<'w, Additive<Boolean>>> {
        if let Some(additive) = weights.additive_in(ring) {
            return Ok(Cow::Borrowed(additive));
        }
        let work = [(&*weights.bits, ring)];
        Ok(Cow::Owned(self.converted(&work).await?.remove(0)))
    }

    /// The weight gradient of `convolution` by lattice, from a factor that is `encrypted`.
    async fn lattice_gradient(
        &self,
        convolution: &Convolution,
        encrypted: Encrypted,
        tiling: Tiling,
        factors: [&Factor; 2],
        bounds: Bounds,
    ) -> Result<Sums> {
        let mut result = Sums::zeros(self.session.compute, convolution.weight_shape(), bounds);
        multiply(&self.session, &self.schemes, &encrypted, &tiling, elements(factors), &mut result)
            .await?;
        encrypted.wipe(self.session.compute);
        Ok(result)
    }

    /// The weight gradient of `convolution`, if its product left the first factor's ciphertexts.
    async fn second_use(
        &self,
        convolution: &Convolution,
        factors: [&Factor; 2],
        bounds: Bounds,
    ) -> Result<Option<Sums>> {
        let Some(encrypted) = self.kept.take_for_gradient(convolution, factors, bounds.bits())
        else {
            return Ok(None);
        };
        let tiling = encrypted.tiling.gradient(bounds.bits());
        self.lattice_gradient(convolution, encrypted, tiling, factors, bounds).await.map(Some)
    }

    /// `errors`ᵀ times the patches of `input`, which lies within `bounds`.
    pub(super) fn gradient<'s>(
        &'s self,
        convolution: &'s Convolution,
        input: &'s Factor,
        errors: &'s Factor,
        bounds: Bounds,
    ) -> Boxed<'s, Sums> {
        Box::pin(async move {
            let Self { session, store, schemes, .. } = self;
            let reversed = convolution.reversed();
            if let Some(gradient) = self.second_use(convolution, [input, errors], bounds).await? {
                return Ok(gradient);
            }
            if let Some(gradient) = self.second_use(&reversed, [errors, input], bounds).await? {
                return Ok(gradient.laid_out(session.compute, convolution, Layout::Unflipped));
            }
            let known = [input, errors].map(Factor::info);
            match self.planner.gradient(convolution, bounds.bits(), known) {
                GradientMethod::Gilboa { input_chooses: false } => {
                    let bits = match errors.has_bits {
                        true => Cow::Borrowed(&errors.bits),
                        false => Cow::Owned(self.bits_of(&errors.additive).await?),
                    };
                    gilboa(session, store, convolution, &bits, &input.additive, bounds).await
                }
                GradientMethod::Gilboa { input_chooses: true } => {
                    let gradient =
                        gilboa(session, store, &reversed, &input.bits, &errors.additive, bounds);
                    Ok(gradient.await?.laid_out(session.compute, convolution, Layout::Unflipped))
                }
                GradientMethod::Lattice(tiling) => {
                    let factors = [input, errors];
                    let holders = factors.map(|factor| factor.bits.kind.holder);
                    let (shares, split) = (elements(factors), input.bits.split);
                    let encrypted =
                        encrypt(session, schemes, tiling, shares, holders, split).await?;
                    self.lattice_gradient(convolution, encrypted, tiling, factors, bounds).await
                }
            }
        })
    }
}
