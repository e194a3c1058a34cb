//! How well a model does on test rows.

use crate::data::{Dataset, Examples};
use crate::files::prediction_batch;
use crate::metrics::{self, Detail, Evaluation, Measure};
use crate::schema::{Scale, likeliest_class};
use crate::{CancelToken, Result, Schema, bad_peer};
use quotient_core::{
    Boolean, Clear, Compute, Engine, Kind, Model, Network, Operand, Party, Plain, Tally, Tensor,
};

const IMPOSSIBLE: &str = "the peer sent a share of an impossible count";

/// All of `data` in order, in batches that suit `network`.
pub(crate) fn batches<'a, K: Kind>(
    network: &Network,
    data: &'a dyn Examples<K>,
) -> impl Iterator<Item = Result<[Tensor<K>; 2]>> + use<'a, K> {
    let batch = prediction_batch(network.widest());
    (0..data.len())
        .step_by(batch)
        .map(move |first| data.batch(&(first..data.len()).take(batch).collect::<Vec<_>>()))
}

/// Each row's squared miss, in the fixed point that the clear and shares have in common.
fn squared_misses<K: Kind>(
    engine: &mut impl Engine<Kind = K>,
    network: &Network,
    scores: &Tensor<K>,
    labels: &Tensor<K>,
) -> Result<Tensor<K>> {
    Ok(network.statistics(engine, scores, labels)?.swap_remove(0))
}

/// A test of a shared model on shared rows. Only its sums are opened.
pub(crate) struct SharedTest<'a> {
    pub(crate) model: &'a Model<Boolean>,
    pub(crate) schema: &'a Schema,
    pub(crate) rows: &'a dyn Examples<Boolean>,
    /// Whether the sums are those of [`Network::statistics`], and not just the right answers or
    /// the squared misses.
    pub(crate) has_metrics: bool,
}

impl SharedTest<'_> {
    /// Shares of the sums.
    pub(crate) fn tally(&self, party: &mut Party<'_>) -> Result<Vec<Tally>> {
        if !self.has_metrics {
            return self.tally_one(party);
        }
        let network = self.model.network();
        self.add_up(party, |party, scores, labels| Ok(network.statistics(party, &scores, labels)?))
    }

    /// A share of the count of right answers, or of the sum of the squared misses.
    fn tally_one(&self, party: &mut Party<'_>) -> Result<Vec<Tally>> {
        let network = self.model.network();
        self.add_up(party, |party, scores, labels| {
            if network.classes() == 0 {
                return Ok(vec![squared_misses(party, network, &scores, labels)?]);
            }
            let predicted = network.predictions(party, scores)?;
            let both = [&predicted, labels].map(Operand::Values);
            Ok(party.map(both, |f, [predicted, label]| [f.equal(predicted, label)])?.into())
        })
    }

    /// Sums the `statistics` of each batch's scores and labels.
    fn add_up<'p>(
        &self,
        party: &mut Party<'p>,
        statistics: impl Fn(
            &mut Party<'p>,
            Tensor<Boolean>,
            &Tensor<Boolean>,
        ) -> Result<Vec<Tensor<Boolean>>>,
    ) -> Result<Vec<Tally>> {
        let network = self.model.network();
        let quantized = self.model.quantize(party)?;
        let mut tallies = Vec::new();
        for batch in batches(network, self.rows) {
            let [rows, labels] = batch?;
            let scores = quantized.scores(party, rows)?;
            let statistics = statistics(party, scores, &labels)?;
            party.add_channels_to(&mut tallies, &statistics)?;
        }
        Ok(tallies)
    }

    /// What the opened `sums` say.
    pub(crate) fn evaluation(&self, sums: &[i64]) -> Result<Evaluation> {
        let rows = self.rows.len();
        let evaluation = match *sums {
            _ if self.has_metrics => {
                metrics::of_opened(self.model.network(), self.schema, rows, sums)
            }
            [right] if (0..=rows as i64).contains(&right) => Some(Evaluation {
                accuracy: Some(right as f64 / rows as f64),
                ..Evaluation::default()
            }),
            _ => None,
        };
        evaluation.ok_or_else(|| bad_peer(IMPOSSIBLE))
    }
}

/// Measures models on plain rows.
pub(crate) struct Judge<'a> {
    pub(crate) compute: Compute<'a>,
    pub(crate) cancel: &'a CancelToken,
    pub(crate) schema: &'a Schema,
}

impl Judge<'_> {
    pub(crate) fn measure(
        &self,
        model: &Model<Plain>,
        rows: &Dataset,
        detail: Detail,
    ) -> Result<Evaluation> {
        let mut measure = Measure::new(self.schema, Scale::of(model.network()), detail);
        self.score(model, rows, |scores, truth| measure.add(scores, truth))?;
        Ok(measure.finish())
    }

    /// The one sum that a [`SharedTest`] without metrics would open.
    pub(crate) fn sum(&self, model: &Model<Plain>, rows: &Dataset) -> Result<i64> {
        let network = model.network();
        let mut sum = 0;
        if network.classes() > 0 {
            self.score(model, rows, |it, class| {
                sum += i64::from(likeliest_class(it) == class as usize)
            })?;
            return Ok(sum);
        }
        self.for_batches(model, rows, |engine, scores, labels| {
            sum += squared_misses(engine, network, &scores, &labels)?.values().sum::<i64>();
            Ok(())
        })?;
        Ok(sum)
    }

    /// Calls `each` with every row's scores, and its number or class.
    fn score(
        &self,
        model: &Model<Plain>,
        rows: &Dataset,
        mut each: impl FnMut(&[i32], f64),
    ) -> Result<()> {
        let mut truths = rows.truths();
        self.for_batches(model, rows, |_, scores, _| {
            let by_row = scores.words().chunks(scores.shape()[3]);
            by_row.zip(&mut truths).for_each(|(scores, truth)| each(scores, truth));
            Ok(())
        })
    }

    /// Calls `each` with every batch's scores and labels.
    fn for_batches(
        &self,
        model: &Model<Plain>,
        rows: &Dataset,
        mut each: impl FnMut(&mut Clear<'_>, Tensor<Plain>, Tensor<Plain>) -> Result<()>,
    ) -> Result<()> {
        let engine = &mut Clear(self.compute);
        let quantized = model.quantize(engine)?;
        for batch in batches(model.network(), rows) {
            self.cancel.check()?;
            let [rows, labels] = batch?;
            let scores = quantized.scores(engine, rows)?;
            each(engine, scores, labels)?;
        }
        Ok(())
    }
}
