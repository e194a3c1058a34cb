//! Every hot loop, as a pure function of a cache-sized chunk.
//!
//! This is the seam for `quotient-simd`: implement [`InstructionSet`], and [`Kernels`] follows.

#[cfg(feature = "audit")]
mod audit;
mod bits;
mod butterflies;
mod cipher;
mod doubles;
mod extension;
mod half_gates;
mod integers;
mod lanes;
mod modular;
mod ntt;
mod pack;
mod panel;
mod vector;

#[cfg(feature = "audit")]
pub use audit::Audit;
pub(crate) use cipher::TILE;
pub use cipher::{Cipher, Tweaks};
pub use doubles::Doubles;
pub use extension::{STRIP, Side};
pub use half_gates::GateTile;
pub use integers::PanelLine;
pub use lanes::{Place, Selection};
pub use modular::Modulus;
pub use ntt::Ntt;
pub use pack::packed_len;
pub use panel::{Halves, Panel};
pub use vector::{InstructionSet, Portable, product_in_limbs};

use crate::{Block, Formula};
use ntt::Transform;

mod sealed {
    /// Keeps [`Kernels`](super::Kernels) free to grow.
    pub trait Sealed {}

    impl<I: super::InstructionSet> Sealed for I {}
}

/// The kernels of one instruction set.
///
/// # Panics
/// Each kernel may panic if its slices do not have the lengths that it describes.
pub trait Kernels: Sync + sealed::Sealed {
    /// Extends 128/k trees of 2^k `seeds`, where k is 2, 4 or 8, to OT `keys`, in a multiple of
    /// [`STRIP`]. `tweaks` must be unused.
    fn extend(&self, tweaks: &mut Tweaks, seeds: &[Block], side: Side<'_>, keys: &mut [Block]);

    /// Writes the low bits of `words` as planes, lowest first, each padded to 64 lanes with zeros.
    fn slice(&self, words: &[u32], planes: &mut [u64]);

    /// Undoes [`slice`](Self::slice).
    fn unslice(&self, planes: &[u64], words: &mut [u32]);

    /// For each offset in turn, the low 32 bits of the hash of each key plus that offset. A key has
    /// one tweak for all offsets. The number of keys is a multiple of 64.
    fn hash_words(&self, tweaks: &mut Tweaks, keys: &[Block], offsets: &[Block], words: &mut [u32]);

    /// Like [`hash_words`](Self::hash_words), with the low 64 bits.
    fn hash_halves(
        &self,
        tweaks: &mut Tweaks,
        keys: &[Block],
        offsets: &[Block],
        words: &mut [u64],
    );

    /// For each offset in turn, a pad from `key` plus that offset, of a multiple of four blocks.
    fn stretch(&self, tweaks: &mut Tweaks, key: Block, offsets: &[Block], pads: &mut [Block]);

    /// Packs the low `width` bits of each lane into [`packed_len`] bytes.
    fn pack(&self, lanes: &[u64], width: u32, bytes: &mut [u8]);

    /// Undoes [`pack`](Self::pack).
    fn unpack(&self, bytes: &[u8], width: u32, lanes: &mut [u64]);

    /// The sender's side of a packed COT for each bit of `selection`.
    fn send_lanes(
        &self,
        tweaks: &mut Tweaks,
        selection: Selection<'_>,
        keys: &[Block],
        delta: Block,
        sums: &mut [u32],
        message: &mut [u8],
    );

    /// The receiver's side of a packed COT for each bit of `selection`.
    fn receive_lanes(
        &self,
        tweaks: &mut Tweaks,
        selection: Selection<'_>,
        keys: &[Block],
        sums: &mut [u32],
        message: &[u8],
    );

    /// Garbles one AND gate for each 32 bytes of `tables`.
    fn garble(&self, tweaks: &mut Tweaks, delta: Block, tile: &mut GateTile, tables: &mut [u8]);

    /// Evaluates one garbled AND gate for each 32 bytes of `tables`.
    fn evaluate(&self, tweaks: &mut Tweaks, tile: &mut GateTile, tables: &[u8]);

    /// The number-theoretic transform. Here and below, residues are less than their prime.
    fn transform(&self, ntt: &Ntt, polynomial: &mut [u64]);

    /// Transforms each column of a `table` of `rows` rows, as a polynomial in X^(degree / `rows`).
    /// Each result stands for degree / `rows` equal ones. A row is whole vectors, and there are
    /// at most degree / 8.
    fn transform_columns(&self, ntt: &Ntt, rows: usize, table: &mut [u64]);

    /// Undoes [`transform`](Self::transform), and multiplies by `factor` and the degree.
    fn transform_back(&self, ntt: &Ntt, polynomial: &mut [u64], factor: u64);

    /// Adds `factor` times `values`, each smaller than the prime, to `sums`, in a multiple of eight.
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

    /// Multiplies rows of `pairs` pairs, in a multiple of four, by panels of `pairs` lines.
    fn multiply(&self, left: &[[i16; 2]], right: &[PanelLine], pairs: usize, product: &mut [i32]);

    /// Applies `formula` to each element of its inputs, of which there is at least one.
    fn interpret(&self, formula: &Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]);
}

impl<I: InstructionSet> Kernels for I {
    fn transform(&self, ntt: &Ntt, polynomial: &mut [u64]) {
        self.vectorize(
            #[inline(always)]
            || ntt::transform(*self, ntt, Transform::Forward, polynomial),
        )
    }

    fn transform_back(&self, ntt: &Ntt, polynomial: &mut [u64], factor: u64) {
        self.vectorize(
            #[inline(always)]
            || ntt::transform(*self, ntt, Transform::Back(factor), polynomial),
        )
    }

    fn add_multiples(&self, modulus: Modulus, values: &[i64], factor: u64, sums: &mut [u64]) {
        self.vectorize(
            #[inline(always)]
            || modular::add_multiples(*self, modulus, values, factor, sums),
        )
    }

    fn transform_columns(&self, ntt: &Ntt, rows: usize, table: &mut [u64]) {
        self.vectorize(
            #[inline(always)]
            || ntt::transform(*self, ntt, Transform::Columns(rows), table),
        )
    }

    fn add_product(&self, modulus: Modulus, factors: [&[u64]; 2], sums: &mut [u64]) {
        self.vectorize(
            #[inline(always)]
            || modular::add_product(*self, modulus, factors, sums),
        )
    }

    fn add_panel_products(
        &self,
        modulus: Modulus,
        panel: Panel<'_>,
        halves: &[Halves],
        sums: &mut [u64],
    ) {
        self.vectorize(
            #[inline(always)]
            || panel::add_panel_products(*self, modulus, panel, halves, sums),
        )
    }

    fn sample(&self, random: &[u64], errors: &mut [i64], ternary: &mut [i64]) {
        self.vectorize(
            #[inline(always)]
            || modular::sample(random, errors, ternary),
        )
    }

    fn extend(&self, tweaks: &mut Tweaks, seeds: &[Block], side: Side<'_>, keys: &mut [Block]) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || match seeds.len() {
                    256 => extension::extend::<I, 2>(*self, hash, seeds, side, keys),
                    512 => extension::extend::<I, 4>(*self, hash, seeds, side, keys),
                    _ => extension::extend::<I, 8>(*self, hash, seeds, side, keys),
                },
            )
        });
    }

    fn slice(&self, words: &[u32], planes: &mut [u64]) {
        self.vectorize(
            #[inline(always)]
            || bits::slice(*self, words, planes),
        )
    }

    fn unslice(&self, planes: &[u64], words: &mut [u32]) {
        self.vectorize(
            #[inline(always)]
            || bits::unslice(*self, planes, words),
        )
    }

    fn hash_words(
        &self,
        tweaks: &mut Tweaks,
        keys: &[Block],
        offsets: &[Block],
        words: &mut [u32],
    ) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || cipher::hash_keys(*self, hash, keys, offsets, words),
            )
        });
    }

    fn hash_halves(
        &self,
        tweaks: &mut Tweaks,
        keys: &[Block],
        offsets: &[Block],
        words: &mut [u64],
    ) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || cipher::hash_keys(*self, hash, keys, offsets, words),
            )
        });
    }

    fn stretch(&self, tweaks: &mut Tweaks, key: Block, offsets: &[Block], pads: &mut [Block]) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || cipher::stretch(*self, hash, key, offsets, pads),
            )
        });
    }

    fn pack(&self, lanes: &[u64], width: u32, bytes: &mut [u8]) {
        self.vectorize(
            #[inline(always)]
            || pack::pack(*self, lanes, width, bytes),
        )
    }

    fn unpack(&self, bytes: &[u8], width: u32, lanes: &mut [u64]) {
        self.vectorize(
            #[inline(always)]
            || pack::unpack(*self, bytes, width, lanes),
        )
    }

    fn send_lanes(
        &self,
        tweaks: &mut Tweaks,
        selection: Selection<'_>,
        keys: &[Block],
        delta: Block,
        sums: &mut [u32],
        message: &mut [u8],
    ) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || {
                    if selection.ring <= 32 {
                        lanes::send::<I, u32>(*self, hash, selection, keys, delta, sums, message)
                    } else {
                        lanes::send::<I, u64>(*self, hash, selection, keys, delta, sums, message)
                    }
                },
            )
        });
    }

    fn receive_lanes(
        &self,
        tweaks: &mut Tweaks,
        selection: Selection<'_>,
        keys: &[Block],
        sums: &mut [u32],
        message: &[u8],
    ) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || {
                    if selection.ring <= 32 {
                        lanes::receive::<I, u32>(*self, hash, selection, keys, sums, message)
                    } else {
                        lanes::receive::<I, u64>(*self, hash, selection, keys, sums, message)
                    }
                },
            )
        });
    }

    fn garble(&self, tweaks: &mut Tweaks, delta: Block, tile: &mut GateTile, tables: &mut [u8]) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || half_gates::garble(*self, hash, delta, tile, tables),
            )
        });
    }

    fn evaluate(&self, tweaks: &mut Tweaks, tile: &mut GateTile, tables: &[u8]) {
        tweaks.with(|hash| {
            self.vectorize(
                #[inline(always)]
                || half_gates::evaluate(*self, hash, tile, tables),
            )
        });
    }

    fn multiply(&self, left: &[[i16; 2]], right: &[PanelLine], pairs: usize, product: &mut [i32]) {
        self.vectorize(
            #[inline(always)]
            || integers::multiply(*self, left, right, pairs, product),
        )
    }

    fn interpret(&self, formula: &Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]) {
        self.vectorize(
            #[inline(always)]
            || integers::interpret(formula, inputs, outputs),
        )
    }
}
