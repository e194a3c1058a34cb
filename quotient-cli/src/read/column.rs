//! Columns from memory. They are written out as CSV and read back, so that there is one reader,
//! and a table cannot be encoded differently from its file.

use super::dtype::Scalar;
use super::records::push_fields;
use crate::text;
use anyhow::{Context, Result, ensure};
use std::fmt::{Display, Write};

/// An integer of up to 64 bits, an `f32` or an `f64`.
pub trait Number: Storable + Display + Send + 'static {}

mod sealed {
    pub trait Storable: Sized {
        const SCALAR: super::Scalar;

        fn as_bytes(values: &[Self]) -> &[u8];
    }
}

use sealed::Storable;

macro_rules! numbers {
    ($($number:ty: $scalar:ident),*) => {$(
        impl Number for $number {}

        impl Storable for $number {
            const SCALAR: Scalar = Scalar::$scalar;

            fn as_bytes(values: &[Self]) -> &[u8] {
                bytemuck::cast_slice(values)
            }
        }
    )*};
}

numbers!(u8: U8, u16: U16, u32: U32, u64: U64);
numbers!(i8: I8, i16: I16, i32: I32, i64: I64);
numbers!(f32: F32, f64: F64);

/// A named column, for [`Rows::table`](super::Rows::table). Its values decide whether it is taken
/// as a number, a flag or a category, as they do in a file.
#[derive(Clone)]
pub struct Column {
    name: String,
    /// Every value, one after another.
    text: String,
    ends: Vec<usize>,
}

impl Column {
    /// A column of numbers. NaN is a missing value.
    pub fn numbers<T: Number>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        Self::of(name, values)
    }

    /// A column of text. An empty text is a missing value, as are `NA`, `?` and the like.
    pub fn text<T: AsRef<str>>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        let shown = |value: T| value.as_ref().to_owned();
        Self::of(name, values.into_iter().map(shown))
    }

    fn of(name: &str, values: impl IntoIterator<Item: Display>) -> Self {
        let mut column = Self { name: name.into(), text: String::new(), ends: Vec::new() };
        for value in values {
            write!(column.text, "{value}").expect("a string takes any text");
            column.ends.push(column.text.len());
        }
        column
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    fn value(&self, row: usize) -> &str {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above]);
        &self.text[start..self.ends[row]]
    }
}

/// Shows none of the values.
impl std::fmt::Debug for Column {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Column").field("name", &self.name).finish_non_exhaustive()
    }
}

/// The names, and then a line for each row. There is at least one column.
pub(super) fn to_csv(columns: &[Column]) -> Result<String> {
    let first = columns.first().context("there are no columns")?;
    for column in columns {
        ensure!(
            column.len() == first.len(),
            "the column {:?} has {}, but {:?} has {}",
            text::short(&column.name),
            text::count(column.len(), "value"),
            text::short(&first.name),
            first.len()
        );
    }
    let mut csv = String::new();
    push_line(&mut csv, columns.iter().map(|column| column.name.as_str()), "column 1");
    for row in 0..first.len() {
        push_line(&mut csv, columns.iter().map(|column| column.value(row)), "NA");
    }
    Ok(csv)
}

/// The reader skips a line of empty fields, so such a line starts with `filler`, which means the
/// same as an empty field there.
fn push_line<'a>(csv: &mut String, fields: impl Iterator<Item = &'a str> + Clone, filler: &'a str) {
    let is_blank = fields.clone().all(|field| field.trim().is_empty());
    let filled = |(index, field)| if is_blank && index == 0 { filler } else { field };
    push_fields(csv, fields.enumerate().map(filled), b',');
}
