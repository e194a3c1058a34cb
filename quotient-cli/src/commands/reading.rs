//! The options for reading rows, which several commands share.

use super::options::word;
use crate::{ReadOptions, Rows, ScalingKind};
use clap::Args;
use std::path::{Path, PathBuf};

const READING: &str = "Reading the data";

#[derive(Args)]
#[command(next_help_heading = READING)]
pub(super) struct ReadArgs {
    /// The label's column: a name, or a number from 1 [default: the last]
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,

    /// The labels: an array, a table of one column, or a table of pictures' names and labels
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// Columns to leave out, by name or number, joined by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,

    /// Columns to take as categories, such as codes that look like numbers
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    categorical: Vec<String>,

    /// Columns to take as numbers or dates, whatever they look like
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    numeric: Vec<String>,

    /// The values of a category that have fewer than N rows share one input
    #[arg(long, value_name = "N")]
    pool_rare: Option<usize>,
    /// Each number becomes up to N inputs between its quantiles, so that a linear model can bend
    #[arg(long, value_name = "N")]
    bins: Option<usize>,
    /// Clip numbers at 8 deviations instead of 2, for a linear model's true coefficients
    #[arg(long)]
    wide: bool,

    /// See each row in this shape: 128x1x12 for a time series, 28x28x3 for a table of pixels.
    /// Picture files are resized to it
    #[arg(long, value_name = "HxWxC", value_parser = shape)]
    input: Option<[usize; 3]>,

    /// Centre each channel of pixels, or only scale their bytes [default: as suits the data]
    #[arg(long, value_parser = word::<ScalingKind>())]
    scaling: Option<ScalingKind>,

    #[command(flatten)]
    pub(super) file: FileArgs,
}

#[derive(Args)]
pub(super) struct FileArgs {
    /// The text's code page, such as windows-1251 or gbk [default: detected]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    encoding: Option<String>,

    /// The workbook's sheet: a name, or a number from 1 [default: the one that holds the table]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    sheet: Option<String>,

    /// More words or numbers that stand for a missing value, joined by commas
    #[arg(long, value_name = "WORDS", value_delimiter = ',', allow_hyphen_values = true, help_heading = READING)]
    missing: Vec<String>,

    /// Run this imported model on each picture, and take the inputs of its last layer for the row
    #[arg(long, value_name = "MODEL", help_heading = READING)]
    backbone: Option<PathBuf>,

    /// Put NAME and a full stop before the names of this owner's columns, to keep them apart from the
    /// peer's. The label and the ID keep their names
    #[arg(long, value_name = "NAME", help_heading = READING)]
    prefix: Option<String>,
}

impl FileArgs {
    pub(super) fn are_given(&self) -> bool {
        self.encoding.is_some()
            || self.sheet.is_some()
            || !self.missing.is_empty()
            || self.backbone.is_some()
            || self.prefix.is_some()
    }

    /// The rows in `data`, with any `labels`. `--sheet` applies only to `data`.
    pub(super) fn rows(&self, data: &Path, labels: Option<&Path>) -> Rows {
        let file = |path: &Path| {
            let rows = Rows::file(path).with_missing(&self.missing);
            self.encoding.iter().fold(rows, |rows, name| rows.with_encoding(name))
        };
        let rows = self.sheet.iter().fold(file(data), |rows, name| rows.with_sheet(name));
        let rows = self.prefix.iter().fold(rows, |rows, name| rows.with_prefix(name));
        let rows = self.backbone.iter().fold(rows, Rows::with_backbone);
        labels.map(file).into_iter().fold(rows, Rows::with_labels)
    }
}

pub(super) fn shape(text: &str) -> Result<[usize; 3], &'static str> {
    let sizes: Option<Vec<usize>> = text
        .split(['x', 'X', '×'])
        .map(|size| size.trim().parse().ok().filter(|&size| size > 0))
        .collect();
    match sizes.as_deref() {
        Some(&[values]) => Ok([1, 1, values]),
        Some(&[height, width]) => Ok([height, width, 1]),
        Some(&[height, width, channels]) => Ok([height, width, channels]),
        _ => Err("it must be height, width and channels, such as 28x28x1"),
    }
}

impl ReadArgs {
    pub(super) fn are_given(&self) -> bool {
        self.shape_the_schema() || self.labels.is_some() || self.file.are_given()
    }

    pub(super) fn shape_the_schema(&self) -> bool {
        let lists = [&self.ignore, &self.categorical, &self.numeric];
        self.label.is_some()
            || self.pool_rare.is_some()
            || self.bins.is_some()
            || self.wide
            || self.scaling.is_some()
            || lists.iter().any(|list| !list.is_empty())
    }

    pub(super) fn options(&self) -> ReadOptions {
        ReadOptions {
            label: self.label.clone(),
            ignore: self.ignore.clone(),
            categorical: self.categorical.clone(),
            numeric: self.numeric.clone(),
            pool_rare: self.pool_rare,
            bins: self.bins,
            wide: self.wide,
            input: self.input,
            scaling: self.scaling,
        }
    }

    pub(super) fn rows(&self, data: &Path) -> Rows {
        self.file.rows(data, self.labels.as_deref())
    }
}
