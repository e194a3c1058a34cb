//! The factor that is not encrypted, transformed for its products.
//!
//! If the encrypted factor's outer axis is the lowest digit and a multiple of 2^j long, every
//! plaintext is a polynomial in X^(2^j). Its transform then repeats each value 2^j times, so only
//! a short one is computed and stored.

use super::scheme::Scheme;
use super::tiling::Tiling;
use crate::base::pieces;
use crate::compute::Compute;
use crate::kernels::Kernels;
use crate::kernels::internal::Panel;
use alloc::{vec, vec::Vec};
use core::ops::Range;

// The terms of a part, and its columns with few threads and with many. The parties need not agree
// on them.
const TERMS: usize = 32;
const COLUMNS: [usize; 2] = [8, 4];

/// Some columns of plaintexts.
pub(crate) struct Plaintexts {
    pub(crate) columns: usize,
    /// All columns of some terms, then of the next.
    pub(crate) parts: Vec<PlaintextPart>,
}

pub(crate) struct PlaintextPart {
    pub(crate) terms: Range<usize>,
    pub(crate) columns: Range<usize>,
    spread: usize,
    residues: Vec<u64>,
}

impl Plaintexts {
    /// The outer tiles `columns` of this party's `share` of the factor.
    pub(crate) fn of(
        compute: Compute<'_>,
        scheme: &Scheme,
        tiling: &Tiling,
        share: &[u64],
        columns: Range<usize>,
    ) -> Self {
        let terms = tiling.packing.inner();
        let count = columns.len();
        let spread = tiling.spread();
        let parts = pieces(terms, TERMS).flat_map(|terms| {
            pieces(count, COLUMNS[usize::from(compute.has_many_threads())]).map(move |columns| {
                PlaintextPart { terms: terms.clone(), columns, spread, residues: Vec::new() }
            })
        });
        let mut parts: Vec<_> = parts.collect();
        compute.for_each(&mut parts, |part| {
            part.fill(compute.kernels, scheme, tiling, share, columns.start)
        });
        Self { columns: count, parts }
    }
}

impl PlaintextPart {
    fn row_words(&self) -> usize {
        Panel::row_words(self.terms.len() * self.columns.len(), self.spread)
    }

    fn fill(
        &mut self,
        kernels: &dyn Kernels,
        scheme: &Scheme,
        tiling: &Tiling,
        share: &[u64],
        first_column: usize,
    ) {
        let degree = scheme.parameters.degree;
        let row_words = self.row_words();
        let columns = first_column + self.columns.start..first_column + self.columns.end;
        let tiles = self.terms.clone().flat_map(|term| columns.clone().map(move |it| [it, term]));
        if self.spread > 1 {
            let rows = degree / self.spread;
            let spread_bits = self.spread.ilog2();
            let mut table = vec![0; rows * row_words];
            for (lane, tile) in tiles.enumerate() {
                tiling.packing.for_placed(tiling.plain(), tile, |index, coefficient| {
                    table[(coefficient >> spread_bits) * row_words + lane] =
                        tiling.multiplier(share[index])
                });
            }
            self.residues = scheme.short_plaintexts(kernels, &table, rows);
            return;
        }
        let mut residues = vec![[0; 8]; scheme.parameters.words() / 8 * (row_words / 8)];
        for (lane, tile) in tiles.enumerate() {
            let mut coefficients = vec![0; degree];
            tiling.packing.for_placed(tiling.plain(), tile, |index, coefficient| {
                coefficients[coefficient] = tiling.multiplier(share[index])
            });
            let plaintext = scheme.plaintext(kernels, &coefficients);
            let targets = residues[lane..].iter_mut().step_by(row_words / 8);
            targets.zip(plaintext.as_chunks().0).for_each(|(to, from)| *to = *from);
        }
        self.residues = residues.into_flattened();
    }

    /// From residue `start` on, counting through all primes.
    pub(crate) fn panel(&self, start: usize) -> Panel<'_> {
        Panel {
            terms: self.terms.len(),
            columns: self.columns.len(),
            spread: self.spread,
            residues: &self.residues[start / self.spread.max(8) * self.row_words()..],
        }
    }
}
