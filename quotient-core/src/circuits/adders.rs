//! Carry networks, from a ripple to a prefix tree.
//!
//! In GMW a gate costs little and an OT much, and gates with a common input share an OT. So all the
//! gates of one column have its `differ` wire as an input, and all those that join a block to the
//! sum have the carry from below it.

use super::{Bit, Builder, ChainForm};
use crate::kernels::internal::{Chain, ChainKind};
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

/// Whether chains take the place of AND gates where they take fewer OTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Chains {
    None,
    /// As long as they can be, for the fewest rounds.
    Long,
    /// The adder of two shares is cut into chains of at most so many columns, since a chain sends
    /// the square of its length. Each further chain takes two rounds and one OT.
    Short(usize),
}

/// How a formula's arithmetic is put into gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Style {
    pub(crate) adders: Adders,
    pub(crate) chains: Chains,
}

impl Style {
    /// With AND gates alone.
    pub(crate) const fn plain(adders: Adders) -> Self {
        Self { adders, chains: Chains::None }
    }

    /// Whether a run of this many `links` is made a chain. AND gates do a shorter one as cheaply.
    pub(super) fn chains(self, links: usize) -> bool {
        self.chains != Chains::None && (5..=Chain::MOST_LINKS).contains(&links)
    }
}

/// One column of a sum.
#[derive(Clone, Copy)]
struct Column {
    differ: Bit,
    /// The two bits. Where they are equal, either is the carry out.
    bits: [Bit; 2],
}

/// The carry out of a run of columns is `makes` ⊕ `passes` ∧ the carry into it.
#[derive(Clone, Copy)]
struct Carry {
    makes: Bit,
    passes: Bit,
}

/// A sum modulo a power of two.
pub(super) struct Sum {
    pub(super) bits: Vec<Bit>,
    /// Entry i says whether the carry into the sum was 1 and turned its lowest i bits to zero.
    /// Those for the highest bits may be missing. They take no OT besides the sum's.
    pub(super) rolled_over: Vec<Bit>,
}

impl Builder {
    /// `a + b + carry`, modulo 2 to their common length.
    pub(super) fn sum(&mut self, style: Style, a: &[Bit], b: &[Bit], carry: Bit) -> Sum {
        let column = |(&a, &b): (&Bit, &Bit)| Column { differ: self.xor(a, b), bits: [a, b] };
        let columns: Vec<Column> = a.iter().zip(b).map(column).collect();
        let carried = &columns[..columns.len() - 1];
        // Where one number only repeats a bit, such as its sign, a carry can only pass or end.
        let repeats = |side: usize| {
            let last = carried.last().map_or(Bit::ZERO, |column| column.bits[side]);
            (carried.iter().rev().take_while(|column| column.bits[side] == last).count(), last)
        };
        let (run, repeated) = repeats(0).max(repeats(1));
        let is_known = carry == repeated && run == carried.len();
        let run = if style.chains(run + 1) && !is_known { run } else { 0 };
        let (lower, upper) = carried.split_at(carried.len() - run);

        let first = Carry { makes: carry, passes: carry };
        let lower = self.block(style.adders.tiers(), first, lower, usize::MAX);
        let mut carries: Vec<Bit> = lower.iter().map(|carry| carry.makes).collect();
        if run > 0 {
            let unlike = self.xor(carries[carries.len() - 1], repeated);
            let inputs =
                Vec::from_iter([unlike].into_iter().chain(upper.iter().map(|it| it.differ)));
            let passed = self.chain(ChainForm::of(ChainKind::Conjunctions), &inputs);
            carries.extend(passed[1..].iter().map(|&unlike| self.xor(unlike, repeated)));
        }
        let bits = columns.iter().zip(carries).map(|(it, carry)| self.xor(it.differ, carry));
        Sum { bits: bits.collect(), rolled_over: lower.iter().map(|carry| carry.passes).collect() }
    }

    /// The AND of each of `bits` with all before it.
    pub(super) fn conjunctions(&mut self, style: Style, bits: &[Bit]) -> Vec<Bit> {
        if style.chains(bits.len()) {
            return self.chain(ChainForm::of(ChainKind::Conjunctions), bits);
        }
        let columns = bits[1..].iter().map(|&differ| Column { differ, bits: [Bit::ZERO, differ] });
        let first = Carry { makes: bits[0], passes: Bit::ZERO };
        let carries = self.block(style.adders.tiers(), first, &Vec::from_iter(columns), usize::MAX);
        carries.iter().map(|carry| carry.makes).collect()
    }

    fn ready_at(&self, carry: Carry) -> usize {
        self.depth(carry.makes).max(self.depth(carry.passes))
    }

    fn rippled(&mut self, below: Carry, Column { differ, bits: [a, b] }: Column) -> Carry {
        // Where the bits are equal, either will do. Picking the one that is the carry itself, or
        // else a constant, makes the gate fold away.
        let either = if [a, b].contains(&below.makes) { below.makes } else { a.min(b) };
        Carry {
            makes: self.select(differ, below.makes, either),
            passes: self.and(differ, below.passes),
        }
    }

    /// `first`, and then the carries out of as many `columns` as are ready by the level `deadline`.
    /// Each step takes in the longest block of the tier below that is ready in time for it.
    fn block(
        &mut self,
        tier: usize,
        first: Carry,
        columns: &[Column],
        deadline: usize,
    ) -> Vec<Carry> {
        let mut carries = vec![first];
        while let [column, later @ ..] = &columns[carries.len() - 1..] {
            let below = carries[carries.len() - 1];
            let mut next = vec![self.rippled(below, *column)];
            if self.ready_at(next[0]) > deadline {
                break;
            }
            // Before its first gate, a carry is a constant or an input, and rippling is as fast.
            if let (2.., Some(in_time @ 1..)) = (tier, self.ready_at(next[0]).checked_sub(1)) {
                let alone = self.rippled(Carry { makes: Bit::ZERO, passes: Bit::ONE }, *column);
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
