//! The products seam: each product goes to the protocol that costs less for its shape and the link.

use super::{Additive, Factor};
use crate::lattice::{Correlation, Question, Tiling};
use crate::protocol::Cost;
use crate::{Boolean, Bounds, Geometry, Party, Products, Result, Role, Tensor};

/// How one product is done, and its expected time.
struct Choice {
    /// `None` for COT.
    tiling: Option<Tiling>,
    nanos: u128,
}

impl Party<'_> {
    /// The cheaper of COT at the cost `by_ot`, and the lattice after a `conversion`.
    fn choose(&mut self, question: Question, by_ot: Cost, conversion: Cost) -> Choice {
        let plan = &self.tools.plan;
        let by_ot = Choice { tiling: None, nanos: plan.nanos(by_ot) };
        if plan.products == Some(Products::Ot) {
            return by_ot;
        }
        let by_lattice = self.lattice.tiling(plan, question).map(|(tiling, cost)| Choice {
            tiling: Some(tiling),
            nanos: plan.nanos(cost + conversion),
        });
        by_lattice
            .filter(|choice| plan.products.is_some() || choice.nanos < by_ot.nanos)
            .unwrap_or(by_ot)
    }

    /// For a ternary product, and for the gradient in `gradient_ring` too if there is one.
    fn choose_ternary(
        &mut self,
        geometry: &Geometry,
        ring: u32,
        holders: [Option<Role>; 2],
        gradient_ring: Option<u32>,
    ) -> Choice {
        // Two bits a weight, each in one direction.
        let count = (geometry.fan_in() * geometry.outputs) as u64;
        let ots = self.tools.plan.ot_cost(count);
        let conversion = Cost { rounds: 2, bits: ots.bits + count * u64::from(ring), ..ots };
        let (product, is_held) = (Correlation::forward(geometry), holders.map(|by| by.is_some()));
        let never = Cost { rounds: u64::MAX, ..Cost::default() };
        self.choose(
            Question { product, ring, is_held, gradient_ring },
            if gradient_ring.is_some() {
                never
            } else {
                self.ternary_cost(geometry, ring, holders[1])
            },
            if is_held[1] { Cost::default() } else { conversion },
        )
    }

    /// For factors with these `bounds`. Also says whether COT's choice bits would be the input's.
    fn choose_gradient(
        &mut self,
        geometry: &Geometry,
        ring: u32,
        bounds: [Bounds; 2],
        holders: [Option<Role>; 2],
    ) -> (Choice, bool) {
        let costs = [
            self.gilboa_cost(bounds[1], geometry, ring),
            self.gilboa_cost(bounds[0], &geometry.reversed(), ring),
        ];
        let input_chooses = costs[1].bits < costs[0].bits;
        let (product, is_held) = (Correlation::gradient(geometry), holders.map(|by| by.is_some()));
        let question = Question { product, ring, is_held, gradient_ring: None };
        (self.choose(question, costs[usize::from(input_chooses)], Cost::default()), input_chooses)
    }

    /// A tiling whose encryption of `input` also serves its gradient with a factor within `other`,
    /// if that is cheaper than the two products apart. One tile must suit both, which costs
    /// replies, so it pays only for some shapes.
    fn shared_tiling(
        &mut self,
        geometry: &Geometry,
        ring: u32,
        input: Bounds,
        other: Bounds,
        alone: &Choice,
    ) -> Option<Tiling> {
        let gradient_ring = input.dot(other, geometry.positions()).bits();
        let both = self.choose_ternary(geometry, ring, [None; 2], Some(gradient_ring));
        let (gradient, _) =
            self.choose_gradient(geometry, gradient_ring, [input, other], [None; 2]);
        both.tiling.filter(|_| both.nanos < alone.nanos + gradient.nanos)
    }

    /// Adds the patches of `input` times the ternary `weights` to `result`.
    pub(super) fn add_product(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Tensor<Boolean>,
        result: &mut Additive,
    ) -> Result<()> {
        let (ring, holders) = (result.ring, [input.bits.kind.holder, weights.kind.holder]);
        let alone = self.choose_ternary(geometry, ring, holders, None);
        let shared = input
            .partner
            .filter(|_| holders == [None; 2])
            .and_then(|other| self.shared_tiling(geometry, ring, input.bits.bounds, other, &alone));
        let Some(tiling) = shared.or(alone.tiling) else {
            return self.ternary_product(geometry, &input.additive, weights, result);
        };
        let weights = self.convert(&[(weights, ring)])?.remove(0);
        let shares = [&input.additive.elements[..], &weights.elements[..]];
        let encrypted = self.encrypt(tiling, shares, holders)?;
        self.multiply(&encrypted, &tiling, shares, &mut result.elements)?;
        *input.encrypted.lock() = shared.map(|_| (*geometry, encrypted));
        Ok(())
    }

    /// Adds the weight gradient of `geometry` to `result`, if the product of that geometry has left
    /// `image` encrypted for it.
    fn add_from_kept(
        &mut self,
        geometry: &Geometry,
        [image, filter]: [&Factor; 2],
        result: &mut Additive,
    ) -> Result<bool> {
        let fits = |(kept, _): &mut (Geometry, _)| {
            kept == geometry && image.partner.is_some_and(|most| most.covers(filter.bits.bounds))
        };
        let Some((_, encrypted)) = image.encrypted.lock().take_if(fits) else { return Ok(false) };
        let shares = [image, filter].map(|factor| &factor.additive.elements[..]);
        let tiling = encrypted.tiling.gradient(result.ring);
        self.multiply(&encrypted, &tiling, shares, &mut result.elements).map(|()| true)
    }

    /// Adds `errors`ᵀ times the patches of `input` to `result`.
    pub(super) fn add_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
        result: &mut Additive,
    ) -> Result<()> {
        if self.add_from_kept(geometry, [input, errors], result)? {
            return Ok(());
        }
        let reversed = geometry.reversed();
        if errors.encrypted.lock().is_some() {
            let mut turned =
                Additive::zeros(self.tools.compute, reversed.weight_shape(), result.bounds);
            if self.add_from_kept(&reversed, [errors, input], &mut turned)? {
                let value =
                    |row: usize, term: usize| turned.elements[row * reversed.fan_in() + term];
                self.add_unreversed(geometry, result, value);
                return Ok(());
            }
        }
        let (bits, shares) = ([&input.bits, &errors.bits], [&input.additive, &errors.additive]);
        let (bounds, holders) = (bits.map(|bits| bits.bounds), bits.map(|bits| bits.kind.holder));
        let (choice, input_chooses) = self.choose_gradient(geometry, result.ring, bounds, holders);
        let Some(tiling) = choice.tiling else {
            return self.gilboa_gradient(geometry, input, errors, input_chooses, result);
        };
        let shares = shares.map(|share| &share.elements[..]);
        let encrypted = self.encrypt(tiling, shares, holders)?;
        self.multiply(&encrypted, &tiling, shares, &mut result.elements)
    }
}
