//! What the options are filled in for.

use super::init::Init;
use crate::schema::{Medium, Schema, Standard};
use quotient_core::{Bounds, Network};
use std::sync::Arc;

/// What a network must know of the data.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) rows: u64,
    pub(crate) input: [usize; 3],
    pub(crate) bounds: Bounds,
    /// None, if the label is a number.
    pub(crate) classes: &'a [String],
    /// Its scale, if it is a number and a schema is known.
    pub(crate) label: Option<Standard>,
    pub(crate) is_binned: bool,
    pub(crate) medium: Medium,
    /// From [`LearningOptions::load_init`].
    pub(crate) init: Option<&'a Arc<Init>>,
}

impl<'a> Problem<'a> {
    pub(crate) fn of(schema: &'a Schema, rows: u64, init: Option<&'a Arc<Init>>) -> Self {
        Self {
            rows,
            input: schema.shape(),
            bounds: schema.bounds(),
            classes: &schema.classes,
            label: schema.label,
            is_binned: schema.is_binned(),
            medium: schema.medium(),
            init,
        }
    }

    pub(crate) fn is_table(&self) -> bool {
        self.input[..2] == [1, 1]
    }

    /// Whether the rows have both a height and a width.
    pub(crate) fn is_image(&self) -> bool {
        self.input[0].min(self.input[1]) > 1
    }

    /// Whether its inputs are too wide for any network but the wide linear one.
    pub(crate) fn has_wide_inputs(&self) -> bool {
        self.bounds == Network::WIDE_INPUTS
    }

    pub(crate) fn is_regression(&self) -> bool {
        self.classes.is_empty()
    }

    pub(crate) fn initial_network(&self) -> Option<&Network> {
        self.init.map(|init| init.shape().0)
    }
}
