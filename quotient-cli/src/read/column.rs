//! A table whose columns are in memory.

use super::cells::Cells;
use super::dtype::Scalar;
use super::format::{Cursor, Format, Outline};
use super::limits::check_columns;
use crate::{CancelToken, Result, text};
use std::fmt::Display;
use std::sync::Arc;

/// The names count as line 1, as they would in a file.
pub(super) const FIRST_LINE: usize = 2;

/// An integer of up to 64 bits, an `f32` or an `f64`.
pub trait Number: Storable + Display + Send + 'static {}

mod sealed {
    pub trait Storable: Sized {
        const SCALAR: super::Scalar;

        fn as_bytes(values: &[Self]) -> &[u8];

        fn push_to(self, cells: &mut super::Cells);
    }
}

use sealed::Storable;

macro_rules! numbers {
    ($push:ident, $($number:ty: $scalar:ident),*) => {$(
        impl Number for $number {}

        impl Storable for $number {
            const SCALAR: Scalar = Scalar::$scalar;

            fn as_bytes(values: &[Self]) -> &[u8] {
                bytemuck::cast_slice(values)
            }

            fn push_to(self, cells: &mut Cells) {
                cells.$push(self.into());
            }
        }
    )*};
}

numbers!(push_integer, u8: U8, u16: U16, u32: U32, u64: U64);
numbers!(push_integer, i8: I8, i16: I16, i32: I32, i64: I64);
numbers!(push_single, f32: F32);
numbers!(push_float, f64: F64);

/// A named column, for [`Rows::table`](super::Rows::table). Its values decide whether it is taken
/// as a number, a flag or a category, as they do in a file.
#[derive(Clone)]
pub struct Column {
    name: String,
    cells: Cells,
}

impl Column {
    /// A column of numbers. NaN is a missing value.
    pub fn numbers<T: Number>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        Self::numbers_with_gaps(name, values.into_iter().map(Some))
    }

    /// A column of numbers, in which `None` is a missing value too.
    pub fn numbers_with_gaps<T: Number>(
        name: &str,
        values: impl IntoIterator<Item = Option<T>>,
    ) -> Self {
        let mut cells = Cells::default();
        for value in values {
            match value {
                Some(number) => number.push_to(&mut cells),
                None => cells.push_missing(),
            }
        }
        Self { name: name.into(), cells }
    }

    /// A column of text. An empty text is a missing value, as are `NA`, `?` and the like.
    pub fn text<T: AsRef<str>>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        let mut cells = Cells::default();
        values.into_iter().for_each(|value| cells.push_text(value.as_ref()));
        Self { name: name.into(), cells }
    }
}

/// Shows none of the values.
impl std::fmt::Debug for Column {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Column").field("name", &self.name).finish_non_exhaustive()
    }
}

/// There must be a column, and all must be as long.
pub(super) fn check(columns: &[Column]) -> Result<()> {
    let first = columns.first().ok_or_else(|| error!(Input, "there are no columns"))?;
    check_columns(columns.len())?;
    for column in columns {
        ensure!(
            column.cells.len() == first.cells.len(),
            Input,
            "the column {:?} has {}, but {:?} has {}",
            text::short(&column.name),
            text::count(column.cells.len(), "value"),
            text::short(&first.name),
            first.cells.len()
        );
    }
    Ok(())
}

/// The `columns` have been [checked](check).
pub(super) fn open(columns: &Arc<[Column]>, cancel: &CancelToken) -> Result<Outline> {
    let names = columns.iter().map(|column| column.name.clone()).collect();
    let frame = Frame { columns: columns.clone(), cancel: cancel.clone() };
    Outline::surveyed(frame, names, &|column| columns[column].cells.text_len() > 0)
}

#[derive(Debug)]
struct Frame {
    columns: Arc<[Column]>,
    cancel: CancelToken,
}

impl Format for Frame {
    fn rows(&self, is_wanted: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        let Self { columns, cancel } = self;
        let wanted = Vec::from_iter((0..columns.len()).filter(|&column| is_wanted(column)));
        let mut indices = 0..columns[0].cells.len();
        Ok(Box::new(move |row| {
            cancel.check()?;
            let Some(index) = indices.next() else { return Ok(false) };
            row.start_typed(FIRST_LINE + index, columns.len());
            wanted.iter().for_each(|&column| columns[column].cells.copy_to(index, row, column));
            Ok(true)
        }))
    }
}
