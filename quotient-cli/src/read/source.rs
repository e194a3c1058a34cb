//! A data file of any kind, recognized by its content.

use super::input::{HEAD_BYTES, Input};
#[cfg(feature = "parquet")]
use super::parquet;
use super::pictures::{Pictures, is_picture};
use super::text_file::TextFile;
#[cfg(feature = "workbooks")]
use super::workbook;
use super::{Array, Table, code_page, idx, npy, npz, zipped};
use crate::Result;
use std::io::Read;

/// What the user knows of a file.
#[derive(Clone, Default)]
pub(super) struct Hints {
    pub(super) encoding: Option<String>,
    pub(super) sheet: Option<String>,
    pub(super) missing: Vec<String>,
    /// Whether it is given for the labels of other rows.
    pub(super) is_labels: bool,
}

/// Formats that people bring and that are not read: their first bytes, and what to do instead.
pub(super) const FOREIGN_FORMATS: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive, such as xlsx, and this build lacks the feature `workbooks`"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook, and this build lacks the feature `workbooks`"),
    (b"PAR1\x15", "a Parquet file, and this build lacks the feature `parquet`"),
    (b"ARROW1\0", "an Arrow or Feather file; export it as Parquet"),
    (b"$FL2@(#)", "an SPSS file; export it as CSV or xlsx"),
    (b"<stata_dta>", "a Stata file; export it as CSV or xlsx"),
    (b"SQLite format 3\0", "an SQLite database; export the table as CSV"),
    (b"\x89HDF", "an HDF5 file; export it as npy or CSV"),
    (b"%PDF-", "a PDF document; export the table as CSV"),
    (b"BZh91AY", "compressed with bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\x1f\x8b", "compressed twice; unpack it once"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
];

/// An opened data file.
#[derive(Debug)]
pub enum Source {
    /// A table, in any format.
    Table(Table),
    /// An array, or pictures.
    Array(Array),
}

impl Source {
    pub(super) fn recognize(name: &str, input: Input, hints: &Hints) -> Result<Source> {
        let encoding = hints.encoding.as_deref().map(code_page::named).transpose()?;
        let mut head = Vec::new();
        input.reader()?.take(HEAD_BYTES).read_to_end(&mut head)?;
        ensure!(!head.is_empty(), Input, "the file is empty");
        if let Some(only) = zipped::only_file(&input, &head)? {
            return Self::recognize(name, only, hints);
        }
        if npz::has_magic(&head) {
            return npz::open(name, &input, hints.is_labels).map(Source::Array);
        } else if is_picture(name, &head) {
            let picture = Pictures::single(name, &input)?;
            return Ok(Source::Array(Array::of_pictures(name, picture, Vec::new(), &input.cancel)));
        }
        let table =
            |name: &str, outline| Ok(Source::Table(Table::new(name, outline, &hints.missing)));
        #[cfg(feature = "workbooks")]
        if workbook::has_magic(&head) {
            let (sheet, outline) = workbook::open(&input, hints.sheet.as_deref())?;
            return table(&format!("{name}, sheet {}", crate::text::short(&sheet)), outline);
        }
        #[cfg(feature = "parquet")]
        if parquet::has_magic(&head) {
            return table(name, parquet::open(&input)?);
        }
        if let Some((_, what)) = FOREIGN_FORMATS.iter().find(|(magic, _)| head.starts_with(magic)) {
            bail!(Input, "this is {what}");
        }
        let header = if head.starts_with(npy::MAGIC) {
            npy::read_header(&mut input.reader()?)?
        } else if idx::has_magic(&head) {
            idx::read_header(&mut input.reader()?)?
        } else {
            return table(name, TextFile::open(input, &head, encoding)?);
        };
        Array::new(name, input, header).map(Source::Array)
    }

    /// The file's name, for messages.
    pub fn name(&self) -> &str {
        match self {
            Self::Table(table) => table.name(),
            Self::Array(array) => array.name(),
        }
    }

    pub(crate) fn table(&self) -> Result<&Table> {
        match self {
            Self::Table(table) => Ok(table),
            Self::Array(array) => {
                bail!(Usage, "{} is an array or pictures, where a table is needed", array.name())
            }
        }
    }

    /// Drops these `rows`, which are in rising order. It may be called only once.
    pub(crate) fn leave_out(&mut self, rows: Vec<usize>) {
        match self {
            Self::Table(table) => table.leave_out(rows),
            Self::Array(array) => array.leave_out(&rows),
        }
    }

    /// [Fits](Array::fit_to) an array or pictures to a shape. A table stays as it is.
    pub(crate) fn fit_to(&mut self, shape: Option<[usize; 3]>) -> Result<()> {
        if let Self::Array(array) = self { array.fit_to(shape) } else { Ok(()) }
    }

    /// Notes and warnings on how the file was read.
    pub(crate) fn remarks(&self) -> Vec<crate::Event> {
        match self {
            Self::Table(table) => table.remarks().collect(),
            Self::Array(array) => array.remarks(),
        }
    }

    /// The number of rows that it may have under any schema.
    pub(crate) fn most_rows(&self) -> usize {
        match self {
            Self::Table(table) => table.most_rows(),
            Self::Array(array) => array.rows(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Table(table) => table.rows(),
            Self::Array(array) => array.rows(),
        }
    }
}
