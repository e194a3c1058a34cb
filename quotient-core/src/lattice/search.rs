//! The search for a product's cheapest tiling.

use super::packing::{Axes, Correlation, Digit, Operand, Packing};
use super::parameters::Parameters;
use super::tiling::Tiling;
use crate::Plan;
use crate::protocol::Cost;
use core::iter::successors;

// Polynomials beyond this many bytes weigh heavily against a tile. Those that are kept for a
// gradient may be held for every layer at once.
const MEMORY: u64 = 1 << 28;
const KEPT_MEMORY: u64 = 1 << 25;

/// How many of the largest windows that fit are tried.
const WINDOWS: usize = 6;

/// A product to be tiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Question {
    pub(crate) product: Correlation,
    pub(crate) ring: u32,
    /// Whether one party knows the image, and whether one knows the filter.
    pub(crate) is_held: [bool; 2],
    /// The ring of a weight gradient that is to use the same encryption of the image. Its cost is
    /// then counted too.
    pub(crate) gradient_ring: Option<u32>,
}

/// Sizes that cut `all` into equal pieces, each about a tenth smaller than the one before.
fn sizes(all: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let balanced = move |size: usize| all.div_ceil(all.div_ceil(size));
    successors((most > 0).then(|| balanced(most)), move |&size| {
        (size > 1).then(|| balanced(size * 9 / 10))
    })
}

/// Sizes for the lowest digit, where factors of two make the plaintexts short.
fn even_sizes(all: usize, most: usize) -> impl Iterator<Item = usize> {
    let powers = (3..=all.next_power_of_two().ilog2()).map(|bits| 1 << bits);
    let rounded =
        sizes(all, most).map(|size| if size > 32 { size.next_multiple_of(8) } else { size });
    powers.chain(rounded).filter(move |&size| size <= most)
}

/// The whole image, and then ever smaller windows.
fn windows(whole: Axes) -> impl Iterator<Item = Axes> {
    successors(Some(whole), |&(mut tile)| {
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

/// Tiles that fill a polynomial, with the outer axis of `encrypted` as the lowest digit.
fn packings(
    whole: Correlation,
    degree: usize,
    encrypted: Operand,
) -> impl Iterator<Item = Packing> {
    let (is_image, Axes { f, g, k, .. }) = (encrypted == Operand::Image, whole.sizes);
    let (own, other, lowest) = if is_image { (f, g, Digit::F) } else { (g, f, Digit::G) };
    let rooms = windows(whole.sizes)
        .map(move |window| (window, degree / Packing::window(window).iter().product::<usize>()));
    rooms.filter(|&(_, room)| room > 0).take(WINDOWS).flat_map(move |(window, room)| {
        even_sizes(own, room).flat_map(move |own| {
            sizes(k, room / own).filter_map(move |k| {
                let other = sizes(other, room / own / k).next()?;
                let (f, g) = if is_image { (own, other) } else { (other, own) };
                Some(Packing { whole, tile: Axes { f, g, k, ..window }, lowest })
            })
        })
    })
}

impl Question {
    pub(super) fn cheapest(&self, plan: &Plan) -> Option<(Tiling, Cost)> {
        let encoded_ring = self.ring.max(self.gradient_ring.unwrap_or(0));
        let operands = [Operand::Image, Operand::Filter];
        let mut best: Option<(u128, Tiling, Cost)> = None;
        for parameters in Parameters::candidates(encoded_ring).filter(|choice| choice.can_flood(1))
        {
            let parameters = Parameters { ring: self.ring, ..parameters };
            for &encrypted in &operands[..if self.gradient_ring.is_some() { 1 } else { 2 }] {
                for packing in packings(self.product, parameters.degree, encrypted) {
                    let tiling = Tiling {
                        parameters,
                        encoded_ring,
                        packing,
                        encrypted,
                        is_second_use: false,
                    };
                    let cost = self.cost(&tiling, plan);
                    let nanos = plan.nanos(cost);
                    if best.is_none_or(|(least, ..)| nanos < least)
                        && tiling.is_private()
                        && self.gradient_ring.is_none_or(|ring| tiling.gradient(ring).is_private())
                    {
                        best = Some((nanos, tiling, cost));
                    }
                }
            }
        }
        best.map(|(_, tiling, cost)| (tiling, cost))
    }

    fn cost(&self, tiling: &Tiling, plan: &Plan) -> Cost {
        let is_one_way = self.is_held[tiling.plain() as usize];
        let (mut cost, mut memory) =
            (tiling.encrypting(is_one_way) + tiling.replying(is_one_way), MEMORY);
        if let Some(ring) = self.gradient_ring {
            (cost, memory) = (cost + tiling.gradient(ring).replying(false), KEPT_MEMORY);
        }
        // On a slow link, most of the computing overlaps the sending.
        let nanos = cost.nanos / if plan.is_slow() { 10 } else { 1 };
        Cost { nanos: nanos + 1000 * tiling.memory().saturating_sub(memory), ..cost }
    }
}
