//! The cheapest way to do one product: parameters, a tile, and the factor to encrypt.

use super::packing::{Axes, Correlation, Operand, Packing};
use super::parameters::Parameters;
use super::scheme::Scheme;
use crate::Plan;
use crate::protocol::Cost;

// Nanoseconds for each 4,096 residues, with AVX-512 IFMA. Agreed with the peer.
pub(super) const CIPHERTEXT_NANOS: u64 = 45_000;
pub(super) const PLAINTEXT_NANOS: u64 = 13_000;
pub(super) const PRODUCT_NANOS: u64 = 1_500;
pub(super) const REPLY_NANOS: u64 = 55_000;

const READ_NANOS: u64 = 8_000;

/// Polynomials beyond this many bytes, held at once, weigh heavily against a tile.
const MEMORY: u64 = 1 << 28;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tiling {
    pub(super) parameters: Parameters,
    pub(super) packing: Packing,
    pub(super) encrypted: Operand,
    pub(crate) cost: Cost,
}

/// Sizes that cut `all` into equal pieces, each about a tenth smaller than the one before.
fn sizes(all: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let balanced = move |size: usize| all.div_ceil(all.div_ceil(size));
    core::iter::successors((most > 0).then(|| balanced(most)), move |&size| {
        (size > 1).then(|| balanced(size * 9 / 10))
    })
}

/// The whole image, and then ever smaller windows.
fn windows(whole: Axes) -> impl Iterator<Item = Axes> + Clone {
    core::iter::successors(Some(whole), |&(mut tile)| {
        let longest = tile
            .s
            .iter_mut()
            .chain(&mut tile.t)
            .max_by_key(|size| **size)
            .filter(|size| **size > 1)?;
        *longest = longest.div_ceil(2);
        Some(tile)
    })
}

impl Tiling {
    pub(super) fn plain(&self) -> Operand {
        if self.encrypted == Operand::Image { Operand::Filter } else { Operand::Image }
    }

    /// `None` if no parameters keep the margins. `is_held` says whether one party knows the image
    /// and whether one knows the filter.
    pub(super) fn cheapest(
        plan: &Plan,
        whole: Correlation,
        ring: u32,
        is_held: [bool; 2],
    ) -> Option<Self> {
        let mut best: Option<(u128, Self)> = None;
        for parameters in Parameters::candidates(ring) {
            let fitting = windows(whole.sizes)
                .map(|tile| (tile, Packing::window(tile)))
                .map(|(tile, [high, wide])| (tile, parameters.degree / (high * wide)));
            for (window, room) in fitting.filter(|&(_, room)| room > 0).take(3) {
                for (f, k) in sizes(window.f, room)
                    .flat_map(|f| sizes(window.k, room / f).map(move |k| (f, k)))
                {
                    let packing = Packing {
                        whole,
                        tile: Axes { f, k, g: sizes(window.g, room / f / k).next()?, ..window },
                    };
                    for encrypted in [Operand::Image, Operand::Filter] {
                        let mut tiling =
                            Self { parameters, packing, encrypted, cost: Cost::default() };
                        tiling.cost = tiling.count(is_held[tiling.plain() as usize]);
                        // On a slow link, most of the computing overlaps the sending.
                        let nanos = plan.nanos(Cost {
                            nanos: tiling.cost.nanos / if plan.is_slow() { 10 } else { 1 },
                            ..tiling.cost
                        });
                        if best.is_none_or(|(least, _)| nanos < least)
                            && parameters
                                .can_flood(packing.filled(tiling.plain()) * packing.inner())
                        {
                            best = Some((nanos, tiling));
                        }
                    }
                }
            }
        }
        best.map(|(_, tiling)| tiling)
    }

    fn count(&self, is_one_way: bool) -> Cost {
        let (parameters, packing, Axes { f, g, s, .. }) =
            (self.parameters, &self.packing, self.packing.whole.sizes);
        let [inner, encrypted, plain] =
            [packing.inner(), packing.outer(self.encrypted), packing.outer(self.plain())]
                .map(|count| count as u64);
        let (ciphertexts, replies) = (encrypted * inner + 1, encrypted * plain);
        let bytes = ciphertexts * Scheme::ciphertext_bytes(parameters) as u64
            + replies * Scheme::reply_bytes(parameters, 0) as u64;
        let bits = 8 * bytes + (f * g * s[0] * s[1]) as u64 * u64::from(parameters.reply_bits());
        let work = ciphertexts * CIPHERTEXT_NANOS
            + plain * inner * PLAINTEXT_NANOS
            + replies * (inner * PRODUCT_NANOS + REPLY_NANOS);
        // Every block of columns reads all the ciphertexts from main memory again.
        let work = work + ciphertexts * plain.div_ceil(super::BLOCK_COLUMNS as u64) * READ_NANOS;
        let memory = (2 * ciphertexts + inner) * 8 * parameters.words() as u64;
        let nanos =
            work * (parameters.words() as u64 / 4096) + 1000 * memory.saturating_sub(MEMORY);
        Cost { rounds: 2, bits: bits >> u32::from(is_one_way), nanos }
    }
}
