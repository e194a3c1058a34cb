//! One way to do a product: parameters, a tile, and the factor to encrypt.

use super::packing::{Digit, Multiplicand, Packing};
use super::parameters::Parameters;
use super::scheme::centred;
use core::ops::Range;

// A block has at most this many polynomials of sums, or twice as many if it has one row. It has at
// most so many columns and bytes of plaintexts, but always a whole column. They fix the order of the
// replies, so they are agreed with the peer.
const BLOCK_SUMS: usize = 64;
const BLOCK_COLUMNS: usize = 32;
const BLOCK_BYTES: usize = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tiling {
    /// The parameters of the replies, whose ring is the result's.
    pub(crate) parameters: Parameters,
    /// The ring of the ciphertexts, which is wider if they also serve a wider product.
    pub(crate) encoded_ring: u32,
    pub(crate) packing: Packing,
    pub(crate) encrypted: Multiplicand,
    /// The largest size of a multiplier: that of a share, or of a value if the replier knows it.
    pub(crate) largest: u64,
    /// Whether the ciphertexts are an earlier product's, whose outer tiles are this one's inner.
    pub(crate) is_second_use: bool,
    /// So many outer tiles make a *row*. They share their uniform halves, and each has its own key.
    /// A sum needs all its terms under one key, so it is 1 if there is a second use.
    pub(crate) keys: usize,
}

impl Tiling {
    /// The factor that is not encrypted.
    pub(crate) fn plain(&self) -> Multiplicand {
        match self.encrypted {
            Multiplicand::Image => Multiplicand::Filter,
            Multiplicand::Filter => Multiplicand::Image,
        }
    }

    /// The same with rows of about one length, which is at most `most`.
    pub(crate) fn with_keys(self, most: usize) -> Self {
        let tiles = self.packing.outer(self.encrypted);
        Self { keys: tiles.div_ceil(tiles.div_ceil(most)), ..self }
    }

    pub(crate) fn rows(&self) -> usize {
        self.packing.outer(self.encrypted).div_ceil(self.keys)
    }

    /// The outer tiles of the encrypted factor in this row.
    pub(crate) fn row(&self, row: usize) -> Range<usize> {
        row * self.keys..self.packing.outer(self.encrypted).min((row + 1) * self.keys)
    }

    /// The weight gradient, in `ring`, from this forward product's encrypted image.
    pub(crate) fn gradient(&self, ring: u32) -> Self {
        assert!(self.encrypted == Multiplicand::Image && ring <= self.encoded_ring);
        assert_eq!(self.keys, 1, "a gradient sums over the rows");
        let parameters = Parameters { ring, ..self.parameters };
        let packing = self.packing.gradient(parameters.degree);
        Self { parameters, packing, is_second_use: true, ..*self }
    }

    /// How many consecutive residues of a transformed plaintext are equal. It is 1 unless they fill
    /// whole vectors of eight.
    pub(crate) fn spread(&self) -> usize {
        let length = match (self.packing.lowest, self.encrypted) {
            (Digit::F, Multiplicand::Image) => self.packing.tile.f,
            (Digit::G, Multiplicand::Filter) => self.packing.tile.g,
            _ => 1,
        };
        if length % 8 == 0 { 1 << length.trailing_zeros() } else { 1 }
    }

    /// A plaintext's coefficient for this `share`. If the ciphertexts' ring is j bits wider than
    /// the result's, the share is multiplied by 2^j, which drops the j bits too many.
    pub(super) fn multiplier(&self, share: u64) -> i64 {
        centred(share << (self.encoded_ring - self.parameters.ring), self.encoded_ring)
    }

    /// How many coefficients of the replier's share meet in one sum.
    pub(crate) fn terms(&self) -> usize {
        self.packing.filled(self.plain()) * self.packing.inner()
    }

    /// The parameters of the ciphertexts.
    pub(crate) fn encoded(&self) -> Parameters {
        Parameters { ring: self.encoded_ring, ..self.parameters }
    }

    /// The bits of modulus that make its results exact.
    pub(crate) fn needed_bits(&self) -> u32 {
        self.parameters.needed_bits(self.parameters.noise(self.terms(), self.largest))
    }

    fn column_bytes(&self) -> usize {
        8 * self.parameters.words() * self.packing.inner() / self.spread()
    }

    /// The rows and columns of sums that are made together.
    pub(crate) fn block(&self) -> [usize; 2] {
        let fitting = 1 << (BLOCK_BYTES / self.column_bytes()).clamp(1, BLOCK_COLUMNS).ilog2();
        let most = fitting.min(2 * BLOCK_SUMS / (self.keys + 1).next_power_of_two());
        let columns = self.packing.outer(self.plain()).min(most);
        [(BLOCK_SUMS / (self.keys + 1) / columns).max(1), columns]
    }

    /// The bodies of all ciphertexts, and their uniform halves. The public key counts as one.
    pub(crate) fn polynomials(&self) -> [usize; 2] {
        let inner = self.packing.inner();
        [self.packing.outer(self.encrypted) * inner + self.keys, self.rows() * inner + 1]
    }

    /// The bytes of polynomials that are held at once.
    pub(crate) fn memory(&self) -> u64 {
        (self.ciphertext_memory() + self.column_bytes()) as u64
    }

    pub(crate) fn ciphertext_memory(&self) -> usize {
        8 * self.polynomials().iter().sum::<usize>() * self.parameters.words()
    }

    /// The bytes of one block's plaintexts, and of the sums of two: the next block is made before
    /// the last one's replies have all left.
    pub(crate) fn block_memory(&self) -> usize {
        let [rows, columns] = self.block();
        let sums = (2 * rows).min(self.rows()) * (self.keys + 1);
        columns * (self.column_bytes() + 8 * sums * self.parameters.words())
    }
}
