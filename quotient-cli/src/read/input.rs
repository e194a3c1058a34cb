//! The bytes of a data file, which can be read from the start any number of times.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::ops::Deref;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;
use memmap2::Mmap;

use super::limits::MAX_INFLATED_BYTES;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Smaller files are copied, which is as fast and survives a later change to the file.
const MIN_MAPPED_BYTES: u64 = 16 << 20;

/// Where the bytes come from, before any inflating.
#[derive(Debug)]
pub(super) enum Input {
    File(File),
    Memory(Cow<'static, [u8]>),
}

/// A whole file's content, addressable at random.
#[derive(Debug)]
pub(super) enum Content {
    Mapped(Mmap),
    Memory(Cow<'static, [u8]>),
}

impl Input {
    pub(super) fn open(path: &Path) -> Result<Input> {
        ensure!(!path.is_dir(), "this is a directory, not a file");
        let file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => bail!("no such file"),
            opened => opened.context("cannot open the file")?,
        };
        if file.metadata()?.is_file() {
            return Ok(Input::File(file));
        }
        // A pipe cannot be rewound. It stays in memory, since private data that someone took care
        // to pipe in does not belong in a temporary file.
        let mut bytes = Vec::new();
        (&file).take(super::HEAD_BYTES).read_to_end(&mut bytes)?;
        if bytes.len() as u64 == super::HEAD_BYTES && bytes.iter().any(|&byte| byte != 0) {
            Limited { inner: file, left: MAX_INFLATED_BYTES }.read_to_end(&mut bytes)?;
        }
        Ok(Input::Memory(bytes.into()))
    }

    pub(super) fn embedded(bytes: &'static [u8]) -> Input {
        Input::Memory(bytes.into())
    }

    /// Reads from the start, inflating if need be.
    pub(super) fn reader(&self) -> Result<Box<dyn Read + '_>> {
        if !self.is_gzip()? {
            return Ok(self.stored_bytes());
        }
        let inner = Inflater(MultiGzDecoder::new(self.stored_bytes()));
        Ok(Box::new(Limited { inner, left: MAX_INFLATED_BYTES }))
    }

    /// The whole content, which a header says is `expected` bytes long.
    ///
    /// Memory grows only with bytes that are really there, whatever the header claims.
    pub(super) fn into_content(self, expected: u64) -> Result<Content> {
        if self.is_gzip()? {
            ensure!(
                expected <= MAX_INFLATED_BYTES,
                "it would inflate to {expected} bytes, over the limit of {} GiB; unpack it first",
                MAX_INFLATED_BYTES >> 30
            );
            return self.copy(expected);
        }
        match self {
            Input::Memory(bytes) => {
                check_length(bytes.len() as u64, expected)?;
                Ok(Content::Memory(bytes))
            }
            Input::File(ref file) => {
                check_length(file.metadata()?.len(), expected)?;
                if expected < MIN_MAPPED_BYTES {
                    return self.copy(expected);
                }
                // SAFETY: the map is read-only and read as plain bytes. It relies on nobody
                // changing the file while it is open, as is documented on `Array`.
                let map = unsafe { Mmap::map(file) }.context("cannot map the file")?;
                check_length(map.len() as u64, expected)?;
                Ok(Content::Mapped(map))
            }
        }
    }

    fn copy(&self, expected: u64) -> Result<Content> {
        let mut bytes = Vec::new();
        // Asking for one more byte finds excess data, and makes gzip verify its checksum.
        self.reader()?.take(expected + 1).read_to_end(&mut bytes)?;
        check_length(bytes.len() as u64, expected)?;
        bytes.shrink_to_fit();
        Ok(Content::Memory(bytes.into()))
    }

    fn is_gzip(&self) -> Result<bool> {
        let mut magic = Vec::new();
        self.stored_bytes().take(GZIP_MAGIC.len() as u64).read_to_end(&mut magic)?;
        Ok(magic == GZIP_MAGIC)
    }

    fn stored_bytes(&self) -> Box<dyn Read + '_> {
        match self {
            Input::File(file) => Box::new(FileCursor { file, offset: 0 }),
            Input::Memory(bytes) => Box::new(&bytes[..]),
        }
    }
}

fn check_length(actual: u64, expected: u64) -> Result<()> {
    ensure!(
        actual >= expected,
        "the file is cut off: its header calls for {expected} bytes, but there are {actual}"
    );
    ensure!(
        actual == expected,
        "the file is longer than the {expected} bytes its header calls for"
    );
    Ok(())
}

impl Deref for Content {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Content::Mapped(map) => map,
            Content::Memory(bytes) => bytes,
        }
    }
}

/// Keeps its own position, so that several scans can share one open file.
struct FileCursor<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for FileCursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(self.file, buffer, self.offset)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_read(self.file, buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}

/// Puts gzip's errors in a user's words.
struct Inflater<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Inflater<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the gzip data is cut off"),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                io::Error::other(format!("the gzip data is damaged ({error})"))
            }
            _ => error,
        })
    }
}

/// Fails at its limit, where `Read::take` would end silently.
struct Limited<R> {
    inner: R,
    left: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.left = self.left.checked_sub(count as u64).ok_or_else(|| {
            io::Error::other(format!(
                "gzipped or piped data is limited to {} GiB; give a plain file",
                MAX_INFLATED_BYTES >> 30
            ))
        })?;
        Ok(count)
    }
}
