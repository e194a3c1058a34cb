//! Ciphertexts times plaintexts, for CPUs that have no 52-bit integer multiplication.
//!
//! Residues of up to 30 bits are multiplied and summed as integers. Wider ones are summed in
//! floating point, as a multiple of a large step and an exact rest.

use super::doubles::{Doubles, FloatField};
use super::panel::{Halves, Panel};
use super::vector::{InstructionSet, load, store};
use bytemuck::Zeroable;

/// Within 2^102 of this, doubles are the multiples of [`STEP`], so adding a product to it rounds
/// that product to such a multiple. A residue times a centred one is within 2^99. A [`RUN`] of such
/// products therefore stays in that range, and their rounding errors sum to at most 2^53.
const COARSE: f64 = (3u128 << 102) as f64;
const STEP: u64 = 1 << 51;
const RUN: usize = 8;
/// The terms whose steps sum to at most 2^53.
const BLOCK: usize = 4 * RUN;

/// Residues of this many bits have products of which a [`NARROW_RUN`] fit 64 bits.
const NARROW_BITS: u32 = 30;
const NARROW_RUN: usize = 16;

impl<I: InstructionSet, D: Doubles<I::Vector>> FloatField<I, D> {
    /// A plaintext has `WORDS` words for a vector.
    #[inline(always)]
    pub(super) fn add_panel_products<const WORDS: usize>(
        self,
        panel: Panel<'_>,
        halves: &[Halves],
        sums: &mut [u64],
    ) {
        if self.modulus.bits() > NARROW_BITS {
            return self.add_wide_products::<WORDS>(panel, halves, sums);
        }
        for first in (0..panel.columns - panel.columns % 2).step_by(2) {
            self.add_narrow_columns::<2, WORDS>(panel, first, halves, sums);
        }
        if panel.columns % 2 == 1 {
            self.add_narrow_columns::<1, WORDS>(panel, panel.columns - 1, halves, sums);
        }
    }

    #[inline(always)]
    fn add_narrow_columns<const COLUMNS: usize, const WORDS: usize>(
        self,
        panel @ Panel { terms, columns, .. }: Panel<'_>,
        first: usize,
        halves: &[Halves],
        sums: &mut [u64],
    ) {
        let Self { isa, modulus, .. } = self;
        let per_radix = self.constant(modulus.per_radix());
        let high_unit = self.constant((1 << 32) % modulus.0);
        let len = 8 * (halves.len() / terms);
        for (at, halves) in (0..).step_by(8).zip(halves.chunks_exact(terms)) {
            let mut rows = panel.row(at).as_chunks::<WORDS>().0.chunks_exact(columns);
            // A total is 2^32 times its high part, plus its low one.
            let mut totals = [[[I::Vector::zeroed(); 2]; 2]; COLUMNS];
            for run in halves.chunks(NARROW_RUN) {
                let mut parts = [[I::Vector::zeroed(); 2]; COLUMNS];
                for (halves, row) in run.iter().zip(&mut rows) {
                    for (parts, words) in parts.iter_mut().zip(&row[first..first + COLUMNS]) {
                        let factor =
                            if WORDS == 1 { isa.splat64(words[0]) } else { load(words, 0) };
                        for (part, half) in parts.iter_mut().zip(halves) {
                            *part = isa.add64(*part, isa.multiply32(load(half, 0), factor));
                        }
                    }
                }
                for ([high, low], &part) in
                    totals.as_flattened_mut().iter_mut().zip(parts.as_flattened())
                {
                    *high = isa.add64(*high, isa.shr64(part, 32));
                    *low = isa.add64(*low, isa.and(part, isa.splat64(u32::MAX.into())));
                }
            }
            for (half, &[high, low]) in (2 * first..).zip(totals.as_flattened()) {
                let high = self.times(self.to_doubles(high), high_unit);
                let sum = self.doubles.add(high, self.to_doubles(low));
                self.add_times(sum, per_radix, sums, half * len + at);
            }
        }
    }

    /// Adds each half's sum of at most a [`RUN`] of products, as a multiple of [`STEP`] and a rest.
    /// `factors` has one every `stride` words.
    #[inline(always)]
    fn sum_run<const WORDS: usize>(
        self,
        run: &[[I::Vector; 2]],
        factors: &[u64],
        stride: usize,
        [steps, rests]: &mut [[I::Vector; 2]; 2],
    ) {
        let Self { isa, doubles, .. } = self;
        let coarse = self.isa.splat64(COARSE.to_bits());
        let mut high = [coarse; 2];
        let mut low = [I::Vector::zeroed(); 2];
        for (term, halves) in run.iter().enumerate() {
            let at = term * stride;
            let factor = if WORDS == 1 { isa.splat64(factors[at]) } else { load(factors, at) };
            for half in 0..2 {
                let next = doubles.fuse::<false>(halves[half], factor, high[half]);
                let taken = doubles.subtract(next, high[half]);
                let lost = doubles.fuse::<true>(halves[half], factor, taken);
                (high[half], low[half]) = (next, doubles.add(low[half], lost));
            }
        }
        for half in 0..2 {
            steps[half] = doubles.add(steps[half], doubles.subtract(high[half], coarse));
            rests[half] = doubles.add(rests[half], self.reduce(low[half]));
        }
    }

    #[inline(always)]
    fn add_wide_products<const WORDS: usize>(
        self,
        panel @ Panel { terms, columns, spread, .. }: Panel<'_>,
        halves: &[Halves],
        sums: &mut [u64],
    ) {
        let Self { isa, doubles, modulus, .. } = self;
        let per_radix = self.constant(modulus.per_radix());
        let step = self.constant(STEP % modulus.0);
        let len = 8 * (halves.len() / terms);
        let stride = columns * WORDS;
        let mut centred = [[I::Vector::zeroed(); 2]; BLOCK];
        let mut row = alloc::vec![[0; 8]; Panel::row_words(terms * columns, spread) / 8];
        for (at, halves) in (0..).step_by(8).zip(halves.chunks_exact(terms)) {
            if at & (spread - 1) == 0 {
                for (to, from) in row.iter_mut().zip(panel.row(at).as_chunks::<8>().0) {
                    store(to, 0, self.to_doubles(load(from, 0)));
                }
            }
            for (first, block) in (0..).step_by(BLOCK).zip(halves.chunks(BLOCK)) {
                for (to, from) in centred.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
                    *to = self.reduce(self.to_doubles(load(from, 0)));
                }
                for column in 0..columns {
                    let mut parts = [[I::Vector::zeroed(); 2]; 2];
                    for (term, run) in
                        (first..).step_by(RUN).zip(centred[..block.len()].chunks(RUN))
                    {
                        let factors = &row.as_flattened()[term * stride + column * WORDS..];
                        self.sum_run::<WORDS>(run, factors, stride, &mut parts);
                    }
                    let [steps, rests] = parts;
                    for half in 0..2 {
                        let count = doubles
                            .multiply(steps[half], isa.splat64((1.0 / STEP as f64).to_bits()));
                        let sum = doubles.add(rests[half], self.times(self.reduce(count), step));
                        self.add_times(sum, per_radix, sums, (2 * column + half) * len + at);
                    }
                }
            }
        }
    }
}
