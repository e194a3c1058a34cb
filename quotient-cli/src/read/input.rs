//! The bytes of a data file, which can be read from the start any number of times.

use super::gzip::{self, Inflater};
use super::limits::MAX_INFLATED_BYTES;
use crate::base::stored::Stored;
use crate::{CancelToken, Context, Error, Result};
use bytes::Bytes;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

/// How much of a file's start is enough to tell its kind.
pub(super) const HEAD_BYTES: u64 = 4096;

/// The bytes as they are stored, before any inflating.
#[derive(Clone, Debug)]
pub(super) struct Input {
    stored: Arc<Stored>,
    pub(super) cancel: CancelToken,
}

impl Input {
    pub(super) fn open(path: &Path, cancel: &CancelToken) -> Result<Input> {
        ensure!(!path.is_dir(), Input, "this is a directory, not a file");
        let file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                bail!(Error::from(error).reworded("no such file"))
            }
            opened => opened.context("cannot open the file")?,
        };
        if file.metadata()?.is_file() {
            let stored = Stored::of_file(path, file)?.into();
            return Ok(Input { stored, cancel: cancel.clone() });
        }
        // A pipe cannot be rewound. It stays in memory, since private data that someone took care
        // to pipe in does not belong in a temporary file.
        let mut bytes = Vec::new();
        (&file).take(HEAD_BYTES).read_to_end(&mut bytes)?;
        if bytes.len() as u64 == HEAD_BYTES && bytes.iter().any(|&byte| byte != 0) {
            Guarded { inner: file, cancel, left: MAX_INFLATED_BYTES }.read_to_end(&mut bytes)?;
        }
        Ok(Input::in_memory(bytes.into(), cancel))
    }

    pub(super) fn in_memory(bytes: Bytes, cancel: &CancelToken) -> Input {
        Input { stored: Stored::Memory(bytes).into(), cancel: cancel.clone() }
    }

    /// The content as it is, even if it starts as gzip does.
    pub(super) fn into_stored(self) -> Arc<Stored> {
        self.stored
    }

    /// The size of the file, which may be gzipped.
    pub(super) fn stored_len(&self) -> u64 {
        self.stored.len()
    }

    /// The content, for a format that is not read from its start to its end.
    pub(super) fn unzipped(&self) -> Result<Arc<Stored>> {
        if !self.is_gzip()? {
            return Ok(self.stored.clone());
        }
        let most = super::limits::most_in_memory(self.stored.len());
        let mut bytes = Vec::new();
        self.reader()?.take(most + 1).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= most,
            Input,
            "it inflates to over {}; unpack it first",
            crate::text::bytes(most)
        );
        Ok(Stored::Memory(bytes.into()).into())
    }

    /// Reads from the start, inflating if need be.
    pub(super) fn reader(&self) -> Result<Box<dyn Read + '_>> {
        let (inner, cancel) = (self.stored.reader(), &self.cancel);
        if !self.is_gzip()? {
            return Ok(Box::new(Guarded { inner, cancel, left: u64::MAX }));
        }
        Ok(Box::new(Guarded { inner: Inflater::new(inner), cancel, left: MAX_INFLATED_BYTES }))
    }

    /// The whole content, which a header says is `expected` bytes long.
    ///
    /// A plain file of `min_on_disk` bytes or more stays on the disk. Memory grows only with bytes
    /// that are really there, whatever the header claims.
    pub(super) fn into_content(self, expected: u64, min_on_disk: u64) -> Result<Arc<Stored>> {
        if self.is_gzip()? {
            ensure!(
                expected <= MAX_INFLATED_BYTES,
                Input,
                "it would inflate to {expected} bytes, over the limit of {} GiB; unpack it first",
                MAX_INFLATED_BYTES >> 30
            );
            return self.copy(expected);
        }
        check_length(self.stored.len(), expected)?;
        if matches!(*self.stored, Stored::File(_)) && expected < min_on_disk {
            return self.copy(expected);
        }
        // Reading the end fixes every byte before it.
        self.stored.read(expected.saturating_sub(1)..expected)?;
        Ok(self.stored)
    }

    fn copy(&self, expected: u64) -> Result<Arc<Stored>> {
        let mut bytes = Vec::new();
        // Asking for one more byte finds excess data, and makes gzip verify its checksum.
        self.reader()?.take(expected + 1).read_to_end(&mut bytes)?;
        check_length(bytes.len() as u64, expected)?;
        bytes.shrink_to_fit();
        Ok(Stored::Memory(bytes.into()).into())
    }

    fn is_gzip(&self) -> Result<bool> {
        Ok(self.stored.read(0..self.stored.len().min(gzip::MAGIC.len() as u64))? == gzip::MAGIC)
    }
}

fn check_length(actual: u64, expected: u64) -> Result<()> {
    ensure!(
        actual >= expected,
        Input,
        "the file is cut off: its header calls for {expected} bytes, but there are {actual}"
    );
    ensure!(
        actual == expected,
        Input,
        "the file is longer than the {expected} bytes its header calls for"
    );
    Ok(())
}

/// Fails once the call is cancelled, which ends any pass over a file. It also fails at its limit,
/// where `Read::take` would end silently.
struct Guarded<'a, R> {
    inner: R,
    cancel: &'a CancelToken,
    left: u64,
}

impl<R: Read> Read for Guarded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.cancel.check().map_err(io::Error::other)?;
        let count = self.inner.read(buffer)?;
        self.left = self.left.checked_sub(count as u64).ok_or_else(|| {
            let limit = MAX_INFLATED_BYTES >> 30;
            let why = format!("gzipped or piped data is limited to {limit} GiB; give a plain file");
            io::Error::new(ErrorKind::InvalidData, why)
        })?;
        Ok(count)
    }
}
