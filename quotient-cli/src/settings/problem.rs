//! What the options are filled in for.

use super::init::Init;
use crate::schema::Schema;
use quotient_core::{Bounds, Network};
use std::sync::Arc;

/// Rows that get momentum and a residual network by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pictures {
    /// From a folder of pictures, or an `.npz` file.
    Files,
    /// An array of colour images. Commands that choose anything of a recipe have released results.
    ColourArray,
}

impl Pictures {
    pub(crate) fn of(schema: &Schema) -> Option<Self> {
        Self::of_rows(schema.shape(), false, schema.columns.is_empty())
    }

    pub(crate) fn of_rows(
        [height, width, channels]: [usize; 3],
        are_files: bool,
        is_array: bool,
    ) -> Option<Self> {
        let is_colour = is_array && channels == 3 && height.min(width) >= 4;
        if are_files { Some(Self::Files) } else { is_colour.then_some(Self::ColourArray) }
    }
}

/// What a network must know of the data.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) rows: u64,
    pub(crate) input: [usize; 3],
    pub(crate) bounds: Bounds,
    /// None, if the label is a number.
    pub(crate) classes: &'a [String],
    /// Set if the rows get the defaults for pictures.
    pub(crate) pictures: Option<Pictures>,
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
            pictures: Pictures::of(schema),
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

    pub(crate) fn is_regression(&self) -> bool {
        self.classes.is_empty()
    }

    pub(crate) fn initial_network(&self) -> Option<&Network> {
        self.init.map(|init| init.shape().0)
    }
}
