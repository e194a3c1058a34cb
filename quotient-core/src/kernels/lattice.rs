//! The kernels of the ring-LWE scheme.

use super::groups::group;
use super::modular::{Modulus, add_multiples, add_product, sample};
use super::ntt::Transform::{Back, Columns, Forward};
use super::ntt::{Ntt, transform};
use super::panel::{Halves, Panel, add_panel_products};
use super::vector::{InstructionSet, vectorized};

group!(
    /// Polynomials modulo a prime. Every residue is less than its prime.
    pub trait LatticeKernels {
        /// The number-theoretic transform.
        fn transform(&self, ntt: &Ntt, polynomial: &mut [u64]) {
            vectorized!(self, Transform, transform(*self, ntt, Forward, polynomial));
        }

        /// Transforms each column of a `table` of `rows` rows, as a polynomial in X^(degree /
        /// `rows`). Each residue of the result stands for degree / `rows` equal ones. A row must be
        /// whole vectors, and `rows` at most degree / 8.
        fn transform_columns(&self, ntt: &Ntt, rows: usize, table: &mut [u64]) {
            vectorized!(self, TransformColumns, transform(*self, ntt, Columns(rows), table));
        }

        /// Undoes [`transform`](Self::transform), and multiplies by `factor` and the degree.
        fn transform_back(&self, ntt: &Ntt, polynomial: &mut [u64], factor: u64) {
            vectorized!(self, TransformBack, transform(*self, ntt, Back(factor), polynomial));
        }

        /// Adds `factor` times `values`, each smaller than the prime, to `sums`, in a multiple of
        /// eight.
        fn add_multiples(&self, modulus: Modulus, values: &[i64], factor: u64, sums: &mut [u64]) {
            vectorized!(self, AddMultiples, add_multiples(*self, modulus, values, factor, sums));
        }

        /// Adds the elementwise product, divided by 2^52, to `sums`, in a multiple of eight.
        fn add_product(&self, modulus: Modulus, factors: [&[u64]; 2], sums: &mut [u64]) {
            vectorized!(self, AddProduct, add_product(*self, modulus, factors, sums));
        }

        /// Adds each column's sum of products, divided by 2^52, to `sums`: its body, then its
        /// uniform half. `halves` has all terms of eight residues, then of the next eight.
        fn add_panel_products(
            &self,
            modulus: Modulus,
            panel: Panel<'_>,
            halves: &[Halves],
            sums: &mut [u64],
        ) {
            vectorized!(
                self,
                AddPanelProducts,
                add_panel_products(*self, modulus, panel, halves, sums)
            );
        }

        /// From each random word, a centred binomial error of variance 10.5 and one of −1, 0 and 1.
        fn sample(&self, random: &[u64], errors: &mut [i64], ternary: &mut [i64]) {
            vectorized!(self, SampleNoise, sample(random, errors, ternary));
        }
    }
);
