//! Finds columns that give the label away, such as one that is filled in only once the label is
//! known.

use super::{Dataset, RowLabels};
use crate::schema::{ColumnKind, Schema};
use crate::{Event, Result, text};

/// The sample of rows has about this many inputs in all.
const MOST_INPUTS: usize = 1 << 22;

/// With fewer rows than this outside the largest class, a perfect rule may well be chance.
const FEWEST_ROWS: usize = 10;

impl Dataset {
    pub(super) fn warning_of_giveaways(&self, schema: &Schema) -> Result<Option<Event>> {
        if schema.has_only_pixels() {
            return Ok(None);
        }
        let width = schema.width();
        let sample = self.sample((MOST_INPUTS / width).clamp(64, 4096) as u64);
        let mut rows = vec![0; sample.rows.len() * width];
        for (&row, inputs) in sample.rows.iter().zip(rows.chunks_mut(width)) {
            (self.read)(row, inputs)?;
        }
        let labels = Vec::from_iter(sample.rows.iter().map(|&row| self.labels.encoded(row)));
        let mut start = 0;
        let mut names = Vec::new();
        for column in schema.input_columns() {
            let is_number = matches!(column.kind, ColumnKind::Number(_));
            let cells = rows
                .chunks(width)
                .map(|row| level(&row[start..][..column.kind.width()], &column.kind));
            let pairs = Vec::from_iter(cells.zip(labels.iter().copied()));
            let gives_away = match *self.labels {
                RowLabels::Classes(_) => tells_the_class(pairs, is_number),
                RowLabels::Numbers(..) => is_number && tells_the_number(&pairs),
            };
            names.extend(gives_away.then_some(&column.name));
            start += column.kind.width();
        }
        Ok((!names.is_empty()).then(|| {
            Event::Warning(format!(
                "the label follows almost exactly from one column alone: {}. If that is known only once the label is, leave it out with --ignore",
                text::some_of(names)
            ))
        }))
    }
}

/// A cell's inputs as one number. A marked gap comes after all numbers.
fn level(inputs: &[i16], kind: &ColumnKind) -> i32 {
    let ColumnKind::Number(quantity) = kind else {
        return inputs.iter().position(|&input| input != 0).map_or(-1, |place| place as i32);
    };
    match inputs.split_at(quantity.value_inputs()) {
        (_, [127]) => i32::MAX,
        (values, _) => values.iter().copied().map(i32::from).sum(),
    }
}

/// Whether a column's level all but decides the class. Each pair is one row's level and class.
///
/// Guessing each level's commonest class must make at most a fiftieth of the mistakes that guessing
/// the commonest class of all makes. That rule must also be too simple to fit by chance.
fn tells_the_class(mut pairs: Vec<(i32, i32)>, is_ordered: bool) -> bool {
    let mut labels = Vec::from_iter(pairs.iter().map(|&(_, label)| label));
    labels.sort_unstable();
    let classes = Vec::from_iter(labels.chunk_by(i32::eq).map(<[i32]>::len));
    let blind_mistakes = labels.len() - classes.iter().max().unwrap_or(&0);
    pairs.sort_unstable();
    let levels = pairs.chunk_by(|a, b| a.0 == b.0);
    let guesses = Vec::from_iter(
        levels.filter_map(|level| level.chunk_by(|a, b| a == b).max_by_key(|run| run.len())),
    );
    let mistakes = pairs.len() - guesses.iter().map(|run| run.len()).sum::<usize>();
    let is_simple = match is_ordered {
        true => guesses.chunk_by(|a, b| a[0].1 == b[0].1).count() <= classes.len() + 1,
        false => 5 * guesses.len() <= pairs.len(),
    };
    is_simple && blind_mistakes >= FEWEST_ROWS && 50 * mistakes <= blind_mistakes
}

/// Whether a column and a numeric label rise or fall together almost exactly. Each pair is one
/// row's input and label, which both have 64 levels to a deviation.
fn tells_the_number(pairs: &[(i32, i32)]) -> bool {
    let clipped = || {
        pairs.iter().map(|&(input, label)| [input, label].map(|it| f64::from(it.clamp(-128, 128))))
    };
    let mean = |of: &dyn Fn([f64; 2]) -> f64| clipped().map(of).sum::<f64>() / pairs.len() as f64;
    let covariance = |a: usize, b: usize| {
        mean(&|pair| pair[a] * pair[b]) - mean(&|pair| pair[a]) * mean(&|pair| pair[b])
    };
    let variances = covariance(0, 0) * covariance(1, 1);
    pairs.len() >= 2 * FEWEST_ROWS
        && variances > 1.0
        && covariance(0, 1).powi(2) > 0.998 * variances
}
