//! A seeded, stratified split.

use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// For each row, whether it is held out. Each class gives its share, and keeps a row to train on.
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
