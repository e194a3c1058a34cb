//! Sums of ciphertexts times plaintexts, a block of them at a time.
//!
//! The work is split by residues, not by sums, so that each job reads a short segment of every
//! factor once and then finds it in cache.

use super::plaintexts::Plaintexts;
use super::scheme::{Ciphertext, Scheme};
use crate::base::Secret;
use crate::compute::Compute;
use crate::kernels::internal::Halves;
use alloc::vec::Vec;
use core::ops::Range;

/// The residues of one job, with few threads and with many. The parties need not agree on them.
const SEGMENTS: [usize; 2] = [128, 32];

/// A block of sums. Until a sum is re-randomized it gives the plaintexts away, so they are wiped.
pub(crate) struct ProductSums {
    /// For each segment, both halves of each sum.
    segments: Vec<Secret<u64>>,
    residues: usize,
}

impl ProductSums {
    /// Every row of ciphertexts times every column of plaintexts, row by row.
    pub(crate) fn of(
        compute: Compute<'_>,
        scheme: &Scheme,
        rows: &[&Ciphertext],
        plaintexts: &Plaintexts,
    ) -> Self {
        let residues = SEGMENTS[usize::from(compute.has_many_threads())];
        let mut segments =
            Vec::from_iter((0..scheme.parameters.words() / residues).map(|_| Secret::default()));
        compute.for_each((0..).step_by(residues).zip(&mut segments), |(start, sums)| {
            let kernels = compute.kernels.lattice();
            let modulus = scheme.modulus_at(start);
            let row_words = 2 * residues * plaintexts.columns;
            let mut room = Secret::<Halves>::zeroed(residues / 8 * plaintexts.parts[0].terms.len());
            *sums = Secret::zeroed(row_words * (rows.len() / plaintexts.terms));
            for (row, sums) in rows.chunks(plaintexts.terms).zip(sums.chunks_mut(row_words)) {
                for part in &plaintexts.parts {
                    let halves = &mut room[..residues / 8 * part.terms.len()];
                    if part.columns.start == 0 {
                        gather(&row[part.terms.clone()], start..start + residues, halves);
                    }
                    let sums = &mut sums[2 * residues * part.columns.start..];
                    kernels.add_panel_products(modulus, part.panel(start), halves, sums);
                }
            }
        });
        Self { segments, residues }
    }

    pub(crate) fn get(&self, index: usize) -> Ciphertext {
        let Self { segments, residues } = self;
        let half = |half: usize| {
            let mut polynomial = Vec::with_capacity(residues * segments.len());
            for segment in segments {
                polynomial
                    .extend_from_slice(&segment[(2 * index + half) * residues..][..*residues]);
            }
            polynomial
        };
        Ciphertext { body: half(0).into(), uniform: half(1).into() }
    }
}

/// Copies one segment of each ciphertext into `halves`. Left in place, the segments would be a
/// power of two apart, and evict each other from the cache.
fn gather(ciphertexts: &[&Ciphertext], segment: Range<usize>, halves: &mut [Halves]) {
    for (term, Ciphertext { body, uniform }) in ciphertexts.iter().enumerate() {
        let [body, uniform] = [body, uniform].map(|half| half[segment.clone()].as_chunks().0);
        let targets = halves[term..].iter_mut().step_by(ciphertexts.len());
        let sources = body.iter().zip(uniform);
        targets.zip(sources).for_each(|(to, (body, uniform))| *to = [*body, *uniform]);
    }
}
