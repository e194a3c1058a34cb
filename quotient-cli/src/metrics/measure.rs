//! Any model's metrics, a row at a time.

use super::scored::{Detail, Scored};
use super::{Evaluation, misses};
use crate::schema::{Scale, Schema, Standard};

pub(crate) enum Measure {
    Classes(Scored),
    /// With each row's true and predicted value.
    Numbers(Scale, Standard, Vec<[f64; 2]>),
}

impl Measure {
    pub(crate) fn new(schema: &Schema, scale: Option<Scale>, detail: Detail) -> Self {
        match scale.zip(schema.label) {
            Some((scale, label)) => Self::Numbers(scale, label, Vec::new()),
            None => Self::Classes(Scored::new(scale, schema.classes(), detail)),
        }
    }

    /// One row: its `scores`, and its number or the index of its class.
    pub(crate) fn add(&mut self, scores: &[i32], truth: f64) {
        match self {
            Self::Classes(scored) => scored.add(scores, truth as usize),
            Self::Numbers(scale, label, pairs) => {
                pairs.push([truth, scale.number(*label, scores[0])])
            }
        }
    }

    pub(crate) fn finish(self) -> Evaluation {
        match self {
            Self::Classes(scored) => scored.finish(),
            Self::Numbers(_, label, pairs) => misses::of_numbers(&pairs, label),
        }
    }
}
