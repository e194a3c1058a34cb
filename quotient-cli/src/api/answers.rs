//! What every kind of prediction gives.

use crate::files::Asked;
use crate::schema::{Ids, Scale, Schema, Standard, likeliest_class};
use crate::settings::conflict::not_both;
use crate::{Result, ranges, text};
use quotient_core::{Plain, Tensor};
use std::sync::Arc;

/// A model's answers for some rows, in their order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answers {
    class_names: Arc<[String]>,
    /// The scale of the numbers, if there are any.
    pub(crate) label: Option<Standard>,
    classes: Vec<usize>,
    top: Option<Vec<usize>>,
    numbers: Option<Vec<f64>>,
    scores: Option<Vec<i32>>,
    probabilities: Option<Vec<f64>>,
    pub(crate) ids: Option<Ids>,
}

/// No number or probability is ever NaN.
impl Eq for Answers {}

impl Answers {
    /// Adds the next batch of the same prediction.
    pub(super) fn append(&mut self, next: Self) {
        fn extend<T>(all: &mut Option<Vec<T>>, next: Option<Vec<T>>) {
            next.into_iter().for_each(|next| all.get_or_insert_default().extend(next));
        }
        self.class_names = next.class_names;
        self.label = next.label;
        self.classes.extend(next.classes);
        extend(&mut self.top, next.top);
        extend(&mut self.numbers, next.numbers);
        extend(&mut self.scores, next.scores);
        extend(&mut self.probabilities, next.probabilities);
        match (&mut self.ids, next.ids) {
            (Some(ids), Some(next)) => ids.values.extend(next.values),
            (ids, next) => *ids = next,
        }
    }

    /// The model's classes, as in its schema. A regression has none.
    pub fn class_names(&self) -> &[String] {
        &self.class_names
    }

    /// Each row's class, as an index into [`Self::class_names`]. A regression gives none.
    pub fn classes(&self) -> &[usize] {
        &self.classes
    }

    /// Each row's class, by its name.
    pub fn predictions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.classes.iter().map(|&class| self.class_names[class].as_str())
    }

    /// If a `top` was asked for, so many classes of each row from the likeliest on, row after row.
    /// A model with fewer classes gives them all.
    pub fn top(&self) -> Option<&[usize]> {
        self.top.as_deref()
    }

    /// For a regression, each row's number, in the label's own units.
    pub fn numbers(&self) -> Option<&[f64]> {
        self.numbers.as_deref()
    }

    /// The last layer's sums, if they were asked for. They come row after row, with one for each
    /// class. A regression has one sum a row. So has the logistic loss on two classes, where it is
    /// the second class's.
    pub fn scores(&self) -> Option<&[i32]> {
        self.scores.as_deref()
    }

    /// The probability of each class, row after row, if probabilities were asked for.
    pub fn probabilities(&self) -> Option<&[f64]> {
        self.probabilities.as_deref()
    }

    /// The columns that [`Self::ids`] has.
    pub fn id_names(&self) -> &[String] {
        self.ids.as_ref().map_or(&[], |ids| &ids.names)
    }

    /// If a column was named for them, each row's ID. For pictures, each one's file. A key of several
    /// columns gives a value for each, row after row.
    pub fn ids(&self) -> Option<&[String]> {
        self.ids.as_ref().map(|ids| &ids.values[..])
    }
}

/// What a caller asks for besides each row's prediction.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) scores: bool,
    pub(super) probabilities: bool,
    pub(super) threshold: Option<f64>,
    pub(super) top: Option<usize>,
}

impl Wanted {
    pub(super) fn checked(self) -> Result<Self> {
        not_both(self.scores && self.probabilities, "--scores or --probabilities")?;
        not_both(self.top.is_some() && self.threshold.is_some(), "--top or --threshold")?;
        ranges::check("--top", self.top, ranges::TOP)?;
        ensure!(
            self.threshold.is_none_or(ranges::is_fraction),
            Usage,
            "--threshold must be between 0 and 1, such as 0.2"
        );
        Ok(self)
    }

    /// The option that needs probabilities, if one does.
    pub(super) fn odds_option(self) -> Option<&'static str> {
        let for_threshold = self.threshold.map(|_| "--threshold");
        self.probabilities.then_some("--probabilities").or(for_threshold)
    }

    pub(super) fn needs_scores(self) -> bool {
        self.scores || self.odds_option().is_some()
    }

    pub(super) fn asked(self) -> Asked {
        if self.needs_scores() { Asked::Scores } else { Asked::Top(self.top.unwrap_or(1)) }
    }
}

/// Turns one model's outputs into the answers that are wanted.
pub(crate) struct Interpreter {
    class_names: Arc<[String]>,
    label: Option<Standard>,
    scale: Option<Scale>,
    wanted: Wanted,
}

impl Interpreter {
    /// Fails if a model with this `schema` and `scale` cannot give what is `wanted`.
    pub(super) fn new(schema: &Schema, scale: Option<Scale>, wanted: Wanted) -> Result<Self> {
        if let Some(option) = wanted.odds_option() {
            ensure!(
                schema.label.is_none(),
                Usage,
                "{option} is for classes, and this model predicts a number"
            );
            ensure!(
                scale.is_some_and(|scale| scale.outputs.has_probabilities()),
                Usage,
                "{option} needs a model that was trained with --loss logistic or softmax; this one's scores only rank the classes"
            );
        }
        ensure!(
            wanted.top.is_none() || schema.label.is_none(),
            Usage,
            "--top is for classes, and this model predicts a number"
        );
        ensure!(
            wanted.threshold.is_none() || schema.classes.len() == 2,
            Usage,
            "--threshold is for two classes, and this model has {}",
            text::count(schema.classes.len(), "class")
        );
        Ok(Self { class_names: schema.classes().into(), label: schema.label, scale, wanted })
    }

    /// `values` are what was [asked](Wanted::asked) for each row.
    pub(crate) fn answers(&self, values: &Tensor<Plain>, ids: Option<Ids>) -> Answers {
        let Self { label, scale, wanted, .. } = *self;
        let mut answers = Answers {
            class_names: self.class_names.clone(),
            label,
            scores: wanted.scores.then(|| values.words().to_vec()),
            ids,
            ..Answers::default()
        };
        let rows = values.words().chunks(values.shape()[3]);
        if let Some((scale, label)) = scale.zip(label) {
            answers.numbers = Some(rows.map(|row| scale.number(label, row[0])).collect());
            return answers;
        }
        answers.classes = rows.clone().map(|row| self.class_of(row)).collect();
        answers.top =
            wanted.top.map(|count| rows.clone().flat_map(|row| self.ranked(row, count)).collect());
        answers.probabilities = scale
            .filter(|_| wanted.probabilities)
            .map(|scale| rows.flat_map(|row| scale.probabilities(row)).collect());
        answers
    }

    fn class_of(&self, row: &[i32]) -> usize {
        match (row, self.scale.zip(self.wanted.threshold)) {
            (&[class, ..], _) if !self.wanted.needs_scores() => class as usize,
            (_, Some((scale, least))) => usize::from(scale.probabilities(row)[1] >= least),
            _ => likeliest_class(row),
        }
    }

    fn ranked(&self, row: &[i32], count: usize) -> Vec<usize> {
        if !self.wanted.needs_scores() {
            return row.iter().map(|&class| class as usize).collect();
        }
        let scores = if let [log_odds] = *row { &[0, log_odds] } else { row };
        let mut classes = Vec::from_iter(0..scores.len());
        classes.sort_by_key(|&class| std::cmp::Reverse(scores[class]));
        classes.truncate(count);
        classes
    }
}
