//! Picture files as rows of bytes, all of one shape.

#[cfg(feature = "pictures")]
mod codecs;
mod folder;
#[cfg_attr(not(feature = "pictures"), allow(dead_code, reason = "only the codecs read a file"))]
mod picture;
mod resize;
mod workers;

#[cfg(not(feature = "pictures"))]
mod codecs {
    use super::picture::{Picture, Size};

    pub(super) fn size(_: &Picture) -> crate::Result<Size> {
        bail!(Input, "this is a picture, and this build lacks the feature `pictures`")
    }

    pub(super) fn decode(picture: &Picture, _: [usize; 3]) -> crate::Result<Vec<u8>> {
        size(picture).map(|_| Vec::new())
    }
}

pub(super) use picture::is_picture;
pub(super) use resize::resize;

use super::input::Input;
use super::limits::{MAX_KEPT_PICTURE_BYTES, MAX_PICTURE_BYTES, MAX_ROW_VALUES};
use crate::{CancelToken, Event, Result, text};
use picture::{Picture, Place, Size};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use workers::Workers;

/// Pictures that all have one size keep it, up to this many pixels a side.
const LARGEST_KEPT_SIDE: usize = 64;

/// The side for all others. It depends on no picture, so that two owners arrive at the same.
const USUAL_SIDE: usize = 32;

/// How much is decoded at once, on all threads, in a pass over the pictures.
const BAND_BYTES: usize = 16 << 20;
const BAND_ROWS: usize = 256;

/// Pictures of 16 bits whose brightest byte is below this have lost most of their levels.
const DIM: u8 = 32;

/// The pictures of a folder, or a single one. Their headers have been checked.
#[derive(Debug)]
pub(crate) struct Pictures {
    pictures: Vec<Picture>,
    sizes: Vec<Size>,
    /// The files at the top of the folder that may hold labels.
    tables: Vec<PathBuf>,
    workers: Workers,
    shape: [usize; 3],
    /// Whether a picture is decoded only when its row is read.
    pub(super) is_streamed: bool,
    /// The first rows. Any others are decoded again each time they are read.
    kept: Vec<u8>,
    /// The CRC-32 of each row, which shows whether its file has changed since.
    checksums: Vec<u32>,
    /// The place of the first of the rows that were last decoded again, and those rows.
    band: Mutex<(usize, Vec<Vec<u8>>)>,
}

impl Pictures {
    /// The pictures at any depth in a folder, and remarks on the files that are none.
    pub(super) fn in_folder(
        path: &Path,
        threads: usize,
        cancel: &CancelToken,
    ) -> Result<(Self, Vec<Event>)> {
        let listing = folder::list(path, cancel)?;
        let remarks = listing.remarks();
        let pictures = Self::new(listing.pictures, Workers::new(threads, cancel))?;
        Ok((Self { tables: listing.tables, ..pictures }, remarks))
    }

    pub(super) fn single(name: &str, input: &Input) -> Result<Self> {
        let mut bytes = Vec::new();
        input.reader()?.take(MAX_PICTURE_BYTES + 1).read_to_end(&mut bytes)?;
        let picture =
            Picture { name: name.into(), length: bytes.len() as u64, place: Place::Memory(bytes) };
        Self::new(vec![picture], Workers::new(1, &input.cancel))
    }

    fn new(pictures: Vec<Picture>, workers: Workers) -> Result<Self> {
        let size =
            |row: usize| codecs::size(&pictures[row]).map_err(|why| pictures[row].blame(why));
        let sizes = workers.map(0..pictures.len(), |row| pictures[row].memory(0), size)?;
        let Size { height, width, .. } = sizes[0];
        let is_alike = |size: &Size| (size.height, size.width) == (height, width);
        let is_kept = height.max(width) <= LARGEST_KEPT_SIDE && sizes.iter().all(is_alike);
        let shape = if is_kept { [height, width, 3] } else { [USUAL_SIDE, USUAL_SIDE, 3] };
        let (tables, kept, checksums, band) = Default::default();
        Ok(Self {
            pictures,
            sizes,
            tables,
            workers,
            shape,
            is_streamed: false,
            kept,
            checksums,
            band,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.pictures.len()
    }

    pub(super) fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// A picture's path within its folder, with `/` on every platform.
    pub(crate) fn name(&self, row: usize) -> &str {
        &self.pictures[row].name
    }

    /// The folders that a picture is in, from the outermost.
    pub(crate) fn folders(&self, row: usize) -> impl Iterator<Item = &str> {
        let Picture { name, place, .. } = &self.pictures[row];
        let folders = name.rsplit_once('/').filter(|_| matches!(place, Place::File(_)));
        folders.into_iter().flat_map(|(folders, _)| folders.split('/'))
    }

    pub(crate) fn tables(&self) -> &[PathBuf] {
        &self.tables
    }

    /// Decodes every picture to the shape that is `wanted`, or else to one that suits them. So a
    /// damaged one shows now, and not in the middle of a run.
    pub(super) fn load(&mut self, wanted: Option<[usize; 3]>) -> Result<Vec<Event>> {
        let [height, width, _] = self.shape;
        self.shape = match wanted {
            Some(shape) => checked(shape)?,
            None => [height, width, if self.have_colour()? { 3 } else { 1 }],
        };
        if self.is_streamed {
            return Ok(Vec::new());
        }
        let row_bytes = self.shape.iter().product::<usize>();
        let rows_kept = self.len().min(MAX_KEPT_PICTURE_BYTES / row_bytes);
        self.kept = Vec::with_capacity(rows_kept * row_bytes);
        self.checksums.clear();
        let mut brightest = 0;
        while self.checksums.len() < self.len() {
            for row in self.decode(self.band_from(self.checksums.len()))? {
                if self.checksums.len() < rows_kept {
                    self.kept.extend_from_slice(&row);
                }
                brightest = row.iter().copied().fold(brightest, u8::max);
                self.checksums.push(checksum(&row));
            }
        }
        let is_resized = self.sizes.iter().any(|it| [it.height, it.width] != self.shape[..2]);
        let shape = text::shape(self.shape);
        let remarks = [
            (is_resized && wanted.is_none()).then(|| {
                Event::Note(format!(
                    "the pictures are resized to {shape}, which suits secure training; --input HxWxC sets another size"
                ))
            }),
            (rows_kept < self.len()).then(|| {
                Event::Note(format!(
                    "only {} of {shape} are kept in memory, and the rest are decoded each time, which is slower",
                    text::count(rows_kept, "picture")
                ))
            }),
            (brightest < DIM && self.sizes.iter().all(|size| size.is_deep)).then(|| {
                Event::Warning(format!(
                    "the pictures use so little of their 16 bits that only {} levels are left in 8; stretch their range, or save them as an npy array",
                    brightest + 1
                ))
            }),
        ];
        Ok(remarks.into_iter().flatten().collect())
    }

    /// Palettes and many programs store grey as three equal channels, so the pixels must decide.
    fn have_colour(&self) -> Result<bool> {
        let found = AtomicBool::new(false);
        let is_open = |row: usize| self.sizes[row].has_colour && !found.load(Ordering::Relaxed);
        let look = |row| {
            if is_open(row) {
                let bytes = self.decode_one(row)?;
                let is_grey = bytes.chunks(3).all(|it| it[0] == it[1] && it[1] == it[2]);
                found.fetch_or(!is_grey, Ordering::Relaxed);
            }
            Ok(())
        };
        self.workers.map(0..self.len(), |row| self.memory(row), look)?;
        Ok(found.into_inner())
    }

    /// Hands `visit` a row's bytes.
    pub(super) fn with_row<T>(&self, row: usize, visit: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let row_bytes = self.shape.iter().product::<usize>();
        if let Some(bytes) = self.kept.get(row * row_bytes..(row + 1) * row_bytes) {
            return Ok(visit(bytes));
        }
        let (first, rows) = &mut *self.band.lock().unwrap_or_else(PoisonError::into_inner);
        let end = *first + rows.len();
        if !(*first..end).contains(&row) {
            *rows = self.decode(if row == end { self.band_from(row) } else { row..row + 1 })?;
            *first = row;
        }
        let bytes = &rows[row - *first];
        let is_same = self.checksums.get(row).is_none_or(|&first| first == checksum(bytes));
        ensure!(is_same, Io, "{:?}: the file changed while it was being read", self.name(row));
        Ok(visit(bytes))
    }

    fn band_from(&self, row: usize) -> Range<usize> {
        let rows = BAND_BYTES / self.shape.iter().product::<usize>();
        row..self.len().min(row + rows.clamp(1, BAND_ROWS))
    }

    fn memory(&self, row: usize) -> u64 {
        self.pictures[row].memory(self.sizes[row].bytes)
    }

    fn decode(&self, rows: Range<usize>) -> Result<Vec<Vec<u8>>> {
        self.workers.map(rows, |row| self.memory(row), |row| self.decode_one(row))
    }

    fn decode_one(&self, row: usize) -> Result<Vec<u8>> {
        let picture = &self.pictures[row];
        codecs::decode(picture, self.shape).map_err(|why| picture.blame(why))
    }
}

fn checked(shape: [usize; 3]) -> Result<[usize; 3]> {
    let [height, width, channels] = shape;
    let values = height.saturating_mul(width).saturating_mul(channels);
    ensure!(
        matches!(channels, 1 | 3) && (1..=MAX_ROW_VALUES).contains(&values),
        Input,
        "pictures cannot become rows of {}: those need a height, a width and 1 or 3 channels, such as 32x32x3, and at most {MAX_ROW_VALUES} values",
        text::shape(shape)
    );
    Ok(shape)
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

#[cfg(all(test, feature = "pictures"))]
mod tests {
    use super::*;

    #[test]
    fn rows_that_are_not_kept_are_decoded_again_and_must_not_change() {
        let folder = tempfile::tempdir().unwrap();
        let write = |row: u8, value: u8| {
            let path = folder.path().join(format!("{row}.pgm"));
            std::fs::write(path, format!("P2 1 1 255 {value}\n")).unwrap();
        };
        (0..4).for_each(|row| write(row, row));
        let (mut pictures, _) =
            Pictures::in_folder(folder.path(), 2, &CancelToken::default()).unwrap();
        pictures.load(None).unwrap();
        pictures.kept.truncate(1);
        write(2, 9);
        for row in [3, 0, 1, 3] {
            assert_eq!(pictures.with_row(row, <[u8]>::to_vec).unwrap(), [row as u8]);
        }
        assert!(
            pictures.with_row(2, |_| ()).unwrap_err().to_string().contains("2.pgm\": the file")
        );
    }
}
