//! How much worse a model does when a column's values are shuffled among the rows.

use crate::data::RowLabels;
use crate::files::{Asked, TrainedModel};
use crate::metrics::{Detail, Measure, Metric};
use crate::schema::{Encoder, Schema};
use crate::{Control, Result};
use quotient_core::{Clear, Tensor};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const MOST_ROWS: usize = 10_000;
const MOST_VALUES: usize = 1 << 25;
/// A few rows are shuffled up to so many times, until they add up to `MOST_ROWS`.
const MOST_SHUFFLES: usize = 10;

/// Encoded rows, with each one's number or class.
pub(crate) struct Sample {
    pub(crate) words: Vec<i32>,
    truths: Vec<f64>,
}

impl Sample {
    /// Rows from all over the `encoder`'s file.
    pub(crate) fn of(
        encoder: &Encoder<'_>,
        labels: &RowLabels,
        width: usize,
        control: &Control,
    ) -> Result<Self> {
        let mut wanted = MOST_ROWS.min(MOST_VALUES / width).max(2) as u64;
        let (mut sample, mut left) =
            (Self { words: Vec::new(), truths: Vec::new() }, 0..labels.len());
        let mut random = ChaCha20Rng::seed_from_u64(0);
        control.tell_all(encoder.for_batches(1, |row, _| {
            let rows = left.len() as u64;
            if let Some(place) = left.next().filter(|_| random.next_u64() % rows < wanted) {
                wanted -= 1;
                sample.words.extend_from_slice(row.words());
                sample.truths.push(labels.truth(place));
            }
            Ok(())
        })?);
        Ok(sample)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Importance {
    metric: Metric,
    rows: usize,
    /// From the most important on.
    pub(crate) columns: Vec<(String, f64)>,
}

/// The inputs that are shuffled together: a column's, or a channel's where rows have a shape.
fn groups(schema: &Schema) -> Vec<(String, Vec<usize>)> {
    match schema.shape() {
        [1, 1, _] => schema
            .inputs_by_column()
            .into_iter()
            .map(|(name, kind, first)| (name, (first..first + kind.width()).collect()))
            .collect(),
        [.., channels] => (0..channels)
            .map(|it| {
                (format!("channel {}", it + 1), (it..schema.width()).step_by(channels).collect())
            })
            .collect(),
    }
}

impl Importance {
    pub(crate) fn of(model: &TrainedModel, sample: &Sample, control: &Control) -> Result<Self> {
        let (schema, structure) = (&model.schema, model.structure());
        let ([height, width, channels], values, rows) =
            (schema.shape(), schema.width(), sample.truths.len());
        let metric = match structure.scale() {
            Some(scale) if scale.outputs.is_number() => Metric::Rmse,
            Some(_) => Metric::LogLoss,
            None => Metric::Accuracy,
        };
        let mut columns = control.run(1, |compute| {
            let predictor = model.predictor(compute)?;
            let loss = |words: &[i32]| -> Result<f64> {
                let (mut measure, mut truths) = (
                    Measure::new(schema, structure.scale(), Detail::Metrics),
                    sample.truths.iter(),
                );
                for batch in words.chunks(structure.batch() * values) {
                    control.cancel.check()?;
                    let batch = Tensor::new(
                        [batch.len() / values, height, width, channels],
                        schema.bounds(),
                        batch.to_vec(),
                    );
                    let scores = predictor.answer(&mut Clear(compute), batch, Asked::Scores)?;
                    scores
                        .words()
                        .chunks(scores.shape()[3])
                        .zip(&mut truths)
                        .for_each(|(scores, &truth)| measure.add(scores, truth));
                }
                let value = metric.of(&measure.finish().metrics).unwrap_or(0.0);
                Ok(if metric == Metric::Accuracy { -value } else { value })
            };
            let (unshuffled, shuffles) =
                (loss(&sample.words)?, (MOST_ROWS / rows).clamp(1, MOST_SHUFFLES));
            let mut random = ChaCha20Rng::seed_from_u64(0);
            let of_group = |(name, inputs): (String, Vec<usize>)| {
                let (mut words, mut rise) = (sample.words.clone(), 0.0);
                for _ in 0..shuffles {
                    for row in 1..rows {
                        let other = (random.next_u64() % (row as u64 + 1)) as usize;
                        inputs.iter().for_each(|input| {
                            words.swap(row * values + input, other * values + input)
                        });
                    }
                    rise += loss(&words)? - unshuffled;
                }
                Ok((name, rise / shuffles as f64))
            };
            groups(schema).into_iter().map(of_group).collect::<Result<Vec<_>>>()
        })?;
        columns.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(Self { metric, rows, columns })
    }

    pub(crate) fn meaning(&self) -> String {
        let change = if self.metric == Metric::Accuracy { "fall" } else { "rise" };
        format!(
            "the {change} in {} on {} rows, when a column's values are shuffled among them",
            self.metric.name(),
            self.rows
        )
    }
}
