//! One way to do a product, and what it costs: parameters, a tile, and the factor to encrypt.

use super::packing::{Axes, Digit, Operand, Packing};
use super::parameters::Parameters;
use super::scheme::{Scheme, centred};
use crate::protocol::Cost;

// Nanoseconds for each 4,096 residues, with AVX-512 IFMA. Agreed with the peer.
pub(super) const CIPHERTEXT_NANOS: u64 = 45_000;
const PLAINTEXT_NANOS: u64 = 13_000;
const PRODUCT_NANOS: u64 = 800;
const REPLY_NANOS: u64 = 55_000;
const READ_NANOS: u64 = 5_000;

// A block has up to this many sums and columns, and this many bytes of plaintexts unless one
// column has more. The order of replies follows, so these are agreed with the peer.
const BLOCK_SUMS: usize = 32;
const BLOCK_COLUMNS: usize = 16;
const BLOCK_BYTES: usize = 1 << 24;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tiling {
    /// Those of the replies, whose ring is the result's.
    pub(super) parameters: Parameters,
    /// The ring of the ciphertexts, which is wider if they also serve a wider product.
    pub(super) encoded_ring: u32,
    pub(super) packing: Packing,
    pub(super) encrypted: Operand,
    /// Whether the ciphertexts are an earlier product's, whose outer tiles are this one's inner.
    pub(super) is_second_use: bool,
}

impl Tiling {
    pub(super) fn plain(&self) -> Operand {
        if self.encrypted == Operand::Image { Operand::Filter } else { Operand::Image }
    }

    /// The weight gradient, in `ring`, from this forward product's encrypted image.
    pub(crate) fn gradient(&self, ring: u32) -> Self {
        assert!(self.encrypted == Operand::Image && ring <= self.encoded_ring);
        let parameters = Parameters { ring, ..self.parameters };
        let packing = self.packing.gradient(parameters.degree);
        Self { parameters, packing, is_second_use: true, ..*self }
    }

    /// How many consecutive residues of a transformed plaintext are equal, if a vector's are.
    pub(super) fn spread(&self) -> usize {
        let length = match (self.packing.lowest, self.encrypted) {
            (Digit::F, Operand::Image) => self.packing.tile.f,
            (Digit::G, Operand::Filter) => self.packing.tile.g,
            _ => 1,
        };
        if length % 8 == 0 { 1 << length.trailing_zeros() } else { 1 }
    }

    /// A plaintext's coefficient. A message modulo 2^ℓ, times 2^j, is one modulo 2^(ℓ − j).
    pub(super) fn multiplier(&self, share: u64) -> i64 {
        centred(share << (self.encoded_ring - self.parameters.ring), self.encoded_ring)
    }

    /// How many coefficients of the replier's share meet in one sum.
    pub(super) fn terms(&self) -> usize {
        self.packing.filled(self.plain()) * self.packing.inner()
    }

    /// Those of the ciphertexts.
    pub(super) fn encoded(&self) -> Parameters {
        Parameters { ring: self.encoded_ring, ..self.parameters }
    }

    /// Whether the flood keeps its margin over the noise. That of a narrower reply is wider still.
    pub(super) fn is_private(&self) -> bool {
        self.encoded().can_flood(self.terms())
    }

    fn column_bytes(&self) -> usize {
        8 * self.parameters.words() * self.packing.inner() / self.spread()
    }

    /// The rows and columns of sums that are made together.
    pub(super) fn block(&self) -> [usize; 2] {
        let fitting = 1 << (BLOCK_BYTES / self.column_bytes()).clamp(1, BLOCK_COLUMNS).ilog2();
        let columns = self.packing.outer(self.plain()).min(fitting);
        [BLOCK_SUMS / columns, columns]
    }

    fn ciphertexts(&self) -> u64 {
        (self.packing.outer(self.encrypted) * self.packing.inner()) as u64 + 1
    }

    /// The bytes of polynomials that are held at once.
    pub(super) fn memory(&self) -> u64 {
        (self.ciphertext_memory() + self.column_bytes()) as u64
    }

    pub(super) fn ciphertext_memory(&self) -> usize {
        16 * self.ciphertexts() as usize * self.parameters.words()
    }

    /// The bytes of one block's plaintexts, and of the sums of two: the next block is made before
    /// the last one's replies have all left.
    pub(super) fn block_memory(&self) -> usize {
        let [rows, columns] = self.block();
        let rows = (2 * rows).min(self.packing.outer(self.encrypted));
        columns * (self.column_bytes() + 16 * rows * self.parameters.words())
    }

    pub(super) fn encrypting(&self, is_one_way: bool) -> Cost {
        let bits = 8 * self.ciphertexts() * Scheme::ciphertext_bytes(self.parameters) as u64;
        let nanos = self.parameters.scaled(self.ciphertexts() * CIPHERTEXT_NANOS);
        Cost { rounds: 1, bits: bits >> u32::from(is_one_way), nanos }
    }

    pub(super) fn replying(&self, is_one_way: bool) -> Cost {
        let (packing, Axes { f, g, s, .. }) = (&self.packing, self.packing.whole.sizes);
        let [inner, rows, columns] =
            [packing.inner(), packing.outer(self.encrypted), packing.outer(self.plain())]
                .map(|count| count as u64);
        let coefficients = rows * columns * self.parameters.degree as u64;
        let bits =
            (coefficients + (f * g * s[0] * s[1]) as u64) * u64::from(self.parameters.reply_bits());
        let nanos = columns * inner * PLAINTEXT_NANOS / self.spread() as u64
            + rows * columns * (inner * PRODUCT_NANOS + REPLY_NANOS)
            // Every block of columns reads all the ciphertexts from main memory again.
            + rows * inner * columns.div_ceil(self.block()[1] as u64) * READ_NANOS;
        Cost {
            rounds: 1,
            bits: bits >> u32::from(is_one_way),
            nanos: self.parameters.scaled(nanos),
        }
    }
}
