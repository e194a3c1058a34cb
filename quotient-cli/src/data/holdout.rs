//! Seeded parts of a file's rows: a holdout, folds and samples.

use super::Dataset;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// For each row, whether it is held out. Each class gives the same `fraction` of its rows, but
/// keeps at least one to train on.
pub(super) fn held_out(labels: &[u16], fraction: f64, seed: u64) -> Vec<bool> {
    let mut left = vec![0u64; labels.iter().max().map_or(0, |&most| usize::from(most) + 1)];
    labels.iter().for_each(|&label| left[usize::from(label)] += 1);
    let mut wanted: Vec<u64> = left
        .iter()
        .map(|&rows| ((rows as f64 * fraction).round() as u64).min(rows.saturating_sub(1)))
        .collect();
    let mut random = ChaCha20Rng::seed_from_u64(seed);
    let draw = |&label: &u16| {
        let class = usize::from(label);
        let is_held = random.next_u64() % left[class] < wanted[class];
        left[class] -= 1;
        wanted[class] -= u64::from(is_held);
        is_held
    };
    labels.iter().map(draw).collect()
}

impl Dataset {
    /// The rows to train on and to validate on, for each of `count` folds. Dealing the rows out in
    /// the order of their labels gives each fold its share of every class, or of every size.
    pub(crate) fn folds(&self, count: usize, seed: u64) -> Vec<[Self; 2]> {
        let mut random = ChaCha20Rng::seed_from_u64(seed);
        let mut order = self.rows.clone();
        order.sort_by_cached_key(|&row| (self.labels.encoded(row), random.next_u64()));
        let part = |fold: usize, is_held: bool| {
            let rows =
                order.iter().enumerate().filter(|(place, _)| (place % count == fold) == is_held);
            self.with_rows(rows.map(|(_, &row)| row).collect())
        };
        (0..count).map(|fold| [part(fold, false), part(fold, true)]).collect()
    }

    /// The rows that `other` has, which is the same file under another schema.
    pub(crate) fn with_rows_of(&self, other: &Self) -> Self {
        self.with_rows(other.rows.clone())
    }

    /// A sample of at most `most` rows, which is the same each time.
    pub(crate) fn sample(&self, most: u64) -> Self {
        // Every nth row could miss a class that comes in turn with the others.
        let mut random = ChaCha20Rng::seed_from_u64(0);
        let mut left = self.rows.len() as u64;
        let mut wanted = most;
        let is_taken = |_: &usize| {
            let is_taken = random.next_u64() % left < wanted;
            left -= 1;
            wanted -= u64::from(is_taken);
            is_taken
        };
        self.with_rows(self.rows.iter().copied().filter(is_taken).collect())
    }

    pub(crate) fn has_counts(&self) -> bool {
        self.labels.are_counts()
    }

    /// Each row's label as its file has it, if labels are numbers.
    pub(crate) fn truths(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|&row| self.labels.truth(row))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_class_gives_its_share_and_the_seed_decides_which_rows() {
        let labels: Vec<u16> =
            (0..101).map(|row| if row == 100 { 2 } else { u16::from(row % 10 == 0) }).collect();
        let held = held_out(&labels, 0.2, 1);
        let of_class = |class| {
            labels.iter().zip(&held).filter(|&(&label, &held)| held && label == class).count()
        };
        assert_eq!([of_class(0), of_class(1), of_class(2)], [18, 2, 0]);
        assert_eq!(held, held_out(&labels, 0.2, 1));
        assert_ne!(held, held_out(&labels, 0.2, 2));
    }
}
