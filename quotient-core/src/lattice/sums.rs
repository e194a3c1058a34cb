//! Sums of ciphertexts times plaintexts, a block of them at a time.
//!
//! The work is split by residues, not by sums, so that each job reads a short segment of every
//! factor once and then finds it in cache.

use super::plaintexts::Plaintexts;
use super::scheme::Scheme;
use crate::base::Secret;
use crate::compute::Compute;
use crate::kernels::internal::Halves;
use alloc::vec::Vec;
use core::ops::Range;

/// The residues of one job, with few threads and with many. The parties need not agree on them.
const SEGMENTS: [usize; 2] = [128, 32];

/// A block of sums. Until a sum is re-randomized it gives the plaintexts away, so they are wiped.
pub(crate) struct ProductSums {
    /// For each segment: for each two lines, their two sums with each column.
    segments: Vec<Secret<u64>>,
    residues: usize,
    columns: usize,
}

impl ProductSums {
    /// Each of the `lines` times every column of plaintexts. A line has one part of a ciphertext
    /// for each term.
    pub(crate) fn of(
        compute: Compute<'_>,
        scheme: &Scheme,
        lines: &[Vec<&[u64]>],
        plaintexts: &Plaintexts,
    ) -> Self {
        let residues = SEGMENTS[usize::from(compute.has_many_threads())];
        let mut segments =
            Vec::from_iter((0..scheme.parameters.words() / residues).map(|_| Secret::default()));
        compute.for_each((0..).step_by(residues).zip(&mut segments), |(start, sums)| {
            let kernels = compute.kernels.lattice();
            let modulus = scheme.modulus_at(start);
            let pair_words = 2 * residues * plaintexts.columns;
            let mut room = Secret::<Halves>::zeroed(residues / 8 * plaintexts.parts[0].terms.len());
            *sums = Secret::zeroed(pair_words * lines.len().div_ceil(2));
            for (pair, sums) in lines.chunks(2).zip(sums.chunks_mut(pair_words)) {
                for part in &plaintexts.parts {
                    let halves = &mut room[..residues / 8 * part.terms.len()];
                    if part.columns.start == 0 {
                        // The kernel takes two lines, so a last one is taken twice.
                        let pair = [0, pair.len() - 1].map(|at| &pair[at][part.terms.clone()]);
                        gather(pair, start..start + residues, halves);
                    }
                    let sums = &mut sums[2 * residues * part.columns.start..];
                    kernels.add_panel_products(modulus, part.panel(start), halves, sums);
                }
            }
        });
        Self { segments, residues, columns: plaintexts.columns }
    }

    pub(crate) fn get(&self, line: usize, column: usize) -> Secret<u64> {
        let Self { segments, residues, columns } = self;
        let start = (2 * (line / 2 * columns + column) + line % 2) * residues;
        let mut polynomial = Vec::with_capacity(residues * segments.len());
        for segment in segments {
            polynomial.extend_from_slice(&segment[start..][..*residues]);
        }
        polynomial.into()
    }
}

/// Copies one segment of each polynomial of two lines into `halves`. Left in place, the segments
/// would be a power of two apart, and evict each other from the cache.
fn gather([first, second]: [&[&[u64]]; 2], segment: Range<usize>, halves: &mut [Halves]) {
    for (term, pair) in first.iter().zip(second).enumerate() {
        let [own, other] = [pair.0, pair.1].map(|it| it[segment.clone()].as_chunks().0);
        let targets = halves[term..].iter_mut().step_by(first.len());
        targets.zip(own.iter().zip(other)).for_each(|(to, (own, other))| *to = [*own, *other]);
    }
}
