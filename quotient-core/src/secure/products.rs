//! The products seam: each product goes to the protocol that costs less for its shape and the link.

use super::{Additive, Factor};
use crate::lattice::{Correlation, Tiling};
use crate::protocol::Cost;
use crate::{Boolean, Geometry, Party, Products, Result, Role, Tensor};

impl Party<'_> {
    /// The lattice's tiling, if it is the better choice beside COT at the cost `by_ot`.
    fn lattice_choice(
        &mut self,
        product: Correlation,
        ring: u32,
        holders: [Option<Role>; 2],
        by_ot: Cost,
        conversion: Cost,
    ) -> Option<Tiling> {
        let plan = &self.tools.plan;
        if plan.products == Some(Products::Ot) {
            return None;
        }
        let tiling = self.lattice.tiling(plan, product, ring, holders)?;
        (plan.products.is_some()
            || plan.nanos(tiling.cost) + plan.nanos(conversion) < plan.nanos(by_ot))
        .then_some(tiling)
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
        let by_ot = self.ternary_cost(geometry, ring, weights.kind.holder);
        // Two bits a weight, each in one direction.
        let count = weights.words.len() as u64;
        let ots = self.tools.plan.ot_cost(count);
        let conversion = Cost { rounds: 2, bits: ots.bits + count * u64::from(ring), ..ots };
        let conversion = if weights.kind.holder.is_some() { Cost::default() } else { conversion };
        let Some(tiling) =
            self.lattice_choice(Correlation::forward(geometry), ring, holders, by_ot, conversion)
        else {
            return self.ternary_product(geometry, &input.additive, weights, result);
        };
        let weights = self.convert(&[(weights, ring)])?.remove(0);
        self.lattice_product(
            tiling,
            [&input.additive.elements, &weights.elements],
            holders,
            &mut result.elements,
        )
    }

    /// Adds `errors`ᵀ times the patches of `input` to `result`.
    pub(super) fn add_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
        result: &mut Additive,
    ) -> Result<()> {
        let (ring, holders) = (result.ring, [input, errors].map(|factor| factor.bits.kind.holder));
        let costs = [
            self.gilboa_cost(errors.bits.bounds, geometry, ring),
            self.gilboa_cost(input.bits.bounds, &geometry.reversed(), ring),
        ];
        let input_chooses = costs[1].bits < costs[0].bits;
        match self.lattice_choice(
            Correlation::gradient(geometry),
            ring,
            holders,
            costs[usize::from(input_chooses)],
            Cost::default(),
        ) {
            Some(tiling) => self.lattice_product(
                tiling,
                [input, errors].map(|factor| &factor.additive.elements[..]),
                holders,
                &mut result.elements,
            ),
            None => self.gilboa_gradient(geometry, input, errors, input_chooses, result),
        }
    }
}
