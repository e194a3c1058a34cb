//! Joining the two shares of a result.

use super::answers::{Interpreter, Wanted};
use crate::files::{self, Content, FileKind, ShareFile};
use crate::schema::Outputs;
use crate::{Answers, Control, Result, TrainedModel, misuse};
use quotient_core::{Boolean, Bounds, Tensor};
use std::path::{Path, PathBuf};

/// The number of rows whose answers are joined at once.
const BATCH_ROWS: usize = 1024;

const RESULT: &str = "a share of a model or of answers";

/// The options of [`reveal`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RevealOptions {
    /// Where to write the model, if anywhere. Answers cannot be written.
    pub output: Option<PathBuf>,
    /// Whether answers that hold log-odds give each class's probability, instead of the scores.
    pub probabilities: bool,
    /// For such answers with two classes, the second is predicted if it is at least this probable.
    pub threshold: Option<f64>,
}

/// What two shares have joined to.
#[derive(Debug)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a call returns only one")]
pub enum Revealed {
    /// The shares were of a model, from [`train_on_shares`](crate::train_on_shares).
    Model(TrainedModel),
    /// The shares were of answers, from [`predict_on_shares`](crate::predict_on_shares).
    Answers(JoinedAnswers),
}

/// Joins the two shares of a model, or of answers, in either order.
pub fn reveal(
    first: impl AsRef<Path>,
    second: impl AsRef<Path>,
    options: &RevealOptions,
    control: &Control,
) -> Result<Revealed> {
    let paths = [first.as_ref(), second.as_ref()];
    if let Some(output) = &options.output {
        files::check_writable(output, FileKind::Model, paths)?;
    }
    let shares = [ShareFile::open(paths[0])?, ShareFile::open(paths[1])?];
    shares.iter().try_for_each(check_is_result)?;
    shares[0].check_is_pair_with(&shares[1])?;
    control.cancel.check()?;
    join_pair(shares, options)
}

fn check_is_result(share: &ShareFile) -> Result<()> {
    match share.header.content.kind() {
        FileKind::ModelShare | FileKind::Answers => Ok(()),
        kind => bail!(Input, "{}{}", share.is_not(RESULT), kind.way_to_a_model()),
    }
}

pub(crate) fn join_pair(shares: [ShareFile; 2], options: &RevealOptions) -> Result<Revealed> {
    let RevealOptions { probabilities, threshold, .. } = *options;
    let wanted = Wanted { scores: false, probabilities, threshold, top: None }.checked()?;
    match shares[0].header.content {
        Content::Model(_) => {
            if let Some(option) = wanted.odds_option() {
                bail!(Usage, "{option} is for answers, and these are shares of a model");
            }
            let model = join_model(&shares)?;
            if let Some(output) = &options.output {
                model.save(output)?;
            }
            Ok(Revealed::Model(model))
        }
        Content::Answers { .. } if options.output.is_some() => {
            Err(misuse("answers go to standard output: -o and --json are for models"))
        }
        _ => JoinedAnswers::new(shares, wanted).map(Revealed::Answers),
    }
}

fn join_model([first, second]: &[ShareFile; 2]) -> Result<TrainedModel> {
    let other = second.model()?;
    let model = first.model()?.map(|index, share| share.join(&other.tensors()[index]));
    let joined = TrainedModel::new(model, first.header.schema.clone());
    let [first, second] = [&first.name, &second.name];
    ensure!(joined.is_in_bounds(), Input, "{first} and {second} do not join to a model");
    Ok(joined)
}

/// The answers in two share files, which are read and joined a batch at a time.
pub struct JoinedAnswers {
    shares: Box<[ShareFile; 2]>,
    interpreter: Interpreter,
    bounds: Bounds,
    /// The values of one row.
    width: usize,
    rows_left: std::ops::Range<usize>,
}

impl JoinedAnswers {
    fn new(shares: [ShareFile; 2], wanted: Wanted) -> Result<Self> {
        let Content::Answers { rows, scores, bits, scale } = shares[0].header.content else {
            return Err(shares[0].is_not(RESULT));
        };
        let schema = &shares[0].header.schema;
        let name = &shares[0].name;
        let width = match (scale.map(|scale| scale.outputs), schema.classes.len()) {
            _ if scale.is_some_and(|scale| scale.unit == 0) => None,
            (Some(Outputs::Number | Outputs::Count), 0) => Some(1),
            (_, 0) | (Some(Outputs::Number | Outputs::Count | Outputs::Scores), _) => None,
            (Some(Outputs::LogOdds), 2) => Some(1),
            (_, classes) => Some(if scores { classes } else { 1 }),
        };
        let width = width.ok_or_else(|| error!(Input, "{name}: the share's header is damaged"))?;
        let is_whole =
            shares.iter().all(|share| Some(share.payload_bytes()) == rows.checked_mul(4 * width))
                && (1..=32).contains(&bits);
        ensure!(is_whole, shares[0].wrong_size());
        let bounds = if scores || schema.label.is_some() {
            Bounds::new(-1 << (bits - 1), (1 << (bits - 1)) - 1)
        } else {
            schema.label_bounds()
        };
        if let Some(option) = wanted.odds_option().filter(|_| schema.label.is_none()) {
            ensure!(
                scores,
                Usage,
                "{option} needs scores, and {name} holds classes alone: both servers must give `predict` --probabilities"
            );
        }
        let wanted = Wanted { scores: scores && !wanted.probabilities, ..wanted };
        let interpreter = Interpreter::new(schema, scale, wanted)?;
        Ok(Self { shares: Box::new(shares), interpreter, bounds, width, rows_left: 0..rows })
    }

    fn join(&self, first_row: usize, rows: usize) -> Result<Answers> {
        let row_bytes = 4 * self.width;
        let read = |share: &ShareFile| -> Result<Tensor<Boolean>> {
            let bytes = share.read_payload(first_row * row_bytes, rows * row_bytes)?;
            let words = bytemuck::pod_collect_to_vec(&bytes);
            Ok(Tensor::new([rows, 1, 1, self.width], self.bounds, words))
        };
        let values = read(&self.shares[0])?.join(&read(&self.shares[1])?);
        ensure!(
            values.words().iter().all(|&value| self.bounds.contains(value.into())),
            Input,
            "the shares do not join to answers"
        );
        Ok(self.interpreter.answers(&values, None))
    }
}

impl Iterator for JoinedAnswers {
    type Item = Result<Answers>;

    fn next(&mut self) -> Option<Self::Item> {
        let first_row = self.rows_left.start;
        let rows = self.rows_left.by_ref().take(BATCH_ROWS).count();
        (rows > 0).then(|| self.join(first_row, rows))
    }
}

impl std::fmt::Debug for JoinedAnswers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("JoinedAnswers").field("rows_left", &self.rows_left).finish_non_exhaustive()
    }
}
