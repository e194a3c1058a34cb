//! The search for a product's cheapest tiling.

use super::Plan;
use super::costs::{Cost, encrypting, replying};
use crate::base::Bounds;
use crate::lattice::{Axes, Correlation, Digit, Multiplicand, Packing, Parameters, Tiling};
use core::iter::successors;

// A tiling that holds more than this many bytes of polynomials is penalized. The allowance is
// smaller for ciphertexts that are kept for a gradient, since every layer's may be held at once.
const MEMORY: u64 = 1 << 28;
const KEPT_MEMORY: u64 = 1 << 25;

/// How many of the largest windows that fit are tried.
const WINDOWS: usize = 6;

/// The lengths of a row that are tried. An odd one makes whole pairs for the kernel with its uniform
/// half. Only a slow link takes the last, which suits the usual numbers of channels.
const KEYS: [usize; 5] = [1, 3, 7, 15, 32];

/// A product to be tiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TilingProblem {
    pub(super) product: Correlation,
    pub(super) ring: u32,
    /// The bounds of the image if one party knows it, and likewise of the filter.
    pub(super) held: [Option<Bounds>; 2],
    /// The bounds of the image if it is split between the parties, whose shares are then its
    /// values.
    pub(super) split_values: Option<Bounds>,
    /// The axis along which it is split in two, if there is one.
    pub(super) split_axis: Option<Digit>,
    /// The ring of a weight gradient that is to use the same encryption of the image. Its cost is
    /// then counted too.
    pub(super) gradient_ring: Option<u32>,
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
    encrypted: Multiplicand,
) -> impl Iterator<Item = Packing> {
    let is_image = encrypted == Multiplicand::Image;
    let Axes { f, g, k, .. } = whole.sizes;
    let [own, other] = if is_image { [f, g] } else { [g, f] };
    let lowest = if is_image { Digit::F } else { Digit::G };
    let rooms = windows(whole.sizes)
        .map(move |window| (window, degree / Packing::window(window).iter().product::<usize>()));
    rooms.filter(|&(_, room)| room > 0).take(WINDOWS).flat_map(move |(window, room)| {
        even_sizes(own, room).flat_map(move |own| {
            sizes(k, room / own).filter_map(move |k| {
                let other = sizes(other, room / own / k).next()?;
                let [f, g] = if is_image { [own, other] } else { [other, own] };
                Some(Packing::new(whole, Axes { f, g, k, ..window }, lowest))
            })
        })
    })
}

/// The `cost` if the image is split between the parties along `axis`. Each tile is then sent in one
/// direction only, but for the one in which their parts meet.
fn sent_if_split(cost: Cost, tiling: &Tiling, axis: Option<Digit>) -> Cost {
    let is_along_rows = axis == Some(Digit::F) && tiling.encrypted == Multiplicand::Image;
    let tiles = axis.map_or(1, |axis| tiling.packing.tiles_along(axis));
    let tiles = if is_along_rows { tiles.min(tiling.rows()) } else { tiles } as u64;
    Cost { bits: cost.bits * (tiles + 1) / (2 * tiles), ..cost }
}

/// The cost of the replies. Each sums over k, so only a split along f makes any of them needless.
fn replying_if_split(tiling: &Tiling, axis: Option<Digit>) -> Cost {
    sent_if_split(replying(tiling), tiling, axis.filter(|&axis| axis == Digit::F))
}

impl TilingProblem {
    /// What the split's axis becomes in this product's gradient.
    pub(super) fn turned_axis(&self) -> Option<Digit> {
        self.split_axis.map(|axis| if axis == Digit::F { Digit::K } else { Digit::F })
    }

    pub(super) fn cheapest(&self, plan: &Plan) -> Option<(Tiling, Cost)> {
        let encoded_ring = self.ring.max(self.gradient_ring.unwrap_or(0));
        let operands: &[Multiplicand] = match self.gradient_ring {
            // Only an encrypted image can serve the gradient too.
            Some(_) => &[Multiplicand::Image],
            None => &[Multiplicand::Image, Multiplicand::Filter],
        };
        let drafts = operands.iter().flat_map(|&encrypted| {
            let known = self.held[1 - encrypted as usize];
            let directions = if known.is_some() { 1 } else { 2 };
            let share = Parameters::largest_share(encoded_ring);
            let known = known.or(self.split_values.filter(|_| encrypted == Multiplicand::Filter));
            let largest = known.map_or(share, |bounds| share.min(bounds.magnitude() as u64));
            Parameters::drafts(self.ring, directions).flat_map(move |parameters| {
                packings(self.product, parameters.degree, encrypted).map(move |packing| Tiling {
                    parameters,
                    encoded_ring,
                    packing,
                    encrypted,
                    largest,
                    is_second_use: false,
                    keys: 1,
                })
            })
        });
        let lengths = match self.gradient_ring {
            Some(_) => 1,
            None => KEYS.len() - usize::from(!plan.is_slow()),
        };
        let tilings = drafts.filter_map(|draft| self.with_modulus(draft)).flat_map(|tiling| {
            let enough = KEYS.partition_point(|&most| most < tiling.rows()) + 1;
            KEYS.into_iter().take(lengths.min(enough)).map(move |most| tiling.with_keys(most))
        });
        let costs = tilings.map(|tiling| (tiling, self.cost(&tiling, plan)));
        costs.min_by_key(|&(_, cost)| plan.nanos(cost))
    }

    /// `draft` with the smallest modulus that serves each use of its ciphertexts, or `None` if that
    /// is not secure.
    fn with_modulus(&self, draft: Tiling) -> Option<Tiling> {
        let second_use = self.gradient_ring.map_or(0, |ring| draft.gradient(ring).needed_bits());
        let bits = draft.needed_bits().max(second_use);
        Some(Tiling {
            parameters: draft.parameters.with_modulus(bits, draft.encoded_ring)?,
            ..draft
        })
    }

    fn cost(&self, tiling: &Tiling, plan: &Plan) -> Cost {
        // The filter has no axis f.
        let axis = self
            .split_axis
            .filter(|&axis| tiling.encrypted == Multiplicand::Image || axis == Digit::K);
        let mut cost = sent_if_split(encrypting(tiling), tiling, axis)
            + replying_if_split(tiling, self.split_axis);
        let mut allowance = MEMORY;
        if let Some(ring) = self.gradient_ring {
            cost = cost + replying_if_split(&tiling.gradient(ring), self.turned_axis());
            allowance = KEPT_MEMORY;
        }
        plan.lattice_cost(cost, tiling.memory().saturating_sub(allowance))
    }
}
