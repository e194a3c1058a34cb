//! Ciphertexts times plaintexts, as a small matrix product for each residue.

use super::doubles::FloatField;
use super::modular::{Field, Modulus};
use super::vector::{InstructionSet, load, store};
use bytemuck::Zeroable;

/// Eight residues of a ciphertext's body, and the same eight of its uniform half.
pub type Halves = [[u64; 8]; 2];

/// Transformed plaintexts: a few columns of them, each of `terms` terms.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    /// At most 1,024.
    pub terms: usize,
    /// The number of sums.
    pub columns: usize,
    /// How many consecutive residues are equal in every plaintext: 1, or a power of two from 8 up.
    pub spread: usize,
    /// For each run of eight residues, or of `spread` equal ones, a row of
    /// [`row_words`](Self::row_words), in the order term, column, residue.
    pub residues: &'a [u64],
}

impl<'a> Panel<'a> {
    /// The words that `count` plaintexts have for one run, padded to whole vectors.
    pub fn row_words(count: usize, spread: usize) -> usize {
        if spread == 1 { 8 * count } else { count.next_multiple_of(8) }
    }

    /// The row that has residue `at`, and all after it.
    #[inline(always)]
    pub(super) fn row(&self, at: usize) -> &'a [u64] {
        let row_words = Self::row_words(self.terms * self.columns, self.spread);
        &self.residues[(at >> self.spread.max(8).ilog2()) * row_words..]
    }
}

#[inline(always)]
pub(super) fn add_panel_products<I: InstructionSet>(
    isa: I,
    modulus: Modulus,
    panel: Panel<'_>,
    halves: &[Halves],
    sums: &mut [u64],
) {
    if let Some(doubles) = isa.doubles() {
        let field = FloatField::new(isa, doubles, modulus);
        return if panel.spread > 1 {
            field.add_panel_products::<1>(panel, halves, sums)
        } else {
            field.add_panel_products::<8>(panel, halves, sums)
        };
    }
    let field = Field::new(isa, modulus);
    let mut done = 0;
    let fold = field.splat(modulus.prepare((1 << modulus.bits()) - modulus.0));
    while done < panel.columns {
        let is_wide = I::MANY_REGISTERS && panel.columns - done >= 4;
        done += match (is_wide, panel.spread > 1) {
            (true, true) => add_columns::<I, 4, 1>(field, fold, panel, done, halves, sums),
            (true, false) => add_columns::<I, 4, 8>(field, fold, panel, done, halves, sums),
            (false, true) => add_columns::<I, 1, 1>(field, fold, panel, done, halves, sums),
            (false, false) => add_columns::<I, 1, 8>(field, fold, panel, done, halves, sums),
        };
    }
}

/// Adds the sums of `COLUMNS` columns from `first` on, with one reduction for all their terms.
/// `fold` is 2^b − p, where the prime p has b bits.
#[inline(always)]
fn add_columns<I: InstructionSet, const COLUMNS: usize, const WORDS: usize>(
    field: Field<I>,
    fold: [I::Vector; 2],
    panel @ Panel { terms, columns, .. }: Panel<'_>,
    first: usize,
    halves: &[Halves],
    sums: &mut [u64],
) -> usize {
    let isa = field.isa;
    let bits = field.modulus.bits();
    let len = 8 * (halves.len() / terms);
    for (at, halves) in (0..).step_by(8).zip(halves.chunks_exact(terms)) {
        let mut row = &panel.row(at)[first * WORDS..];
        let mut low = [[I::Vector::zeroed(); 2]; COLUMNS];
        let mut high = low;
        for halves in halves {
            let halves: [I::Vector; 2] = bytemuck::cast(*halves);
            let factors = &row[..COLUMNS * WORDS];
            row = row.get(columns * WORDS..).unwrap_or_default();
            for column in 0..COLUMNS {
                let factor = if WORDS == 1 {
                    isa.splat64(factors[column])
                } else {
                    load(factors, 8 * column)
                };
                for half in 0..2 {
                    low[column][half] = isa.multiply_low52(low[column][half], halves[half], factor);
                    high[column][half] =
                        isa.multiply_high52(high[column][half], halves[half], factor);
                }
            }
        }
        for column in 0..COLUMNS {
            for half in 0..2 {
                let at = (2 * (first + column) + half) * len + at;
                let high = isa.add64(high[column][half], load(sums, at));
                let sum = field.divided(low[column][half], high);
                let top = isa.shr64(sum, bits);
                let rest = isa.and(sum, isa.splat64((1 << bits) - 1));
                store(sums, at, field.reduce(isa.add64(field.times(top, fold), rest)));
            }
        }
    }
    COLUMNS
}
