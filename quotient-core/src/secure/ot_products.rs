//! Matrix products by COT: the paper's protocol.

use super::selection::{Selections, Sums};
use super::{Additive, Factor};
use crate::compute::LIGHT_CHUNK;
use crate::kernels::Place;
use crate::protocol::Cost;
use crate::{Boolean, Bounds, Geometry, Party, Result, Role, TERNARY, Tensor};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The worth of each bit of a number in two's complement. Bits beyond the ring are worth nothing.
fn places(bounds: Bounds, ring: u32) -> Vec<Place> {
    let place =
        |shift: u32| Place { shift, negative: bounds.is_signed() && shift + 1 == bounds.bits() };
    (0..bounds.bits().min(ring)).map(place).collect()
}

impl Party<'_> {
    /// `ots` packed COTs in each direction, with `lanes` lanes of `bits` bits on average.
    fn lanes_cost(&self, ots: usize, lanes: usize, bits: u32) -> Cost {
        let (ots, all_lanes) = (self.tools.plan.ot_cost(ots as u64), ots as u64 * lanes as u64);
        Cost {
            rounds: 2,
            bits: ots.bits + all_lanes * u64::from(bits),
            nanos: 2 * ots.nanos + all_lanes * 3 / 2,
        }
    }

    pub(super) fn ternary_cost(
        &self,
        geometry: &Geometry,
        ring: u32,
        holder: Option<Role>,
    ) -> Cost {
        let per_weight = if holder.is_some() { 1 } else { 2 };
        self.lanes_cost(
            per_weight * geometry.fan_in() * geometry.outputs,
            geometry.positions(),
            ring,
        )
    }

    /// With the choice bits on the output of `geometry`, whose values are within `chooser`.
    pub(super) fn gilboa_cost(&self, chooser: Bounds, geometry: &Geometry, ring: u32) -> Cost {
        let ots = chooser.bits() as usize * geometry.positions() * geometry.outputs;
        self.lanes_cost(ots, geometry.fan_in(), ring.saturating_sub(chooser.bits() / 2))
    }

    /// Protocol 3: W·a = W⁺·a − W⁻·a. One COT for each weight and sign carries every position of
    /// the whole batch.
    pub(super) fn ternary_product(
        &mut self,
        geometry: &Geometry,
        input: &Additive,
        weights: &Tensor<Boolean>,
        result: &mut Additive,
    ) -> Result<()> {
        let fan_in = geometry.fan_in();
        let is_ternary = weights.bounds == TERNARY;
        let signs = [false, true].map(|negative| Place { shift: 0, negative });
        let places = if is_ternary { signs.into() } else { places(weights.bounds, result.ring) };
        let sums = self.select(&Selections {
            rows: geometry.outputs,
            terms: fan_in,
            lanes: geometry.positions(),
            ring: result.ring,
            places: &places,
            holder: weights.kind.holder,
            // In two's complement the high bit is W⁻, and the two bits differ where W⁺ is set.
            bits: &|output, term| {
                let word = weights.words[output * fan_in + term];
                word ^ word >> 1 & i32::from(is_ternary)
            },
            vectors: &|terms: Range<usize>, positions: Range<usize>, target: &mut [u64]| {
                let (mut patch, lanes) = (vec![0; terms.len()], positions.len());
                for (lane, position) in positions.enumerate() {
                    geometry.copy_patch(
                        &input.elements,
                        position,
                        terms.clone(),
                        &mut patch,
                        |x| x,
                    );
                    target[lane..]
                        .iter_mut()
                        .step_by(lanes)
                        .zip(&patch)
                        .for_each(|(to, from)| *to = *from);
                }
            },
        })?;
        self.fill_rows(result, geometry.outputs, |position, output| sums.get(output, position));
        Ok(())
    }

    /// G = aᵀ·u by Gilboa's product, with the choice bits on the errors unless the input chooses.
    pub(super) fn gilboa_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
        input_chooses: bool,
        result: &mut Additive,
    ) -> Result<()> {
        let (ring, reversed) = (result.ring, geometry.reversed());
        if !input_chooses {
            let sums = self.gilboa(&errors.bits, geometry, &input.additive, ring)?;
            self.fill_rows(result, geometry.fan_in(), |output, term| sums.get(output, term));
        } else {
            let sums = self.gilboa(&input.bits, &reversed, &errors.additive, ring)?;
            self.add_unreversed(geometry, result, |row, term| sums.get(row, term));
        }
        Ok(())
    }

    /// Adds to a gradient that of the reversed product, whose entries are `value(row, term)`.
    pub(super) fn add_unreversed(
        &self,
        geometry: &Geometry,
        result: &mut Additive,
        value: impl Fn(usize, usize) -> u64 + Sync,
    ) {
        let (channels, taps) = (geometry.input[3], geometry.taps());
        self.fill_rows(result, geometry.fan_in(), |output, term| {
            value(term % channels, (taps - 1 - term / channels) * geometry.outputs + output)
        });
    }

    /// `chooser`ᵀ times the patches of `other`. One OT carries every product of its bit.
    fn gilboa(
        &mut self,
        chooser: &Tensor<Boolean>,
        geometry: &Geometry,
        other: &Additive,
        ring: u32,
    ) -> Result<Sums> {
        self.select(&Selections {
            rows: geometry.outputs,
            terms: geometry.positions(),
            lanes: geometry.fan_in(),
            ring,
            places: &places(chooser.bounds, ring),
            holder: chooser.kind.holder,
            bits: &|channel, position| chooser.words[position * geometry.outputs + channel],
            vectors: &|positions: Range<usize>, columns: Range<usize>, target: &mut [u64]| {
                for (position, target) in positions.zip(target.chunks_mut(columns.len())) {
                    geometry.copy_patch(&other.elements, position, columns.clone(), target, |x| x);
                }
            },
        })
    }

    /// Adds `value(row, column)` to each element of `result`, seen as rows of `columns`.
    pub(super) fn fill_rows(
        &self,
        result: &mut Additive,
        columns: usize,
        value: impl Fn(usize, usize) -> u64 + Sync,
    ) {
        self.tools.compute.for_chunks(
            &mut result.elements,
            LIGHT_CHUNK.next_multiple_of(columns),
            |start, run| {
                for (row, elements) in (start / columns..).zip(run.chunks_mut(columns)) {
                    for (column, element) in elements.iter_mut().enumerate() {
                        *element = element.wrapping_add(value(row, column));
                    }
                }
            },
        );
    }
}
