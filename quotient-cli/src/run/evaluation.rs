//! How well a model does on test rows.

use crate::data::{Dataset, Examples, UNKNOWN};
use crate::{Control, bad_peer};
use anyhow::Result;
use quotient_core::{
    Boolean, Clear, Engine, Kind, Model, Network, Operand, Party, Plain, Tally, Tensor,
};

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

/// Opens how many of the shared test rows the shared model gets right, and nothing else.
pub(crate) fn count_right(
    party: &mut Party<'_>,
    model: &Model<Boolean>,
    test: &dyn Examples<Boolean>,
) -> Result<u64> {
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
    anyhow::ensure!(right <= test.len(), bad_peer("the peer sent a share of an impossible count"));
    Ok(right)
}

/// How a model classed the test rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Confusion {
    /// A row for each true class, and last a row for labels that are none of the classes.
    counts: Vec<Vec<u64>>,
}

impl Confusion {
    pub(crate) fn measure(control: &Control, model: &Model<Plain>, test: &Dataset) -> Result<Self> {
        control.run(1, |compute| {
            let mut engine = Clear(compute);
            let classes = model.network().classes();
            let quantized = model.quantize(&mut engine)?;
            let mut counts = vec![vec![0; classes]; classes + 1];
            for batch in batches(model.network(), test) {
                control.cancel.check()?;
                let [rows, labels] = batch?;
                let scores = quantized.scores(&mut engine, rows)?;
                let predicted = model.network().predictions(&mut engine, scores)?;
                for (&label, &predicted) in labels.words().iter().zip(predicted.words()) {
                    let row = if label == i32::from(UNKNOWN) { classes } else { label as usize };
                    counts[row][predicted as usize] += 1;
                }
            }
            Ok(Self { counts })
        })
    }

    /// For each true class, how often each class was predicted.
    pub fn counts(&self) -> &[Vec<u64>] {
        &self.counts[..self.counts.len() - 1]
    }

    /// The number of test rows, with those whose label is none of the classes.
    pub fn rows(&self) -> u64 {
        self.counts.iter().flatten().sum()
    }

    /// The fraction of the rows that were classed rightly.
    pub fn accuracy(&self) -> f64 {
        let right: u64 = self.counts().iter().enumerate().map(|(class, row)| row[class]).sum();
        right as f64 / self.rows() as f64
    }
}
