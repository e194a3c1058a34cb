//! How well a model does on test rows.

use crate::data::{Dataset, Examples};
use crate::metrics::{self, Detail, Evaluation, Scored};
use crate::schema::Scale;
use crate::{CancelToken, Result, Schema, bad_peer};
use quotient_core::{
    Boolean, Clear, Compute, Engine, Kind, Model, Network, Operand, Party, Plain, Tally, Tensor,
};

const IMPOSSIBLE: &str = "the peer sent a share of an impossible count";

/// The rows to predict at once: enough to share out, and few enough for bounded memory.
pub(crate) fn prediction_batch(network: &Network) -> usize {
    ((1 << 22) / network.widest()).clamp(1, 512)
}

/// All of `data` in order, in batches that suit `network`.
pub(crate) fn batches<'a, K: Kind>(
    network: &Network,
    data: &'a dyn Examples<K>,
) -> impl Iterator<Item = Result<[Tensor<K>; 2]>> + use<'a, K> {
    let batch = prediction_batch(network);
    (0..data.len())
        .step_by(batch)
        .map(move |first| data.batch(&(first..data.len()).take(batch).collect::<Vec<_>>()))
}

/// A test of a shared model on shared rows. Only its sums are opened.
pub(crate) struct SharedTest<'a> {
    pub(crate) model: &'a Model<Boolean>,
    pub(crate) schema: &'a Schema,
    pub(crate) rows: &'a dyn Examples<Boolean>,
    /// Whether the sums are those of [`Network::statistics`], and not just the right answers.
    pub(crate) has_metrics: bool,
}

impl SharedTest<'_> {
    /// Shares of the sums.
    pub(crate) fn tally(&self, party: &mut Party<'_>) -> Result<Vec<Tally>> {
        let network = self.model.network();
        let quantized = self.model.quantize(party)?;
        let mut tallies = Vec::new();
        for batch in batches(network, self.rows) {
            let [rows, labels] = batch?;
            let scores = quantized.scores(party, rows)?;
            let statistics = if self.has_metrics {
                network.statistics(party, &scores, &labels)?
            } else {
                let predicted = network.predictions(party, scores)?;
                let both = [&predicted, &labels].map(Operand::Values);
                party.map(both, |f, [predicted, label]| [f.equal(predicted, label)])?.into()
            };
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
        let network = model.network();
        if let Some((label, scale)) = self.schema.label.zip(Scale::of(network)) {
            let mut predicted = Vec::new();
            self.score(model, rows, |scores, _, _| predicted.push(scale.number(label, scores[0])))?;
            let pairs = Vec::from_iter(rows.numbers().zip(predicted).map(Into::into));
            return Ok(metrics::of_numbers(&pairs, label));
        }
        let mut scored = Scored::new(network, self.schema.classes(), detail);
        self.score(model, rows, |scores, label, predicted| scored.add(scores, label, predicted))?;
        Ok(scored.finish())
    }

    /// Calls `each` with every row's scores, label and prediction.
    fn score(
        &self,
        model: &Model<Plain>,
        rows: &Dataset,
        mut each: impl FnMut(&[i32], i32, i32),
    ) -> Result<()> {
        let network = model.network();
        let engine = &mut Clear(self.compute);
        let quantized = model.quantize(engine)?;
        for batch in batches(network, rows) {
            self.cancel.check()?;
            let [rows, labels] = batch?;
            let scores = quantized.scores(engine, rows)?;
            let predicted = network.predictions(engine, scores.clone())?;
            let by_row = scores.words().chunks(network.output().outputs).zip(labels.words());
            for ((scores, &label), &predicted) in by_row.zip(predicted.words()) {
                each(scores, label, predicted);
            }
        }
        Ok(())
    }
}
