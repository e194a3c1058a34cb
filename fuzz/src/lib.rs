//! What the fuzz targets have in common.

mod formulas;
mod ideal;

pub use formulas::Case;
pub use ideal::{assert_secure_gives, ideal_party, shorten_epochs, with_ideal_ots};

use quotient_core::testing::Dice;
use quotient_core::{Bounds, Circuits, Compute, Link, Ots, Plain, Plan, Products, Shape, Tensor};
use std::ops::RangeInclusive;

/// The fastest kernels, which have no instrumentation. The target `kernels` compares them with the
/// portable ones.
pub fn fastest() -> Compute<'static> {
    Compute::serial(quotient_simd::Backend::fastest().kernels())
}

/// The fuzzer's bytes as a series of choices. Once they run out, seeded dice go on, so that a
/// short input still fills large tensors with varied values.
pub struct Choices<'a> {
    /// The bytes not yet used.
    pub rest: &'a [u8],
    /// For bulk whose values steer no branch.
    pub dice: Dice,
}

impl<'a> Choices<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let seed = bytes.iter().fold(0, |seed, &byte| Dice(seed ^ u64::from(byte)).word());
        Self { rest: bytes, dice: Dice(seed) }
    }

    pub fn within(&mut self, bounds: Bounds) -> i64 {
        let span = bounds.max.abs_diff(bounds.min);
        let len = (64 - span.leading_zeros()).div_ceil(8) as usize;
        let word = match self.rest.split_off(..len) {
            Some(bytes) => bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
            None => self.dice.word(),
        };
        bounds.min + (word % (span + 1)) as i64
    }

    pub fn number(&mut self, range: RangeInclusive<usize>) -> usize {
        self.within(Bounds::new(*range.start() as i64, *range.end() as i64)) as usize
    }

    pub fn bits(&mut self, range: RangeInclusive<u32>) -> u32 {
        self.number(*range.start() as usize..=*range.end() as usize) as u32
    }

    /// From 1 to `most`, and mostly small, since small cases run faster.
    pub fn size(&mut self, most: usize) -> usize {
        let limit = (most >> self.number(0..=most.ilog2() as usize)).max(2).min(most);
        self.number(1..=limit)
    }

    /// Up to `most` of the input's bytes, as they are.
    pub fn bytes(&mut self, most: usize) -> &'a [u8] {
        let len = self.number(0..=most).min(self.rest.len());
        self.rest.split_off(..len).unwrap_or_default()
    }

    pub fn flag(&mut self) -> bool {
        self.number(0..=1) == 1
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.number(0..=items.len() - 1)].clone()
    }

    /// Bounds that fit `most` signed bits.
    pub fn bounds(&mut self, most: u32) -> Bounds {
        let unit = 1 << self.bits(0..=most - 1);
        let full = Bounds::new(-unit, unit - 1);
        match self.number(0..=3) {
            0 => full,
            1 => Bounds::new(0, full.max),
            2 => Bounds::around_zero(full.max),
            _ => {
                let [a, b] = [(); 2].map(|()| self.within(full));
                Bounds::new(a.min(b), a.max(b))
            }
        }
    }

    /// Saturated tensors reach the worst cases, from which every ring takes its width.
    pub fn tensor(&mut self, shape: Shape, bounds: Bounds) -> Tensor<Plain> {
        let len = shape.iter().product();
        let values = match self.number(0..=4) {
            0 => vec![bounds.min; len],
            1 => vec![bounds.max; len],
            3.. if bounds.bits() < 32 => return self.dice.tensor(shape, bounds),
            _ => (0..len).map(|_| self.within(bounds)).collect(),
        };
        Tensor::of_values(shape, bounds, &values)
    }

    /// Every target takes its plan from here, so a new protocol needs adding only here.
    pub fn plan(&mut self) -> Plan {
        let mut plan = Plan::default();
        let between = Link { round_trip_micros: 5000, bytes_per_second: 200_000_000 };
        plan.link = self.pick(&[Link::LAN, between, Link::WAN]);
        plan.circuits = self.pick(&[Some(Circuits::Gmw), Some(Circuits::Garbled), None]);
        plan.products = self.pick(&[Some(Products::Ot), Some(Products::Lattice), None]);
        plan.ots = self.pick(&[Some(Ots::SoftSpoken), Some(Ots::Silent)]);
        plan
    }
}
