//! Rows as a caller gives them: in a file, or in memory.

use super::array::ArrayHeader;
use super::column::{self, Column, Number};
use super::dtype::Dtype;
use super::input::Input;
use super::source::Hints;
use super::{Array, Source, Table};
use crate::base::paths;
use crate::{CancelToken, ErrorKind, Result, text};
use bytes::Bytes;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A table or an array, with or without labels.
///
/// Nothing is read until a call needs it. Clones share their memory, and any number of calls can
/// use the same rows at once.
#[derive(Clone)]
pub struct Rows {
    origin: Origin,
    hints: Hints,
    labels: Option<Box<Rows>>,
}

#[derive(Clone)]
enum Origin {
    File(PathBuf),
    Memory { name: String, content: InMemory },
}

#[derive(Clone)]
enum InMemory {
    /// Whatever a file may hold.
    Bytes(Bytes),
    Columns(Arc<[Column]>),
    Elements(Bytes, ArrayHeader),
}

struct Elements<T>(Vec<T>);

impl<T: Number> AsRef<[u8]> for Elements<T> {
    fn as_ref(&self) -> &[u8] {
        T::as_bytes(&self.0)
    }
}

impl Rows {
    /// A table as text, a workbook or Parquet, or an idx or npy array, gzipped or not.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::from(Origin::File(path.into()))
    }

    /// What such a file would hold. Messages call it `name`.
    pub fn bytes(name: &str, content: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::in_memory(name, InMemory::Bytes(Bytes::from_owner(content)))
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
        Ok(Self::in_memory(name, InMemory::Elements(Bytes::from_owner(Elements(values)), header)))
    }

    /// Named columns of equal length, encoded as the same CSV file would be. Messages count lines
    /// as in that file, where the names are line 1. A row with no values is still a row.
    pub fn table(name: &str, columns: impl IntoIterator<Item = Column>) -> Result<Self> {
        let columns = Arc::from_iter(columns);
        column::check(&columns).map_err(|error| error.in_file(name))?;
        Ok(Self::in_memory(name, InMemory::Columns(columns)))
    }

    /// Reads text in this encoding, such as `windows-1251`, instead of detecting one.
    #[must_use]
    pub fn with_encoding(mut self, name: &str) -> Self {
        self.hints.encoding = Some(name.into());
        self
    }

    /// Reads this sheet of a workbook: a name, or a number from 1.
    #[must_use]
    pub fn with_sheet(mut self, name: &str) -> Self {
        self.hints.sheet = Some(name.into());
        self
    }

    /// Takes these words or numbers for missing values too. A schema that is inferred keeps them.
    #[must_use]
    pub fn with_missing(mut self, words: impl IntoIterator<Item: Into<String>>) -> Self {
        self.hints.missing.extend(words.into_iter().map(Into::into));
        self
    }

    /// Takes the labels from an array, or a table of one column, instead of a column of the rows.
    #[must_use]
    pub fn with_labels(self, labels: Self) -> Self {
        Self { labels: Some(Box::new(Self { labels: None, ..labels })), ..self }
    }

    fn in_memory(name: &str, content: InMemory) -> Self {
        Self::from(Origin::Memory { name: name.into(), content })
    }

    fn from(origin: Origin) -> Self {
        Self { origin, hints: Hints::default(), labels: None }
    }

    pub(crate) fn has_separate_labels(&self) -> bool {
        self.labels.is_some()
    }

    /// The file of the rows, if they are in one.
    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File(path) => Some(path),
            Origin::Memory { .. } => None,
        }
    }

    /// Every file that is read for the rows and their labels.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.labels.as_deref().into_iter().chain([self]).filter_map(Self::path)
    }

    /// The file of these rows, if it holds the `other` rows too.
    pub(crate) fn file_shared_with(&self, other: &Self) -> Option<&Path> {
        let is_same = |own: &&Path| other.path().is_some_and(|path| paths::is_same_file(own, path));
        self.path().filter(is_same).filter(|_| self.hints.sheet == other.hints.sheet)
    }

    pub(crate) fn open(&self, cancel: &CancelToken) -> Result<Source> {
        let (name, content) = match &self.origin {
            Origin::File(path) => return Source::of_file(path, &self.hints, cancel),
            Origin::Memory { name, content } => (name, content),
        };
        let input = |bytes: &Bytes| Input::in_memory(bytes.clone(), cancel);
        let opened = match content {
            InMemory::Bytes(bytes) => Source::recognize(name, input(bytes), &self.hints),
            InMemory::Columns(columns) => column::open(columns, cancel)
                .map(|outline| Source::Table(Table::new(name, outline, &self.hints.missing))),
            InMemory::Elements(bytes, header) => {
                Array::of_elements(name, input(bytes), header.clone()).map(Source::Array)
            }
        };
        opened.map_err(|error| error.in_file(name))
    }

    pub(crate) fn open_labels(&self, cancel: &CancelToken) -> Result<Option<Source>> {
        self.labels.as_ref().map(|labels| labels.open(cancel)).transpose()
    }
}

/// Shows where the rows are, and none of their values.
impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_tuple("Rows");
        for rows in [self].into_iter().chain(self.labels.as_deref()) {
            match &rows.origin {
                Origin::File(path) => shown.field(path),
                Origin::Memory { name, .. } => shown.field(name),
            };
        }
        shown.finish()
    }
}
