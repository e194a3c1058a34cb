//! The counts and sums over test rows from which metrics follow, and nothing more.

use super::network::Network;
use super::precise::{FRACTION, exponential};
use super::target::Target;
use crate::base::{Bounds, Geometry, Kind, Result, Tensor};
use crate::engine::{Engine, Operand, PRECISION, elementwise};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};

/// The bits of the low digit of a bin's number. The number is split in two digits so that one
/// product of their one-hot forms counts all bins.
const DIGIT_BITS: u32 = 4;

/// One column of numbers, each below `count`.
struct Digits<'a, K> {
    column: &'a Tensor<K>,
    count: usize,
}

/// How many rows have each pair of digits, the first digit being the more significant.
fn pair_counts<K: Kind, E: Engine<Kind = K>>(
    engine: &mut E,
    digits: [Digits<'_, K>; 2],
) -> Result<Tensor<K>> {
    let rows = digits[0].column.len();
    let spread = digits.each_ref().map(|&Digits { column, count }| {
        let shape = [count, 1, 1, rows];
        let bounds = Bounds::new(0, count as i64 - 1);
        let values =
            Tensor::filled(engine.compute(), shape, bounds, |value, to| to.fill(value as i32));
        let repeated =
            column.arranged(engine.compute(), shape, |from, _, to| to.copy_from_slice(from));
        [repeated, engine.public(values)]
    });
    let comparisons = spread.iter().map(|pair| {
        elementwise(pair.each_ref().map(Operand::Values), |f, [digit, value]| {
            [f.equal(digit, value)]
        })
    });
    let mut one_hot = engine.map_all(comparisons.collect())?.concat();
    let second = one_hot.pop().expect("one for each digit");
    let geometry = Geometry { input: one_hot[0].shape, kernel: [1, 1], outputs: digits[1].count };
    let ring = geometry.product_bounds(Bounds::BIT, Bounds::BIT, None, 0).bits();
    let first = engine.factors(vec![(one_hot.remove(0), ring)])?.remove(0);
    let sums = engine.product(&geometry, &first, &second, None, 0)?;
    let [counts] = engine.map([Operand::Sums(&sums)], |_, sums| sums)?;
    Ok(counts.reshaped([1, 1, 1, digits[0].count * digits[1].count]))
}

fn square(f: &mut Formula, magnitude: Value) -> Value {
    f.multiply(magnitude, magnitude)
}

impl Network {
    /// The bins of each class in [`statistics`](Self::statistics).
    pub const BINS: usize = 256;

    /// Tensors whose channels, each summed over its rows and over all batches, are in turn:
    ///
    /// - For classes, the confusion matrix, a true class at a time.
    /// - Then for two classes, each one's [`BINS`](Self::BINS) counts of its rows' margins. Bin
    ///   128 + z counts those whose second output exceeds the first by z to z + 1, or whose
    ///   log-odds do. Bins 1 and 255 take all that are further out.
    /// - For a number, with the label y and the miss d in the label's units, Σd², Σ|d|, Σy and Σy².
    ///
    /// # Panics
    /// If `scores` are not this network's, or `labels` has not one for each of their rows.
    pub fn statistics<K: Kind, E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        scores: &Tensor<K>,
        labels: &Tensor<K>,
    ) -> Result<Vec<Tensor<K>>> {
        let shape = [labels.len(), 1, 1, self.output().outputs];
        assert_eq!(scores.shape, shape, "a row for each label");
        if self.classes() == 0 {
            return self.misses(engine, scores, labels);
        }
        let count = self.classes();
        let predicted = self.predictions(engine, scores.clone())?;
        engine.enter(None, "metrics");
        let digits = [labels, &predicted].map(|column| Digits { column, count });
        let mut statistics = vec![pair_counts(engine, digits)?];
        if count == 2 {
            statistics.push(self.bins(engine, scores, labels)?);
        }
        Ok(statistics)
    }

    /// The number that a `score` predicts, in the label's units.
    fn number(&self, f: &mut Formula, score: Value) -> Value {
        let alpha = self.output().alpha;
        let Target::Count(mean) = self.target() else { return f.shift(score, alpha as i32) };
        let z = f.shift(score, (alpha - FRACTION) as i32);
        // Any larger count's miss is clipped.
        let count = exponential(f, z, mean.into(), 2 * i64::from(Target::MAX_MEAN));
        let mean = f.constant(mean as i32);
        f.subtract(count, mean)
    }

    fn misses<K: Kind, E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        scores: &Tensor<K>,
        labels: &Tensor<K>,
    ) -> Result<Vec<Tensor<K>>> {
        engine.enter(None, "metrics");
        let sums = engine.map([scores, labels].map(Operand::Values), |f, [score, label]| {
            let output = self.number(f, score);
            let miss = f.subtract(output, label);
            // A miss is clipped to 128 deviations, so that its square fits 32 bits.
            let miss = f.clip_signed(miss, 13);
            let miss = f.abs(miss);
            let magnitude = f.abs(label);
            [square(f, miss), miss, label, square(f, magnitude)]
        })?;
        Ok(sums.into())
    }

    fn bins<K: Kind, E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        scores: &Tensor<K>,
        labels: &Tensor<K>,
    ) -> Result<Tensor<K>> {
        let outputs = self.output().outputs;
        let columns = scores.columns(engine.compute());
        let operands = [&columns[0], &columns[outputs - 1], labels].map(Operand::Values);
        let [high, low] = engine.map(operands, |f, [first, last, label]| {
            let margin = if outputs == 1 {
                f.shift_floor(last, self.output().alpha)
            } else {
                // Halving first keeps the difference of any two scores within 32 bits.
                let halved = self.output().alpha.min(1);
                let [first, last] = [first, last].map(|score| f.shift_floor(score, halved));
                let difference = f.subtract(last, first);
                f.shift_floor(difference, self.output().alpha - halved)
            };
            let margin = f.clip_signed(margin, PRECISION);
            let [middle, second_middle] = [128, 384].map(|bin| f.constant(bin));
            let middle = f.select(label, second_middle, middle);
            let bin = f.add(middle, margin);
            let high = f.shift_floor(bin, DIGIT_BITS);
            let whole = f.shift(high, -(DIGIT_BITS as i32));
            let low = f.subtract(bin, whole);
            [high, f.narrow(low, Bounds::new(0, (1 << DIGIT_BITS) - 1))]
        })?;
        let low = Digits { column: &low, count: 1 << DIGIT_BITS };
        pair_counts(engine, [Digits { column: &high, count: 2 * Self::BINS / low.count }, low])
    }
}
