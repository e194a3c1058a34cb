//! The parameters of silent OT.
//!
//! | parameter set | bits sent for each OT | first seed on a slow link, both directions |
//! | --- | --- | --- |
//! | b9 | 2.42 | 0.33 MB |
//! | b10 | 1.32 | 0.60 MB |
//! | b11 | 0.72 | 1.14 MB |
//!
//! A longer session takes a larger set, and a query of a few rows stays with SoftSpoken. The plan works out
//! the session's length from the network and the number of steps, or of rows to answer.
//!
//! The messages of step 1 are sent before they are needed, so taking OTs seldom costs a round. To save
//! memory, the store keeps only roots and messages, and grows a tree when its OTs are used. The sender
//! therefore grows each tree twice.

/// An instance of LPN with regular noise over a 10-local code. An *epoch* makes t·2^h OTs from t
/// trees of depth h and a table of k OTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lpn {
    /// k, the OTs of the table.
    pub(super) table: usize,
    /// t, the trees of an epoch.
    pub(super) trees: usize,
    /// h, the levels of a tree.
    pub(super) depth: usize,
}

/// The most levels of any tree.
pub(super) const MOST_DEPTH: usize = 11;

impl Lpn {
    /// Security-relevant: emp-ot's b9, b10 and b11, from its `docs/lpn-security.md` at 0cfe228. The
    /// cheapest known attack on each takes 2^141 or more. Change no number: more trees are weaker.
    pub(crate) const SETS: [Self; 3] = [
        Self { table: 1 << 16, trees: 2400, depth: 9 },
        Self { table: 1 << 17, trees: 2800, depth: 10 },
        Self { table: 1 << 18, trees: 3800, depth: MOST_DEPTH },
    ];

    /// Insecure, and so small that a test goes through many epochs.
    #[cfg(any(test, feature = "testing"))]
    pub(crate) const TOY: Self = Self { table: 1 << 10, trees: 24, depth: 9 };

    /// The OTs of one tree.
    pub(crate) fn leaves(&self) -> usize {
        1 << self.depth
    }

    /// The OTs that an epoch uses up: its table, and one for each level of each tree.
    pub(crate) fn seed_len(&self) -> usize {
        self.table + self.trees * self.depth
    }

    pub(crate) fn table_bytes(&self) -> usize {
        16 * self.table
    }

    /// How many trees of an epoch make the next one's seed. They have the lowest indices, and are
    /// never handed out.
    pub(super) fn seed_trees(&self) -> usize {
        self.seed_len().div_ceil(self.leaves())
    }

    /// The bytes of a tree's message.
    pub(super) fn tree_bytes(&self) -> usize {
        16 * self.depth
    }

    /// The index, within its epoch, of the tree that is sent at `position`, counting through all
    /// epochs. The seed's trees are spread evenly among the others, so that steps of the same size
    /// have nearly the same traffic.
    pub(super) fn tree_at(&self, position: u64) -> usize {
        let place = (position % self.trees as u64) as usize;
        let [before, after] = [place, place + 1].map(|it| it * self.seed_trees() / self.trees);
        if after > before { before } else { self.seed_trees() + place - before }
    }

    /// How many trees must be sent, those for seeds included, before `usable` can be handed out.
    pub(super) fn positions(&self, usable: u64) -> u64 {
        let usable_in_epoch = (self.trees - self.seed_trees()) as u64;
        usable.checked_sub(1).map_or(0, |last| last * self.trees as u64 / usable_in_epoch + 1)
    }

    /// The bits that are sent for `count` OTs, after the first seed.
    pub(crate) fn bits(&self, count: u64) -> u64 {
        let usable_ots = (self.trees - self.seed_trees()) * self.leaves();
        let epoch_bits = 8 * self.trees * self.tree_bytes();
        (u128::from(count) * epoch_bits as u128 / usable_ots as u128) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    #[test]
    fn the_sets_have_their_published_sizes() {
        assert_eq!(
            Lpn::SETS.map(|set| set.trees * set.leaves()),
            [1_228_800, 2_867_200, 7_782_400]
        );
        assert_eq!(Lpn::SETS.map(|set| set.seed_len()), [87_136, 159_072, 303_944]);
        assert_eq!(Lpn::SETS.map(|set| (set.bits(1000) + 5) / 10), [242, 132, 72]);
    }

    #[test]
    fn every_tree_is_sent_once_an_epoch_and_none_before_it_is_needed() {
        for set in Lpn::SETS.into_iter().chain([Lpn::TOY]) {
            let order = Vec::from_iter((0..3 * set.trees as u64).map(|at| set.tree_at(at)));
            let mut second = order[set.trees..2 * set.trees].to_vec();
            second.sort_unstable();
            assert!(second.into_iter().eq(0..set.trees));
            let usable = (1..).zip(order).filter(|&(_, tree)| tree >= set.seed_trees());
            assert!((1..).zip(usable).all(|(count, (end, _))| set.positions(count) == end));
        }
    }
}
