//! How the calls open and read plain rows.

use super::backbone::Extractor;
use crate::data::{Labelled, Reading};
use crate::read::Source;
use crate::schema::Wishes;
use crate::settings::conflict::not_both;
use crate::{Control, Event, Result, Rows, ScalingKind, ranges};

/// How to read rows. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The label's column: by default the last.
    pub label: Option<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// Columns to take as categories, whatever they look like.
    pub categorical: Vec<String>,
    /// Columns to take as numbers or dates, whatever they look like.
    pub numeric: Vec<String>,
    /// The values of a category that have fewer rows than this share one input.
    pub pool_rare: Option<usize>,
    /// Each number becomes up to so many inputs, from 2 to 64, between which its effect may bend.
    pub bins: Option<usize>,
    /// Whether numbers are clipped at 8 deviations, and not at 2. Only a linear model takes those.
    pub wide: bool,
    /// The height, width and channels in which to see each row. Picture files are resized to it.
    pub input: Option<[usize; 3]>,
    /// How pixels, or the values of an array, become inputs.
    pub scaling: Option<ScalingKind>,
}

impl ReadOptions {
    pub(super) fn checked(&self, rows: &Rows) -> Result<Reading<'_>> {
        ranges::check_shape(self.input)?;
        ranges::check("--bins", self.bins, ranges::BINS)?;
        let has_two = self.label.is_some() && rows.has_separate_labels() && !rows.is_folder();
        not_both(has_two, "--label or --labels")?;
        Ok(Reading {
            label: self.label.as_deref(),
            wishes: Wishes {
                ignore: &self.ignore,
                categorical: &self.categorical,
                numeric: &self.numeric,
                pool_rare: self.pool_rare,
                bins: self.bins,
                wide: self.wide,
                scaling: self.scaling,
                ..Wishes::default()
            },
            shape: self.input,
            ..Reading::default()
        })
    }
}

fn open(rows: &Rows, control: &Control) -> Result<Source> {
    match (rows.open(control)?, rows.backbone()) {
        (source, None) => Ok(source),
        (Source::Array(array), Some(path)) => {
            Ok(Source::Array(array.through(Box::new(Extractor::load(path, control)?))))
        }
        (table, _) => {
            bail!(Usage, "--backbone is for pictures and arrays, and {} is a table", table.name())
        }
    }
}

/// Opens the rows alone, and tells the caller how many there are.
pub(super) fn open_unlabelled(rows: &Rows, control: &Control) -> Result<Source> {
    let source = open(rows, control)?;
    control.tell(Event::RowsRead(source.rows()));
    Ok(source)
}

/// Opens the rows and any file of their labels, and tells the caller how many rows there are.
pub(super) fn open_labelled(rows: &Rows, control: &Control) -> Result<Labelled> {
    let data = open(rows, control)?;
    let labels = rows.open_labels(control)?;
    control.tell(Event::RowsRead(data.rows()));
    Ok(Labelled { data, labels })
}
