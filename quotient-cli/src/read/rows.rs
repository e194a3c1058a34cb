//! Rows as a caller gives them: in a file, or in memory.

use super::array::{ArrayHeader, value_count};
use super::column::{self, Column, Number};
use super::dtype::Dtype;
use super::input::Input;
use super::pictures::Pictures;
use super::source::Hints;
use super::{Array, Source, Table};
use crate::base::paths;
use crate::{CancelToken, Control, Result, text};
use bytes::Bytes;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A table or an array, with or without labels.
///
/// Nothing is read until a call needs it. Clones share their memory, and any number of calls can
/// use the same rows at once.
#[derive(Clone)]
pub struct Rows {
    /// What messages call them.
    name: String,
    origin: Origin,
    hints: Hints,
    labels: Option<Box<Rows>>,
    backbone: Option<PathBuf>,
    prefix: Option<String>,
}

#[derive(Clone)]
enum Origin {
    File(PathBuf),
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
    /// A table as text, a workbook or Parquet, an idx, npy or npz array, or a picture, gzipped or
    /// not; or a folder of pictures, or of Parquet files.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(&path.display().to_string(), Origin::File(path))
    }

    /// What such a file would hold. Messages call it `name`.
    pub fn bytes(name: &str, content: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::new(name, Origin::Bytes(Bytes::from_owner(content)))
    }

    /// Numbers in C order, encoded as the same npy file would be. The first axis of `shape` counts
    /// the rows, and any others are height, width and channels.
    pub fn array<T: Number>(name: &str, shape: &[usize], values: Vec<T>) -> Result<Self> {
        if value_count(shape) != Some(values.len()) {
            let found = text::count(values.len(), "value");
            bail!(Input, "{name}: the shape {shape:?} does not fit {found}");
        }
        let dtype = Dtype { scalar: T::SCALAR, big_endian: false };
        let header = ArrayHeader { dtype, shape: shape.into(), fortran_order: false, length: 0 };
        Ok(Self::new(name, Origin::Elements(Bytes::from_owner(Elements(values)), header)))
    }

    /// Named columns of equal length, encoded as the same CSV file would be. Messages count lines
    /// as in that file, where the names are line 1. A row with no values is still a row.
    pub fn table(name: &str, columns: impl IntoIterator<Item = Column>) -> Result<Self> {
        let columns = Arc::from_iter(columns);
        column::check(&columns).map_err(|error| error.in_file(name))?;
        Ok(Self::new(name, Origin::Columns(columns)))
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
    /// For pictures, the table may also have a column of their files' names.
    #[must_use]
    pub fn with_labels(self, mut labels: Self) -> Self {
        labels.hints.is_labels = true;
        Self { labels: Some(Box::new(Self { labels: None, ..labels })), ..self }
    }

    /// Makes each row the inputs of the last layer of this [imported](crate::import) model, which
    /// runs here in the clear.
    #[must_use]
    pub fn with_backbone(self, model: impl Into<PathBuf>) -> Self {
        Self { backbone: Some(model.into()), ..self }
    }

    /// Keeps a table's columns apart from another owner's of the same names. A schema that is inferred
    /// has this `name` and a full stop before each but the label and the ID. Under a schema that is given,
    /// it says which owner's columns these are.
    #[must_use]
    pub fn with_prefix(self, name: &str) -> Self {
        Self { prefix: Some(name.into()), ..self }
    }

    pub(crate) fn backbone(&self) -> Option<&Path> {
        self.backbone.as_deref()
    }

    fn new(name: &str, origin: Origin) -> Self {
        Self {
            name: name.into(),
            origin,
            hints: Hints::default(),
            labels: None,
            backbone: None,
            prefix: None,
        }
    }

    pub(crate) fn has_separate_labels(&self) -> bool {
        self.labels.is_some()
    }

    pub(crate) fn is_folder(&self) -> bool {
        self.path().is_some_and(Path::is_dir)
    }

    /// The file of the rows, if they are in one.
    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File(path) => Some(path),
            _ => None,
        }
    }

    /// Every file that is read for the rows and their labels.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.labels
            .as_deref()
            .into_iter()
            .chain([self])
            .filter_map(Self::path)
            .chain(self.backbone())
    }

    /// The file of these rows, if it holds the `other` rows too.
    pub(crate) fn file_shared_with(&self, other: &Self) -> Option<&Path> {
        let is_same = |own: &&Path| other.path().is_some_and(|path| paths::is_same_file(own, path));
        self.path().filter(is_same).filter(|_| self.hints.sheet == other.hints.sheet)
    }

    pub(crate) fn open(&self, control: &Control) -> Result<Source> {
        let (Self { name, hints, .. }, cancel) = (self, &control.cancel);
        let input = |bytes: &Bytes| Input::in_memory(bytes.clone(), cancel);
        let recognize = |input| Source::recognize(name, input, hints);
        let opened = match &self.origin {
            #[cfg(feature = "parquet")]
            Origin::File(path) if path.is_dir() && super::parts::are_in(path) => {
                super::parts::open(path, cancel)
                    .map(|outline| Source::Table(Table::new(name, outline, &hints.missing)))
            }
            Origin::File(path) if path.is_dir() && !hints.is_labels => {
                Pictures::in_folder(path, control.threads_of_each(1)?, cancel).map(
                    |(found, remarks)| {
                        Source::Array(Array::of_pictures(name, found, remarks, cancel))
                    },
                )
            }
            Origin::File(path) => Input::open(path, cancel).and_then(recognize),
            Origin::Bytes(bytes) => recognize(input(bytes)),
            Origin::Columns(columns) => column::open(columns, cancel)
                .map(|outline| Source::Table(Table::new(name, outline, &hints.missing))),
            Origin::Elements(bytes, header) => {
                Array::new(name, input(bytes), header.clone()).map(Source::Array)
            }
        };
        let mut source = opened.map_err(|error| error.in_file(name))?;
        match (&mut source, &self.prefix) {
            (Source::Table(table), Some(prefix)) => table.set_prefix(prefix),
            (_, Some(_)) => {
                bail!(Usage, "--prefix is for tables, and {name} is an array or pictures")
            }
            (_, None) => {}
        }
        Ok(source)
    }

    pub(crate) fn open_labels(&self, control: &Control) -> Result<Option<Source>> {
        self.labels.as_ref().map(|labels| labels.open(control)).transpose()
    }
}

impl Source {
    /// Opens and checks a file or a pipe, gzipped or not.
    pub fn open(path: &Path) -> Result<Source> {
        Rows::file(path).open(&Control::default())
    }

    /// A table of one column of `values`, whose rows messages call by their `row_names`.
    pub(crate) fn of_named_rows<'a>(
        name: &str,
        values: impl Iterator<Item = &'a str>,
        row_names: Vec<String>,
        missing: &[String],
    ) -> Result<Source> {
        let columns = Arc::from([Column::text("label", values)]);
        let outline = column::open(&columns, &CancelToken::default());
        let mut table = Table::new(name, outline.map_err(|why| why.in_file(name))?, missing);
        table.line_names = (column::FIRST_LINE..).zip(row_names).collect();
        Ok(Source::Table(table))
    }

    /// Opens data that is embedded in the program. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &'static [u8]) -> Result<Source> {
        Rows::bytes(name, bytes).open(&Control::default())
    }
}

/// Shows where the rows are, and none of their values.
impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_tuple("Rows");
        for rows in [self].into_iter().chain(self.labels.as_deref()) {
            match &rows.origin {
                Origin::File(path) => shown.field(path),
                _ => shown.field(&rows.name),
            };
        }
        shown.finish()
    }
}
