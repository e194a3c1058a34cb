//! Rows from Python's memory.

use crate::call::without_gil;
use crate::errors::misuse;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use quotient_cli::Column;
use std::path::PathBuf;

/// Evaluates `$body` with `$values` as the numbers in `$bytes`, whose type has this NumPy name.
macro_rules! with_numbers {
    ($py:expr, $dtype:expr, $bytes:expr, |$values:ident| $body:expr) => {
        with_numbers!($py, $dtype, $bytes, $values, $body, "uint8" u8, "uint16" u16, "uint32" u32, "uint64" u64,
            "int8" i8, "int16" i16, "int32" i32, "int64" i64, "float32" f32, "float64" f64)
    };
    ($py:expr, $dtype:expr, $bytes:expr, $values:ident, $body:expr, $($name:literal $number:ty),*) => {
        match $dtype {
            $($name => without_gil($py, || {
                let $values: Vec<$number> = bytemuck::pod_collect_to_vec($bytes);
                $body
            }),)*
            other => Err(misuse($py, &format!("values of the type {other} cannot be read"))),
        }
    };
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub(crate) struct Rows(pub(crate) quotient_cli::Rows);

#[pymethods]
impl Rows {
    #[staticmethod]
    fn file(path: PathBuf) -> Self {
        Self(quotient_cli::Rows::file(path))
    }

    #[staticmethod]
    fn array(
        py: Python<'_>,
        name: &str,
        shape: Vec<usize>,
        dtype: &str,
        bytes: &[u8],
    ) -> PyResult<Self> {
        with_numbers!(py, dtype, bytes, |values| quotient_cli::Rows::array(name, &shape, values))
            .map(Self)
    }

    fn with_labels(&self, labels: Self) -> Self {
        Self(self.0.clone().with_labels(labels.0))
    }

    fn with_missing(&self, words: Vec<String>) -> Self {
        Self(self.0.clone().with_missing(words))
    }

    fn with_encoding(&self, name: &str) -> Self {
        Self(self.0.clone().with_encoding(name))
    }

    fn with_backbone(&self, model: PathBuf) -> Self {
        Self(self.0.clone().with_backbone(model))
    }

    fn with_prefix(&self, name: &str) -> Self {
        Self(self.0.clone().with_prefix(name))
    }

    fn with_sheet(&self, name: &str) -> Self {
        Self(self.0.clone().with_sheet(name))
    }
}

/// A table, while its columns are added.
#[pyclass]
#[derive(Default)]
pub(crate) struct Columns(Vec<Column>);

#[pymethods]
impl Columns {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// `gaps` is empty, or has a byte for each number that says whether it is missing.
    fn add_numbers(
        &mut self,
        py: Python<'_>,
        name: &str,
        dtype: &str,
        bytes: &[u8],
        gaps: &[u8],
    ) -> PyResult<()> {
        let is_present = |row: usize| gaps.get(row).is_none_or(|&gap| gap == 0);
        self.0.push(with_numbers!(py, dtype, bytes, |values| {
            let values =
                values.into_iter().enumerate().map(|(row, value)| is_present(row).then_some(value));
            Ok(Column::numbers_with_gaps(name, values))
        })?);
        Ok(())
    }

    /// `codes` are 64-bit places in `words`. Any other code is a missing value.
    fn add_words(
        &mut self,
        py: Python<'_>,
        name: &str,
        codes: &[u8],
        words: Vec<String>,
    ) -> PyResult<()> {
        let word = |&code: &[u8; 8]| {
            words.get(u64::from_ne_bytes(code) as usize).map_or("", String::as_str)
        };
        self.0.push(without_gil(py, || {
            Ok(Column::text(name, codes.as_chunks().0.iter().map(word)))
        })?);
        Ok(())
    }

    /// Adds all the columns of an Arrow stream, and returns their names.
    fn add_arrow(&mut self, stream: &Bound<'_, PyCapsule>) -> PyResult<Vec<String>> {
        let (names, columns): (Vec<_>, Vec<_>) = crate::arrow::columns(stream)?.into_iter().unzip();
        self.0.extend(columns);
        Ok(names)
    }

    /// Makes a table of all the columns so far, and leaves this one empty.
    fn take_rows(&mut self, py: Python<'_>, name: &str) -> PyResult<Rows> {
        let columns = std::mem::take(&mut self.0);
        without_gil(py, || quotient_cli::Rows::table(name, columns)).map(Rows)
    }
}

/// Whether the library reads this text as a missing value in any column.
#[pyfunction]
pub(crate) fn is_missing(text: &str) -> bool {
    quotient_cli::is_missing(text)
}
