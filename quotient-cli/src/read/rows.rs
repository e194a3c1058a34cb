//! Rows as a caller gives them: in a file, or in memory.

use super::array::ArrayHeader;
use super::column::{Column, Number, to_csv};
use super::dtype::Dtype;
use super::input::Input;
use super::{Array, Source, Table, in_file};
use crate::{CancelToken, ErrorKind, Result, text};
use bytes::Bytes;
use std::path::{Path, PathBuf};

/// A table or an array, with or without labels.
///
/// Nothing is read until a call needs it. Clones share their memory, and any number of calls can
/// use the same rows at once.
#[derive(Clone)]
pub struct Rows {
    origin: Origin,
    labels: Option<Origin>,
}

#[derive(Clone)]
enum Origin {
    File(PathBuf),
    Memory { name: String, bytes: Bytes, format: Format },
}

#[derive(Clone)]
enum Format {
    /// Whatever a file may hold.
    Unknown,
    /// CSV with a header, and this many rows below it.
    Table { rows: usize },
    /// Elements alone.
    Array(ArrayHeader),
}

struct Elements<T>(Vec<T>);

impl<T: Number> AsRef<[u8]> for Elements<T> {
    fn as_ref(&self) -> &[u8] {
        T::as_bytes(&self.0)
    }
}

impl Rows {
    /// A text table, or an idx or npy array, gzipped or not.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { origin: Origin::File(path.into()), labels: None }
    }

    /// What such a file would hold. Messages call it `name`.
    pub fn bytes(name: &str, content: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::in_memory(name, Bytes::from_owner(content), Format::Unknown)
    }

    /// Numbers in C order, encoded as the same npy file would be. The first axis of `shape` counts
    /// the rows, and any others are height, width and channels.
    pub fn array<T: Number>(name: &str, shape: &[usize], values: Vec<T>) -> Result<Self> {
        let wanted = shape.iter().try_fold(1usize, |product, &size| product.checked_mul(size));
        if wanted != Some(values.len()) {
            let found = text::count(values.len(), "value");
            return Err(ErrorKind::Input
                .because(format!("{name}: the shape {shape:?} does not fit {found}")));
        }
        let dtype = Dtype { scalar: T::SCALAR, big_endian: false };
        let header = ArrayHeader { dtype, shape: shape.into(), fortran_order: false, length: 0 };
        Ok(Self::in_memory(name, Bytes::from_owner(Elements(values)), Format::Array(header)))
    }

    /// Named columns of equal length, encoded as the same CSV file would be. Messages count lines
    /// as in that file, where the names are line 1. A row with no values is still a row.
    pub fn table(name: &str, columns: impl IntoIterator<Item = Column>) -> Result<Self> {
        let columns = Vec::from_iter(columns);
        let csv = to_csv(&columns).map_err(|error| in_file(name, error))?;
        Ok(Self::in_memory(name, csv.into(), Format::Table { rows: columns[0].len() }))
    }

    /// Takes the labels from an array, or a table of one column, instead of a column of the rows.
    #[must_use]
    pub fn with_labels(self, labels: Self) -> Self {
        Self { labels: Some(labels.origin), ..self }
    }

    fn in_memory(name: &str, bytes: Bytes, format: Format) -> Self {
        Self { origin: Origin::Memory { name: name.into(), bytes, format }, labels: None }
    }

    pub(crate) fn has_separate_labels(&self) -> bool {
        self.labels.is_some()
    }

    /// The file of the rows, if they are in one.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.origin.path()
    }

    /// Every file that is read for the rows and their labels.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.labels.iter().chain([&self.origin]).filter_map(Origin::path)
    }

    pub(crate) fn open(&self, cancel: &CancelToken) -> anyhow::Result<Source> {
        self.origin.open(cancel)
    }

    pub(crate) fn open_labels(&self, cancel: &CancelToken) -> anyhow::Result<Option<Source>> {
        self.labels.as_ref().map(|labels| labels.open(cancel)).transpose()
    }
}

impl Origin {
    fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Memory { .. } => None,
        }
    }

    fn open(&self, cancel: &CancelToken) -> anyhow::Result<Source> {
        match self {
            Self::File(path) => Source::of_file(path, cancel),
            Self::Memory { name, bytes, format } => {
                let input = Input::in_memory(bytes.clone(), cancel);
                format.open(name, input).map_err(|error| in_file(name, error))
            }
        }
    }
}

impl Format {
    fn open(&self, name: &str, input: Input) -> anyhow::Result<Source> {
        match self {
            Self::Unknown => Source::recognize(name, input),
            Self::Table { rows } => Table::of_csv(name, input, *rows).map(Source::Table),
            Self::Array(header) => {
                Array::of_elements(name, input, header.clone()).map(Source::Array)
            }
        }
    }
}

/// Shows where the rows are, and none of their values.
impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_tuple("Rows");
        for origin in [&self.origin].into_iter().chain(&self.labels) {
            match origin {
                Origin::File(path) => shown.field(path),
                Origin::Memory { name, .. } => shown.field(name),
            };
        }
        shown.finish()
    }
}
