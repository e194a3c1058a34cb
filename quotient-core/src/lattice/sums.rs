//! Sums of ciphertexts times plaintexts, a block of them at a time.
//!
//! The work is split by residues, not by sums, so that each job reads a short segment of every
//! factor once and then finds it in cache.

use super::parameters::{PRIMES, Parameters};
use super::scheme::Ciphertext;
use crate::Compute;
use crate::kernels::Modulus;
use alloc::{vec, vec::Vec};

/// The residues of a job. Local.
const SEGMENT: usize = 128;

/// For each segment, both halves of each sum.
pub(super) struct Sums(Vec<Vec<u64>>);

impl Sums {
    /// Every row of `inner` ciphertexts times every column of `inner` plaintexts, row by row.
    pub(super) fn of(
        compute: Compute<'_>,
        parameters: Parameters,
        inner: usize,
        rows: &[Ciphertext],
        columns: &[Vec<u64>],
    ) -> Self {
        let mut segments = vec![Vec::new(); parameters.words() / SEGMENT];
        compute.for_each((0..).step_by(SEGMENT).zip(&mut segments), |(start, sums)| {
            let modulus = Modulus(PRIMES[start / parameters.degree]);
            // Left in place, the segments would be a power of two apart and evict each other.
            let gather = |target: &mut Vec<[u64; SEGMENT]>, polynomial: &[u64]| {
                target.extend_from_slice(polynomial[start..][..SEGMENT].as_chunks().0)
            };
            let (mut plaintexts, mut halves) =
                (Vec::with_capacity(columns.len()), Vec::with_capacity(2 * inner));
            columns.iter().for_each(|plaintext| gather(&mut plaintexts, plaintext));
            let row_words = 2 * SEGMENT * (columns.len() / inner);
            *sums = vec![0; row_words * (rows.len() / inner)];
            for (row, sums) in rows.chunks(inner).zip(sums.chunks_mut(row_words)) {
                halves.clear();
                row.iter().for_each(|ciphertext| gather(&mut halves, &ciphertext.body));
                row.iter().for_each(|ciphertext| gather(&mut halves, &ciphertext.uniform));
                let mut terms = Vec::with_capacity(inner);
                let pairs = plaintexts
                    .chunks(inner)
                    .flat_map(|column| halves.chunks(inner).map(move |half| (half, column)));
                for ((half, column), sum) in pairs.zip(sums.chunks_mut(SEGMENT)) {
                    terms.clear();
                    terms.extend(
                        half.iter()
                            .zip(column)
                            .map(|(half, plaintext)| [&half[..], &plaintext[..]]),
                    );
                    compute.kernels.add_products(modulus, &terms, sum);
                }
            }
        });
        Self(segments)
    }

    pub(super) fn get(&self, index: usize) -> Ciphertext {
        let half = |half: usize| {
            self.0
                .iter()
                .map(|segment| &segment[(2 * index + half) * SEGMENT..][..SEGMENT])
                .collect::<Vec<_>>()
                .concat()
        };
        Ciphertext { body: half(0), uniform: half(1) }
    }
}
