//! Bytes that are the same each time they are read, whatever happens to their file.
//!
//! A large file is not held in memory, so it is read again and again while others can change it.
//! Each block's CRC-32 is kept from its first reading, and a later one must match. Like a share's
//! own checksum, this detects accidents and not forgery.

use std::borrow::Cow;
use std::fs::{File, Metadata};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// A page: one row costs little to check, and the checksums are a thousandth of the file.
const BLOCK_BYTES: u64 = 4096;

/// How much a pass over the whole file reads at once.
const PASS_BYTES: u64 = 16 * BLOCK_BYTES;

#[derive(Debug)]
pub(crate) enum Stored {
    Memory(bytes::Bytes),
    File(Box<CheckedFile>),
}

#[derive(Debug)]
pub(crate) struct CheckedFile {
    path: PathBuf,
    /// `None` if the file is opened anew for each read.
    handle: Option<File>,
    when_opened: Metadata,
    /// The checksums of the blocks read so far, which are always the file's first blocks.
    checksums: Mutex<Vec<u32>>,
}

impl Stored {
    /// `file` is the ordinary file at `path`.
    pub(crate) fn of_file(path: &Path, file: File) -> io::Result<Self> {
        Ok(Self::File(Box::new(CheckedFile {
            path: path.into(),
            when_opened: file.metadata()?,
            handle: Some(file),
            checksums: Mutex::default(),
        })))
    }

    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File(file) => file.when_opened.len(),
        }
    }

    /// Reads a `range`, which must lie within the length. Later reads detect any change to these
    /// bytes, or to those before them.
    pub(crate) fn read(&self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        match self {
            Self::Memory(bytes) => Ok(bytes[range.start as usize..range.end as usize].into()),
            Self::File(file) => file.read(range).map(Cow::Owned),
        }
    }

    /// Reads from the start. Several readers can be at work at once.
    pub(crate) fn reader(&self) -> impl BufRead + '_ {
        BufReader::with_capacity(PASS_BYTES as usize, StoredReader { stored: self, offset: 0 })
    }

    /// Gives up the open file, of which a process may have only so many.
    pub(crate) fn close_between_reads(&mut self) {
        if let Self::File(file) = self {
            file.handle = None;
        }
    }
}

impl CheckedFile {
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut checksums = self.checksums.lock().unwrap_or_else(PoisonError::into_inner);
        let start = range.start - range.start % BLOCK_BYTES;
        for unseen in (checksums.len() as u64 * BLOCK_BYTES..start).step_by(PASS_BYTES as usize) {
            self.read_blocks(unseen..start.min(unseen + PASS_BYTES), &mut checksums)?;
        }
        let end = range.end.next_multiple_of(BLOCK_BYTES).min(self.when_opened.len());
        let mut bytes = self.read_blocks(start..end, &mut checksums)?;
        bytes.truncate((range.end - start) as usize);
        bytes.drain(..(range.start - start) as usize);
        Ok(bytes)
    }

    fn read_blocks(&self, range: Range<u64>, checksums: &mut Vec<u32>) -> io::Result<Vec<u8>> {
        let file = match &self.handle {
            Some(file) => file,
            None => &File::open(&self.path)?,
        };
        let mut bytes = vec![0; (range.end - range.start) as usize];
        read_exact_at(file, &mut bytes, range.start)
            .map_err(|why| if why.kind() == ErrorKind::UnexpectedEof { changed() } else { why })?;
        if range.end == self.when_opened.len() {
            let now = file.metadata()?;
            // No checksum can show a change during the first reading.
            let is_first_reading = (checksums.len() as u64) < range.end.div_ceil(BLOCK_BYTES);
            let is_modified = now.modified().ok() != self.when_opened.modified().ok();
            if now.len() != range.end || is_first_reading && is_modified {
                return Err(changed());
            }
        }
        let first_block = (range.start / BLOCK_BYTES) as usize;
        for (block, index) in bytes.chunks(BLOCK_BYTES as usize).zip(first_block..) {
            let mut crc = flate2::Crc::new();
            crc.update(block);
            match checksums.get(index) {
                Some(&first) if first != crc.sum() => return Err(changed()),
                Some(_) => {}
                None => checksums.push(crc.sum()),
            }
        }
        Ok(bytes)
    }
}

fn changed() -> io::Error {
    io::Error::other("the file changed while it was being read")
}

#[cfg(unix)]
fn read_exact_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

/// The lock on the checksums keeps other threads from moving the file's position.
#[cfg(not(unix))]
fn read_exact_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}

/// The bytes from an `offset` on, which must lie within the length.
pub(crate) struct StoredReader<S> {
    pub(crate) stored: S,
    pub(crate) offset: u64,
}

impl<S: Deref<Target = Stored>> Read for StoredReader<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (self.stored.len() - self.offset).min(PASS_BYTES).min(buffer.len() as u64);
        let bytes = self.stored.read(self.offset..self.offset + count)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.offset += count;
        Ok(bytes.len())
    }
}

impl<S: Deref<Target = Stored>> io::Seek for StoredReader<S> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let offset = match to {
            io::SeekFrom::Start(offset) => Some(offset),
            io::SeekFrom::End(step) => self.stored.len().checked_add_signed(step),
            io::SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset =
            offset.filter(|&offset| offset <= self.stored.len()).ok_or(ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_reads_as_it_first_did_or_not_at_all() {
        let mut bytes: Vec<u8> = (0..200_000u32).map(|index| (index % 251) as u8).collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        let mut stored = Stored::of_file(file.path(), file.reopen().unwrap()).unwrap();
        for range in [199_999..200_000, 0..1, 4095..4097, 5..150_000, 200_000..200_000] {
            let read = stored.read(range.start as u64..range.end as u64).unwrap();
            assert_eq!(*read, bytes[range]);
        }
        stored.close_between_reads();
        bytes[5000] ^= 1;
        std::fs::write(&file, &bytes[..100_000]).unwrap();
        assert_eq!(*stored.read(0..4096).unwrap(), bytes[..4096]);
        for range in [4999..5001, 150_000..150_001] {
            assert!(stored.read(range).unwrap_err().to_string().contains("changed"));
        }
    }
}
