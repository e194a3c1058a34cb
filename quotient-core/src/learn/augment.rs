//! Mirrors and turns of images, which are public permutations of a row and so cost nothing.

use super::model::public_random;
use crate::base::{Kind, Split, Tensor};
use crate::compute::{Compute, Gather};
use alloc::vec::Vec;
use rand_chacha::rand_core::Rng;

/// The streams from here on are the steps' moves. Those below belong to the epochs.
const FIRST_STREAM: u64 = 1 << 63;

/// How the rows of a batch are varied.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Augment {
    /// Not at all.
    #[default]
    None,
    /// Left and right may change places.
    Mirror,
    /// Any of the eight symmetries of a square, or of the four of another rectangle.
    Turns,
}

impl Augment {
    /// The `rows` of `step`, each moved as the public `seed` decides.
    pub fn apply<K: Kind>(
        self,
        compute: Compute<'_>,
        rows: Tensor<K>,
        seed: u64,
        step: u64,
    ) -> Tensor<K> {
        let [count, height, width, _] = rows.shape;
        let allowed = match self {
            Self::None => return rows,
            Self::Mirror => 0b001,
            Self::Turns if height == width => 0b111,
            Self::Turns => 0b011,
        };
        let mut random = public_random(seed, FIRST_STREAM | step);
        let moves = Vec::from_iter((0..count).map(|_| random.next_u32() & allowed));
        let moved = rows.gathered(compute, rows.shape, |at| {
            let [row, y, x] = [at / width / height, at / width % height, at % width];
            let x = if moves[row] & 1 == 0 { x } else { width - 1 - x };
            let y = if moves[row] & 2 == 0 { y } else { height - 1 - y };
            let [y, x] = if moves[row] & 4 == 0 { [y, x] } else { [x, y] };
            Some((row * height + y) * width + x)
        });
        Tensor { split: rows.split.map(Split::rearranged), ..moved }
    }
}
