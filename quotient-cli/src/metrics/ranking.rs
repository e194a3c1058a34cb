//! How well a score tells one class from the rest.

/// The rows that have one score.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub(crate) score: f64,
    /// The number of rows that are not of the class, and the number that are.
    pub(crate) rows: [u64; 2],
}

/// Test rows, from the lowest score for `class` to the highest.
#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    pub(crate) class: usize,
    ties: Vec<Tie>,
}

/// ln(1 + e^x), for x of any size.
pub(super) fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

impl Ranking {
    pub(super) fn new(class: usize, mut ties: Vec<Tie>) -> Self {
        ties.retain(|tie| tie.rows != [0, 0]);
        ties.sort_unstable_by(|a, b| a.score.total_cmp(&b.score));
        ties.dedup_by(|next, kept| {
            let is_same = next.score == kept.score;
            if is_same {
                kept.rows = [0, 1].map(|side| kept.rows[side] + next.rows[side]);
            }
            is_same
        });
        Self { class, ties }
    }

    fn totals(&self) -> [f64; 2] {
        [0, 1].map(|side| self.ties.iter().map(|tie| tie.rows[side] as f64).sum())
    }

    /// The false and the true positive rate at each threshold, if there are rows on both sides.
    pub(crate) fn roc(&self) -> Option<Vec<[f64; 2]>> {
        let totals = self.totals();
        let rates = self.ties.iter().rev().scan([0; 2], |above, tie| {
            *above = [0, 1].map(|side| above[side] + tie.rows[side]);
            Some([0, 1].map(|side| above[side] as f64 / totals[side]))
        });
        (!totals.contains(&0.0)).then(|| [[0.0; 2]].into_iter().chain(rates).collect())
    }

    /// The area under the ROC curve, in which a tie counts as half.
    pub(crate) fn auc(&self) -> Option<f64> {
        let area = |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]) / 2.0;
        Some(self.roc()?.windows(2).map(area).sum::<f64>().min(1.0))
    }

    /// The mean log loss, where scores are log-odds.
    pub(super) fn log_loss(&self) -> f64 {
        let loss = |&Tie { score, rows }: &Tie| {
            rows[0] as f64 * softplus(score) + rows[1] as f64 * softplus(-score)
        };
        self.ties.iter().map(loss).sum::<f64>() / self.totals().iter().sum::<f64>()
    }

    /// Where scores are log-odds: for up to `groups` groups of about as many rows, the mean
    /// probability, and the fraction that is of the class.
    pub(crate) fn calibration(&self, groups: usize) -> Vec<[f64; 2]> {
        #[derive(Clone, Default)]
        struct Quantile {
            rows: f64,
            expected: f64,
            found: f64,
        }
        let total: f64 = self.totals().iter().sum();
        let mut sums = vec![Quantile::default(); groups];
        let mut below = 0.0;
        for tie in &self.ties {
            let rows = (tie.rows[0] + tie.rows[1]) as f64;
            let place = (below + rows / 2.0) / total * groups as f64;
            let group = &mut sums[(place as usize).min(groups - 1)];
            group.rows += rows;
            group.expected += rows * (-softplus(-tie.score)).exp();
            group.found += tie.rows[1] as f64;
            below += rows;
        }
        sums.retain(|group| group.rows > 0.0);
        sums.iter().map(|group| [group.expected / group.rows, group.found / group.rows]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranking(ties: &[(f64, [u64; 2])]) -> Ranking {
        Ranking::new(1, ties.iter().map(|&(score, rows)| Tie { score, rows }).collect())
    }

    #[test]
    fn a_tie_counts_as_half_and_one_class_has_no_auc() {
        let mixed = ranking(&[(2.0, [0, 1]), (0.0, [1, 0]), (-1.0, [1, 0]), (0.0, [0, 1])]);
        assert_eq!(mixed.auc(), Some(3.5 / 4.0));
        assert_eq!(ranking(&[(1.0, [3, 0]), (2.0, [1, 0])]).auc(), None);
    }

    #[test]
    fn log_odds_of_any_size_have_a_finite_loss() {
        assert_eq!(ranking(&[(5000.0, [1, 1])]).log_loss(), 2500.0);
    }

    #[test]
    fn true_probabilities_lie_on_the_diagonal() {
        let points = ranking(&[(-3f64.ln(), [30, 10]), (4f64.ln(), [8, 32])]).calibration(10);
        assert_eq!(points.iter().map(|point| point[1]).collect::<Vec<_>>(), [0.25, 0.8]);
        assert!(points.iter().all(|[expected, found]| (expected - found).abs() < 1e-12));
    }
}
