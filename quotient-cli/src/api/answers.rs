//! What every kind of prediction gives.

use quotient_core::{Clear, Compute, Plain, Tensor};
use std::sync::Arc;

/// A model's answers for some rows, in their order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Answers {
    class_names: Arc<[String]>,
    classes: Vec<usize>,
    scores: Option<Vec<i32>>,
}

impl Answers {
    /// `values` are each row's class, or else its scores.
    pub(super) fn new(
        class_names: &Arc<[String]>,
        values: &Tensor<Plain>,
        are_scores: bool,
    ) -> anyhow::Result<Self> {
        let classes =
            if are_scores { &values.argmax(&mut Clear(Compute::PORTABLE))? } else { values };
        Ok(Self {
            class_names: class_names.clone(),
            classes: classes.words().iter().map(|&class| class as usize).collect(),
            scores: are_scores.then(|| values.words().to_vec()),
        })
    }

    /// Adds the next batch of the same prediction.
    pub(super) fn append(&mut self, next: Self) {
        self.class_names = next.class_names;
        self.classes.extend(next.classes);
        if let Some(scores) = next.scores {
            self.scores.get_or_insert_default().extend(scores);
        }
    }

    /// The model's classes, as in its schema.
    pub fn class_names(&self) -> &[String] {
        &self.class_names
    }

    /// Each row's class, as an index into [`Self::class_names`].
    pub fn classes(&self) -> &[usize] {
        &self.classes
    }

    /// Each row's class, by its name.
    pub fn predictions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.classes.iter().map(|&class| self.class_names[class].as_str())
    }

    /// If they were asked for, the last layer's sums: row after row, one for each class.
    pub fn scores(&self) -> Option<&[i32]> {
        self.scores.as_deref()
    }
}
