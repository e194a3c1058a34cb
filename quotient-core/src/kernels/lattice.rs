//! The kernels of the ring-LWE scheme.

use super::modular::{self, Modulus};
use super::ntt::{self, Ntt, Transform};
use super::panel::{self, Halves, Panel};
use super::vector::{InstructionSet, vectorized};

/// Polynomials modulo a prime. Every residue is less than its prime.
pub trait LatticeKernels {
    /// The number-theoretic transform.
    fn transform(&self, ntt: &Ntt, polynomial: &mut [u64]);

    /// Transforms each column of a `table` of `rows` rows, as a polynomial in X^(degree / `rows`).
    /// Each residue of the result stands for degree / `rows` equal ones. A row must be whole
    /// vectors, and `rows` at most degree / 8.
    fn transform_columns(&self, ntt: &Ntt, rows: usize, table: &mut [u64]);

    /// Undoes [`transform`](Self::transform), and multiplies by `factor` and the degree.
    fn transform_back(&self, ntt: &Ntt, polynomial: &mut [u64], factor: u64);

    /// Adds `factor` times `values`, each smaller than the prime, to `sums`, in a multiple of
    /// eight.
    fn add_multiples(&self, modulus: Modulus, values: &[i64], factor: u64, sums: &mut [u64]);

    /// Adds the elementwise product, divided by 2^52, to `sums`, in a multiple of eight.
    fn add_product(&self, modulus: Modulus, factors: [&[u64]; 2], sums: &mut [u64]);

    /// Adds each column's sum of products, divided by 2^52, to `sums`: its body, then its uniform
    /// half. `halves` has all terms of eight residues, then of the next eight.
    fn add_panel_products(
        &self,
        modulus: Modulus,
        panel: Panel<'_>,
        halves: &[Halves],
        sums: &mut [u64],
    );

    /// From each random word, a centred binomial error of variance 10.5 and one of −1, 0 and 1.
    fn sample(&self, random: &[u64], errors: &mut [i64], ternary: &mut [i64]);
}

impl<I: InstructionSet> LatticeKernels for I {
    fn transform(&self, ntt: &Ntt, polynomial: &mut [u64]) {
        vectorized!(self, Transform, ntt::transform(*self, ntt, Transform::Forward, polynomial));
    }

    fn transform_columns(&self, ntt: &Ntt, rows: usize, table: &mut [u64]) {
        vectorized!(
            self,
            TransformColumns,
            ntt::transform(*self, ntt, Transform::Columns(rows), table)
        );
    }

    fn transform_back(&self, ntt: &Ntt, polynomial: &mut [u64], factor: u64) {
        vectorized!(
            self,
            TransformBack,
            ntt::transform(*self, ntt, Transform::Back(factor), polynomial)
        );
    }

    fn add_multiples(&self, modulus: Modulus, values: &[i64], factor: u64, sums: &mut [u64]) {
        vectorized!(
            self,
            AddMultiples,
            modular::add_multiples(*self, modulus, values, factor, sums)
        );
    }

    fn add_product(&self, modulus: Modulus, factors: [&[u64]; 2], sums: &mut [u64]) {
        vectorized!(self, AddProduct, modular::add_product(*self, modulus, factors, sums));
    }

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
            panel::add_panel_products(*self, modulus, panel, halves, sums)
        );
    }

    fn sample(&self, random: &[u64], errors: &mut [i64], ternary: &mut [i64]) {
        vectorized!(self, SampleNoise, modular::sample(random, errors, ternary));
    }
}
