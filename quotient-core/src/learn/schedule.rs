//! Which rows each step takes, and how far its learning rate has fallen. All public.

use super::model::public_random;
use crate::base::bit_length;
use alloc::vec::Vec;
use rand_chacha::rand_core::Rng;

pub(super) const MAX_HALVINGS: u32 = 4;

/// The batches of a run. Any step's can be had at once, in memory that does not grow with rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    /// The rows of the data, at least one.
    pub rows: u64,
    /// The rows of a batch, at least one. An epoch's last batch may be shorter.
    pub batch: u64,
    /// The steps of the whole run.
    pub steps: u64,
    /// Decides the order.
    pub seed: u64,
}

impl Schedule {
    /// The steps that take every row once.
    pub fn steps_per_epoch(&self) -> u64 {
        self.rows.div_ceil(self.batch)
    }

    /// The learning rate halves each time the remaining steps halve, four times at most.
    pub fn halvings(&self, step: u64) -> u32 {
        (self.steps / self.steps.saturating_sub(step).max(1)).max(1).ilog2().min(MAX_HALVINGS)
    }

    /// 4, 3, 2 and 1 halvings, until 1/64, 1/32, 1/16 and ⅛ of the steps.
    pub(super) fn warming(&self, step: u64) -> u32 {
        bit_length(self.steps / 8 / step.saturating_add(1)).min(MAX_HALVINGS)
    }

    /// The rows of the batch of `step`, which counts from 0.
    pub fn rows_of(&self, step: u64) -> Vec<u64> {
        let epoch = step / self.steps_per_epoch();
        let first = step % self.steps_per_epoch() * self.batch;
        let mut random = public_random(self.seed, 1 + epoch);
        let keys: [u64; 8] = core::array::from_fn(|_| random.next_u64());
        (first..self.rows.min(first + self.batch))
            .map(|place| self.shuffled(&keys, place))
            .collect()
    }

    /// A Feistel permutation of a power of four, repeated until it lands on a row.
    fn shuffled(&self, keys: &[u64], mut place: u64) -> u64 {
        let half = (self.rows.ilog2() / 2 + 1).max(4);
        loop {
            let mut high = place >> half;
            let mut low = place & ((1 << half) - 1);
            for key in keys {
                let mixed = (low ^ key).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let mixed = (mixed ^ mixed >> 29).wrapping_mul(key | 1);
                (high, low) = (low, high ^ mixed >> (64 - half));
            }
            place = high << half | low;
            if place < self.rows {
                return place;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_epoch_takes_every_row_once_in_a_new_order() {
        for rows in [1, 2, 37, 256, 1000] {
            let schedule = Schedule { rows, batch: 16, steps: 1000, seed: 3 };
            let per_epoch = schedule.steps_per_epoch();
            let epoch = |epoch: u64| -> Vec<u64> {
                (0..per_epoch).flat_map(|step| schedule.rows_of(epoch * per_epoch + step)).collect()
            };
            let mut first = epoch(0);
            assert!(rows < 37 || first != epoch(1));
            first.sort();
            assert_eq!(first, (0..rows).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_rate_halves_as_the_remaining_steps_do() {
        let schedule = Schedule { rows: 1, batch: 1, steps: 64, seed: 0 };
        assert_eq!(
            [0, 31, 32, 47, 48, 56, 60, 63].map(|step| schedule.halvings(step)),
            [0, 0, 1, 1, 2, 3, 4, 4]
        );
    }
}
