//! Carry networks, from a ripple to a prefix tree.
//!
//! In GMW a gate costs little and an OT much, and gates with a common input share an OT. So a
//! bit's gates all take its `differ` wire, and a block's all take the carry from below it.

use super::{Bit, Builder};
use alloc::{vec, vec::Vec};

/// How sums propagate their carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Adders {
    /// One AND gate and one level a bit.
    Ripple,
    /// Ever longer blocks that ripple side by side: √(2n) levels, for as many more OTs.
    Blocks,
    /// Blocks of blocks, which make a prefix tree: more gates, logarithmic depth.
    Shallow,
}

impl Adders {
    /// Every kind, from the fewest gates to the fewest levels.
    pub const ALL: &[Self] = &[Self::Ripple, Self::Blocks, Self::Shallow];

    fn tiers(self) -> usize {
        match self {
            Self::Ripple => 1,
            Self::Blocks => 2,
            Self::Shallow => 5,
        }
    }
}

/// One place of a sum.
#[derive(Clone, Copy)]
struct Place {
    differ: Bit,
    /// The carry out, unless the two bits differ.
    either: Bit,
}

/// The carry out of a run of places is `makes`, or the carry into it if it `passes`.
#[derive(Clone, Copy)]
struct Carry {
    makes: Bit,
    passes: Bit,
}

impl Builder {
    /// `a + b + carry`, modulo 2 to their common length.
    pub(super) fn sum(&mut self, adders: Adders, a: &[Bit], b: &[Bit], carry: Bit) -> Vec<Bit> {
        let place = |(&a, &b): (&Bit, &Bit)| Place {
            differ: self.xor(a, b),
            // A constant, if there is one, folds more gates away.
            either: a.min(b),
        };
        let places: Vec<Place> = a.iter().zip(b).map(place).collect();
        let first = Carry { makes: carry, passes: Bit::ZERO };
        let carries = self.block(adders.tiers(), first, &places, usize::MAX);
        places
            .iter()
            .zip(carries)
            .map(|(place, carry)| self.xor(place.differ, carry.makes))
            .collect()
    }

    fn ready_at(&self, carry: Carry) -> usize {
        self.depth(carry.makes).max(self.depth(carry.passes))
    }

    fn rippled(&mut self, below: Carry, Place { differ, either }: Place) -> Carry {
        Carry {
            makes: self.select(differ, below.makes, either),
            passes: self.and(differ, below.passes),
        }
    }

    /// `first`, and the carries out of as many `places` as are ready by the level `deadline`. Each
    /// step takes in the longest block of the tier below that is ready in time for it.
    fn block(
        &mut self,
        tier: usize,
        first: Carry,
        places: &[Place],
        deadline: usize,
    ) -> Vec<Carry> {
        let mut carries = vec![first];
        while let [place, later @ ..] = &places[carries.len() - 1..] {
            let below = carries[carries.len() - 1];
            let mut next = vec![self.rippled(below, *place)];
            if self.ready_at(next[0]) > deadline {
                break;
            }
            // Before its first gate, a carry is a constant or an input, and rippling is as fast.
            if let (2.., Some(in_time @ 1..)) = (tier, self.ready_at(next[0]).checked_sub(1)) {
                let alone = self.rippled(Carry { makes: Bit::ZERO, passes: Bit::ONE }, *place);
                for above in self.block(tier - 1, alone, later, in_time).into_iter().skip(1) {
                    let passed = self.and(above.passes, below.makes);
                    next.push(Carry {
                        makes: self.xor(above.makes, passed),
                        passes: self.and(above.passes, below.passes),
                    });
                }
            }
            carries.append(&mut next);
        }
        carries
    }
}
