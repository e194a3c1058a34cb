//! How well a model does on test rows.

use crate::data::{Dataset, Examples};
use crate::metrics::{self, Detail, Evaluation, Scored};
use crate::schema::Scale;
use crate::{CancelToken, Schema, bad_peer};
use anyhow::Result;
use quotient_core::{
    Boolean, Clear, Compute, Engine, Kind, Model, Network, Operand, Party, Plain, Tally, Tensor,
};

const IMPOSSIBLE: &str = "the peer sent a share of an impossible count";

/// The rows to predict at once: enough to share out, and few enough for bounded memory.
pub(crate) fn prediction_batch(network: &Network) -> usize {
    ((1 << 22) / network.widest()).clamp(1, 512)
}

/// All of `data` in order, in batches that suit `network`.
pub(super) fn batches<'a, K: Kind>(
    network: &Network,
    data: &'a dyn Examples<K>,
) -> impl Iterator<Item = Result<[Tensor<K>; 2]>> + use<'a, K> {
    let batch = prediction_batch(network);
    (0..data.len())
        .step_by(batch)
        .map(move |first| data.batch(&(first..data.len()).take(batch).collect::<Vec<_>>()))
}

/// Opens how many of the shared test rows the shared model gets right, and nothing else.
pub(super) fn open_accuracy(
    party: &mut Party<'_>,
    model: &Model<Boolean>,
    test: &dyn Examples<Boolean>,
) -> Result<Evaluation> {
    let quantized = model.quantize(party)?;
    let mut tally = Tally::default();
    for batch in batches(model.network(), test) {
        let [rows, labels] = batch?;
        let scores = quantized.scores(party, rows)?;
        let predicted = model.network().predictions(party, scores)?;
        let [right] = party
            .map([&predicted, &labels].map(Operand::Values), |f, [predicted, label]| {
                [f.equal(predicted, label)]
            })?;
        party.add_to(&mut tally, &right)?;
    }
    let right = party.open_tally(tally)?;
    anyhow::ensure!(right <= test.len(), bad_peer(IMPOSSIBLE));
    Ok(Evaluation { accuracy: Some(right as f64 / test.len() as f64), ..Evaluation::default() })
}

/// Opens the sums of [`Network::statistics`] over the shared test rows, and nothing else.
pub(super) fn open_metrics(
    party: &mut Party<'_>,
    model: &Model<Boolean>,
    schema: &Schema,
    test: &dyn Examples<Boolean>,
) -> Result<Evaluation> {
    let network = model.network();
    let quantized = model.quantize(party)?;
    let mut tallies = Vec::new();
    for batch in batches(network, test) {
        let [rows, labels] = batch?;
        let scores = quantized.scores(party, rows)?;
        let statistics = network.statistics(party, &scores, &labels)?;
        party.add_channels_to(&mut tallies, &statistics)?;
    }
    let sums = party.open_tallies(tallies)?;
    metrics::of_opened(network, schema, test.len(), &sums).ok_or_else(|| bad_peer(IMPOSSIBLE))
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
