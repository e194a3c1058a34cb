//! Arrays of numbers whose first axis counts the rows.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::dtype::{Dtype, Scalar};
use super::input::{Content, Input};
use super::limits::MAX_ROW_VALUES;

/// The element types that are scaled differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    /// Unsigned bytes, or booleans as 0 and 1.
    Unsigned8,
    /// Signed bytes.
    Signed8,
    /// Wider integers, and floats.
    Other,
}

/// What a file says about the elements that follow.
#[derive(Debug)]
pub(super) struct Header {
    pub(super) dtype: Dtype,
    pub(super) shape: Vec<usize>,
    pub(super) fortran_order: bool,
    /// The bytes before the first element.
    pub(super) length: usize,
}

/// An idx or npy array with at least one row and one value in each.
///
/// A large uncompressed file is memory-mapped, and must not be changed while it is open.
#[derive(Debug)]
pub struct Array {
    name: String,
    header: Header,
    row_values: usize,
    /// In Fortran order, how many elements each of a row's values lies after its first.
    fortran_offsets: Option<Vec<usize>>,
    content: Content,
}

impl Array {
    pub(super) fn open(
        name: &str,
        input: Input,
        read_header: fn(&mut dyn Read) -> Result<Header>,
    ) -> Result<Array> {
        let header = read_header(&mut input.reader()?)?;
        let shape = &header.shape;
        let (&rows, row_shape) = shape.split_first().context("the array is a single number")?;
        ensure!(!shape.contains(&0), "the array is empty: its shape is {shape:?}");
        let row_values = row_shape
            .iter()
            .try_fold(1usize, |product, &size| product.checked_mul(size))
            .filter(|&values| values <= MAX_ROW_VALUES)
            .with_context(|| {
                format!("rows of shape {row_shape:?} are over the limit of {MAX_ROW_VALUES} values")
            })?;
        let length = (row_values * header.dtype.size())
            .checked_mul(rows)
            .and_then(|bytes| bytes.checked_add(header.length))
            .with_context(|| format!("the header's shape {shape:?} is impossibly large"))?;
        let content = input.into_content(length as u64)?;
        let fortran_offsets =
            (header.fortran_order && row_values > 1).then(|| fortran_offsets(rows, row_shape));
        Ok(Array { name: name.to_owned(), header, row_values, fortran_offsets, content })
    }

    /// The file's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size of the first axis.
    pub fn rows(&self) -> usize {
        self.header.shape[0]
    }

    /// The sizes of the other axes: none where each row is a single number.
    pub fn row_shape(&self) -> &[usize] {
        &self.header.shape[1..]
    }

    /// The kind of number that the file holds.
    pub fn element(&self) -> Element {
        match self.header.dtype.scalar {
            Scalar::U8 => Element::Unsigned8,
            Scalar::I8 => Element::Signed8,
            _ => Element::Other,
        }
    }

    /// Fills `values` with a row, in C order. NaN and infinities are passed on.
    ///
    /// # Panics
    /// If there is no such row, or `values` is not as long as a row.
    pub fn read_row(&self, row: usize, values: &mut [f64]) {
        assert!(row < self.rows(), "row {row} is out of range");
        assert_eq!(values.len(), self.row_values, "the buffer must hold exactly one row");
        let (dtype, data) = (self.header.dtype, self.data());
        match &self.fortran_offsets {
            Some(offsets) => {
                for (value, offset) in values.iter_mut().zip(offsets) {
                    *value = dtype.value(data, row + offset);
                }
            }
            None => {
                for (value, index) in values.iter_mut().zip(row * self.row_values..) {
                    *value = dtype.value(data, index);
                }
            }
        }
    }

    /// A row without a copy, if it exists and the file holds one-byte elements in C order.
    pub fn row_bytes(&self, row: usize) -> Option<&[u8]> {
        if self.header.dtype.size() > 1 || self.fortran_offsets.is_some() {
            return None;
        }
        self.data().chunks_exact(self.row_values).nth(row)
    }

    fn data(&self) -> &[u8] {
        &self.content[self.header.length..]
    }
}

fn fortran_offsets(rows: usize, row_shape: &[usize]) -> Vec<usize> {
    let mut offsets = vec![0];
    let mut stride = rows;
    for &size in row_shape.iter().filter(|&&size| size > 1) {
        offsets =
            offsets.iter().flat_map(|base| (0..size).map(move |i| base + i * stride)).collect();
        stride *= size;
    }
    offsets
}

/// The next `count` bytes of a header.
pub(super) fn read_header_bytes(reader: &mut dyn Read, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(count as u64).read_to_end(&mut bytes)?;
    ensure!(bytes.len() == count, "the file is cut off in its header");
    Ok(bytes)
}
