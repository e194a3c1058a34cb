//! How well a model does on test rows.

use super::Machine;
use crate::data::{Dataset, Examples, UNKNOWN};
use crate::text;
use anyhow::Result;
use quotient_core::{
    Boolean, Clear, Engine, Kind, Model, Network, Operand, Party, Plain, Tally, Tensor,
};
use std::io::Write;

/// A larger confusion matrix fits no screen.
const MAX_MATRIX: usize = 40;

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
    let (quantized, mut tally) = (model.quantize(party)?, Tally::default());
    for batch in batches(model.network(), test) {
        let [rows, labels] = batch?;
        let predicted = quantized.scores(party, rows)?.argmax(party)?;
        let [right] = party
            .map([&predicted, &labels].map(Operand::Values), |f, [predicted, label]| {
                [f.equal(predicted, label)]
            })?;
        party.add_to(&mut tally, &right)?;
    }
    let right = party.open_tally(tally)?;
    anyhow::ensure!(right <= test.len(), "the peer sent a share of an impossible count");
    Ok(right)
}

/// For each true class, how often each class was predicted. The last row is for unknown labels.
pub(crate) struct Confusion(Vec<Vec<u64>>);

impl Confusion {
    pub(crate) fn measure(machine: Machine, model: &Model<Plain>, test: &Dataset) -> Result<Self> {
        machine.run(1, |compute| {
            let (mut engine, classes) = (Clear(compute), model.network().classes());
            let (quantized, mut counts) =
                (model.quantize(&mut engine)?, vec![vec![0; classes]; classes + 1]);
            for batch in batches(model.network(), test) {
                let [rows, labels] = batch?;
                let predicted = quantized.scores(&mut engine, rows)?.argmax(&mut engine)?;
                for (&label, &predicted) in labels.words().iter().zip(predicted.words()) {
                    counts[if label == i32::from(UNKNOWN) { classes } else { label as usize }]
                        [predicted as usize] += 1;
                }
            }
            Ok(Self(counts))
        })
    }

    fn share(&self, rows: u64) -> f64 {
        rows as f64 / self.0.iter().flatten().sum::<u64>() as f64
    }

    pub(crate) fn accuracy(&self) -> f64 {
        self.share(self.0.iter().enumerate().filter_map(|(class, row)| row.get(class)).sum())
    }

    pub(crate) fn print(&self, out: &mut impl Write, classes: &[String]) -> std::io::Result<()> {
        let (rows, sizes) =
            (self.0.iter().flatten().sum::<u64>(), self.0.iter().map(|row| row.iter().sum()));
        let (accuracy, largest) = (
            100.0 * self.accuracy(),
            100.0 * self.share(sizes.take(classes.len()).max().unwrap_or(0)),
        );
        writeln!(
            out,
            "Test accuracy: {accuracy:.2}% of {rows} rows (the largest class has {largest:.2}%)"
        )?;
        if classes.len() > MAX_MATRIX {
            return writeln!(
                out,
                "The confusion matrix is left out for more than {MAX_MATRIX} classes."
            );
        }
        let names: Vec<String> = classes.iter().map(|class| text::short(class)).collect();
        let width =
            names.iter().map(|name| name.chars().count()).fold(rows.to_string().len(), usize::max);
        writeln!(
            out,
            "Confusion matrix (a row for each true class, a column for each prediction):"
        )?;
        let header = [("", names.clone())].into_iter();
        let lines = names
            .iter()
            .zip(&self.0)
            .map(|(name, row)| (name.as_str(), row.iter().map(u64::to_string).collect()));
        header.chain(lines).try_for_each(|(name, cells)| {
            writeln!(
                out,
                "  {name:>width$}{}",
                cells.iter().map(|cell| format!("  {cell:>width$}")).collect::<String>()
            )
        })
    }
}
