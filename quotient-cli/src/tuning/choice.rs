//! Which candidate wins.

/// A gap in the loss of up to this many standard errors may be luck.
const STANDARD_ERRORS: f64 = 2.0;
/// A loss within this fraction of the best is as good, however many rows tell them apart.
const NEGLIGIBLE: f64 = 0.005;
/// Costs within this factor are as cheap as each other.
const SAME_COST: f64 = 1.25;

/// What the choice knows of a candidate.
pub(super) struct Contender {
    /// Its loss on each fold. Lower is better.
    pub(super) losses: Vec<f64>,
    pub(super) cost: f64,
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The standard deviation of a sample, which is 0 for a single value.
pub(super) fn deviation(values: &[f64]) -> f64 {
    let mean = mean(values);
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / (values.len() as f64 - 1.0).max(1.0)).sqrt()
}

impl Contender {
    /// Comparing fold by fold takes out how hard each fold is, which is most of the spread.
    fn is_as_good_as(&self, best: &Self) -> bool {
        let gaps =
            Vec::from_iter(self.losses.iter().zip(&best.losses).map(|(own, best)| own - best));
        let standard_error = deviation(&gaps) / (gaps.len() as f64).sqrt();
        mean(&gaps) <= (STANDARD_ERRORS * standard_error).max(NEGLIGIBLE * mean(&best.losses))
    }
}

/// The index of the winner. This finds the cheapest contender that cannot be told from the best,
/// and then takes the best of those that cost about as little.
pub(super) fn winner(contenders: &[Contender]) -> Option<usize> {
    let by_loss = |a: &&Contender, b: &&Contender| mean(&a.losses).total_cmp(&mean(&b.losses));
    let best = contenders.iter().min_by(by_loss)?;
    let good = contenders.iter().filter(|contender| contender.is_as_good_as(best));
    let least_cost = good.map(|contender| contender.cost).reduce(f64::min)?;
    let cheap = contenders.iter().enumerate().filter(|(_, it)| it.cost <= SAME_COST * least_cost);
    cheap.min_by(|a, b| by_loss(&a.1, &b.1)).map(|(index, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(contenders: &[([f64; 3], f64)]) -> Option<usize> {
        let contender =
            |&(losses, cost): &([f64; 3], f64)| Contender { losses: losses.into(), cost };
        winner(&contenders.iter().map(contender).collect::<Vec<_>>())
    }

    #[test]
    fn a_dearer_candidate_must_be_clearly_better() {
        let cheap = ([0.30, 0.50, 0.40], 1.0);
        assert_eq!(choose(&[cheap, ([0.25, 0.54, 0.39], 5.0)]), Some(0), "by chance");
        assert_eq!(choose(&[cheap, ([0.299, 0.499, 0.399], 5.0)]), Some(0), "by a trifle");
        assert_eq!(choose(&[cheap, ([0.28, 0.48, 0.38], 5.0)]), Some(1), "on every fold");
        assert_eq!(choose(&[cheap, ([0.25, 0.54, 0.39], 1.1)]), Some(1), "at about its cost");
    }
}
