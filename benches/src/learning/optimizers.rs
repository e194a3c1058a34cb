//! The optimizers that the paper compares its own with.

use quotient_core::testing::Dice;

/// The paper's Algorithm 6, for one tensor.
#[derive(Clone)]
pub(super) struct StandardAmsGrad {
    epsilon: f32,
    means: Vec<f32>,
    variances: Vec<f32>,
    peaks: Vec<f32>,
}

impl StandardAmsGrad {
    pub(super) const USUAL_EPSILON: f32 = 1e-8;

    pub(super) fn new(len: usize, epsilon: f32) -> Self {
        let zeros = vec![0.0; len];
        Self { epsilon, means: zeros.clone(), variances: zeros.clone(), peaks: zeros }
    }

    /// Replaces each entry of `gradient` with the direction of its weight's step.
    pub(super) fn direct(&mut self, gradient: &mut [f32]) {
        // A moment that decays for long would become subnormal, and very slow.
        let flushed = |x: f32| if x.abs() < 1e-30 { 0.0 } else { x };
        let moments = self.means.iter_mut().zip(&mut self.variances).zip(&mut self.peaks);
        for (g, ((mean, variance), peak)) in gradient.iter_mut().zip(moments) {
            *mean = flushed(0.9 * *mean + 0.1 * *g);
            *variance = flushed(0.99 * *variance + 0.01 * *g * *g);
            *peak = peak.max(*variance);
            *g = *mean / (peak.sqrt() + self.epsilon);
        }
    }
}

/// A number from 0 up to 1.
pub(super) fn uniform(dice: &mut Dice) -> f32 {
    (dice.word() >> 40) as f32 / (1 << 24) as f32
}

/// WAGE's rounding, which goes away from zero with the probability of the fraction.
pub(super) fn round_at_random(x: f32, dice: &mut Dice) -> i32 {
    let magnitude = (x.abs() + uniform(dice)) as i32;
    if x < 0.0 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_rounding_has_no_bias() {
        let dice = &mut Dice(1);
        for x in [-2.25, -0.1, 0.0, 0.7] {
            let sum: i32 = (0..10_000).map(|_| round_at_random(x, dice)).sum();
            assert!((sum as f32 / 10_000.0 - x).abs() < 0.02, "{x}: {sum}");
        }
    }

    #[test]
    fn amsgrad_divides_by_the_largest_variance_so_far() {
        let mut optimizer = StandardAmsGrad::new(1, 0.0);
        let directions = [-4.0, 0.0].map(|mut g| {
            optimizer.direct(std::slice::from_mut(&mut g));
            g
        });
        assert!((directions[0] + 1.0).abs() < 1e-6 && (directions[1] + 0.9).abs() < 1e-6);
    }
}
