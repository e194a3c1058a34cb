//! The error at the output layer.

use super::linear::activate;
use super::network::Network;
use super::precise::{self, FRACTION};
use super::softmax::{self, CERTAIN_BITS, RATIO};
use super::target::Target;
use super::{ONE, round_log2};
use crate::base::{Bounds, Result, Tensor};
use crate::engine::{Argument, Driver, PRECISION};
use crate::formula::{Formula, Table, Value};
use alloc::{vec, vec::Vec};

/// The error e at the output layer, from its output z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// e = clip(z, 0, 127) − 127 × one-hot, for [`Target::Scores`].
    Clipped,
    /// The paper's: the same, passed back through the output layer's mask.
    Mse,
    /// e = sigmoid(z) − 127 × one-hot, for [`Target::LogOdds`].
    Logistic,
    /// e = clip(z − label, ±127), for [`Target::Number`].
    Huber,
    /// e = softmax(z) − one-hot, for [`Target::Softmax`]. A probability of 1 is 512 for momentum,
    /// and else 127.
    Softmax,
    /// e = mean × e^z − count, for [`Target::Count`].
    Poisson,
}

impl Loss {
    /// Whether it can train outputs for `target`.
    pub fn suits(self, target: Target) -> bool {
        match self {
            Self::Clipped | Self::Mse => matches!(target, Target::Scores(_)),
            Self::Logistic => matches!(target, Target::LogOdds(_)),
            Self::Huber => target == Target::Number,
            Self::Softmax => matches!(target, Target::Softmax(_)),
            Self::Poisson => matches!(target, Target::Count(_)),
        }
    }
}

/// round(127 / (1 + e^(−z/16))) for z from −128 to 127.
pub(super) fn sigmoid() -> Table {
    let mut table = [0; 256];
    let mut odds_against = 1.0;
    for z in 0..=128 {
        let value = (f64::from(ONE) / (1.0 + odds_against) + 0.5) as i32;
        table[128 - z] = ONE - value;
        if let Some(entry) = table.get_mut(128 + z) {
            *entry = value;
        }
        odds_against *= RATIO;
    }
    table
}

/// How much each class's errors weigh. With no weights, all weigh the same.
#[derive(Clone, Copy)]
pub(super) struct ClassWeights<'a> {
    pub(super) weights: &'a [u32],
    pub(super) has_momentum: bool,
}

impl ClassWeights<'_> {
    fn largest(self) -> u32 {
        self.weights.iter().copied().max().unwrap_or(1)
    }

    /// Weighted errors are divided by 2 to this power. ⌈log₂ of the largest weight⌉ keeps them within
    /// ±127. Momentum does not normalize, so it divides by about the weights' harmonic mean: if
    /// they balance the classes, that is the mean weight of a row.
    fn shift(self) -> u32 {
        if !self.has_momentum || self.weights.is_empty() {
            return self.largest().next_power_of_two().ilog2();
        }
        let inverses: u64 = self.weights.iter().map(|&weight| (1 << 20) / u64::from(weight)).sum();
        let eighths = ((self.weights.len() as u64) << 23) / inverses;
        round_log2(eighths).saturating_sub(3)
    }

    /// The bounds of weighted errors that were within ±`most`.
    fn bounds(self, most: i32) -> Bounds {
        let weighted = ((most as u32 * self.largest()).div_ceil(1 << self.shift())).into();
        Bounds::around_zero(i64::max(weighted, most.into()))
    }

    /// A weighted error of a public `class`, for building a table.
    fn weigh_known(self, error: i32, class: usize) -> i32 {
        let weight = self.weights.get(class).map_or(1, |&weight| weight as i32);
        (error * weight + (1 << self.shift() >> 1)) >> self.shift()
    }

    /// The weight of `label`, unless all are 1.
    fn of(self, f: &mut Formula, label: Value) -> Option<Value> {
        let mut weight = (self.largest() > 1).then(|| f.constant(1))?;
        for (class, &own) in (0..).zip(self.weights).filter(|&(_, &own)| own != 1) {
            let class = f.constant(class);
            let own = f.constant(own as i32);
            let is_label = f.equal(label, class);
            weight = f.select(is_label, own, weight);
        }
        Some(weight)
    }

    fn times(self, f: &mut Formula, error: Value, weight: Option<Value>) -> Value {
        let Some(weight) = weight else { return error };
        let product = f.multiply(error, weight);
        let weighted = f.shift(product, self.shift() as i32);
        let own = f.bounds(error);
        f.narrow(
            weighted,
            if self.has_momentum { self.bounds(own.magnitude() as i32) } else { own },
        )
    }

    fn weigh(self, f: &mut Formula, error: Value, label: Value) -> Value {
        let weight = self.of(f, label);
        self.times(f, error, weight)
    }
}

/// sigmoid(z) − 127 × `is_label`, passed through `adjust`, which also gets the value of `is_label`.
/// A table for each value of that bit takes fewer rounds than one table and a subtraction.
fn logistic_error(
    f: &mut Formula,
    z: Value,
    is_label: Value,
    adjust: impl Fn(i32, usize) -> i32,
) -> Value {
    let [if_not, if_so] =
        [0, 1].map(|bit| f.look_up(z, sigmoid().map(|p| adjust(p - ONE * bit as i32, bit))));
    f.select(is_label, if_so, if_not)
}

/// The error, and the mask that it must pass, if any.
pub(super) struct OutputError<K> {
    pub(super) error: Tensor<K>,
    pub(super) mask: Option<Tensor<K>>,
}

impl Loss {
    /// From the output layer's `sums`, the row's `label`, and the `class` of the output.
    fn formula(
        self,
        f: &mut Formula,
        network: &Network,
        weights: ClassWeights<'_>,
        [sums, label, class]: [Value; 3],
    ) -> Vec<Value> {
        let output = network.output();
        if network.is_precise() {
            let z = f.shift_floor(sums, output.alpha - FRACTION);
            return vec![match network.target() {
                Target::Count(mean) => precise::poisson(f, z, label, mean),
                Target::Number => precise::huber(f, z, label),
                target => {
                    let is_label =
                        if target == Target::LogOdds(2) { label } else { f.equal(label, class) };
                    let error = precise::logistic(f, z, is_label);
                    weights.weigh(f, error, label)
                }
            }];
        }
        let z = f.shift_floor(sums, output.alpha);
        if self == Self::Huber {
            let difference = f.subtract(z, label);
            return vec![f.clip_signed(difference, PRECISION)];
        }
        if network.target() == Target::LogOdds(2) {
            return vec![logistic_error(f, z, label, |error, class| {
                weights.weigh_known(error, class)
            })];
        }
        if self == Self::Logistic {
            let is_label = f.equal(label, class);
            let error = logistic_error(f, z, is_label, |error, _| error);
            return vec![weights.weigh(f, error, label)];
        }
        let [activation, mask] = activate(f, output.alpha, sums, None);
        let is_label = f.equal(label, class);
        let one = f.constant(ONE);
        let target = f.mask(is_label, one);
        let error = f.subtract(activation, target);
        [weights.weigh(f, error, label)]
            .into_iter()
            .chain((self == Self::Mse).then_some(mask))
            .collect()
    }

    /// The bounds of momentum's errors, and how far they are shifted left so that a probability of 1
    /// is 2^9, or 2^11 in a precise network.
    pub(super) fn for_momentum(
        self,
        network: &Network,
        weights: ClassWeights<'_>,
    ) -> (Bounds, u32) {
        match self {
            _ if network.is_precise() => (weights.bounds(network.output_errors().max as i32), 0),
            Self::Softmax => (weights.bounds((1 << CERTAIN_BITS) - 1), 0),
            _ => (weights.bounds(ONE), CERTAIN_BITS - PRECISION),
        }
    }

    /// The errors of one row, from its `sums` and its `label`.
    fn softmax(
        f: &mut Formula,
        network: &Network,
        weights: ClassWeights<'_>,
        sums: &[Value],
        label: Value,
    ) -> Vec<Value> {
        let shift = network.output().alpha - network.output_fraction();
        let z = Vec::from_iter(sums.iter().map(|&sum| f.shift_floor(sum, shift)));
        let weight = weights.of(f, label);
        if network.is_precise() {
            let errors = softmax::precise_errors(f, &z, label).into_iter();
            return errors.map(|error| weights.times(f, error, weight)).collect();
        }
        let errors = softmax::errors(f, &z, label).into_iter().map(|mut error| {
            if !weights.has_momentum {
                let coarse = f.shift(error, (CERTAIN_BITS - PRECISION) as i32);
                error = f.clip_signed(coarse, PRECISION);
            }
            weights.times(f, error, weight)
        });
        errors.collect()
    }

    pub(super) async fn error<D: Driver>(
        self,
        driver: &D,
        network: &Network,
        weights: ClassWeights<'_>,
        sums: &D::Sums,
        labels: &Tensor<D::Kind>,
    ) -> Result<OutputError<D::Kind>> {
        let shape = [labels.len(), 1, 1, network.output().outputs];
        if self == Self::Softmax {
            let columns = driver.map_rows(sums, Some(labels), |f, row| {
                Self::softmax(f, network, weights, &row[..shape[3]], row[shape[3]])
            });
            let columns = columns.await?;
            return Ok(OutputError {
                error: driver.locally(|it| Tensor::of_columns(it, &columns)),
                mask: None,
            });
        }
        let [labels, classes] = driver.locally(|compute| {
            let classes = Tensor::filled(compute, shape, labels.bounds, |_, row| {
                (0..).zip(row).for_each(|(class, to)| *to = class)
            });
            let labels = labels.arranged(compute, shape, |from, row, to| to.fill(from[row]));
            [labels, driver.public(classes)]
        });
        let mut arguments = vec![Argument::Sums(sums), Argument::Values(&labels)];
        // A lone output needs no class.
        arguments.extend((shape[3] > 1).then_some(Argument::Values(&classes)));
        let mut outputs = driver
            .map_any(arguments, |f, inputs| {
                self.formula(f, network, weights, [inputs[0], inputs[1], inputs[inputs.len() - 1]])
            })
            .await?;
        Ok(OutputError { error: outputs.remove(0), mask: outputs.pop() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Bounds;
    use crate::circuits::{Adders, Planes};

    #[test]
    fn the_table_is_the_rounded_sigmoid() {
        for (z, entry) in (-128..).zip(sigmoid()) {
            let exact = 127.0 / (1.0 + (-f64::from(z) / 16.0).exp());
            assert_eq!(f64::from(entry), exact.round_ties_even(), "{z}");
        }
    }

    #[test]
    fn its_circuit_gives_the_table_for_every_input_of_any_width() {
        for bounds in [(-600, 600), (-128, 127), (-3, 2), (0, 300), (0, 5)] {
            let bounds = Bounds::new(bounds.0, bounds.1);
            let circuit =
                Formula::of([bounds], |f, [z]| [f.look_up(z, sigmoid())]).circuit(Adders::Shallow);
            let inputs = Vec::from_iter(bounds.min..=bounds.max);
            let planes = Planes::from_fn(inputs.len(), circuit.inputs(), |lane, bit| {
                inputs[lane] >> bit & 1 == 1
            });
            let outputs = circuit.evaluate(&planes);
            for (lane, z) in inputs.iter().enumerate() {
                let value: i32 = (0..7).map(|bit| i32::from(outputs.get(lane, bit)) << bit).sum();
                assert_eq!(value, sigmoid()[(z.clamp(&-128, &127) + 128) as usize], "{z}");
            }
            assert!(circuit.depth() <= 4 && circuit.ands() < 80, "{bounds:?}");
        }
    }
}
