//! The messages that a product can do without, if its image is split between the parties.
//!
//! A term of a reply is a tile of the encrypted factor times a tile of the replier's share of the
//! other. If the image is encrypted, a term needs the peer only where the image's tile has values
//! of the peer's. If the filter is encrypted, it does only where that tile has values of the
//! replier's. Every other term is zero, or known to the replier.

use super::{Multiplicand, Tiling};
use crate::base::{Role, Split};
use core::ops::Range;

/// The replies of one party.
#[derive(Clone, Copy)]
pub(crate) struct Direction<'a> {
    pub(crate) tiling: &'a Tiling,
    /// How the image is split between the parties, if it is.
    pub(crate) split: Option<Split>,
    pub(crate) replier: Role,
}

impl Direction<'_> {
    /// Whether the terms with this tile of the image need the peer.
    fn needs_peer(&self, tile: [usize; 2]) -> bool {
        let (axis, first_has) = match self.split {
            Some(Split::Rows(count)) => (0, count),
            Some(Split::Columns(count)) => (1, count),
            Some(Split::Otherwise) | None => return true,
        };
        let owner = match self.tiling.encrypted {
            Multiplicand::Image => self.replier.other(),
            Multiplicand::Filter => self.replier,
        };
        self.tiling.packing.corners(tile).is_some_and(|[first, last]| match owner {
            Role::First => first[axis] < first_has,
            Role::Second => last[axis] >= first_has,
        })
    }

    /// The image's outer tiles that meet in the sums of this `row`, with one `column` or with all.
    fn image_tiles(&self, row: usize, column: Option<usize>) -> Range<usize> {
        match (self.tiling.encrypted, column) {
            (Multiplicand::Image, _) => self.tiling.row(row),
            (Multiplicand::Filter, Some(column)) => column..column + 1,
            (Multiplicand::Filter, None) => 0..self.tiling.packing.outer(Multiplicand::Image),
        }
    }

    /// Whether the replier needs the peer's share of this row's tiles at an `inner` place.
    pub(crate) fn needs_ciphertext(&self, [row, inner]: [usize; 2]) -> bool {
        self.image_tiles(row, None).any(|outer| self.needs_peer([outer, inner]))
    }

    /// Whether the sums of this row and column must go to the peer.
    pub(crate) fn needs_reply(&self, [row, column]: [usize; 2]) -> bool {
        let inner = 0..self.tiling.packing.inner();
        (self.image_tiles(row, Some(column)))
            .any(|outer| inner.clone().any(|inner| self.needs_peer([outer, inner])))
    }
}
