//! A stored file, as the `parquet` crate reads it.

use crate::Result;
use crate::base::stored::{Stored, StoredReader};
use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use std::io::BufReader;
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
    type T = BufReader<StoredReader<Arc<Stored>>>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(StoredReader { stored: self.0.clone(), offset: start.min(self.len()) }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let end = start.checked_add(length as u64).filter(|&end| end <= self.len());
        let end = end.ok_or_else(|| ParquetError::EOF("a part lies past the end".into()))?;
        Ok(self.0.read(start..end).map_err(super::refusal::refusal)?.into_owned().into())
    }
}
