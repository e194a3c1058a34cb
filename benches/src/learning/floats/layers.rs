//! The stages between the products.

use super::{Parameters, Stage};
use quotient_core::testing::Dice;

/// For each of so many `channels`, the sum of `term` of the entries of `a` and `b`.
fn channel_sums(channels: usize, [a, b]: [&[f32]; 2], term: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    let mut sums = vec![0.0; channels];
    for (a, b) in a.chunks(channels).zip(b.chunks(channels)) {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, &a), &b)| *sum += term(a, b));
    }
    sums
}

/// Replaces each of `values` with `change` of it and of its channel's entry in `by`.
fn for_channels(values: &mut [f32], by: &[f32], change: impl Fn(f32, f32) -> f32) {
    for values in values.chunks_mut(by.len()) {
        values.iter_mut().zip(by).for_each(|(value, &by)| *value = change(*value, by));
    }
}

fn multiply(mut values: Vec<f32>, factors: &[f32]) -> Vec<f32> {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values
}

pub(super) struct Bias(Parameters);

impl Bias {
    pub(super) fn new(channels: usize) -> Self {
        Self(Parameters::new(vec![0.0; channels]))
    }
}

impl Stage for Bias {
    fn forward(&mut self, mut input: Vec<f32>, _: bool) -> Vec<f32> {
        for_channels(&mut input, &self.0.values, |x, bias| x + bias);
        input
    }

    fn backward(&mut self, error: Vec<f32>) -> Vec<f32> {
        self.0.gradient = channel_sums(self.0.values.len(), [&error; 2], |error, _| error);
        error
    }

    fn parameters(&mut self) -> Option<&mut Parameters> {
        Some(&mut self.0)
    }
}

/// Batch normalization with a gain. A [`Bias`] follows it.
pub(super) struct BatchNorm {
    gains: Parameters,
    /// Running averages, for prediction.
    means: Vec<f32>,
    variances: Vec<f32>,
    batches: f32,
    /// One over each channel's deviation, and the normalized values, of the last batch.
    scales: Vec<f32>,
    normalized: Vec<f32>,
}

impl BatchNorm {
    pub(super) fn new(channels: usize) -> Self {
        let zeros = vec![0.0; channels];
        Self {
            gains: Parameters::new(vec![1.0; channels]),
            means: zeros.clone(),
            variances: zeros,
            batches: 0.0,
            scales: Vec::new(),
            normalized: Vec::new(),
        }
    }

    fn channel_means(&self, pair: [&[f32]; 2], term: impl Fn(f32, f32) -> f32) -> Vec<f32> {
        let share = self.means.len() as f32 / pair[0].len() as f32;
        channel_sums(self.means.len(), pair, |a, b| share * term(a, b))
    }
}

impl Stage for BatchNorm {
    fn forward(&mut self, mut values: Vec<f32>, is_training: bool) -> Vec<f32> {
        let means = if is_training {
            self.channel_means([&values; 2], |x, _| x)
        } else {
            self.means.clone()
        };
        for_channels(&mut values, &means, |x, mean| x - mean);
        let variances = if is_training {
            self.channel_means([&values; 2], |a, b| a * b)
        } else {
            self.variances.clone()
        };
        self.scales = variances.iter().map(|variance| (variance + 1e-5).sqrt().recip()).collect();
        for_channels(&mut values, &self.scales, |x, scale| x * scale);
        if is_training {
            self.batches += 1.0;
            let weight = self.batches.recip().max(0.1);
            for_channels(&mut self.means, &means, |old, new| old + weight * (new - old));
            for_channels(&mut self.variances, &variances, |old, new| old + weight * (new - old));
            self.normalized.clone_from(&values);
        }
        for_channels(&mut values, &self.gains.values, |x, gain| x * gain);
        values
    }

    /// With n the normalized values, the error below is gain × scale × (e − mean(e) − n × mean(e·n)).
    fn backward(&mut self, mut error: Vec<f32>) -> Vec<f32> {
        let count = (error.len() / self.means.len()) as f32;
        let means = self.channel_means([&error; 2], |error, _| error);
        let slopes = self.channel_means([&error, &self.normalized], |error, n| error * n);
        self.gains.gradient = slopes.iter().map(|slope| slope * count).collect();
        for_channels(&mut error, &means, |error, mean| error - mean);
        for_channels(&mut self.normalized, &slopes, |n, slope| n * slope);
        error.iter_mut().zip(&self.normalized).for_each(|(error, along)| *error -= along);
        let factors = multiply(self.scales.clone(), &self.gains.values);
        for_channels(&mut error, &factors, |error, factor| error * factor);
        error
    }

    fn parameters(&mut self) -> Option<&mut Parameters> {
        Some(&mut self.gains)
    }
}

#[derive(Default)]
pub(super) struct Relu {
    slopes: Vec<f32>,
}

impl Stage for Relu {
    fn forward(&mut self, input: Vec<f32>, _: bool) -> Vec<f32> {
        self.slopes = input.iter().map(|&x| f32::from(x > 0.0)).collect();
        multiply(input, &self.slopes)
    }

    fn backward(&mut self, error: Vec<f32>) -> Vec<f32> {
        multiply(error, &self.slopes)
    }
}

/// Drops a quarter of the values. The paper does not give its rate.
pub(super) struct Dropout {
    dice: Dice,
    factors: Vec<f32>,
}

impl Dropout {
    pub(super) fn new(dice: Dice) -> Self {
        Self { dice, factors: Vec::new() }
    }
}

impl Stage for Dropout {
    fn forward(&mut self, input: Vec<f32>, is_training: bool) -> Vec<f32> {
        if !is_training {
            return input;
        }
        let factor = |_| f32::from(self.dice.word() & 3 != 0) / 0.75;
        self.factors = input.iter().map(factor).collect();
        multiply(input, &self.factors)
    }

    fn backward(&mut self, error: Vec<f32>) -> Vec<f32> {
        multiply(error, &self.factors)
    }
}

pub(super) struct MaxPool {
    input: [usize; 3],
    window: [usize; 2],
    input_len: usize,
    /// For each output, where in the input it came from.
    winners: Vec<u32>,
}

impl MaxPool {
    pub(super) fn new(input: [usize; 3], window: [usize; 2]) -> Self {
        Self { input, window, input_len: 0, winners: Vec::new() }
    }
}

impl Stage for MaxPool {
    fn forward(&mut self, input: Vec<f32>, _: bool) -> Vec<f32> {
        let [height, width, channels] = self.input;
        let [high, wide] = self.window;
        let [down, across] = [height / high, width / wide];
        let len = input.len() / (height * width) * down * across;
        let mut output = vec![f32::MIN; len];
        self.input_len = input.len();
        self.winners = vec![0; len];
        let positions = output.chunks_mut(channels).zip(self.winners.chunks_mut(channels));
        for (position, (output, winners)) in positions.enumerate() {
            let top = position / (down * across) * height + position / across % down * high;
            let corner = top * width + position % across * wide;
            for cell in 0..high * wide {
                let first = (corner + cell / wide * width + cell % wide) * channels;
                let entries = input[first..].iter().zip(first as u32..);
                for ((largest, winner), (&x, index)) in
                    output.iter_mut().zip(&mut *winners).zip(entries)
                {
                    *winner = if x > *largest { index } else { *winner };
                    *largest = largest.max(x);
                }
            }
        }
        output
    }

    fn backward(&mut self, error: Vec<f32>) -> Vec<f32> {
        let mut below = vec![0.0; self.input_len];
        self.winners.iter().zip(error).for_each(|(&winner, error)| below[winner as usize] = error);
        below
    }
}
