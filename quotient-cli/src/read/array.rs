//! Arrays of numbers whose first axis counts the rows.

use super::dtype::{Dtype, Scalar};
use super::features::{Backbone, Features};
use super::input::Input;
use super::limits::MAX_ROW_VALUES;
use super::pictures::Pictures;
use crate::base::stored::Stored;
use crate::{CancelToken, Error, Event, Result, text};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// How an array's order decides the way it is read.
struct Access {
    /// A smaller file is copied into memory.
    min_on_disk: u64,
    /// How much is read ahead when rows are read in order.
    band_bytes: usize,
}

const C_ORDER: Access = Access { min_on_disk: 16 << 20, band_bytes: 256 << 10 };

/// A row is spread over the whole file, so that each of its values costs a read.
const FORTRAN_ORDER: Access = Access { min_on_disk: 1 << 30, band_bytes: 64 << 20 };

/// Rows still count as read in order if this few are skipped, as held-out ones are.
const MAX_SKIPPED_ROWS: usize = 16;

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
#[derive(Clone, Debug)]
pub(super) struct ArrayHeader {
    pub(super) dtype: Dtype,
    pub(super) shape: Vec<usize>,
    pub(super) fortran_order: bool,
    /// The bytes before the first element.
    pub(super) length: usize,
}

/// An array with at least one row and one value in each: idx, npy, npz, or pictures.
///
/// A large uncompressed file stays on the disk, and reading fails if it has changed.
#[derive(Debug)]
pub struct Array {
    name: String,
    header: ArrayHeader,
    row_values: usize,
    /// In Fortran order, the column in which each of a row's values is stored.
    fortran_columns: Option<Vec<usize>>,
    content: Arc<Stored>,
    /// The rows that count, if some are left out.
    kept: Option<Vec<usize>>,
    /// The rows last read from the disk.
    band: Mutex<Band>,
    cancel: CancelToken,
    packing: Packing,
    /// The height, width and channels of rows that are stored with their channels first.
    channels_last: Option<[usize; 3]>,
    remarks: Vec<Event>,
}

/// What an array came in.
#[derive(Debug)]
enum Packing {
    Bare,
    /// An npz archive, with any labels that it has.
    Archive(Option<Box<Result<Array>>>),
    /// Picture files, which take the place of the content.
    Pictures(Box<Pictures>),
    /// Other rows, whose features take the place of the content.
    Features(Box<Features<Array>>),
}

/// Consecutive rows, stored as an array of their own in the file's order.
#[derive(Debug, Default)]
struct Band {
    rows: Range<usize>,
    elements: Vec<u8>,
}

impl Array {
    /// The array in `input`, which starts with this `header` unless that has no length.
    pub(super) fn new(name: &str, input: Input, header: ArrayHeader) -> Result<Array> {
        let shape = &header.shape;
        let (&rows, row_shape) =
            shape.split_first().ok_or_else(|| error!(Input, "the array is a single number"))?;
        ensure!(!shape.contains(&0), Input, "the array is empty: its shape is {shape:?}");
        let row_values = value_count(row_shape).filter(|&values| values <= MAX_ROW_VALUES);
        let row_values = row_values.ok_or_else(|| {
            error!(
                Input,
                "rows of shape {row_shape:?} are over the limit of {MAX_ROW_VALUES} values"
            )
        })?;
        let length = (row_values * header.dtype.size())
            .checked_mul(rows)
            .and_then(|bytes| bytes.checked_add(header.length))
            .ok_or_else(|| error!(Input, "the header's shape {shape:?} is impossibly large"))?;
        let fortran_columns =
            (header.fortran_order && row_values > 1).then(|| fortran_columns(row_shape));
        let access = if fortran_columns.is_some() { FORTRAN_ORDER } else { C_ORDER };
        let cancel = input.cancel.clone();
        let content = match header.length {
            // Bare elements are no file, and may start as gzip does.
            0 => input.into_stored(),
            _ => input.into_content(length as u64, access.min_on_disk)?,
        };
        Ok(Array { fortran_columns, ..Self::bare(name, header, content, cancel) })
    }

    fn bare(name: &str, header: ArrayHeader, content: Arc<Stored>, cancel: CancelToken) -> Array {
        Array {
            name: name.into(),
            row_values: header.shape[1..].iter().product(),
            header,
            fortran_columns: None,
            content,
            kept: None,
            band: Mutex::default(),
            cancel,
            packing: Packing::Bare,
            channels_last: None,
            remarks: Vec::new(),
        }
    }

    pub(super) fn of_pictures(
        name: &str,
        pictures: Pictures,
        remarks: Vec<Event>,
        cancel: &CancelToken,
    ) -> Array {
        let shape = [&[pictures.len()][..], &pictures.shape()].concat();
        let empty = Self::without_content(name, Scalar::U8, shape, cancel);
        Array { packing: Packing::Pictures(pictures.into()), remarks, ..empty }
    }

    fn without_content(
        name: &str,
        scalar: Scalar,
        shape: Vec<usize>,
        cancel: &CancelToken,
    ) -> Array {
        let dtype = Dtype { scalar, big_endian: cfg!(target_endian = "big") };
        let header = ArrayHeader { dtype, shape, fortran_order: false, length: 0 };
        Self::bare(name, header, Stored::Memory(Default::default()).into(), cancel.clone())
    }

    /// The features that a `backbone` gives its rows, once they are [fitted](Self::fit_to).
    pub(crate) fn through(self, backbone: Box<dyn Backbone<Array>>) -> Array {
        let rows = self.rows();
        let empty = Self::without_content(&self.name, Scalar::I32, vec![rows], &self.cancel);
        Array { packing: Packing::Features(Features::new(self, rows, backbone).into()), ..empty }
    }

    pub(crate) fn features(&self) -> Option<&Features<Array>> {
        if let Packing::Features(features) = &self.packing { Some(features) } else { None }
    }

    /// The same array, as one of an npz archive that has these `labels`.
    pub(super) fn in_archive(self, labels: Option<Result<Array>>) -> Array {
        Array { packing: Packing::Archive(labels.map(Box::new)), ..self }
    }

    /// The labels that its archive has. It gives them only once.
    pub(crate) fn take_labels(&mut self) -> Result<Option<Array>> {
        match &mut self.packing {
            Packing::Archive(labels) => labels.take().map(|labels| *labels).transpose(),
            Packing::Features(features) => features.rows.take_labels(),
            _ => Ok(None),
        }
    }

    /// Its picture files, with any that are left out.
    pub(crate) fn pictures(&self) -> Option<&Pictures> {
        match &self.packing {
            Packing::Pictures(pictures) => Some(pictures),
            Packing::Features(features) => features.rows.pictures(),
            _ => None,
        }
    }

    /// Has any pictures decoded only as their rows are read, instead of all at the start.
    pub(crate) fn stream_pictures(&mut self) {
        match &mut self.packing {
            Packing::Pictures(pictures) => pictures.is_streamed = true,
            Packing::Features(features) => features.is_streamed = true,
            _ => {}
        }
    }

    /// The name of a row's picture file.
    pub(crate) fn file_of(&self, row: usize) -> Option<&str> {
        self.pictures().map(|pictures| pictures.name(self.place_of(row)))
    }

    /// Whether its rows, seen in this `shape`, are picture files or an npz archive's images.
    pub(crate) fn holds_pictures(&self, [height, width, _]: [usize; 3]) -> bool {
        match self.packing {
            Packing::Bare | Packing::Features(_) => false,
            Packing::Archive(_) => height > 1 && width > 1,
            Packing::Pictures(_) => true,
        }
    }

    /// Resizes pictures to the shape that is `wanted`, or else to one that suits them. An array
    /// that has that shape with its channels first gets them last. With a backbone, the shape is
    /// that of its input.
    pub(crate) fn fit_to(&mut self, wanted: Option<[usize; 3]>) -> Result<()> {
        if let Packing::Features(features) = &mut self.packing {
            self.row_values = features.fit_to(wanted)?;
            self.header.shape.splice(1.., [self.row_values]);
            self.remarks.clone_from(&features.rows.remarks);
            return Ok(());
        }
        if let Packing::Pictures(pictures) = &mut self.packing {
            self.remarks.extend(pictures.load(wanted).map_err(|why| why.in_file(&self.name))?);
            self.header.shape.splice(1.., pictures.shape());
            self.row_values = pictures.shape().iter().product();
            return Ok(());
        }
        let &[channels, height, width] = self.row_shape() else { return Ok(()) };
        let (own, moved) = ([channels, height, width], [height, width, channels]);
        if wanted == Some(moved) && moved != own && channels > 1 && height * width > 1 {
            self.channels_last = wanted;
            self.remarks.push(Event::Note("its channels come first, and are moved last".into()));
        } else if wanted.is_none() && matches!(channels, 1 | 3) && height.min(width) > 4 {
            self.remarks.push(Event::Warning(format!(
                "its rows are read as {}, in the order height, width, channels; if it has its channels first, give --input {}",
                text::shape(own),
                text::shape(moved)
            )));
        }
        Ok(())
    }

    /// Notes and warnings on how the file was read.
    pub(crate) fn remarks(&self) -> Vec<Event> {
        self.remarks.iter().map(|remark| remark.in_file(&self.name)).collect()
    }

    /// Moves the channels of a stored row last, if they come first.
    fn reorder<T: Copy>(&self, values: &mut [T]) {
        let Some([height, width, channels]) = self.channels_last else { return };
        let stored = values.to_vec();
        for (index, value) in values.iter_mut().enumerate() {
            *value = stored[index % channels * height * width + index / channels];
        }
    }

    fn place_of(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(row, |kept| kept[row])
    }

    /// The file's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size of the first axis.
    pub fn rows(&self) -> usize {
        self.kept.as_ref().map_or(self.header.shape[0], Vec::len)
    }

    /// Drops these `rows`, which are in rising order. It may be called only once.
    pub(super) fn leave_out(&mut self, rows: &[usize]) {
        self.kept = Some((0..self.rows()).filter(|row| rows.binary_search(row).is_err()).collect());
    }

    /// The sizes of the other axes: none where each row is a single number.
    pub fn row_shape(&self) -> &[usize] {
        self.channels_last.as_ref().map_or(&self.header.shape[1..], |shape| shape)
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
    pub fn read_row(&self, row: usize, values: &mut [f64]) -> Result<()> {
        assert_eq!(values.len(), self.row_values, "the buffer must hold exactly one row");
        let dtype = self.header.dtype;
        self.with_row(row, |elements, rows, row| match &self.fortran_columns {
            Some(columns) => {
                for (value, column) in values.iter_mut().zip(columns) {
                    *value = dtype.value(elements, column * rows + row);
                }
            }
            None => {
                for (value, index) in values.iter_mut().zip(row * self.row_values..) {
                    *value = dtype.value(elements, index);
                }
            }
        })?;
        self.reorder(values);
        Ok(())
    }

    /// A row as it is stored, if the file holds one-byte elements in C order.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row_bytes(&self, row: usize) -> Result<Option<Vec<u8>>> {
        if self.header.dtype.size() > 1 || self.fortran_columns.is_some() {
            return Ok(None);
        }
        self.with_row(row, |elements, _, row| {
            let mut bytes = elements[row * self.row_values..][..self.row_values].to_vec();
            self.reorder(&mut bytes);
            Some(bytes)
        })
    }

    /// Hands `visit` the elements of some consecutive rows, their number, and the place of `row`
    /// among them.
    fn with_row<T>(&self, row: usize, visit: impl FnOnce(&[u8], usize, usize) -> T) -> Result<T> {
        let row = self.place_of(row);
        assert!(row < self.header.shape[0], "row {row} is out of range");
        self.cancel.check()?;
        if let Some(features) = self.features() {
            return features.with_row(row, |bytes| visit(bytes, 1, 0));
        } else if let Some(pictures) = self.pictures() {
            let visited = pictures.with_row(row, |bytes| visit(bytes, 1, 0));
            return visited.map_err(|why| why.in_file(&self.name));
        }
        if let Stored::Memory(bytes) = &*self.content {
            return Ok(visit(&bytes[self.header.length..], self.header.shape[0], row));
        }
        let mut band = self.band.lock().unwrap_or_else(PoisonError::into_inner);
        if !band.rows.contains(&row) {
            let access = if self.fortran_columns.is_some() { FORTRAN_ORDER } else { C_ORDER };
            let rows_ahead = access.band_bytes / (self.row_values * self.header.dtype.size());
            let is_in_order = (band.rows.end..=band.rows.end + MAX_SKIPPED_ROWS).contains(&row);
            let count = if is_in_order { rows_ahead.max(1) } else { 1 };
            let rows = row..self.header.shape[0].min(row + count);
            *band = self.read_band(rows).map_err(|why| Error::from(why).in_file(&self.name))?;
        }
        Ok(visit(&band.elements, band.rows.len(), row - band.rows.start))
    }

    fn read_band(&self, rows: Range<usize>) -> io::Result<Band> {
        let offset = |element| (self.header.length + element * self.header.dtype.size()) as u64;
        let read = |start, end| self.content.read(offset(start)..offset(end));
        if self.fortran_columns.is_none() {
            let elements = read(rows.start * self.row_values, rows.end * self.row_values)?;
            return Ok(Band { rows, elements: elements.into_owned() });
        }
        let mut elements = Vec::new();
        for top in (0..self.row_values).map(|column| column * self.header.shape[0]) {
            elements.extend_from_slice(&read(top + rows.start, top + rows.end)?);
        }
        Ok(Band { rows, elements })
    }
}

/// The number of values in an array of this `shape`, unless it overflows.
pub(super) fn value_count(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(1usize, |product, &size| product.checked_mul(size))
}

fn fortran_columns(row_shape: &[usize]) -> Vec<usize> {
    let mut columns = vec![0];
    let mut stride = 1;
    for &size in row_shape.iter().filter(|&&size| size > 1) {
        columns =
            columns.iter().flat_map(|base| (0..size).map(move |i| base + i * stride)).collect();
        stride *= size;
    }
    columns
}

/// The next `count` bytes of a header.
pub(super) fn read_header_bytes(reader: &mut dyn Read, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(count as u64).read_to_end(&mut bytes)?;
    ensure!(bytes.len() == count, Input, "the file is cut off in its header");
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fortran_rows_are_the_same_from_the_disk_as_from_memory() {
        let header = b"{'descr': '<u2', 'fortran_order': True, 'shape': (100, 2, 3), }";
        let mut bytes = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header].concat();
        bytes.extend((0..600u16).flat_map(u16::to_le_bytes));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        let input = || Input::open(file.path(), &CancelToken::default()).unwrap();
        let header = crate::read::npy::read_header(&mut &bytes[..]).unwrap();
        let mut array = Array::new("array", input(), header).unwrap();
        for min_on_disk in [u64::MAX, 0] {
            array.content = input().into_content(bytes.len() as u64, min_on_disk).unwrap();
            for row in [70, 71, 99, 3] {
                let mut values = [0.0; 6];
                array.read_row(row, &mut values).unwrap();
                assert_eq!(values, [0, 200, 400, 100, 300, 500].map(|top| (top + row) as f64));
            }
        }
    }
}
