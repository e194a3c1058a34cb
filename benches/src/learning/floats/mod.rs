//! The paper's floating-point baseline: the same layers, with batch normalization and dropout, the
//! softmax's cross-entropy, and standard AMSgrad.

mod layers;
mod product;

use super::Learner;
use super::data::Examples;
use super::optimizers::StandardAmsGrad;
use anyhow::{Result, bail};
use layers::{BatchNorm, Bias, Dropout, MaxPool, Relu};
use product::Product;
use quotient_core::Layer;
use quotient_core::testing::Dice;

/// Values to learn, with their gradient and their optimizer.
struct Parameters {
    values: Vec<f32>,
    gradient: Vec<f32>,
    optimizer: StandardAmsGrad,
}

impl Parameters {
    fn new(values: Vec<f32>) -> Self {
        let optimizer = StandardAmsGrad::new(values.len(), StandardAmsGrad::USUAL_EPSILON);
        Self { gradient: vec![0.0; values.len()], values, optimizer }
    }
}

/// A stage of the network. Values are laid out by row, then position, then channel.
trait Stage {
    fn forward(&mut self, input: Vec<f32>, is_training: bool) -> Vec<f32>;

    /// Sets the gradients of its parameters, and returns the error at its input.
    fn backward(&mut self, error: Vec<f32>) -> Vec<f32>;

    fn parameters(&mut self) -> Option<&mut Parameters> {
        None
    }
}

pub(super) struct Floats {
    stages: Vec<Box<dyn Stage>>,
    rate: u32,
}

impl Floats {
    /// As in the paper's network for MotionSense, dropout follows each pool and each dense layer.
    pub(super) fn new(data: &Examples, net: &str, rate: u32, seed: u64) -> Result<Self> {
        let network = data.network(net, None)?;
        let dice = &mut Dice(seed);
        let mut stages: Vec<Box<dyn Stage>> = Vec::new();
        let mut input = network.input();
        for (name, layer, output) in network.hidden() {
            match layer {
                Layer::Linear(linear) => {
                    stages.push(Box::new(Product::new(linear, dice)));
                    stages.push(Box::new(BatchNorm::new(linear.outputs)));
                    stages.push(Box::new(Bias::new(linear.outputs)));
                    stages.push(Box::new(Relu::default()));
                }
                Layer::Pool(window) => stages.push(Box::new(MaxPool::new(input, window))),
                _ => bail!("the floating-point baseline has no layer like {name}"),
            }
            if !name.contains('C') || name.ends_with("FC") {
                stages.push(Box::new(Dropout::new(Dice(dice.word()))));
            }
            input = output;
        }
        stages.push(Box::new(Product::new(network.output(), dice)));
        stages.push(Box::new(Bias::new(data.classes)));
        Ok(Self { stages, rate })
    }

    fn logits(&mut self, data: &Examples, rows: &[u64], is_training: bool) -> Vec<f32> {
        let input = data.inputs(rows).into_iter().map(|x| x as f32 / 127.0).collect();
        self.stages.iter_mut().fold(input, |values, stage| stage.forward(values, is_training))
    }

    /// Sets every gradient of the mean cross-entropy, and returns that.
    fn differentiate(&mut self, data: &Examples, rows: &[u64]) -> f32 {
        let mut error = self.logits(data, rows, true);
        let mut loss = 0.0;
        for (row, label) in error.chunks_mut(data.classes).zip(data.labels(rows)) {
            let largest = row.iter().copied().fold(f32::MIN, f32::max);
            let normalizer = largest + row.iter().map(|z| (z - largest).exp()).sum::<f32>().ln();
            loss += normalizer - row[label as usize];
            for (class, z) in (0..).zip(row) {
                *z = ((*z - normalizer).exp() - f32::from(class == label)) / rows.len() as f32;
            }
        }
        self.stages.iter_mut().rfold(error, |error, stage| stage.backward(error));
        loss / rows.len() as f32
    }
}

impl Learner for Floats {
    fn step(&mut self, data: &Examples, rows: &[u64], halvings: u32) -> Result<()> {
        self.differentiate(data, rows);
        let rate = 0.5f32.powi((self.rate + halvings) as i32);
        for stage in &mut self.stages {
            let Some(Parameters { values, gradient, optimizer }) = stage.parameters() else {
                continue;
            };
            optimizer.direct(gradient);
            values.iter_mut().zip(&*gradient).for_each(|(value, step)| *value -= rate * step);
        }
        Ok(())
    }

    fn predict(&mut self, data: &Examples, rows: &[u64]) -> Result<Vec<i32>> {
        let largest = |row: &[f32]| (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b]));
        let logits = self.logits(data, rows, false);
        Ok(logits.chunks(data.classes).filter_map(largest).map(|class| class as i32).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_gradient_is_the_slope_of_the_loss() {
        const NUDGE: f32 = 1e-3;
        let data = Examples::made_up(6, [5, 4, 2]);
        let rows = Vec::from_iter(0..data.len());
        // A new network has the same weights, and drops the same values.
        let fresh = || Floats::new(&data, "3C3-MP2-2C3-4FC", 0, 1).unwrap();
        let mut network = fresh();
        network.differentiate(&data, &rows);
        let mut checked = 0;
        for (place, stage) in network.stages.iter_mut().enumerate() {
            let gradient = stage.parameters().map_or(&[][..], |it| &it.gradient);
            for (index, slope) in gradient.iter().enumerate() {
                let [below, above] = [-NUDGE, NUDGE].map(|nudge| {
                    let mut nudged = fresh();
                    nudged.stages[place].parameters().unwrap().values[index] += nudge;
                    nudged.differentiate(&data, &rows)
                });
                let measured = (above - below) / (2.0 * NUDGE);
                assert!((measured - slope).abs() < 0.005, "stage {place}: {measured} and {slope}");
                checked += usize::from(slope.abs() > 0.02);
            }
        }
        assert!(checked > 50, "{checked}");
    }
}
