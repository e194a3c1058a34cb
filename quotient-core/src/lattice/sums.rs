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

/// The residues of a job. Local.
const SEGMENT: usize = 128;

/// For each segment, both halves of each sum. Until a sum is hidden, it gives the plaintexts away.
pub(crate) struct ProductSums(Vec<Secret<u64>>);

impl ProductSums {
    /// Every row of ciphertexts times every column of plaintexts, row by row.
    pub(crate) fn of(
        compute: Compute<'_>,
        scheme: &Scheme,
        rows: &[&Ciphertext],
        plaintexts: &Plaintexts,
    ) -> Self {
        let mut segments =
            Vec::from_iter((0..scheme.parameters.words() / SEGMENT).map(|_| Secret::default()));
        compute.for_each((0..).step_by(SEGMENT).zip(&mut segments), |(start, sums)| {
            let modulus = scheme.modulus_at(start);
            let row_words = 2 * SEGMENT * plaintexts.columns;
            let mut room = Secret::<Halves>::zeroed(SEGMENT / 8 * plaintexts.parts[0].terms.len());
            *sums = Secret::zeroed(row_words * (rows.len() / plaintexts.terms));
            for (row, sums) in rows.chunks(plaintexts.terms).zip(sums.chunks_mut(row_words)) {
                for part in &plaintexts.parts {
                    let halves = &mut room[..SEGMENT / 8 * part.terms.len()];
                    if part.columns.start == 0 {
                        gather(&row[part.terms.clone()], start, halves);
                    }
                    compute.kernels.lattice().add_panel_products(
                        modulus,
                        part.panel(start),
                        halves,
                        &mut sums[2 * SEGMENT * part.columns.start..],
                    );
                }
            }
        });
        Self(segments)
    }

    pub(crate) fn get(&self, index: usize) -> Ciphertext {
        let half = |half: usize| {
            let mut polynomial = Vec::with_capacity(SEGMENT * self.0.len());
            for segment in &self.0 {
                polynomial.extend_from_slice(&segment[(2 * index + half) * SEGMENT..][..SEGMENT]);
            }
            polynomial
        };
        Ciphertext { body: half(0).into(), uniform: half(1).into() }
    }
}

/// Left in place, the segments would be a power of two apart and evict each other.
fn gather(ciphertexts: &[&Ciphertext], start: usize, halves: &mut [Halves]) {
    for (term, Ciphertext { body, uniform }) in ciphertexts.iter().enumerate() {
        let [body, uniform] = [body, uniform].map(|half| half[start..][..SEGMENT].as_chunks().0);
        let targets = halves[term..].iter_mut().step_by(ciphertexts.len());
        targets
            .zip(body.iter().zip(uniform))
            .for_each(|(to, (body, uniform))| *to = [*body, *uniform]);
    }
}
