//! A stored file, as the `parquet` crate reads it.

use crate::Result;
use crate::base::stored::Stored;
use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use std::io::{self, Read};
use std::sync::Arc;

/// The file's bytes, as the `parquet` crate asks for them.
#[derive(Clone, Debug)]
pub(super) struct File(pub(super) Arc<Stored>);

impl Length for File {
    fn len(&self) -> u64 {
        self.0.len()
    }
}

impl ChunkReader for File {
    type T = io::BufReader<Tail>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(io::BufReader::new(Tail { file: self.clone(), offset: start.min(self.len()) }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let end = start.checked_add(length as u64).filter(|&end| end <= self.len());
        let end = end.ok_or_else(|| ParquetError::EOF("a part lies past the end".into()))?;
        Ok(self.0.read(start..end).map_err(super::refusal::refusal)?.into_owned().into())
    }
}

/// The file from some offset on.
pub(super) struct Tail {
    pub(super) file: File,
    pub(super) offset: u64,
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.file.len().min(self.offset + buffer.len() as u64);
        let bytes = self.file.0.read(self.offset..end)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.offset = end;
        Ok(bytes.len())
    }
}
